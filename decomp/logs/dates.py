"""From dates and clock times, written as text, to seconds."""

import numpy as np
import polars as pl

from decomp.logs.spellings import CLOCK, COMPACT_DATE, DATE, MONTHS, ZONES

DAY = 86400.0
ORDERS = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}
_ZONED = rf"(?i):\d\d(\.\d+)? ?(Z|UTC|GMT|{'|'.join(ZONES)}|[+-]\d\d(:?\d\d)?)\s*$"


def clock_seconds(cells: pl.Series, short_form: str) -> np.ndarray:
    """`short_form`, "mm:ss" or "hh:mm", is how to read 12:34. NaN for what is no clock time."""
    parts = cells.str.strip_chars().str.extract_groups(CLOCK).struct.unnest()
    seconds = _time_of_day(parts)
    if short_form == "mm:ss":
        short = parts["second"].is_null().to_numpy()
        seconds = np.where(short, 60 * _number(parts, "hour") + _number(parts, "minute"), seconds)
    return DAY * _number(parts, "day") + seconds + _fraction(parts) + np.where(parts["hour"].is_null(), np.nan, 0)


def date_seconds(cells: pl.Series, orders: list[str]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each order of day and month: whole Unix seconds, NaN where that is no date, and fractions of a second."""
    cells = cells.str.strip_chars().str.replace(COMPACT_DATE, "$1-$2-$3 $4:$5:$6")
    parts = cells.str.extract_groups(DATE).struct.unnest()
    a, b, c = (_number(parts, name, np.nan) for name in "abc")
    named_a, named_b = _month(parts["a"]), _month(parts["b"])
    year_first = (parts["a"].str.len_bytes() == 4).fill_null(False).to_numpy() & np.isnan(named_a)
    dotted = (parts["mark"] == ".").fill_null(False).to_numpy()
    a, b = np.fmax(a, named_a), np.fmax(b, named_b)
    may_be_year_first = ((parts["mark"] == "-") & (parts["a"].str.len_bytes() == 2)).fill_null(False).to_numpy()
    may_be_year_first = may_be_year_first & np.isnan(named_b) & (c < 100)

    time, fraction = _time_of_day(parts) - _zone(parts), _fraction(parts)
    readings = {}
    for order in orders:
        leads = year_first | (order == "ymd")
        day_first = np.isnan(named_a) & (~np.isnan(named_b) | dotted | (order == "dmy"))
        year, month = np.where(leads, a, c), np.where(leads | day_first, b, a)
        day = np.where(leads, c, np.where(day_first, a, b))
        days = _days(np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year)), month, day)
        possible = may_be_year_first | (order != "ymd") | (len(orders) == 1)
        readings[order] = np.where(possible, DAY * days + time, np.nan), fraction
    return readings


def stated_offset(cells: pl.Series) -> float | None:
    """The seconds by which the first date that states its zone is ahead of UTC."""
    zoned = cells.filter(cells.str.contains(_ZONED)).head(1).str.strip_chars()
    return float(_zone(zoned.str.extract_groups(DATE).struct.unnest())[0]) if len(zoned) else None


def _zone(parts: pl.DataFrame) -> np.ndarray:
    west = parts["zone"].str.starts_with("-").fill_null(False).to_numpy()
    named = parts["named"].str.to_lowercase().replace_strict(ZONES, default=0).fill_null(0).to_numpy()
    return 3600 * (_number(parts, "zone") + named) + np.where(west, -60, 60) * _number(parts, "zone_minute")


def _days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    months = np.nan_to_num(12 * (year - 1970) + month - 1).astype(int).astype("datetime64[M]")
    first, after = ((months + more).astype("datetime64[D]").astype(float) for more in (0, 1))
    return np.where((month >= 1) & (month <= 12) & (day >= 1) & (first + day <= after), first + day - 1, np.nan)


def _time_of_day(parts: pl.DataFrame) -> np.ndarray:
    hour, half = _number(parts, "hour"), parts["half"].str.to_lowercase()
    hour = np.where(half.is_null(), hour, hour % 12 + 12 * (half == "p").fill_null(False).to_numpy())
    return 3600 * hour + 60 * _number(parts, "minute") + _number(parts, "second")


def _fraction(parts: pl.DataFrame) -> np.ndarray:
    return ("0." + parts["fraction"]).cast(pl.Float64).fill_null(0.0).to_numpy()


def _number(parts: pl.DataFrame, name: str, absent: float = 0.0) -> np.ndarray:
    return parts[name].cast(pl.Float64, strict=False).fill_null(absent).to_numpy()


def _month(names: pl.Series) -> np.ndarray:
    numbers = {name: float(number) for number, name in enumerate(MONTHS, 1)}
    return names.str.slice(0, 3).str.to_lowercase().replace_strict(numbers, default=np.nan).fill_null(np.nan).to_numpy()
