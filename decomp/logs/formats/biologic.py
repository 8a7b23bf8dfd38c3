"""BioLogic's mpr files, by galvani."""

from pathlib import Path

import numpy as np

from decomp.logs.formats.native import Tables, by_library

_GALVANOSTATIC = 1


class BioLogic:
    def recognises(self, start: bytes) -> bool:
        return start.startswith(b"BIO-LOGIC MODULAR FILE")

    def read(self, path: Path) -> Tables:
        with by_library("a BioLogic file", "biologic"), path.open("rb") as stream:
            from galvani.BioLogic import MPRfile

            file = MPRfile(stream)
            table = {name: np.array(file.data[name], float) for name in file.data.dtype.names}
            if table.keys() & {"I/mA", "<I>/mA"} or not table.keys() >= {"dq/mA.h", "time/s"}:
                return Tables({"": table})
            steps = np.diff(table["time/s"], prepend=np.nan)
            mean = np.divide(3600 * table["dq/mA.h"], steps, out=np.zeros(len(steps)), where=steps > 0)
            set_point = table.get("control/V/mA", table.get("control/mA", mean))
            table["I/mA"] = np.where(file.get_flag("mode") == _GALVANOSTATIC, set_point, mean)
        notice = "The file has no current, so that is the set point where there is one, and else the charge over time."
        return Tables({"": table}, [notice])
