"""Times on a log's clock, as people read them: dates where the log had them, and days where it is long."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta

UNIX_TIME = 5e8  # a clock past this, in 1985, counts from 1970
_MOST_SECONDS, _DAY = 1e5, 86400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_origin: ContextVar[str | None] = ContextVar("origin", default=None)


def iso_date(unix_time: float, zoned: bool) -> str:
    """Dates that had a zone are counted in UTC, and say so."""
    return (_EPOCH + timedelta(seconds=unix_time)).replace(tzinfo=UTC if zoned else None).isoformat()


@contextmanager
def dated(origin: str | None) -> Iterator[None]:
    """Within this, `clock` writes dates, counted from that one in ISO 8601."""
    token = _origin.set(origin)
    try:
        yield
    finally:
        _origin.reset(token)


def clock(time: float, decimals: int = 2) -> str:
    origin = _origin.get() or (_EPOCH.isoformat() if time > UNIX_TIME else None)
    with suppress(OverflowError, ValueError):  # no calendar has such a year
        if origin:
            date = datetime.fromisoformat(origin)
            date = date.replace(microsecond=0) + timedelta(seconds=round(date.microsecond / 1e6 + time, decimals))
            return f"{date:%Y-%m-%d %H:%M:%S}{_fraction(date.microsecond / 1e6, decimals)}" + " UTC" * bool(date.tzinfo)
    if not _MOST_SECONDS <= time < math.inf:
        return f"{time:.{decimals}f}".rstrip("0").rstrip(".") + " s"
    days, rest = divmod(round(time, decimals), _DAY)
    hours, minutes, seconds = int(rest // 3600), int(rest % 3600 // 60), rest % 60
    return f"{days:.0f} d" + f" {hours:02}:{minutes:02}:{int(seconds):02}{_fraction(seconds % 1, decimals)}" * bool(
        rest
    )


def exactly(time: float) -> str:
    """For a notice, which may be about a single row."""
    return clock(time, 6)


def duration(seconds: float) -> str:
    whole = round(seconds)
    if whole < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60:02} s"
    minutes, days = round(seconds / 60), seconds / _DAY
    if minutes < 6000:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{days:.1f} days" if days < 100 else f"{days:.0f} days" if days < 1000 else f"{days / 365.25:,.1f} years"


def span(seconds: float) -> str:
    """A short one in full, and a long one rounded."""
    return f"{seconds:g} s" if seconds < 3600 else duration(seconds)


def _fraction(part: float, decimals: int) -> str:
    return f"{part:.{decimals}f}"[1:].rstrip("0").rstrip(".")
