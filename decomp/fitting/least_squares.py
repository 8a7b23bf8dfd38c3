"""Bounded, robust least squares over several sensors and stretches, with a Gaussian prior on each unknown.

A model's errors persist from row to row, so a stretch counts for only as many rows as are independent. That keeps a
fast log from outweighing a slow one, and the standard errors honest.
"""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.linalg import solve_triangular
from scipy.optimize import least_squares

from decomp.engines.threads import usable_cores
from decomp.fitting.open_loop import OpenLoop
from decomp.fitting.stretches import Stretch
from decomp.fitting.unknowns import Unknown, Unknowns
from submodels.tiles import Array, Indices

_OUTLYING = 4.0  # deviations, beyond which an error counts by its size and no longer by its square
_WORST = 1e3  # deviations; stands in where the equations give no value
_FEWEST_INDEPENDENT = 40
_AT_REST = 10.0  # rows that a first reading at rest counts for: no load has yet brought out the model's errors
_SETTLED = 0.2  # a gain in log-likelihood
_FULL_EFFORT, _QUICK_EFFORT = (6, 15), (2, 4)  # rounds, and steps in each
_FIRST_STEP = 1.0


class Problem:
    """Solves for the unknowns that these simulations depend on, holding the shared ones that are not `opened`.

    A `quick` one leaves the initial states alone and takes few steps, as for each of many copies.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        loops: Sequence[OpenLoop],
        stretches: dict[int, Stretch],
        opened: Collection[str],
        quick: bool = False,
    ) -> None:
        self._unknowns = unknowns
        self._rounds, self._steps = _QUICK_EFFORT if quick else _FULL_EFFORT
        self._jobs = [(loop, number, stretch) for loop in loops for number, stretch in stretches.items()]
        limits = {
            unknown: np.array(unknowns.limits(name, unknown.stretch)) / width
            for loop, number, _ in self._jobs
            for name in loop.names
            if not (quick and name in loop.states)
            for unknown, width in unknowns.terms(name, number).items()
            if unknown.name in opened or not unknown.shared
        }
        self._places = {unknown: place for place, unknown in enumerate(limits)}
        self._bounds = np.array(list(limits.values())).reshape(-1, 2).T

    def solve(self, stepped: Callable[[], None]) -> dict[Unknown, float]:
        """Moves the unknowns to the best fit, and returns their standard errors."""
        if not self._places:
            return {}
        point = np.clip([self._unknowns.values.get(unknown, 0.0) for unknown in self._places], *self._bounds)
        for _ in range(self._rounds):  # each with the weights that the last one's errors call for
            weights = self._weights()

            @lru_cache(maxsize=1)
            def compressed(*at: float, weights: list[tuple[float, float]] = weights) -> tuple[Array, Array]:
                stepped()
                return self._compressed(np.array(at), weights)

            before = np.sum(compressed(*point.round(12))[0] ** 2) / 2
            # SciPy's first step may be as long as its starting point, so that is put at a fitting distance.
            shift = point - _FIRST_STEP / np.sqrt(len(point))
            found = least_squares(
                lambda at, shift=shift: compressed(*(at + shift).round(12))[0],
                point - shift,
                lambda at, shift=shift: compressed(*(at + shift).round(12))[1],
                self._bounds - shift,
                ftol=_SETTLED / max(before, 1.0),
                max_nfev=self._steps,
            )
            point = np.clip(found.x + shift, *self._bounds)
            self._unknowns.values.update(zip(self._places, point.tolist(), strict=True))
            if before - found.cost < max(1.0, 0.05 * len(self._jobs) * _FEWEST_INDEPENDENT):
                break
        errors = np.linalg.norm(solve_triangular(found.jac[:-1], np.eye(len(point))), axis=1)
        return dict(zip(self._places, errors.tolist(), strict=True))

    def _weights(self) -> list[tuple[float, float]]:
        """For each job: the size of its kind of sensor's errors, and how many of its rows make an independent one."""
        model = self._unknowns.model
        errors = [loop.errors(self._unknowns, number, stretch) for loop, number, stretch in self._jobs]
        errors = [each[np.isfinite(each)] for each in errors]
        persistences, squares = list(map(_persistence, errors)), dict[str, list[float]]()
        for (loop, *_), each, persistence in zip(self._jobs, errors, persistences, strict=True):
            typical = np.mean(np.minimum(each**2, (5 * np.median(np.abs(each))) ** 2)) if len(each) else np.nan
            # Errors that persist and are still below the sensor's noise have been fitted away, not explained.
            floor = model.sensors[loop.sensor].total_noise * max(1 - 2 / persistence, 0.01)
            squares.setdefault(model.family_of(loop.sensor), []).append(np.fmax(typical, floor**2))
        sizes = [float(np.sqrt(np.mean(squares[model.family_of(loop.sensor)]))) for loop, *_ in self._jobs]
        return list(zip(sizes, persistences, strict=True))

    def _compressed(self, point: Array, weights: list[tuple[float, float]]) -> tuple[Array, Array]:
        """A residual and a Jacobian with a row for each unknown, and the whole's cost, gradient and curvature."""
        unknowns = self._unknowns
        unknowns.values.update(zip(self._places, point.tolist(), strict=True))
        curvature, gradient, cost = np.eye(len(point)), point.copy(), float(point @ point)
        with ThreadPoolExecutor(usable_cores()) as threads:  # compiled code runs without Python's lock
            for places, own, pull, misfit in threads.map(self._normal_equations, self._jobs, weights):
                np.add.at(curvature, np.ix_(places, places), own)
                np.add.at(gradient, places, pull)
                cost += misfit
        factor = np.linalg.cholesky(curvature + 1e-13 * np.diag(np.diag(curvature)))
        reachable = solve_triangular(factor, gradient, lower=True)
        rest = np.sqrt(max(cost - reachable @ reachable, 0.0))
        return np.append(reachable, rest), np.vstack([factor.T, np.zeros(len(point))])

    def _normal_equations(
        self, job: tuple[OpenLoop, int, Stretch], weight: tuple[float, float]
    ) -> tuple[Indices, Array, Array, float]:
        """The places of one job's unknowns, and its part of the curvature, the gradient and the cost."""
        (loop, number, stretch), (size, persistence), unknowns = job, weight, self._unknowns
        moved = loop.moved(unknowns, number, self._places)
        curvature, gradient, cost = np.zeros((len(moved), len(moved))), np.zeros(len(moved)), 0.0
        for block, (errors, slopes) in enumerate(loop.blocks(unknowns, number, stretch, moved)):
            counts = np.full(len(errors), 1 / persistence)
            if block == 0 and unknowns.resting[number] and persistence > _AT_REST:
                counts[0] = _AT_REST
            errors = np.clip(errors / size, -_WORST, _WORST)
            usable, errors = np.abs(errors) < _WORST, np.nan_to_num(errors)
            softened = np.sqrt(1 + (errors / _OUTLYING) ** 2)
            cost += 2 * _OUTLYING**2 * float(counts @ (softened - 1))
            root = usable * np.sqrt(counts / softened)
            slopes = np.where(np.abs(slopes) < 1e100, slopes, 0.0) * (root / size)
            curvature += slopes @ slopes.T
            gradient += slopes @ (errors * root)
        links = [
            (self._places[unknown], row, width)
            for row, name in enumerate(moved)
            for unknown, width in unknowns.terms(name, number).items()
            if unknown in self._places
        ]
        places, rows = (np.array([link[column] for link in links], dtype=np.int64) for column in (0, 1))
        widths = np.array([width for _, _, width in links])
        return places, curvature[np.ix_(rows, rows)] * np.outer(widths, widths), gradient[rows] * widths, cost


def _persistence(errors: Array) -> float:
    """The integrated autocorrelation, up to its first negative lag."""
    if not errors.any():
        return 1.0
    length = next_fast_len(2 * len(errors), real=True)  # padded, so that no lag wraps round
    correlation = irfft(np.abs(rfft(errors, length)) ** 2, length)[: len(errors)]
    lags = int(np.argmax(np.append(correlation, -1.0) < 0))
    return float(
        np.clip(2 * correlation[:lags].sum() / correlation[0] - 1, 1, max(len(errors) / _FEWEST_INDEPENDENT, 1))
    )
