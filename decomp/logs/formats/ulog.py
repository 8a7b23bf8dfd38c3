"""PX4's ULog files, by pyulog."""

import struct
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from decomp.errors import LogError
from decomp.logs.formats.native import CUT_SHORT, Tables, by_library

_HEADER_BYTES = 16


class ULog:
    def recognises(self, start: bytes) -> bool:
        return start.startswith(b"ULog\x01\x125")

    def read(self, path: Path) -> Tables:
        """A table for each topic, with all its instances. The battery's comes first."""
        with by_library("a PX4 ULog file", "px4"):
            import pyulog

            log, topics = pyulog.ULog(str(path)), dict[str, list[pl.DataFrame]]()
            for each in sorted(log.data_list, key=lambda each: each.name != "battery_status"):
                topics.setdefault(each.name, []).append(_instance(each, log.initial_parameters))
        if not topics:
            raise LogError(
                "this is a PX4 ULog file with no readings, so it may be damaged or cut short. Copy it again."
            )
        tables = {name: pl.concat(each, how="diagonal_relaxed") for name, each in topics.items()}
        return Tables(tables, [CUT_SHORT] * (log.file_corruption or not _is_whole(path.read_bytes())))


def _instance(topic: Any, parameters: dict[str, float]) -> pl.DataFrame:
    columns = {name: np.array(values, float) for name, values in topic.data.items()}
    table = pl.DataFrame({"timestamp": columns.pop("timestamp"), **columns})
    if topic.name == "battery_status":
        table = table.drop("id", strict=False)
        # The field has 16 bits, which a large battery overflows, and older releases leave it at 0.
        capacity = parameters.get(f"BAT{topic.multi_id + 1}_CAPACITY", parameters.get("BAT_CAPACITY", 0))
        table = table.with_columns(capacity=pl.lit(float(capacity))) if capacity > 0 else table
    else:
        table = table.rename({"timestamp": "time (us)"})
    return table.with_columns(instance=pl.lit(topic.multi_id))


def _is_whole(data: bytes) -> bool:
    """Each message starts with its size and its type."""
    at = _HEADER_BYTES
    while at + 3 <= len(data):
        at += 3 + struct.unpack_from("<H", data, at)[0]
    return at == len(data)
