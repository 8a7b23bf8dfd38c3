import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq
from sympy import S, atan, exp, log, sqrt, tanh

from submodels.symbolic.equations import LinearSolve, Propagator, Root
from submodels.symbolic.formula import formula, slot
from tests.oracles.operations import compute

x, u = slot(0), slot(1)
MATRICES = {
    "zero": [[0.0]],
    "lag": [[-0.3]],
    "very slow lag": [[-1e-14]],
    "stiff lag": [[-1e9]],
    "growth": [[0.4]],
    "zeros": [[0, 0], [0, 0]],
    "double integrator": [[0, 1], [0, 0]],
    "exchange": [[-1 / 14, 1 / 140], [1 / 14, -1 / 140]],
    "oscillator": [[0, 1], [-400, 0]],
    "badly scaled oscillator": [[-0.1, 1e6], [-1e-6, -0.1]],
    "stiff": [[-1e6, 1e6], [1, -1.01]],
    "stiff and singular": [[-1e4, 1e4, 0], [1e4, -1e4 - 1, 1], [0, 1, -1]],
    "dense": np.random.default_rng(0).normal(size=(5, 5)) - 2 * np.eye(5),
}
ONE = formula(S.One)


def roots(residual, values):
    return compute(Root((formula(residual),), (ONE,)), [values])[0]


@pytest.mark.parametrize("name", MATRICES)
def test_the_propagator_is_the_integral_of_the_exponential(name):
    matrix, steps = np.array(MATRICES[name], dtype=float), [0.0, 1e-6, 0.1, 1.0, 37.0]
    size = len(matrix)
    results = compute(Propagator(size), np.transpose([[*matrix.flat, step] for step in steps]), size * size)
    for step, result in zip(steps, results.T, strict=True):
        expected = expm(step * np.block([[matrix, np.eye(size)], [np.zeros((size, 2 * size))]]))[:size, size:]
        np.testing.assert_allclose(result, expected.ravel(), rtol=1e-7, atol=1e-13 * np.abs(expected).max())


@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_each_lane_finds_its_own_pivots(size):
    random = np.random.default_rng(size)
    matrices, right = random.normal(size=(50, size, size)), random.normal(size=(50, size))
    matrices[::2] = [random.permutation(np.eye(size) + 1e-18) for _ in matrices[::2]]
    result = compute(LinearSolve(size), np.hstack([matrices.reshape(50, -1), right]).T, size)
    np.testing.assert_allclose(result.T, np.linalg.solve(matrices, right[..., None])[..., 0], rtol=1e-9)


@pytest.mark.parametrize(
    ("function", "solutions"),
    [
        (x**3 + x, [-1e5, -2, 0, 1e-9, 1, 1e5]),
        (x**3, [-4, 0, 1e-3]),
        (x * abs(x), [-30, -1, 0, 1e-4, 1e4]),
        (atan(x), [-50, -3, 0, 20]),
        (x + 1e-12 * exp(x / 0.026), [-5, 0, 0.7, 0.9]),
        (x + log(x), [1e-9, 0.1, 1e6]),
        (x + sqrt(x), [1e-6, 3, 1e6]),
        (x + log(x - 5), [5.001, 6, 300]),
        (x + log(-x) / 1000, [-3, -40]),
        ((x - 1) ** 3, [-2, 4]),
    ],
    ids=str,
)
def test_newton_recovers_the_argument(function, solutions):
    values = [float(function.subs(x, solution)) for solution in solutions]
    np.testing.assert_allclose(roots(function - u, values), solutions, rtol=1e-9, atol=1e-15)


def test_newton_settles_for_what_rounding_allows():
    """Near zero, the large terms' rounding errors exceed any tolerance that is relative to the root."""
    values = 300 + np.random.default_rng(0).normal(size=400) * np.logspace(-12, -2, 400)
    expected = [brentq(lambda z, v=v: 300 * np.exp(z) + np.tanh(z) - v, -1, 1, xtol=1e-16) for v in values]
    np.testing.assert_allclose(roots(300 * exp(x) + tanh(x) - u, values), expected, rtol=0, atol=1e-14)


def test_newton_gives_nan_where_there_is_no_root():
    np.testing.assert_allclose(roots(x**2 - u, [-1, -1e-6, 4, np.nan, np.inf]), [np.nan, np.nan, 2, np.nan, np.nan])
    assert np.isnan(roots(tanh(x) - u, [1.5, -2])).all()


def test_newton_leaves_a_guess_at_which_the_slope_is_infinite():
    """Two pressures start out equal, across an orifice."""
    high, low, flow = slot(0), slot(1), slot(2)
    system = Root((formula(sqrt(high - low) - flow), formula(low - 2 * flow)), (ONE, ONE))
    np.testing.assert_allclose(compute(system, [[0.5, 3.0]], 2), [[1.25, 15], [1, 6]], rtol=1e-9)


@pytest.mark.parametrize(
    ("operation", "operands", "results"),
    [(Propagator(2), 5, 4), (LinearSolve(2), 6, 2), (Root((formula(x**3 + x - u),), (ONE,)), 1, 1)],
    ids=["propagator", "solve", "newton"],
)
def test_a_lane_does_not_depend_on_its_neighbours(operation, operands, results):
    random = np.random.default_rng(2)
    lanes = random.uniform(0.1, 2, (operands, 64))
    expected = compute(operation, lanes, results)[:, ::3]
    crowded = random.choice([np.nan, np.inf, 0.0, -1e12, 1e-300, 1e200], lanes.shape)
    crowded[:, ::3] = lanes[:, ::3]
    assert np.isfinite(expected).all()
    np.testing.assert_array_equal(compute(operation, crowded, results)[:, ::3], expected)
