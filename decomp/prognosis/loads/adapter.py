"""Checks what a user's load model returns, so that a mistake is named where it is made."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from decomp.errors import DecompError, listing
from decomp.plugins import blamed, name_of
from decomp.prognosis.loads.demand import LOAD_MODELS, Demand, LoadModel, input_of, memory_of
from decomp.prognosis.past import PastLoad
from submodels.simulation.crossings import Legs
from submodels.tiles import Array


class CheckedLoad:
    def __init__(self, load: LoadModel) -> None:
        self._load, self.input, self.memory = LOAD_MODELS.checked(load), input_of(load), memory_of(load)

    def demands(self, past: PastLoad) -> dict[str | None, Demand]:
        with blamed(self._load):
            cases = self._load.demands(past)
            if not (isinstance(cases, Mapping) and cases and all(isinstance(each, Demand) for each in cases.values())):
                raise self._mistake(f"must return a dict such as {{None: decomp.Demand(...)}}, not {cases!r:.100}")
            return {case: self._checked(demand, past) for case, demand in cases.items()}

    def _checked(self, demand: Demand, past: PastLoad) -> Demand:
        mean, count = np.asarray(demand.mean, float), len(demand.inputs)
        if isinstance(demand.inputs, str) or not set(demand.inputs) <= set(past.names):
            raise self._mistake(f"must list inputs from among {listing(past.names)}, not {demand.inputs!r}")
        if mean.shape != (count,) or not np.isfinite(mean).all():
            raise self._mistake(f"must give a finite mean for each input, of shape ({count},), not {mean!r}")

        def legs(points: Array) -> Legs:
            with blamed(self._load):
                found: Any = demand.legs(points)
                ends, levels = (np.array(part, float) for part in found)
            if ends.ndim != 2 or len(ends) != len(points) or levels.shape != (*ends.shape, count):
                shapes = (
                    f"({len(points)}, legs) and ({len(points)}, legs, {count}), not {ends.shape} and {levels.shape}"
                )
                raise self._mistake(f"gave legs whose ends and levels must have the shapes {shapes}")
            if not (
                np.isfinite(levels).all() and (ends[:, 1:] >= ends[:, :-1]).all() and np.isposinf(ends[:, -1:]).all()
            ):
                raise self._mistake("gave legs whose levels must be finite, and whose ends must rise to infinity")
            return Legs(ends, levels)

        return demand._replace(mean=mean, legs=legs)

    def _mistake(self, text: str) -> DecompError:
        return DecompError(f"{name_of(self._load)}.demands {text}.")
