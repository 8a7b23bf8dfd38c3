"""Reports changes in the diagnosed faults and in the status."""

from collections.abc import Sequence
from dataclasses import replace

from decomp.logs.clock import clock
from decomp.monitoring.messages import episode_verdict, status_reason
from decomp.records import Episode, Finding, Status, StatusNotice


class ChangeNotifier:
    """Passes on a finding or a status only when it has changed.

    The last finding that it gave for a fault is the current one. A finding with probability 0 withdraws the fault.
    """

    KEPT = ("_told", "_status", "_ended", "provisional")

    def __init__(self) -> None:
        self._told: dict[str, Finding] = {}
        self._status: Status = "healthy"
        self._ended: set[tuple[str, float]] = set()  # the name and the time of detection of each episode
        self.provisional: dict[str, Finding] = {}  # told at what seemed to be the log's end, and not since

    @property
    def told(self) -> dict[str, Finding]:
        return dict(self._told)

    def changes(self, findings: Sequence[Finding], exactly: bool = False) -> list[Finding]:
        """The findings that are new, changed or withdrawn.

        Unless `exactly`, a size counts as changed only once it has moved by its standard deviation, or that has halved.
        """
        if self.provisional and (findings or exactly):
            self._told, self.provisional = self.provisional | self._told, {}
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
        """Notices of the episodes that have ended since the last call, and of a new status."""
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
        """The closing notice. There is none if the status was and is healthy, and there has been no episode."""
        if status == self._status == "healthy" and not episodes:
            return []
        count = f", after {len(episodes)} episode{'s' * (len(episodes) > 1)} of a fault" * bool(episodes)
        message = f"Status at the end: {status}{status_reason(status, silent)}{count}."
        return [StatusNotice(time, "summary", message, status, list(episodes))]


def _differ(told: Finding, now: Finding) -> bool:
    if (told.direction, told.isolated, told.rivals) != (now.direction, now.isolated, now.rivals):
        return True
    return abs(now.estimate - told.estimate) > told.std or now.std < told.std / 2
