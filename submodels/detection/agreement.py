"""The agreement test: filters that track the same parameter must give consistent estimates of it.

Their innovations do not show a disagreement, since each filter fits the parameter to its own readings.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from submodels.filters.bank import Belief
from submodels.tiles import Array, Indices

_FREEDOM = 30  # of the Student-t


class ParameterEstimates(NamedTuple):
    """The filters' estimates of shared parameters, as `[parameter, residual]`; NaN where one is not tracked."""

    means: Array
    variances: Array

    @staticmethod
    def of(belief: Belief, places: Indices) -> ParameterEstimates:
        """`places[lane, parameter]` is the parameter's index among the belief's variables, or -1."""
        fields = belief.mean, np.diagonal(belief.covariance, axis1=1, axis2=2)
        lanes = np.arange(len(places))[:, None]
        return ParameterEstimates(
            *(np.where(places >= 0, field[lanes, places] if field.size else 0.0, np.nan).T for field in fields)
        )

    def disagreements(self) -> Array:
        """How far each estimate is from the precision-weighted mean of all, in its own standard deviations."""
        precisions = np.nan_to_num(1 / np.maximum(self.variances, 1e-300))
        consensus = np.nansum(precisions * self.means, axis=1) / np.maximum(precisions.sum(axis=1), 1e-300)
        return np.asarray(np.nan_to_num((self.means - consensus[:, None]) * np.sqrt(precisions)))

    def scores(self) -> Array:
        """The disagreements scaled to unit variance, since a filter that dominates the mean is always near it."""
        precisions = np.nan_to_num(1 / np.maximum(self.variances, 1e-300))
        others = 1 - precisions / np.maximum(precisions.sum(axis=1, keepdims=True), 1e-300)
        return np.asarray(self.disagreements() / np.sqrt(np.maximum(others, 1e-9)))


def log_likelihood(disagreements: Array) -> float:
    if not len(disagreements):
        return 0.0
    return float(-(_FREEDOM + 1) / 2 * np.sum(np.log1p(np.sum(disagreements**2, axis=1) / _FREEDOM)))


def gradient_and_information(disagreements: Array, jacobian: Array) -> tuple[Array, Array]:
    """Each parameter's term in the gradient and the Hessian of minus `log_likelihood`, by a fault's magnitude.

    `jacobian` are the derivatives of the disagreements by that magnitude.
    """
    weights = (_FREEDOM + 1) / (_FREEDOM + np.sum(disagreements**2, axis=1))
    return weights * np.sum(disagreements * jacobian, axis=1), weights * np.sum(jacobian**2, axis=1)
