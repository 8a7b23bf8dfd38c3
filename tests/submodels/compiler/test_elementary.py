import itertools

import numpy as np
import pytest
import sympy

from submodels.symbolic.formula import formula, slot
from tests.oracles.operations import compute

EDGES = [
    0.0,
    5e-324,
    2.2e-308,
    1e-200,
    1e-17,
    0.5,
    1 - 1e-16,
    1.0,
    2.0,
    3.0,
    40.0,
    2.0**28,
    709.7,
    709.8,
    745.0,
    1.7e308,
]
SPECIAL = np.array([np.nan, np.inf, -np.inf, *EDGES, *np.negative(EDGES)])
FUNCTIONS = {
    **{name: name for name in ("log", "exp", "tanh", "sin", "cos", "tan", "sinh", "cosh", "sign", "floor")},
    **{"asinh": "arcsinh", "asin": "arcsin", "acos": "arccos", "atan": "arctan", "ceiling": "ceil", "Abs": "abs"},
}


def arguments():
    random = np.random.default_rng(0)
    sizes = np.concatenate([10 ** random.uniform(-323, 308, 20_000), 10 ** random.uniform(-3, 2.9, 60_000)])
    near_one = 1 + random.normal(size=5000) * 10 ** random.uniform(-16, -1, 5000)
    return np.concatenate([SPECIAL, sizes, -sizes, near_one])


def assert_within(ulps, actual, expected):
    finite = np.isfinite(expected)
    np.testing.assert_array_equal(actual[~finite], expected[~finite])
    errors = np.abs(actual[finite] - expected[finite]) / np.spacing(np.abs(expected[finite]))
    assert np.max(errors / np.broadcast_to(ulps, finite.shape)[finite]) <= 1


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_within_four_ulp_of_numpy(name):
    x = arguments()
    with np.errstate(all="ignore"):
        expected = getattr(np, FUNCTIONS[name])(x)
    assert_within(4, compute(formula(getattr(sympy, name)(slot(0))), [x])[0], expected)


def test_a_power_loses_about_an_ulp_for_each_e_fold():
    random = np.random.default_rng(1)
    ordinary = [10 ** random.uniform(-8, 8, 20_000), random.uniform(-6, 6, 20_000)]
    negative = [-random.uniform(0, 9, 1000), random.integers(-9, 9, 1000)]
    base, exponent = np.hstack([ordinary, negative, np.transpose(list(itertools.product(SPECIAL, SPECIAL)))])
    with np.errstate(all="ignore"):
        expected = base**exponent
        e_folds = np.minimum(np.abs(np.log(np.abs(expected))), 750)
    assert_within(4 + 3 * e_folds, compute(formula(slot(0) ** slot(1)), [base, exponent])[0], expected)


@pytest.mark.parametrize(("limit", "reference"), [(sympy.Min, np.minimum), (sympy.Max, np.maximum)])
def test_a_limit_does_not_hide_nan(limit, reference):
    np.testing.assert_array_equal(compute(formula(limit(slot(0), 2.0)), [SPECIAL])[0], reference(SPECIAL, 2.0))


def test_the_root_of_less_than_nothing_is_nothing():
    np.testing.assert_array_equal(compute(formula(sympy.sqrt(slot(0))), [[-1, 0, 4, np.nan]])[0], [0, 0, 2, np.nan])
