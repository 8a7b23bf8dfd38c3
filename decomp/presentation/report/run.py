"""The page of a run."""

from decomp.logs.clock import clock, dated, duration
from decomp.monitoring.recording import Recording
from decomp.presentation.report.cases import alarmed, case_name, shown_histories, surroundings
from decomp.presentation.report.evidence import case_section
from decomp.presentation.report.numbers import counted
from decomp.presentation.report.outlook import outlook_sections
from decomp.presentation.report.page import Page, Section
from decomp.presentation.report.signals import signal_sections
from decomp.presentation.report.submodel import submodel_sections
from decomp.presentation.report.timeline import timeline_sections
from decomp.presentation.report.verdict import by_case, facts, tone, verdict, warned
from decomp.presentation.wording import past_episodes
from decomp.records import Result

_MOST_ONSETS, _MOST_WARNINGS, _MOST_REMARKS = 8, 3, 40


def run_page(result: Result) -> Page:
    with dated(result.origin):
        return _page(result)


def _page(result: Result) -> Page:
    recording: Recording | None = result._recording
    margin = (result.end - result.start) / 200 or 1.0
    span = result.start - margin, result.end + margin
    onsets = [rivals[0].onset for rivals in by_case(result.faults)]
    onsets = [*onsets, *(each.onset for each in past_episodes(result.episodes))][:_MOST_ONSETS]
    extent = f"{counted(result.rows, 'row')} over {duration(result.end - result.start)}"
    notes = [f"{extent}, from {clock(result.start)} to {clock(result.end)} on the log's clock."]
    notes += [each.message for each in (*warned(result, "misfit")[:1], *warned(result, "time left")[:_MOST_WARNINGS])]
    sections, views = list(timeline_sections(result, span)), []
    outlook = outlook_sections(result, recording.lasting if recording else None, span, onsets)
    if recording:
        histories = shown_histories(recording)
        sections += signal_sections(result, recording, span, onsets)
        sections += [*(case_section(result, recording, each) for each in histories), *outlook]
        catchers = [alarmed(recording, each)[0] for each in histories if each.stands]
        sections += submodel_sections(recording.model, catchers or [alarm.residual for alarm in result.alarms[:1]])
        views = [(f"Around {case_name(each)}", *surroundings(recording, each)) for each in histories]
        if histories and recording.cases > len(histories):
            notes.append(f"The evidence is shown for {len(histories)} of {recording.cases:,} cases.")
    else:
        sections += outlook
        notes.append("Signals and evidence were not recorded. Run with record=True to see them.")
    if remarks := [warning.message for warning in result.warnings if warning.time is None]:
        sections.append(Section("How the log was read", remarks[:_MOST_REMARKS]))
    return Page(f"Run of {result.system}", verdict(result), notes, sections, tone(result), facts(result), views)
