"""Small dense linear algebra and Newton's method, written out for vectors."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from operator import add, and_

from submodels.compiler.elementary import expm1, maximum
from submodels.compiler.vector import Vector, repeat, where

Matrix = list[list[Vector]]

_SERIES_TERMS, _SERIES_REACH = 11, 0.25
_MOST_HALVINGS = 100
_MOST_NEWTON_ROUNDS = 200
# Relative and absolute: a step that ends the search, and one that does if it fails to lower the residuals.
_NEWTON_TOLERANCE, _ROUNDING_TOLERANCE = (1e-10, 1e-18), (1e-7, 1e-10)


def square(entries: Sequence[Vector]) -> Matrix:
    size = math.isqrt(len(entries))
    return [list(entries[row * size : (row + 1) * size]) for row in range(size)]


def solve(matrix: Matrix, right: Sequence[Vector]) -> list[Vector]:
    """Gaussian elimination, each lane choosing its own pivots."""
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    size = len(rows)
    for column in range(size):
        for other in range(column + 1, size):
            swap = abs(rows[other][column]) > abs(rows[column][column])
            pairs = list(zip(rows[column], rows[other], strict=True))
            rows[column], rows[other] = (
                [where(swap, b, a) for a, b in pairs],
                [where(swap, a, b) for a, b in pairs],
            )
        for other in range(column + 1, size):
            factor = rows[other][column] / rows[column][column]
            rows[other] = [b - factor * a for a, b in zip(rows[column], rows[other], strict=True)]
    solution: list[Vector] = []
    for column in reversed(range(size)):
        remainder = rows[column][-1]
        for coefficient, value in zip(rows[column][column + 1 : -1], solution, strict=True):
            remainder = remainder - coefficient * value
        solution.insert(0, remainder / rows[column][column])
    return solution


def newton(linearise: Callable[[list[Vector]], tuple[list[Vector], Matrix]], guesses: list[Vector]) -> list[Vector]:
    """A root by Newton steps, halved until they lower the residuals; NaN in lanes that find none.

    Where the guess gives no value or no step, a start is sought ever further away, on either side in turn.
    """
    size, zero = len(guesses), guesses[0].like(0.0)

    def attempt(state: list[Vector]) -> tuple[list[Vector], Vector]:
        best, direction, (best_misfit, length, _) = state[:size], state[size : 2 * size], state[2 * size :]
        trial = [x - length * step for x, step in zip(best, direction, strict=True)]
        residuals, jacobian = linearise(trial)
        misfit = reduce(add, [residual * residual for residual in residuals])
        exact, started = misfit.equals(0), best_misfit < math.inf
        steps = [where(exact, 0.0, step) for step in solve(jacobian, residuals)]
        # An infinite slope, as of a root at zero, also gives a short step, but is no solution.
        sloped = reduce(add, [abs(entry) for row in jacobian for entry in row]) < math.inf
        converged = exact | (sloped & _short(steps, trial, *_NEWTON_TOLERANCE))
        done = converged | (started & (misfit >= best_misfit) & _short(direction, best, *_ROUNDING_TOLERANCE))
        better = converged | (sloped & (misfit < best_misfit) & (reduce(add, map(abs, steps)) < math.inf))
        accepted = [*trial, *steps, misfit, zero + 1.0]
        refused = [*best, *direction, best_misfit, where(started, length * 0.5, 0.3 - 1.6 * length)]
        merged = [where(better, a, b) for a, b in zip(accepted, refused, strict=True)]
        return [*merged, where(done, 0.0, math.nan)], ~done

    # Unequal, so that unknowns with the same guess move apart.
    away = [(abs(guess) + 1.0) / (index + 1) for index, guess in enumerate(guesses)]
    state = repeat([*guesses, *away, zero + math.inf, zero, zero], attempt, _MOST_NEWTON_ROUNDS)
    return [x - step + state[-1] for x, step in zip(state[:size], state[size : 2 * size], strict=True)]


def _short(steps: list[Vector], point: list[Vector], relative: float, absolute: float) -> Vector:
    floor = 1e-4 * relative * reduce(add, map(abs, point)) + absolute
    return reduce(and_, [abs(step) <= relative * abs(x) + floor for x, step in zip(point, steps, strict=True)])


def propagator(jacobian: Sequence[Vector], step: Vector) -> list[Vector]:
    """The integral of exp(J t) over the step: a series on a fraction of the step, then doubled back up."""
    entries = [where(abs(entry) < math.inf, entry, 0.0) for entry in jacobian]
    if len(entries) == 1:
        rate = entries[0]
        return [where(abs(rate * step) > 1e-100, expm1(rate * step) / rate, step)]

    size = math.isqrt(len(entries))
    identity = [step.like(float(row == column)) for row in range(size) for column in range(size)]
    norm = reduce(maximum, [reduce(add, map(abs, row)) for row in square(entries)])

    def halve(state: list[Vector]) -> tuple[list[Vector], Vector]:
        return [state[0] * 0.5], state[0] * norm > 2 * _SERIES_REACH

    def add_term(state: list[Vector]) -> tuple[list[Vector], Vector]:
        order, *series = state
        weight = fraction / order
        terms = zip(identity, _product(entries, series), strict=True)
        return [order - 1.0, *(one + weight * term for one, term in terms)], order > 2.0

    def double(state: list[Vector]) -> tuple[list[Vector], Vector]:
        covered, integral, change = state[0], state[1 : 1 + len(entries)], state[1 + len(entries) :]
        # F and G = exp(J h) - I both double by the factor 2 I + G. Taking G as J F afresh each time would
        # multiply rounding errors by the stiffness in every round.
        factor = [one + one + term for one, term in zip(identity, change, strict=True)]
        return [covered * 2.0, *_product(factor, integral), *_product(factor, change)], covered * 2.0 < step

    (fraction,) = repeat([step], halve, _MOST_HALVINGS)
    _, *series = repeat([step.like(_SERIES_TERMS), *identity], add_term, _SERIES_TERMS)
    first = [fraction * term for term in series]
    return repeat([fraction, *first, *_product(entries, first)], double, _MOST_HALVINGS)[1 : 1 + len(entries)]


def _product(left: Sequence[Vector], right: Sequence[Vector]) -> list[Vector]:
    columns = list(zip(*square(right), strict=True))
    return [
        reduce(add, [a * b for a, b in zip(row, column, strict=True)]) for row in square(left) for column in columns
    ]
