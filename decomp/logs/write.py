"""Writing a log as CSV."""

import csv
import math
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from decomp.atomic import replacing
from decomp.errors import LogError


def write_log(path: str | os.PathLike[str], columns: Mapping[str, np.ndarray]) -> None:
    """Write the whole file or leave it as it was. `time` is exact, others keep 9 digits, and NaN is a gap."""
    shapes = {np.shape(values) for values in columns.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        raise LogError(f"{path}: cannot be written. Give columns that are one-dimensional and of one length.")
    try:
        with replacing(path) as partial:
            _write(partial, columns)
    except OSError as error:
        remedy = "Name a file in a folder that exists, has room and can be written to."
        raise LogError(f"{path}: cannot be written ({error.strerror}). {remedy}") from None


def _write(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    cells = [_cells(values, "" if name == "time" else ".9g") for name, values in columns.items()]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*cells, strict=True))


def _cells(values: np.ndarray, style: str) -> list[str]:
    return ["" if math.isnan(value) else format(value, style) for value in np.asarray(values, float).tolist()]
