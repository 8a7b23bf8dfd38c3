"""Dates in a local time, whose clock changes in spring and autumn."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from decomp.errors import LogError

_HOUR, _QUARTER = 3600.0, 900.0
_SPRING_MONTHS, _SUNDAY = (3, 4, 9, 10), 6  # in either hemisphere


def is_zone(unit: str) -> bool:
    return unit == "UTC" or (
        "/" in unit and unit[:1].isalpha() and len(unit.partition("/")[0]) > 1 and unit[0].isupper()
    )


class LocalTime:
    """Turns one log's local seconds into Unix time. The hour that comes twice is told apart by the rows' order."""

    def __init__(self, name: str) -> None:
        try:
            self._zone = ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise LogError(f"there is no time zone {name}. Give one such as Europe/Berlin.") from None
        self._latest = self._repeating_until = -np.inf

    def offsets(self, local: np.ndarray) -> np.ndarray:
        """How far each is ahead of UTC."""
        quarters, places = np.unique(np.nan_to_num(local) // _QUARTER * _QUARTER, return_inverse=True)
        first, second = (np.array([self._offset(each, fold) for each in quarters])[places] for fold in (0, 1))
        latest = np.fmax.accumulate(np.append(self._latest, local))
        went_back = (first > second) & (local < latest[:-1])
        until = np.maximum.accumulate(np.append(self._repeating_until, np.where(went_back, local + _HOUR, -np.inf)))
        self._latest, self._repeating_until = latest[-1], until[-1]
        return np.where((first > second) & (local < until[1:]), second, first)

    def _offset(self, local: float, fold: int) -> float:
        offset = datetime.fromtimestamp(local, UTC).replace(tzinfo=self._zone, fold=fold).utcoffset()
        return offset.total_seconds() if offset else 0.0


def skips_an_hour(local: np.ndarray) -> bool:
    """Whether the dates leap by an hour and a usual step, early on a Sunday in spring."""
    local = local[~np.isnan(local)]
    steps = np.diff(local)
    if len(steps) < 2 or not (usual := np.median(steps)) <= _HOUR:
        return False
    leaps = local[:-1][(steps >= _HOUR + usual / 2) & (steps <= _HOUR + 2 * max(usual, 1.0))]
    dates = (datetime.fromtimestamp(each, UTC) for each in leaps)
    return any(each.month in _SPRING_MONTHS and each.weekday() == _SUNDAY and each.hour < 3 for each in dates)
