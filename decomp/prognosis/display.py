"""The time left as an operator's display shows it (Hogge et al., NASA/TM-20230012868)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from decomp.prognosis.loads.demand import checked
from decomp.records import Notice, Prediction
from submodels.tiles import Array

_RECOVERED = 1.5  # times the warning's limit, above which it can be given again


@dataclass(frozen=True)
class Display:
    """Each prediction's `displayed` time left comes from the mean of the medians in the last `average` seconds.

    That is counted down between predictions, and a warning is given when `warn_at` seconds are left.
    """

    average: float = 0.0
    warn_at: float | None = None

    def __post_init__(self) -> None:
        checked("The seconds to average over", self.average, lowest=0)
        checked("The time left at which to warn", self.warn_at or 0.0, lowest=0)


class Countdown:
    """A display through a run. Of several cases, the worst is warned of."""

    KEPT = ("_recent", "_expected", "_warned")

    def __init__(self, display: Display) -> None:
        self._display = display
        self._recent: dict[tuple[str, str | None], list[tuple[float, float]]] = {}
        self._expected: dict[str, float] = {}
        self._warned: set[str] = set()

    def shown(self, prediction: Prediction) -> Prediction:
        """Take in the next prediction."""
        now, event, key = prediction.time, prediction.event, (prediction.event, prediction.case)
        recent = [each for each in self._recent.get(key, []) if now - self._display.average < each[0] < now]
        self._recent[key] = recent = [] if prediction.p50 is None else [*recent, (now, now + prediction.p50)]
        expected = sum(at for _, at in recent) / len(recent) if recent else math.inf
        if prediction.case in (None, "worst"):
            self._expected[event] = expected
            if expected - now > _RECOVERED * (self._display.warn_at or 0.0):
                self._warned.discard(event)
        return replace(prediction, displayed=max(expected - now, 0.0) if recent else None)

    def warnings(self, times: Array) -> list[Notice]:
        """Those that fall due at these times, which all come after the last prediction and before the next."""
        found = []
        for event, expected in self._expected.items():
            if self._display.warn_at is not None and event not in self._warned:
                for time in times[np.flatnonzero(times >= expected - self._display.warn_at)[:1]].tolist():
                    self._warned.add(event)
                    message = f"At {time:.10g} s, {max(expected - time, 0) / 60:.1f} min were left until {event}."
                    found.append(Notice(time, "time left", message))
        return sorted(found, key=lambda notice: notice.time or 0.0)
