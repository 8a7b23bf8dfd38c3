"""Which of a run's cases a page shows, what each is called, and the times that it spans."""

from decomp.diagnosis.case_history import CaseHistory
from decomp.logs.clock import clock
from decomp.monitoring.recording import Recording
from decomp.presentation.report.charts import Span
from decomp.structure.residuals import residuals_of

_MOST_CASES = 6
_LEAST_ROWS = 20  # on either side of a close-up
_LONGEST_WAIT = 120.0  # seconds that are shown of a case that was never isolated


def shown_histories(recording: Recording) -> list[CaseHistory]:
    """Those that stand are preferred to those that were dropped."""
    reviewed = [each for each in recording.histories if each.reviews]
    chosen = sorted(reviewed, key=lambda each: not each.stands)[:_MOST_CASES]
    return [each for each in reviewed if each in chosen]


def case_name(history: CaseHistory) -> str:
    believed = history.case.believed
    if not (history.stands and believed):
        return f"the alarm at {clock(history.case.detected)}"
    if believed[0].cleared:
        return f"the end of {believed[0].fault.name}"
    return " or ".join(each.fault.name for each in believed[:2]) + " or another" * (len(believed) > 2)


def alarmed(recording: Recording, history: CaseHistory) -> list[str]:
    """The residuals, in the order of their first alarms."""
    names = list(residuals_of(recording.model))
    return list(dict.fromkeys(names[alarm.residual] for alarm in history.case.deviations))


def milestones(history: CaseHistory) -> dict[float, str]:
    """The first and the last, in that order."""
    case = history.case
    last = {case.detected: "alarm"} if case.isolated is None else {case.isolated: "isolated"}
    return dict(sorted((({case.believed[0].onset: "onset"} if case.believed else {}) | last).items()))


def surroundings(recording: Recording, history: CaseHistory) -> Span:
    """From somewhat before the onset to somewhat after isolation, within the log."""
    case, bins = history.case, recording.scores
    times = [case.detected, *milestones(history)]
    if case.isolated is None:
        times.append(min(history.reviews[-1].time, case.detected + _LONGEST_WAIT))
    step = (bins.ends[-1] - bins.starts[0]) / (bins.rows[-1] + 1)
    margin = max(_LEAST_ROWS * step, (max(times) - min(times)) / 2)
    return float(max(min(times) - margin, bins.starts[0])), float(min(max(times) + margin, bins.ends[-1]))
