"""Telling what kind of source a log is, by its content and never by its name."""

import os
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from decomp.logs.files import File, is_workbook, open_file
from decomp.logs.formats.delimited import Delimited
from decomp.logs.formats.encodings import find_encoding
from decomp.logs.formats.frames import Frame, Scanned
from decomp.logs.formats.matlab import is_matlab, read_matlab
from decomp.logs.formats.text_layout import Known
from decomp.logs.formats.workbook import open_sheet
from decomp.logs.table import Source


def open_source(source: object, names: Iterable[str], known: Known, notices: list[str]) -> Source:
    """`names` are headers that may be wanted, and `known` recognises those and their like."""
    if not isinstance(source, str | os.PathLike | File):
        return Scanned(source) if isinstance(source, pl.LazyFrame) else Frame(source)
    file = source if isinstance(source, File) else open_file(Path(source), notices)
    start = file.start(64)
    if is_matlab(start):
        return Frame(read_matlab(file))
    if start.startswith(b"PAR1\x15"):
        # An absolute path, unglobbed, cannot be taken for a URL or a pattern.
        return Scanned(pl.scan_parquet(file.path.resolve() if file.path else file.whole(), glob=False))
    if is_workbook(file):
        table = open_sheet(file, known, notices)
    else:
        table = Delimited(file, find_encoding(file, names, notices), known)
    if table.layout.has_title:
        line = table.layout.header_line
        taken = f"Line {line} was taken as the header" if line else f"The rows start at line {table.layout.first_line}"
        notices.append(f"{taken}, and what is above it was skipped.")
    return table
