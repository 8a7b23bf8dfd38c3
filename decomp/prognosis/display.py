"""The time left as an operator's display shows it (Hogge et al., NASA/TM-20230012868)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from decomp.logs.clock import exactly
from decomp.prognosis.loads.demand import checked
from decomp.records import Notice, Prediction
from submodels.tiles import Array

_RECOVERED = 1.5  # a warning can be given again once the time left is back above this multiple of `warn_at`


@dataclass(frozen=True)
class Display:
    """How the remaining useful life is shown to an operator: smoothed, counted down, and with a warning.

    It sets each prediction's `displayed` time left, which is counted down between predictions. Pass it as `display`. It
    follows Hogge et al., NASA/TM-20230012868.

    Args:
        average: Seconds to smooth over. The displayed time runs to the mean of the median event times that were
            predicted within them.
        warn_at: The seconds left at which a warning of the kind "time left" is given; by default, none is. It comes
            sooner where the time left is so uncertain that the lower end of its interval would pass first.

    Examples:
        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> result = decomp.run("cell", log, display=decomp.Display(average=200, warn_at=3600))
        >>> round(result.predictions[-1].displayed / 60, -1), [warning.kind for warning in result.warnings]
        (50.0, ['time left'])
    """

    average: float = 0.0
    warn_at: float | None = None

    def __post_init__(self) -> None:
        checked("The seconds to average over", self.average, lowest=0)
        checked("The time left at which to warn", self.warn_at or 0.0, lowest=0)


class Countdown:
    """The state of a `Display` during a run. With a load of several `Cases`, warnings go by the worst."""

    KEPT = ("_recent", "_expected", "_warned")

    def __init__(self, display: Display) -> None:
        self._display = display
        self._recent: dict[tuple[str, str | None], list[tuple[float, float]]] = {}
        self._expected: dict[str, float] = {}
        self._warned: set[str] = set()

    def shown(self, prediction: Prediction) -> Prediction:
        """Take in the next prediction, and return it with its `displayed` time left."""
        now, event, key = prediction.time, prediction.event, (prediction.event, prediction.case)
        recent = [each for each in self._recent.get(key, []) if now - self._display.average < each[0] < now]
        self._recent[key] = recent = [] if prediction.p50 is None else [*recent, (now, now + prediction.p50)]
        expected = _mean_time(recent)
        if prediction.case in (None, "worst"):
            # However uncertain the time left is, the warning must come before the lower end of its interval.
            earliest, notice = (
                math.inf if prediction.p05 is None else now + prediction.p05,
                self._display.warn_at or 0.0,
            )
            self._expected[event] = min(expected, earliest + notice)
            if self._expected[event] - now > _RECOVERED * notice:
                self._warned.discard(event)
        return replace(prediction, displayed=max(expected - now, 0.0) if recent else None)

    def warnings(self, times: Array) -> list[Notice]:
        """The warnings that fall due at these times, which all come after the last prediction and before the next."""
        found = []
        for event, expected in self._expected.items():
            if self._display.warn_at is not None and event not in self._warned:
                for time in times[np.flatnonzero(times >= expected - self._display.warn_at)[:1]].tolist():
                    self._warned.add(event)
                    found.append(Notice(time, "time left", self._message(event, time)))
        return sorted(found, key=lambda notice: notice.time or 0.0)

    def _message(self, event: str, time: float) -> str:
        expected = self._expected[event]
        if expected < _mean_time(self._recent.get((event, None)) or self._recent.get((event, "worst"), [])):
            return f"At {exactly(time)}, the time left was so uncertain that {event} could come at any moment."
        return f"At {exactly(time)}, {max(expected - time, 0) / 60:.1f} min were left until {event}."


def _mean_time(recent: list[tuple[float, float]]) -> float:
    return sum(at for _, at in recent) / len(recent) if recent else math.inf
