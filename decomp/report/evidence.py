"""The sections on each case: its candidates, what ruled them out, the size, and the submodel that caught it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from decomp.diagnosis.case import NEGLIGIBLE, Candidate
from decomp.diagnosis.dossiers import Dossier
from decomp.errors import DecompError, listing
from decomp.model.faults import declared_faults
from decomp.model.variables import column_name
from decomp.monitoring.recording import Recording
from decomp.pictures.causal import causal_svg
from decomp.report.charts import STROKES, band, chart, line, marks, thresholds, with_moments
from decomp.report.page import Plot, Section, Table
from decomp.report.verdict import chance, counted, measured
from decomp.structure.residuals import residual_submodels, residuals_of
from decomp.wording import clock

MOST_CASES, _MOST_CANDIDATES, _MOST_DRAWINGS, _MOST_CURVES = 6, 12, 2, 3
_LEAST_ROWS = 20  # on either side of a close-up


def shown_dossiers(recording: Recording) -> list[Dossier]:
    """Those that stand come before those that were dropped."""
    reviewed = [each for each in recording.dossiers if each.reviews]
    chosen = sorted(reviewed, key=lambda each: not each.stands)[:MOST_CASES]
    return [each for each in reviewed if each in chosen]


def milestones(dossier: Dossier) -> dict[float, str]:
    case, named = dossier.case, dict[float, list[str]]()
    onset = case.believed[0].onset if case.believed else None
    for time, label in ((onset, "onset"), (case.detected, "detected"), (case.isolated, "isolated")):
        if time is not None:
            named.setdefault(time, []).append(label)
    return {time: ", ".join(labels) for time, labels in sorted(named.items())}


def surroundings(recording: Recording, dossier: Dossier) -> tuple[float, float]:
    """From somewhat before the onset to somewhat after isolation, within the log."""
    times, bins = list(milestones(dossier)), recording.scores
    if dossier.case.isolated is None:
        times.append(min(dossier.reviews[-1].time, dossier.case.detected + 120))
    step = (bins.ends[-1] - bins.starts[0]) / (bins.rows[-1] + 1)
    margin = max(_LEAST_ROWS * step, (max(times) - min(times)) / 2)
    return float(max(min(times) - margin, bins.starts[0])), float(min(max(times) + margin, bins.ends[-1]))


def case_name(dossier: Dossier) -> str:
    believed = dossier.case.believed
    if not (dossier.stands and believed):
        return f"Alarm at {clock(dossier.case.detected)}"
    if believed[0].cleared:
        return f"{believed[0].fault.name} clears"
    return " or ".join(each.fault.name for each in believed[:2]) + " or another" * (len(believed) > 2)


def case_section(recording: Recording, dossier: Dossier) -> Section:
    plots = [_close_up(recording, dossier), *_support(recording, dossier), *_sizes(dossier)]
    title = f"Evidence: {case_name(dossier)}"
    return Section(title, [_story(recording, dossier)], [_candidates(recording, dossier), *plots])


def submodel_sections(recording: Recording, dossiers: Sequence[Dossier]) -> Iterator[Section]:
    model, names = recording.model, list(residuals_of(recording.model))
    catchers = dict.fromkeys(names[each.case.deviations[0].residual] for each in dossiers if each.stands)
    for name in list(catchers)[:_MOST_DRAWINGS]:
        submodel = residual_submodels(model)[name]
        inputs = listing(map(column_name, submodel.inputs)) or "no other column"
        told = [
            f"The first alarm came from this submodel. It works out {name} from {inputs}, "
            f"with {counted(len(submodel.assignments), 'equation')} and {counted(len(submodel.states), 'state')}."
        ]
        try:
            drawings = [causal_svg(model, submodel)]
        except DecompError:
            drawings, told = [], [*told, "It is too large to draw; `decomp explain --submodel` prints its equations."]
        yield Section(f"Submodel of {name}", told, drawings=drawings)


def _alarmed(recording: Recording, dossier: Dossier) -> dict[int, str]:
    names = list(residuals_of(recording.model))
    return {alarm.residual: names[alarm.residual] for alarm in dossier.case.deviations}


def _story(recording: Recording, dossier: Dossier) -> str:
    case, (first, *others) = dossier.case, _alarmed(recording, dossier).values()
    tried, declared = len(_latest(dossier)), len(declared_faults(recording.model))
    story = (
        f"At {clock(case.detected)}, {first} read {'higher' if case.deviations[0].sign > 0 else 'lower'} than expected"
    )
    story += f", and {listing(others, 4)} alarmed too. " if others else ". "
    story += f"Of {counted(declared, 'declared fault')}, {tried} could have done that, and each was fitted to the log. "
    if not dossier.stands:
        return story + "None was kept: it fitted too poorly, the alarm died away, or a later finding took its place."
    if case.isolated is not None:
        return story + f"By {clock(case.isolated)}, only {case.candidates[0].fault.name} was left."
    return story + f"By {clock(dossier.reviews[-1].time)}, the readings had not settled it."


def _latest(dossier: Dossier) -> dict[str, tuple[int, Candidate]]:
    """Each candidate at the review that decided it: the one that ruled it out for good, or else its last."""
    found: dict[str, tuple[int, Candidate]] = {}
    for number, review in enumerate(dossier.reviews):
        for each in review.candidates:
            earlier = found.get(each.fault.name)
            if not earlier or max(each.probability, earlier[1].probability) > NEGLIGIBLE:
                found[each.fault.name] = number, each
    last = len(dossier.reviews) - 1

    def standing(name: str) -> tuple[float, float]:
        number, each = found[name]
        return -each.probability * (number == last), -each.fit.gain

    return {name: found[name] for name in sorted(found, key=standing)}


def _candidates(recording: Recording, dossier: Dossier) -> Table:
    rows, latest = [], _latest(dossier)
    for name, (number, each) in list(latest.items())[:_MOST_CANDIDATES]:
        review, last = dossier.reviews[number], number == len(dossier.reviews) - 1
        probability = each.probability if last else 0.0
        if probability > NEGLIGIBLE:
            fate = "withdrawn" if not dossier.stands else "possible" if dossier.case.isolated is None else "isolated"
            reason = "explains the readings" if recording.weighs_evidence else "its signature matches the alarms"
        elif each.probability > NEGLIGIBLE:
            fate, reason = f"out at {clock(dossier.reviews[number + 1].time)}", "the alarms no longer match it"
        else:
            fate, reason = f"out at {clock(review.time)}", _objection(each, review.candidates[0])
        best = measured(*_size(each), each.fault.unit) if math.isfinite(each.fit.gain) else ""
        rows.append([name, fate, reason, best, chance(probability)])
    if rest := len(latest) - len(rows):
        rows.append([f"{rest} more", "", "less likely than these", "", ""])
    return Table("Candidates", ["fault", "outcome", "evidence", "best size", "probability"], rows, wordy=True)


def _objection(candidate: Candidate, leader: Candidate) -> str:
    fit = candidate.fit
    if not math.isfinite(fit.gain):
        return "no size of it gives these readings"
    if fit.refuted:
        return "alarms would remain, even at its best size"
    if candidate.fault.kind != "stuck" and fit.std >= abs(fit.departure):
        return "its size cannot be told from no fault"
    if leader.probability <= NEGLIGIBLE:
        return "it explains too little to be preferred to no fault"
    odds = leader.probability / max(candidate.probability, 1e-300)
    times = "over a million" if odds > 1e6 else f"{float(f'{odds:.2g}'):,.0f}"
    return f"{times} times less likely than {leader.fault.name}"


def _size(candidate: Candidate) -> tuple[float, float]:
    return candidate.change.size, candidate.fit.std * candidate.fault.scale.slope(candidate.fit.departure)


def _history(dossier: Dossier, name: str) -> list[tuple[float, Candidate]]:
    reviews = ((time, each) for time, candidates in dossier.reviews for each in candidates)
    return [(time, each) for time, each in reviews if each.fault.name == name and math.isfinite(each.fit.gain)]


def _close_up(recording: Recording, dossier: Dossier) -> Plot:
    span = surroundings(recording, dossier)
    scores, alarmed = recording.scores.between(*span), list(_alarmed(recording, dossier).items())[:_MOST_CURVES]
    traces = [
        line(name, *scores.line(column), *stroke) for (column, name), stroke in zip(alarmed, STROKES, strict=False)
    ]
    figure = chart([*traces, thresholds(span, recording.threshold)], "σ", None, 220)  # noqa: RUF001
    title = "Around the alarm" if dossier.case.isolated is None else "From onset to isolation"
    return Plot(
        title, "The residuals that alarmed.", with_moments(figure.update_xaxes(range=span), milestones(dossier))
    )


def _support(recording: Recording, dossier: Dossier) -> Iterator[Plot]:
    """Only while there were rivals: the winner's lead grows without end."""
    contested = [review.time for review in dossier.reviews if len(review.candidates) > 1]
    if not (contested and recording.weighs_evidence):
        return
    traces, refuted = [], []
    for name, stroke in zip(_latest(dossier), STROKES, strict=False):
        if history := [(time, each) for time, each in _history(dossier, name) if time <= contested[-1]]:
            gains = [each.fit.gain for _, each in history]
            traces.append(line(name, [time for time, _ in history], gains, *stroke, mode="lines+markers"))
            refuted += [(time, each.fit.gain) for time, each in history if each.fit.refuted]
    if refuted:
        traces.append(marks("alarms would remain", [time for time, _ in refuted], [y for _, y in refuted], "x"))
    figure = chart(traces, "log-likelihood", None, 220)
    yield Plot("Support for each candidate", "How much better than no fault it explains all sensors.", figure)


def _sizes(dossier: Dossier) -> Iterator[Plot]:
    for candidate in dossier.case.believed[:2] if dossier.stands else ():
        if history := _history(dossier, candidate.fault.name):
            times, (sizes, stds) = [time for time, _ in history], np.array([_size(each) for _, each in history]).T
            stds = np.where(np.isfinite(stds), stds, np.nan)
            estimate = line("estimate", times, sizes, mode="lines+markers")
            traces = [*band("± 2 standard errors", times, sizes - 2 * stds, sizes + 2 * stds), estimate]
            figure = chart(traces, candidate.fault.unit, None, 220)
            yield Plot(f"Size of {candidate.fault.name}", "As it was fitted at each review.", figure)
