"""A run's records as one table."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from decomp.records import Life, Result

_COLUMNS: dict[str, Any] = {
    "type": str, "time": float, "name": str, "direction": str, "mean": float, "std": float, "unit": str,
    "probability": float, "onset": float, "isolated": float, "rivals": str, "p05": float, "p50": float, "p95": float,
    "limiting": str, "finishing": float, "case": str, "highest_load": float, "displayed": float, "message": str,
    "ended": float,
}  # fmt: skip
_TYPES = {
    "faults": "fault", "alarms": "alarm", "predictions": "prediction", "outlook": "outlook", "estimates": "estimate",
    "final": "final", "arrival": "arrival", "warnings": "warning", "episodes": "episode",
}  # fmt: skip
# Fields that play the same part in different records share a column.
_SHARED = {
    "detected": "time", "residual": "name", "event": "name", "kind": "name", "symbol": "direction", "estimate": "mean",
}  # fmt: skip


def result_frame(result: Result) -> pl.DataFrame:
    return _frame(list(_rows(result)), _COLUMNS)


def life_frame(life: Life) -> pl.DataFrame:
    rows = []
    for log, (result, worn) in enumerate(zip(life.results, life.worn, strict=True), 1):
        wear = [{"type": "worn", "name": name, "mean": value} for name, value in worn.items()]
        left = [_row("life", each) for each in life.predictions if each.time == log]
        rows += [row | {"log": log} for row in (*_rows(result), *wear, *left)]
    return _frame(rows, {"log": int} | _COLUMNS)


def _frame(rows: list[dict[str, Any]], columns: dict[str, Any]) -> pl.DataFrame:
    quantiles = dict.fromkeys((name for row in rows for name in row if name.startswith("quantile_")), float)
    return pl.from_dicts(rows, schema=columns | quantiles)


def _rows(result: Result) -> Iterator[dict[str, Any]]:
    yield from (_row(kind, record) for field, kind in _TYPES.items() for record in getattr(result, field))
    if result.status != "healthy":
        yield {"type": "status", "time": result.end, "name": result.status}


def _row(kind: str, record: object) -> dict[str, Any]:
    row = {_SHARED.get(name, name): value for name, value in vars(record).items()}
    quantiles = {f"quantile_{share}": seconds for share, seconds in row.pop("quantiles", {}).items()}
    return row | quantiles | {"type": kind, "rivals": ", ".join(row.get("rivals", ())) or None}
