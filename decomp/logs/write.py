"""Writing logs and tables."""

import csv
import io
import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl

from decomp.atomic import check_not_read, replacing
from decomp.errors import LogError


def write_log(path: str | os.PathLike[str], columns: Mapping[str, np.ndarray]) -> None:
    """Write the whole file or leave it as it was. `time` is exact, others keep 9 digits, and NaN is a gap."""
    shapes = {np.shape(values) for values in columns.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        raise LogError(f"{path}: cannot be written. Give columns that are one-dimensional and of one length.")
    if Path(path).suffix.lower() == ".parquet":
        write_table(
            path, pl.DataFrame({name: np.asarray(each, float) for name, each in columns.items()}).fill_nan(None)
        )
        return
    with writing(path) as partial:
        _write(partial, columns)


def write_table(path: str | os.PathLike[str], table: pl.DataFrame) -> None:
    """As CSV or Parquet, by the name. In CSV, text that a spreadsheet would take for a formula gets an apostrophe."""
    check_output(Path(path), (".csv", ".parquet"))
    data = io.BytesIO()  # Polars would hide the cause of a failed write
    if Path(path).suffix.lower() == ".parquet":
        table.write_parquet(data)
    else:
        table.with_columns(pl.col(pl.String).str.replace(r"(?s)^(\s*[=@]|\s*[-+].|[\t\r])", "'$1")).write_csv(data)
    with writing(path) as partial:
        partial.write_bytes(data.getbuffer())


def check_output(path: Path, suffixes: Collection[str], inputs: Iterable[Path] = ()) -> None:
    """Before any work is done for it."""
    if path.suffix.lower() not in suffixes:
        raise LogError(f"{path}: the name must end in {' or '.join(suffixes)}.")
    if path.is_dir() or not path.resolve().parent.is_dir():
        raise LogError(f"{path}: cannot be written. Name a file in a folder that exists.")
    if not os.access(path if path.exists() and not path.is_file() else path.resolve().parent, os.W_OK):
        raise LogError(f"{path}: cannot be written. Name a file in a folder that you may write to.")
    check_not_read(path, list(inputs))


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Where to write, so that the file is replaced whole or not at all."""
    try:
        with replacing(path) as partial:
            yield partial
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
