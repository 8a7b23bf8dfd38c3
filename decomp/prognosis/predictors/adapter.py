"""Checks what a user's predictor returns, so that a mistake is named where it is made."""

from dataclasses import replace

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
            return self._table(self._predictor.points(dimensions, random), dimensions, "points must return")

    def outcomes(self, times: Array, simulate: Simulate) -> Array:
        def times_at(points: Array) -> Array:
            return simulate(self._table(points, simulate.points.shape[1], "outcomes must simulate"))

        with blamed(self._predictor):
            found = np.asarray(self._predictor.outcomes(times, replace(simulate, times_at=times_at)), float)
        subject = f"{name_of(self._predictor)}.outcomes must return"
        if found.ndim != 1 or not len(found):
            raise DecompError(
                f"{subject} one vector of equally likely times, not an array of shape {found.shape}. "
                "If they have weights, resample them with `simulate.random`."
            )
        if not (found >= 0).all():
            raise DecompError(
                f"{subject} no time that is negative or NaN, as {found[~(found >= 0)][0]} is. "
                "The times that it is given are infinite where the event never comes."
            )
        return found

    def _table(self, points: Array, dimensions: int, duty: str) -> Array:
        points, subject = np.asarray(points, float), f"{name_of(self._predictor)}.{duty}"
        if points.shape[1:] != (dimensions,) or not len(points):
            raise DecompError(f"{subject} an array of shape (samples, {dimensions}), not {points.shape}.")
        if not np.isfinite(points).all():
            raise DecompError(f"{subject} finite points, and some are NaN or infinite.")
        return points
