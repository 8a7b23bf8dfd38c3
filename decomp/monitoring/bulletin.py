"""Tells what has changed in the faults that are believed."""

from collections.abc import Sequence
from dataclasses import replace

from decomp.records import Finding


class Bulletin:
    """The last finding that it gave of each name is what is believed. One with no probability is withdrawn."""

    KEPT = ("_told",)

    def __init__(self) -> None:
        self._told: dict[str, Finding] = {}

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


def _differ(told: Finding, now: Finding) -> bool:
    if (told.direction, told.isolated, told.rivals) != (now.direction, now.isolated, now.rivals):
        return True
    return abs(now.estimate - told.estimate) > told.std or now.std < told.std / 2
