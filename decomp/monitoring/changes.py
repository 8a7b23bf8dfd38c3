"""Tells what has changed in the faults that are believed, and in the status."""

from collections.abc import Sequence
from dataclasses import replace

from decomp.monitoring.messages import clock, episode_verdict, status_reason
from decomp.records import Episode, Finding, Status, StatusNotice


class ChangeNotifier:
    """The last finding that it gave of each name is what is believed. One with no probability is withdrawn."""

    KEPT = ("_told", "_status", "_ended")

    def __init__(self) -> None:
        self._told: dict[str, Finding] = {}
        self._status: Status = "healthy"
        self._ended: set[tuple[str, float]] = set()  # the name and the time of detection of each episode

    def changes(self, findings: Sequence[Finding], exactly: bool = False) -> list[Finding]:
        """Unless `exactly`, a size is told again only once it has moved by its spread, or that has halved."""
        if not findings and not self._told:
            return []
        names = {finding.name for finding in findings}
        withdrawn = [replace(self._told.pop(name), probability=0.0) for name in list(self._told) if name not in names]
        new = [
            finding
            for finding in findings
            if (told := self._told.get(finding.name)) is None
            or (told != finding if exactly else _differ(told, finding))
        ]
        self._told |= {finding.name: finding for finding in new}
        return [*withdrawn, *new]

    def notices(
        self, time: float, status: Status, episodes: Sequence[Episode], silent: Sequence[str]
    ) -> list[StatusNotice]:
        """Of the episodes that have ended since it was last asked, and of a new status."""
        ended = [each for each in episodes if each.ended is not None and (each.name, each.detected) not in self._ended]
        self._ended |= {(each.name, each.detected) for each in ended}
        told = [StatusNotice(time, "episode", f"{episode_verdict(each)}.", status, [each]) for each in ended]
        if status != self._status:
            message = f"Status at {clock(time)}: {status}{status_reason(status, silent)}."
            self._status = status
            told.append(StatusNotice(time, "status", message, status))
        return told

    def summary(
        self, time: float, status: Status, episodes: Sequence[Episode], silent: Sequence[str]
    ) -> list[StatusNotice]:
        """A stream that ends healthy, as was last told, and had no episode gives no warning."""
        if status == self._status == "healthy" and not episodes:
            return []
        count = f", after {len(episodes)} episode{'s' * (len(episodes) > 1)} of a fault" * bool(episodes)
        message = f"Status at the end: {status}{status_reason(status, silent)}{count}."
        return [StatusNotice(time, "summary", message, status, list(episodes))]


def _differ(told: Finding, now: Finding) -> bool:
    if (told.direction, told.isolated, told.rivals) != (now.direction, now.isolated, now.rivals):
        return True
    return abs(now.estimate - told.estimate) > told.std or now.std < told.std / 2
