"""The page of a comparison of strategies."""

from collections import Counter
from collections.abc import Sequence

from decomp.model.checks import natural_order
from decomp.presentation.comparison_tables import INTERVALS, basis, number, refusals, tables
from decomp.presentation.report.figures import bars, intervals, shares, tallies
from decomp.presentation.report.page import Page, PageTable, Plot, Section
from decomp.workflows.compare.scores import METRICS, NO_FAULT, Comparison, StrategyScore

_OUTCOMES = {"detected": "alarm only"}  # where a legend needs other words


def comparison_page(comparison: Comparison) -> Page:
    ran = [score for score in comparison.strategies if not score.refused]
    summary = [PageTable(title, headers, rows) for title, (headers, *rows) in tables(comparison).items()]
    costs = [_measure(ran, "cost"), _measure(ran, "fault_cost")]
    diagnosis = ("isolated", "detection_delay", "isolation_delay", "detected", "false_alarms")
    return Page(
        f"Strategies compared on {comparison.system}",
        _verdict(ran, comparison.runs),
        [basis(comparison), *refusals(comparison)],
        [
            Section("Summary", [INTERVALS], summary),
            Section("Size and cost", parts=[*_structure(comparison.strategies), *costs]),
            Section(
                "Diagnosis",
                ["Whiskers are 95 % confidence intervals."],
                parts=[_outcomes(ran), *(_measure(ran, key) for key in diagnosis)],
            ),
            Section("Estimation", parts=[_measure(ran, "state_error"), _measure(ran, "size_error")]),
            Section(
                "Confusion between faults",
                ["A row shows what was named at the end of a fault's runs. Several that are named share a run evenly."],
                parts=_confusions(ran),
            ),
        ],
    )


def _verdict(ran: Sequence[StrategyScore], runs: int) -> str:
    by_count: dict[int, list[str]] = {}
    for score in sorted(ran, key=lambda score: -score.outcomes["isolated"]):
        by_count.setdefault(score.outcomes["isolated"], []).append(score.name)
    isolated = "; ".join(f"{count} with {', '.join(names)}" for count, names in by_count.items())
    costs = sorted((1e3 * (score.measures["cost"].value or 0.0), score.name) for score in ran)
    extremes = ", and ".join(f"{number(cost)} ms with {name}" for cost, name in dict.fromkeys([costs[0], costs[-1]]))
    return f"Simulated faults isolated, of {runs}: {isolated}. A step cost {extremes}."


def _structure(scores: Sequence[StrategyScore]) -> list[Plot]:
    scores = [score for score in scores if score.sizes]
    sizes = tallies({score.name: Counter(score.sizes) for score in scores}, "states")
    signals = bars([score.name for score in scores], {"signals": [score.signals or 0 for score in scores]}, "signals")
    return [
        Plot("Submodel sizes", "How many filters have each number of states, with their tracked parameters.", sizes),
        Plot("Signals exchanged", "Sensors' readings that filters take as inputs, at each step.", signals),
    ]


def _measure(ran: Sequence[StrategyScore], key: str) -> Plot:
    metric = METRICS[key]

    def scaled(value: float | None) -> float | None:
        return None if value is None else metric.factor * value

    measures = {score.name: metric.of(score) for score in ran}
    rows = {name: (scaled(each.value), scaled(each.low), scaled(each.high)) for name, each in measures.items()}
    values = [value for value, _, _ in rows.values() if value]
    wide = key.endswith("cost") and max(values, default=0) > 10 * min(values, default=0)
    return Plot(metric.title, metric.meaning, intervals(rows, metric.unit, logarithmic=wide))


def _outcomes(ran: Sequence[StrategyScore]) -> Plot:
    counts = {_OUTCOMES.get(key, key): [score.outcomes[key] for score in ran] for key in ran[0].outcomes}
    caption = "How the faulty runs ended. Ambiguous is the true fault among others."
    return Plot("Outcomes", caption, bars([score.name for score in ran], counts, "runs"))


def _confusions(ran: Sequence[StrategyScore]) -> list[Plot]:
    """All have the same columns: first the rows' faults, so that right answers lie on the diagonal."""
    true = list(ran[0].confusion)
    others = {name for score in ran for row in score.confusion.values() for name in row} - {*true, NO_FAULT}
    columns = [*true, *sorted(others, key=natural_order)]
    return [Plot(score.name, "", shares(score.confusion, columns, "true", "named")) for score in ran]
