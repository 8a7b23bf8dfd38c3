"""A run's alarms and findings, against the faults that were truly there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from decomp.model.faults import Change
from decomp.records import Alarm, Episode, Finding, Result

Outcome = Literal["isolated", "ambiguous", "misnamed", "detected", "missed"]


@dataclass(frozen=True)
class FaultScore:
    """A true fault. It was `named` alone (isolated), in a group (ambiguous), or as another (misnamed);
    or it only raised an alarm (detected), or none (missed).

    Delays count from the onset. `size_error` is `(estimate - size) / |size|`.
    """

    name: str
    size: float | None
    onset: float
    outcome: Outcome
    named: str | None
    estimate: float | None
    size_error: float | None
    detection_delay: float | None
    isolation_delay: float | None


@dataclass(frozen=True)
class DiagnosisScore:
    """`false_alarms` came before any fault. `false_faults` were believed, and stand for no true one."""

    faults: list[FaultScore]
    false_alarms: int
    false_faults: list[str]


def believed(result: Result) -> list[Finding]:
    """The faults that came and went, and those at the end. Candidates that are less likely than none are left out."""
    past = [episode for episode in result.episodes if episode.ended is not None]
    return [*past, *(result.faults if result.status == "fault" else ())]


def score_diagnosis(truth: Sequence[Change], alarms: Sequence[Alarm], findings: Sequence[Finding]) -> DiagnosisScore:
    """The true faults, in the order of their onsets, each claim one finding: first by name, then by time."""
    onsets = [fault.onset for fault in truth]
    untils = [min((later for later in onsets if later > onset), default=math.inf) for onset in onsets]
    unclaimed, claims = list(findings), dict[int, Finding]()
    for suits in (
        lambda index, found: truth[index].fault == found.name,
        lambda index, found: truth[index].fault in found.rivals,
        lambda index, found: onsets[index] <= found.detected < untils[index],
    ):
        pairs = [(index, found) for index in range(len(truth)) for found in unclaimed if suits(index, found)]
        for index, found in sorted(pairs, key=lambda pair: abs(pair[1].onset - onsets[pair[0]])):
            if index not in claims and found in unclaimed:
                claims[index] = found
                unclaimed.remove(found)
    scores = [
        _score(fault, claims.get(index), [alarm.time for alarm in alarms if fault.onset <= alarm.time < until])
        for index, (fault, until) in enumerate(zip(truth, untils, strict=True))
    ]
    false_alarms = sum(alarm.time < min(onsets, default=math.inf) for alarm in alarms)
    # A true fault that comes and goes has an episode each time.
    again = {found.name for found in findings if isinstance(found, Episode)}
    false = [
        found.name
        for found in unclaimed
        if not (found.name in again and any(f.fault == found.name and f.onset <= found.detected for f in truth))
    ]
    return DiagnosisScore(scores, false_alarms, list(dict.fromkeys(false)))


def _score(fault: Change, found: Finding | None, alarmed: Sequence[float]) -> FaultScore:
    def delay(time: float | None) -> float | None:
        return None if time is None or time < fault.onset else time - fault.onset

    size = None if math.isnan(fault.size) else fault.size
    estimate = found.estimate if found and found.name == fault.fault else None
    outcome = _outcome(fault.fault, found) if found else "detected" if alarmed else "missed"
    return FaultScore(
        name=fault.fault,
        size=size,
        onset=fault.onset,
        outcome=outcome,
        named=found.name if found else None,
        estimate=estimate,
        size_error=(estimate - size) / abs(size) if estimate is not None and size and math.isfinite(size) else None,
        detection_delay=delay(found.detected if found else min(alarmed, default=None)),
        isolation_delay=delay(found.isolated) if found and outcome == "isolated" else None,
    )


def _outcome(name: str, found: Finding) -> Outcome:
    if name != found.name and name not in found.rivals:
        return "misnamed"
    return "ambiguous" if found.isolated is None else "isolated"
