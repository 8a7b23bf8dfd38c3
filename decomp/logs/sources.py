"""Telling what kind of source a log is, by its content and never by its name."""

import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import polars as pl

from decomp.errors import DecompError, LogError, listing, suggestion
from decomp.logs.files import File, is_workbook, open_file
from decomp.logs.formats.bags import Bag
from decomp.logs.formats.biologic import BioLogic
from decomp.logs.formats.dataflash import DataFlash, DataFlashText
from decomp.logs.formats.delimited import Delimited
from decomp.logs.formats.encodings import decoder, find_encoding
from decomp.logs.formats.frames import Frame, Scanned
from decomp.logs.formats.json_lines import JsonLines
from decomp.logs.formats.matlab import Matlab
from decomp.logs.formats.mdf import Mdf
from decomp.logs.formats.native import Tables
from decomp.logs.formats.neware import Neware
from decomp.logs.formats.protocol import START_BYTES, LogFormat, installed_formats, log_format_of
from decomp.logs.formats.rewritten import START_LINES, rewriting
from decomp.logs.formats.text_layout import Known
from decomp.logs.formats.ulog import ULog
from decomp.logs.formats.workbook import open_sheet
from decomp.logs.table import TableSource
from decomp.plugins import blamed, name_of

TABLE = "table"  # the name by which --where picks one of a file's tables
_BUILT_IN: tuple[LogFormat, ...] = (
    Matlab(), JsonLines(), ULog(), DataFlash(), DataFlashText(), Bag(), Mdf(), Neware(), BioLogic(),
)  # fmt: skip


class Opening(NamedTuple):
    """`names` are headers that may be wanted, and `known` recognises those and their like."""

    names: Iterable[str]
    known: Known
    notices: list[str]
    log_format: LogFormat | None = None
    table: str | None = None


def open_source(source: object, opening: Opening) -> tuple[TableSource, list[str]]:
    """Also the names of the file's tables, if it has several that are alike."""
    if not isinstance(source, str | os.PathLike | File):
        return Scanned(source) if isinstance(source, pl.LazyFrame) else Frame(source), []
    file = source if isinstance(source, File) else open_file(Path(source), opening.notices)
    start, notices = file.start(START_BYTES), opening.notices
    built_in = () if isinstance(source, File) or is_workbook(file) else _BUILT_IN
    if found := _format_of(start, opening.log_format, notices) or next(
        (f for f in built_in if f.recognises(start)), None
    ):
        with file.on_disk() as path, blamed(found, LogError):
            read = found.read(path)
            if isinstance(read, Tables):
                return _one_of(read, opening)
            return Frame(read.collect() if isinstance(read, pl.LazyFrame) else read), []
    if start.startswith(b"PAR1\x15"):
        # An absolute path, unglobbed, cannot be taken for a URL or a pattern.
        return Scanned(pl.scan_parquet(file.path.resolve() if file.path else file.whole(), glob=False)), []
    table = open_sheet(file, opening.known, notices) if is_workbook(file) else _text(file, opening, bool(built_in))
    if table.layout.has_title:
        line = table.layout.header_line
        taken = f"Line {line} was taken as the header" if line else f"The rows start at line {table.layout.first_line}"
        notices.append(f"{taken}, and what is above it was skipped.")
    return table, []


def _text(file: File, opening: Opening, may_rewrite: bool) -> Delimited:
    encoding = find_encoding(file, opening.names, opening.notices)
    start = decoder(encoding)(file.start(1 << 18)).split("\n", START_LINES)[:START_LINES]
    if may_rewrite and (found := rewriting(start)):
        rewrite, notice = found
        opening.notices.append(notice)
        lines = rewrite(decoder(encoding)(file.whole()).split("\n"))
        file, encoding = File.holding("\n".join(lines).encode(), file.name), "utf-8"
    return Delimited(file, encoding, opening.known)


def _one_of(read: Tables, opening: Opening) -> tuple[Frame, list[str]]:
    """The table that was named, or else the first of those that name the most wanted columns."""
    frames = {name: Frame(table) for name, table in read.tables.items()}
    opening.notices.extend(read.notices)
    if opening.table is not None and len(frames) > 1:
        if opening.table not in frames:
            raise LogError(f"it has no table {opening.table}. {suggestion(opening.table, frames)}")
        return frames[opening.table], [opening.table]
    name = max(frames, key=lambda name: min(sum(map(opening.known, frames[name].headers)), 3))
    if others := [each for each in frames if each != name]:
        flag = shlex.quote(f"{TABLE}={others[0]}")
        opening.notices.append(f"Table {name} was read, and not {listing(others)}; name another as in --where {flag}.")
    alike = [each for each in frames if set(frames[each].headers) == set(frames[name].headers)]
    return frames[name], alike if len(alike) > 1 else []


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
    return None


def _recognises(log_format: LogFormat, start: bytes) -> bool:
    with blamed(log_format, LogError):
        return bool(log_format.recognises(start))
