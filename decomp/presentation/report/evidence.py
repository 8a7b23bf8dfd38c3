"""The section on a case: the rows around its onset, its candidates, and its size."""

from decomp.diagnosis.case_history import CaseHistory
from decomp.errors import listing
from decomp.logs.clock import clock
from decomp.model.faults import declared_faults
from decomp.monitoring.recording import Recording
from decomp.presentation.report.candidates import candidate_table, deciding, size_plots, support_plots
from decomp.presentation.report.cases import alarmed, case_name, milestones, surroundings
from decomp.presentation.report.charts import close_up
from decomp.presentation.report.numbers import counted
from decomp.presentation.report.page import Plot, Section
from decomp.presentation.report.signals import score_chart, signal_chart
from decomp.records import Result


def case_section(result: Result, recording: Recording, history: CaseHistory) -> Section:
    name, span, moments = alarmed(recording, history)[0], surroundings(recording, history), milestones(history)
    near, when = recording.between(*span), f"around {clock(history.case.detected)}"
    plots = [
        Plot(f"{name} {when}", "", close_up(signal_chart(near, name, span), moments)),
        Plot(f"Residual of {name} {when}", "", close_up(score_chart(result, near, name, span), moments)),
        *(support_plots(history) if recording.weighs_evidence else ()),
        *size_plots(history),
    ]
    table = candidate_table(history, recording.weighs_evidence)
    return Section(f"Evidence: {case_name(history)}", [_story(recording, history)], [table, *plots])


def _story(recording: Recording, history: CaseHistory) -> str:
    case, (first, *others) = history.case, alarmed(recording, history)
    tried, declared = len(deciding(history)), len(declared_faults(recording.model))
    way = "higher" if case.deviations[0].sign > 0 else "lower"
    story = f"At {clock(case.detected)}, {first} read {way} than expected"
    story += f", and {listing(others, 4)} alarmed too. " if others else ". "
    story += f"Of {counted(declared, 'declared fault')}, {tried} could have done that, and "
    story += f"{'was' if tried == 1 else 'each was'} fitted to the log. "
    if not history.stands:
        return story + "None was kept."
    if case.isolated is not None:
        return story + f"By {clock(case.isolated)}, {case.candidates[0].fault.name} was isolated."
    return story + f"By {clock(history.reviews[-1].time)}, the readings had not settled it."
