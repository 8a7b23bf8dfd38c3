"""What a run found, in a sentence and in a few figures."""

import math
from collections.abc import Sequence

from decomp.diagnosis.case import CERTAIN, NEGLIGIBLE
from decomp.errors import listing
from decomp.monitoring.ranking import soonest, status_of
from decomp.records import Finding, Prediction, Result
from decomp.report.page import Fact, Tone
from decomp.wording import clock, duration, headlines, remaining, subject

TONES: dict[str, Tone] = {"time is short": "bad", "fault": "bad", "doubtful": "unsure", "healthy": "good"}
_MOST_NAMED = 3


def measured(value: float, std: float, unit: str = "") -> str:
    """To as many digits as the error allows."""
    if not (0 < std < math.inf and math.isfinite(value)):
        return f"{value:.4g} {unit}".rstrip()
    places = 1 - math.floor(math.log10(std))
    figures = f"{value:.{max(places, 0)}f} ± {std:.{max(places, 0)}f}"
    return f"{figures if -5 < places < 7 else f'{value:.4g} ± {std:.2g}'} {unit}".rstrip()


def chance(probability: float) -> str:
    if NEGLIGIBLE <= probability <= CERTAIN:
        return f"{100 * probability:.{0 if 0.01 < probability < 0.99 else 1}f} %"
    return "over 99.9 %" if probability > CERTAIN else "under 0.1 %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def size(fault: Finding) -> str:
    return f"{fault.name} = {measured(fault.estimate, fault.std, fault.unit)}"


def tone(result: Result) -> Tone:
    unsure = (result.faults and all(fault.isolated is None for fault in result.faults)) or _misfits(result)
    status = status_of(result.faults, result.warnings)
    return "unsure" if unsure and status != "time is short" else TONES[status]


def verdict(result: Result) -> str:
    """What, when, how large, how sure, and how long is left."""
    first = _first(result)
    return f"{_diagnosis(result)}; {_outlook(first)}." if first else f"{_diagnosis(result)}."


def facts(result: Result) -> list[Fact]:
    found = []
    if len(cases := by_case(result.faults)) == 1:
        fault, *rivals = cases[0]
        named = Fact("Likeliest fault" if fault.isolated is None else "Fault", fault.name, chance(fault.probability))
        isolated = "not isolated" if fault.isolated is None else f"isolated {_after(fault.isolated, fault)}"
        found += [
            Fact("Possible faults", listing((each.name for each in cases[0]), 2), "not told apart")
            if rivals
            else named,
            Fact(f"Size, if {fault.name}" if rivals else "Size", measured(fault.estimate, fault.std), fault.unit),
            Fact("Onset", clock(fault.onset), f"detected {_after(fault.detected, fault)}, {isolated}"),
        ]
    else:
        for fault, *_ in cases[:_MOST_NAMED]:
            detail = f"{measured(fault.estimate, fault.std, fault.unit)}, from {clock(fault.onset)}"
            found.append(Fact("Possible fault" if fault.isolated is None else "Fault", fault.name, detail))
    if not cases:
        found += [Fact("Faults", "none named" if result.alarms else "none"), Fact("Alarms", f"{len(result.alarms):,}")]
    if (first := _first(result)) and first.p50 is not None:
        detail = f"{remaining(first.p05)} to {remaining(first.p95)}, as of {clock(first.time)}"
        found.append(Fact(f"Until {subject(first)}", remaining(first.p50), detail))
    return found


def by_case(faults: Sequence[Finding]) -> list[list[Finding]]:
    """Rivals together, the likeliest first."""
    cases: dict[frozenset[str], list[Finding]] = {}
    for fault in faults:
        cases.setdefault(frozenset([fault.name, *fault.rivals]), []).append(fault)
    return list(cases.values())


def _after(time: float, fault: Finding) -> str:
    return f"after {duration(time - fault.onset)}" if time > fault.onset else "at once"


def _misfits(result: Result) -> bool:
    return any(warning.kind == "misfit" for warning in result.warnings)


def _first(result: Result) -> Prediction | None:
    latest = list(headlines(result))
    return soonest(latest) or next(iter(latest), None)


def _diagnosis(result: Result) -> str:
    if cases := by_case(result.faults):
        told = [_case(rivals) for rivals in cases[:_MOST_NAMED]]
        told += [f"{len(cases) - _MOST_NAMED} more"] * (len(cases) > _MOST_NAMED)
        doubt = ", though the model does not fit every sensor" * _misfits(result)
        return f"{'Fault' if len(cases) == 1 else f'{len(cases)} faults'}: {', and '.join(told)}{doubt}"
    if _misfits(result):
        return "The model does not fit this log, so no fault is named and predictions may be far off"
    if any(warning.kind == "unexplained" for warning in result.warnings):
        sensors = listing(dict.fromkeys(alarm.residual for alarm in result.alarms), _MOST_NAMED)
        return f"{sensors or 'A sensor'} deviated in a way that no declared fault explains"
    if result.alarms:
        return f"No fault is believed at the log's end, after {counted(len(result.alarms), 'alarm')}"
    return f"No fault was found in {duration(result.end - result.start)}"


def _case(rivals: Sequence[Finding]) -> str:
    first = rivals[0]
    if len(rivals) == 1:
        return f"{size(first)} since {clock(first.onset)}, with a probability of {chance(first.probability)}"
    either = " or ".join(f"{size(each)} ({chance(each.probability)})" for each in rivals[:_MOST_NAMED])
    others = f" or {len(rivals) - _MOST_NAMED} others" * (len(rivals) > _MOST_NAMED)
    return f"either {either}{others}, since about {clock(first.onset)}"


def _outlook(first: Prediction) -> str:
    if first.p50 is None:
        return f"{subject(first)} is not expected"
    if first.p95 == 0:
        return f"{subject(first)} had been reached by {clock(first.time)}"
    interval = f"90 % interval: {remaining(first.p05)} to {remaining(first.p95)}"
    return f"at {clock(first.time)}, {remaining(first.p50)} remained until {subject(first)} ({interval})"
