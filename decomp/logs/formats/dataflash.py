"""ArduPilot's DataFlash logs: the binary form by pymavlink, and the text form, which needs no library."""

import math
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

import polars as pl

from decomp.errors import LogError
from decomp.logs.formats.native import CUT_SHORT, Tables, by_library

_BATTERY = ("BAT", "CURR")


class DataFlash:
    def recognises(self, start: bytes) -> bool:
        return start.startswith(b"\xa3\x95\x80")

    def read(self, path: Path) -> Tables:
        with by_library("an ArduPilot DataFlash log", "ardupilot"):
            from pymavlink.DFReader import DFReader_binary

            with closing(DFReader_binary(str(path))) as reader:
                messages = [(each.get_type(), each.to_dict()) for each in iter(reader.recv_msg, None)]
                return _tables(messages, whole=reader.offset == path.stat().st_size)


class DataFlashText:
    def recognises(self, start: bytes) -> bool:
        return start.removeprefix(b"\xef\xbb\xbf").startswith((b"FMT, ", b"FMT,1"))

    def read(self, path: Path) -> Tables:
        *lines, rest = path.read_text("utf-8-sig", "replace").split("\n")
        layouts, messages = dict[str, list[str]](), []
        for kind, *fields in ([each.strip() for each in line.split(",")] for line in lines):
            if kind == "FMT" and len(fields) > 4:
                layouts[fields[2]] = fields[4:]
            elif len(fields) == len(layouts.get(kind, [None] * (len(fields) + 1))):
                messages.append((kind, dict(zip(layouts[kind], fields, strict=True))))
        return _tables(messages, whole=not rest.strip())


def _tables(messages: Iterable[tuple[str, dict[str, Any]]], whole: bool) -> Tables:
    """A table for each kind of message that has a time. The battery's comes first, with its capacity."""
    kinds: dict[str, list[dict[str, Any]]] = {}
    for kind, fields in messages:
        kinds.setdefault(kind, []).append(fields)
    parameters = {each.get("Name"): each.get("Value") for each in kinds.pop("PARM", ())}
    tables = {}
    for kind in sorted((kind for kind in kinds if "TimeUS" in kinds[kind][0]), key=lambda kind: kind not in _BATTERY):
        rows = kinds[kind]
        columns = {key: [_number(row.get(key)) for row in rows] for key in rows[0] if key != "mavpackettype"}
        if kind in _BATTERY:
            instances = columns.get("Inst") or columns.get("Instance") or [0.0] * len(rows)
            names = (f"BATT{f'{each + 1:g}' if each else ''}_CAPACITY" for each in instances)
            columns["BATT_CAPACITY"] = [_number(parameters.get(name)) for name in names]
        else:
            columns = {"time (us)": columns.pop("TimeUS"), **columns}
        tables[kind] = pl.DataFrame(columns)
    if not tables:
        raise LogError("this is an ArduPilot log with no readings, so it may be damaged or cut short. Copy it again.")
    return Tables(tables, [CUT_SHORT] * (not whole))


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
