"""Telling what kind of source a log is, by its content and never by its name."""

import os
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from decomp.errors import DecompError, LogError
from decomp.logs.files import File, is_workbook, open_file
from decomp.logs.formats.delimited import Delimited
from decomp.logs.formats.encodings import find_encoding
from decomp.logs.formats.frames import Frame, Scanned
from decomp.logs.formats.matlab import Matlab
from decomp.logs.formats.protocol import START_BYTES, LogFormat, installed_formats, log_format_of
from decomp.logs.formats.text_layout import Known
from decomp.logs.formats.workbook import open_sheet
from decomp.logs.table import TableSource
from decomp.plugins import blamed, name_of


def open_source(
    source: object, names: Iterable[str], known: Known, notices: list[str], log_format: LogFormat | None = None
) -> TableSource:
    """`names` are headers that may be wanted, and `known` recognises those and their like."""
    if not isinstance(source, str | os.PathLike | File):
        return Scanned(source) if isinstance(source, pl.LazyFrame) else Frame(source)
    file = source if isinstance(source, File) else open_file(Path(source), notices)
    start = file.start(START_BYTES)
    if found := _format_of(start, log_format, notices):
        with file.on_disk() as path, blamed(found, LogError):
            columns = found.read(path)
            return Frame(columns.collect() if isinstance(columns, pl.LazyFrame) else columns)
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


def _format_of(start: bytes, named: LogFormat | None, notices: list[str]) -> LogFormat | None:
    """The one that was named, or else the first that knows the file. A broken installed one stops no other log."""
    if named:
        if not _recognises(named, start):
            raise LogError(
                f"the format {name_of(named)} does not recognise this file. Leave out --format, or check the path."
            )
        return named
    for name in installed_formats():
        try:
            if (installed := log_format_of(name)) and _recognises(installed, start):
                notices.append(f"It was read in the installed format {name}.")
                return installed
        except DecompError as error:
            notices.append(f"The installed format {name} was skipped. {error}")
    return Matlab() if Matlab().recognises(start) else None


def _recognises(log_format: LogFormat, start: bytes) -> bool:
    with blamed(log_format, LogError):
        return bool(log_format.recognises(start))
