"""Predicts competing events under one future load: the predictor simulates each scenario, and results are merged."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from decomp.engines.engine import Engine
from decomp.prognosis.competing_events import CompetingEvents, Finish
from decomp.prognosis.merge import Mixture
from decomp.prognosis.predictors.monte_carlo import MonteCarlo
from decomp.prognosis.predictors.predictor import Predictor, Simulate
from decomp.prognosis.surrogates import Surrogates
from submodels.tiles import Array

_SAMPLES_FOR_A_SOURCE = 64
_NONE = 1e-3  # a share of the variance


class Scenario(NamedTuple):
    """One fault hypothesis to simulate, with its probability, surrogate variables and random numbers."""

    probability: float
    surrogates: Surrogates
    random: np.random.Generator


class Forecast:
    """The predicted distributions of competing events, each of which is given by its index.

    It starts the workers at once, and waits for them when first asked.
    """

    def __init__(
        self,
        competing: CompetingEvents,
        scenarios: Sequence[Scenario],
        now: float,
        predictor: Predictor,
        engine: Engine,
    ) -> None:
        self._competing, self._now, self._predictor, self._engine = competing, now, predictor, engine
        self._scenarios = scenarios
        self._surrogates = [scenario.surrogates for scenario in scenarios]
        self.finishes = scenarios[0].surrogates.future.finishes
        self._probabilities = [scenario.probability for scenario in scenarios]
        self._points = [predictor.points(scenario.surrogates.dimensions, scenario.random) for scenario in scenarios]
        self._started = [
            each.start(points, engine) for each, points in zip(self._surrogates, self._points, strict=True)
        ]

    def time_left(self, event: int) -> Mixture:
        return self._mixture(event, lambda surrogates, points, left: left)

    def finishing(self, event: int, leg: int = -2) -> float:
        """The probability that this leg of the load ends first; by default, the last that ends at all.

        Both times vary together, so their ratio is predicted.
        """

        def ratio(surrogates: Surrogates, points: Array, left: Array) -> Array:
            return np.asarray(left / np.maximum(surrogates.legs(points).ends[:, leg] - self._now, 1e-9))

        return self._mixture(event, ratio).above(1.0)

    def sources(self, event: int) -> dict[str, float]:
        """The share of the variance that each source of uncertainty causes when it acts alone. Empty if there is none.

        The variance between the scenarios counts as that of the faults. Times are compared by their logarithms.
        """
        variances: Counter[str] = Counter()
        centres, weights = [], np.array(self._probabilities) / sum(self._probabilities)
        for scenario, weight in zip(self._scenarios, weights, strict=True):
            points = MonteCarlo(_SAMPLES_FOR_A_SOURCE).points(scenario.surrogates.dimensions, np.random.default_rng(0))
            centres.append(self._logarithms(scenario.surrogates, event, np.zeros_like(points[:1]))[0])
            for source, alone, own in scenario.surrogates.by_source(points):
                variances[source] += weight * np.var(self._logarithms(alone, event, own))
        variances["faults"] += weights @ (np.array(centres) - weights @ centres) ** 2
        total = variances.total()
        return {
            source: float(each / total)
            for source, each in variances.most_common()
            if each > _NONE * total and total > _NONE**4
        }

    def ranking(self, event: int) -> list[str]:
        """The variables that can cause the event, the worst first, in the likeliest scenario."""
        return self._first[int(np.argmax(self._probabilities))][event].ranking

    def readings(self) -> list[Mixture]:
        """The watched variables' distributions as the samples end. The predictor's points must be equally likely."""
        found = [
            self._competing.readings(s.kernels, wait()) for s, wait in zip(self._surrogates, self._started, strict=True)
        ]
        return [Mixture([each[:, place] for each in found], self._probabilities) for place in range(found[0].shape[1])]

    @cached_property
    def _first(self) -> list[list[Finish]]:
        return [
            self._competing.finishes(s.kernels, wait()) for s, wait in zip(self._surrogates, self._started, strict=True)
        ]

    def _mixture(self, event: int, measure: Callable[[Surrogates, Array, Array], Array]) -> Mixture:
        def outcomes(scenario: Scenario, first_points: Array, first: list[Finish]) -> Array:
            surrogates = scenario.surrogates

            def times_at(points: Array) -> Array:
                return measure(surrogates, points, self._left(surrogates, event, points))

            times = measure(
                surrogates, first_points, surrogates.with_error(first_points, first[event].times - self._now)
            )
            return self._predictor.outcomes(times, Simulate(times_at, first_points, scenario.random))

        return Mixture(list(map(outcomes, self._scenarios, self._points, self._first)), self._probabilities)

    def _left(self, surrogates: Surrogates, event: int, points: Array) -> Array:
        finishes = self._competing.finishes(surrogates.kernels, surrogates.start(points, self._engine)())
        return surrogates.with_error(points, finishes[event].times - self._now)

    def _logarithms(self, surrogates: Surrogates, event: int, points: Array) -> Array:
        """Of the times left, which are held between the first step and the horizon."""
        ahead = surrogates.future.schedule.times - self._now
        return np.asarray(np.log(np.clip(self._left(surrogates, event, points), ahead[1], ahead[-1])))
