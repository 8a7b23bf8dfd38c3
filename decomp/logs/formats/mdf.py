"""ASAM MDF files, by asammdf."""

from pathlib import Path

from decomp.errors import LogError
from decomp.logs.alignment import aligned
from decomp.logs.formats.native import CUT_SHORT, Tables, by_library, named


class Mdf:
    def recognises(self, start: bytes) -> bool:
        return start.startswith((b"MDF     ", b"UnFinMF "))

    def read(self, path: Path) -> Tables:
        """All numeric channels side by side. One whose name is taken already gets its group's number."""
        signals = {}
        with by_library("an MDF file", "mdf"), named(path, ".mf4") as file, path.open("rb") as stream:
            from asammdf import MDF

            unfinished = stream.read(2) == b"Un"
            with MDF(file) as measurement:
                for channel in measurement.iter_channels():
                    if channel.samples.dtype.kind in "biuf" and channel.samples.ndim == 1 and len(channel):
                        unit, valid = f" ({channel.unit})" * bool(channel.unit), channel.validate()
                        group = f" {channel.group_index + 1}" * (channel.name + unit in signals)
                        signals[channel.name + group + unit] = valid.timestamps, valid.samples
        if not signals:
            raise LogError("this is an MDF file with no numeric channel. Decode its bus frames first.")
        return Tables({"": aligned(signals)}, [CUT_SHORT] * unfinished)
