"""Checks what a user's predictor returns, so that a mistake is named where it is made."""

import numpy as np

from decomp.errors import DecompError
from decomp.plugins import blamed, name_of
from decomp.prognosis.predictors.predictor import PREDICTORS, Predictor, Simulate, quantiles_of
from submodels.tiles import Array


class CheckedPredictor:
    def __init__(self, predictor: Predictor) -> None:
        self._predictor, self.probabilities = PREDICTORS.checked(predictor), quantiles_of(predictor)

    def points(self, dimensions: int, random: np.random.Generator) -> Array:
        with blamed(self._predictor):
            points = self._table(self._predictor.points(dimensions, random), "points must return")
        if points.shape[1] != dimensions:
            raise DecompError(
                f"{name_of(self._predictor)}.points must return {dimensions} columns, not {points.shape[1]}."
            )
        return points

    def outcomes(self, times: Array, simulate: Simulate) -> Array:
        with blamed(self._predictor):
            found = self._predictor.outcomes(times, lambda more: simulate(self._table(more, "outcomes must simulate")))
            found = np.asarray(found, float)
        if found.ndim != 1 or not len(found) or not (found >= 0).all():
            raise DecompError(
                f"{name_of(self._predictor)}.outcomes must return a vector of times, none of them negative or NaN, not "
                f"{found!r:.200}. The times that it is given are infinite where the event never comes."
            )
        return found

    def _table(self, points: Array, duty: str) -> Array:
        points = np.asarray(points, float)
        if points.ndim != 2 or not len(points) or not np.isfinite(points).all():
            raise DecompError(
                f"{name_of(self._predictor)}.{duty} finite numbers as [sample, dimension], with at least one sample, "
                f"not an array of shape {points.shape}."
            )
        return points
