"""ROS 1 bags, and ROS 2's MCAP and SQLite files, by rosbags."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from decomp.errors import LogError
from decomp.logs.alignment import aligned
from decomp.logs.formats.native import Tables, by_library, named

_SUFFIXES = {b"#ROSBAG V2": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3"}
_LARGEST_MESSAGE = 1 << 14  # bytes; images and point clouds are no signals
_LONGEST_ARRAY = 1000


class Bag:
    def recognises(self, start: bytes) -> bool:
        return start.startswith(tuple(_SUFFIXES))

    def read(self, path: Path) -> Tables:
        """Battery messages come first, then all signals side by side, and then each topic alone."""
        with path.open("rb") as file:
            start = file.read(16)
        suffix = next(suffix for mark, suffix in _SUFFIXES.items() if start.startswith(mark))
        rows, batteries = dict[str, list[dict[str, float]]](), set()
        with by_library("a ROS bag", "ros"), named(path, suffix) as file_name:
            from rosbags.highlevel import AnyReader
            from rosbags.typesys import Stores, get_typestore

            with AnyReader([file_name], default_typestore=get_typestore(Stores.LATEST)) as reader:
                for connection, stamp, data in reader.messages():
                    if len(data) <= _LARGEST_MESSAGE:
                        message = reader.deserialize(data, connection.msgtype)
                        rows.setdefault(connection.topic, []).append({**dict(_numbers(message)), "time": stamp / 1e9})
                    if connection.msgtype.endswith("/BatteryState"):
                        batteries.add(connection.topic)
        topics = {name: pl.from_dicts(each, infer_schema_length=None) for name, each in rows.items()}
        if not (topics := {name: table for name, table in topics.items() if table.width > 1}):
            raise LogError("this is a ROS bag with no numbers in its messages.")
        tables: dict[str, Any] = {}
        if own := [table.with_columns(topic=pl.lit(name)) for name, table in topics.items() if name in batteries]:
            tables["batteries"] = pl.concat(own, how="diagonal")
        return Tables(tables | {"all": _side_by_side(topics)} | topics)


def _side_by_side(topics: dict[str, pl.DataFrame]) -> dict[str, np.ndarray]:
    """A message with just its `data` gives a column that is named after its topic."""
    return aligned(
        {
            f"{topic.strip('/')}.{column.name}".removesuffix(".data"): (table["time"].to_numpy(), column.to_numpy())
            for topic, table in topics.items()
            for column in table.drop("time")
        }
    )


def _numbers(value: Any, name: str = "") -> Iterator[tuple[str, float]]:
    if is_dataclass(value):
        for field in fields(value):
            if field.name != "header" and field.name.islower() and not field.name.startswith("_"):
                yield from _numbers(getattr(value, field.name), f"{name}.{field.name}" if name else field.name)
    elif isinstance(value, np.ndarray | list):
        for number, each in enumerate(value if len(value) <= _LONGEST_ARRAY else (), 1):
            yield from _numbers(each, f"{name}_{number}")
    elif isinstance(value, int | float | np.number):
        yield name, float(value)
