"""What a diagnoser says, in words."""

from collections.abc import Iterable, Sequence

from decomp.diagnosis.case import Candidate, Case
from decomp.errors import listing
from decomp.estimation.tracker import Tracker
from decomp.records import Alarm, Finding, Notice
from decomp.structure.residuals import sensitive_residuals
from submodels.detection.windows import Deviation


def alarm(tracker: Tracker, deviation: Deviation) -> Alarm:
    return Alarm(tracker.present, _names(tracker, [deviation.residual]), "+" if deviation.sign > 0 else "-")


def cleared(tracker: Tracker, ending: Candidate) -> Notice:
    return Notice(tracker.present, "cleared", f"{ending.fault.name} cleared at {ending.onset:.10g} s.")


def misfit(tracker: Tracker, residuals: Iterable[int], fitted: bool) -> Notice:
    named = "" if fitted else "no fault is named from that, and "
    message = (
        f"The model does not fit {_names(tracker, residuals)}, so {named}predictions may be far off. "
        "Fit it to healthy logs with `decomp fit`."
    )
    return Notice(tracker.present, "misfit", message)


def unexplained(tracker: Tracker, case: Case, present: Sequence[Finding]) -> Notice:
    reach, alarmed = sensitive_residuals(tracker.model), [tracker.residuals[each] for each in case.residuals]
    partly = [each.name for each in present if not set(reach[each.name]).isdisjoint(alarmed)]
    cause = f"more than {listing(partly)} can explain" if partly else "unexplained by any declared fault"
    message = f"{_names(tracker, case.residuals)} deviated at {case.detected:.10g} s, {cause}."
    return Notice(tracker.present, "unexplained", message)


def _names(tracker: Tracker, residuals: Iterable[int]) -> str:
    return listing(tracker.residuals[residual] for residual in residuals)
