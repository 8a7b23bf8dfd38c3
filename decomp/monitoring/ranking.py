"""Which vehicles of a fleet need attention first."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl

from decomp.logs.write import write_table
from decomp.records import RESULT_FORMAT, Notice, Prediction, Result, Status

STATUSES = ("time is short", "fault", "doubtful", "healthy", "unreadable")
_COLUMNS: dict[str, Any] = {
    "rank": int, "vehicle": str, "status": str, "faults": str, "event": str, "p05": float, "p50": float, "p95": float,
    "limiting": str, "finishing": float, "time": float, "rows": int, "alarms": int, "error": str,
    "episodes": int,
}  # fmt: skip


def status_of(status: Status, warnings: Iterable[Notice]) -> str:
    """A run's status in a fleet's words."""
    kinds = {warning.kind for warning in warnings}
    if "time left" in kinds:
        return "time is short"
    if status == "fault":
        return "fault"
    return "doubtful" if status != "healthy" or kinds & {"unexplained", "misfit"} else "healthy"


def soonest(predictions: Iterable[Prediction]) -> Prediction | None:
    """The prediction whose remaining useful life has the lowest 5th percentile."""
    return min((each for each in predictions if each.p05 is not None), key=lambda each: each.p05 or 0.0, default=None)


def urgency(status: str, first: Prediction | None) -> tuple[int, float]:
    """A key to sort vehicles by. The lowest is the most urgent."""
    return STATUSES.index(status), (first.p05 or 0.0) if first else math.inf


@dataclass(frozen=True)
class Vehicle:
    """One vehicle of a `Fleet`, with the outcome of its log.

    Attributes:
        name: Its key in the mapping of logs; or else its log's path, or its position from 1.
        result: The result of its run, or `None` if its log could not be read.
        error: Why its log could not be read, or `None`.

    Examples:
        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> spare, lost = decomp.run_fleet("cell", {"spare": log, "lost": "missing.csv"}).vehicles
        >>> spare.status, spare.time_left.event, lost.status
        ('healthy', 'EOD', 'unreadable')
    """

    name: str
    result: Result | None
    error: str | None = None

    @property
    def status(self) -> str:
        """From the most urgent: "time is short" (once warned of), "fault", "doubtful", "healthy" or "unreadable"."""
        return status_of(self.result.status, self.result.warnings) if self.result else "unreadable"

    @property
    def time_left(self) -> Prediction | None:
        """The remaining useful life as of the last row, for the event that may come first. `None` if none is due."""
        return soonest(self.result.outlook if self.result else ())


@dataclass(frozen=True)
class Fleet:
    """The vehicles that `run_fleet` has run, ranked by urgency.

    Attributes:
        vehicles: The most urgent first: by their status, and then by the 5th percentile of their remaining useful life.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> log = decomp.simulate(tanks, faults=[("leak_2", 0.02, 200)])  # a simulated leak from 200 s on
        >>> fleet = decomp.run_fleet(tanks, {"north": decomp.simulate(tanks), "south": log})
        >>> fleet.to_frame().select("rank", "vehicle", "faults").rows()
        [(1, 'south', 'leak_2'), (2, 'north', '')]
    """

    vehicles: list[Vehicle]

    @staticmethod
    def ranked(vehicles: Iterable[Vehicle]) -> Fleet:
        """A fleet of these vehicles, sorted by urgency."""
        return Fleet(sorted(vehicles, key=lambda vehicle: urgency(vehicle.status, vehicle.time_left)))

    def to_frame(self) -> pl.DataFrame:
        """A table with a row for each vehicle: its rank, status, faults and remaining useful life."""
        return pl.DataFrame([_row(*each) for each in enumerate(self.vehicles, 1)], schema=_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON: the rows of `to_frame`, each with its vehicle's whole `result`."""
        rows = zip(self.to_frame().to_dicts(), self.vehicles, strict=True)
        return {
            "format": RESULT_FORMAT,
            "vehicles": [row | {"result": vehicle.result and vehicle.result.to_dict()} for row, vehicle in rows],
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table of `to_frame` as a .csv or a .parquet file."""
        write_table(path, self.to_frame())


def _row(rank: int, vehicle: Vehicle) -> dict[str, Any]:
    row: dict[str, Any] = {"rank": rank, "vehicle": vehicle.name, "status": vehicle.status, "error": vehicle.error}
    if result := vehicle.result:
        faults = ", ".join(fault.name for fault in result.faults)
        row |= {"faults": faults, "time": result.end, "rows": result.rows, "alarms": len(result.alarms)}
        row["episodes"] = len(result.episodes)
    if left := vehicle.time_left:
        row |= {name: getattr(left, name) for name in ("event", "p05", "p50", "p95", "limiting", "finishing")}
    return {name: row.get(name) for name in _COLUMNS}
