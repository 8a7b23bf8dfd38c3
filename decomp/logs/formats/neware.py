"""Neware's nda and ndax files, by fastnda."""

from pathlib import Path

from decomp.logs.formats.native import Tables, by_library, named

# As Neware's own export heads them.
_HEADERS = {
    "index": "DataPoint",
    "total_time_s": "Total Time(s)",
    "current_mA": "Current(mA)",
    "voltage_V": "Voltage(V)",
}


class Neware:
    def recognises(self, start: bytes) -> bool:
        """An ndax file is a zip archive. Any other has been unpacked, or is a workbook and never offered."""
        return start.startswith((b"NEWARE", b"PK\x03\x04"))

    def read(self, path: Path) -> Tables:
        with path.open("rb") as file:
            suffix = ".ndax" if file.read(2) == b"PK" else ".nda"
        with by_library("a Neware file", "neware"), named(path, suffix) as file_name:
            import fastnda

            table = fastnda.read(file_name)
        probes = [name for name in table.columns if "temperature" in name]
        return Tables({"": table.rename(_HEADERS | {name: f"T{n}(C)" for n, name in enumerate(probes, 1)})})
