import numpy as np
import pytest
from sympy import log, symbols

from decomp import Model, ModelError, Parameter, State
from decomp.estimation import priors

a, b, p, q = symbols("a b p q")


@pytest.mark.parametrize("names", [["a", "b", "p"], ["p", "b", "a"], ["b", "a"]], ids=str)
def test_states_that_share_an_uncertain_parameter_start_out_correlated(names):
    model = Model(
        states={a: State(2 * p + q, spread=0.1), b: State(-3 * p, spread=0.0)},
        parameters={p: Parameter(5.0, spread=0.5), q: Parameter(1.0, spread=0.2)},
    )
    effects = {"a": [1.0, 0.2, 0.1], "b": [-1.5, 0, 0], "p": [0.5, 0, 0]}
    factor = np.array([effects[name] for name in names])
    mean, covariance = priors.prior(model, names)
    assert mean.tolist() == [{"a": 11, "b": -15, "p": 5}[name] for name in names]
    np.testing.assert_allclose(covariance, factor @ factor.T, atol=1e-9)


def test_a_parameter_at_its_upper_bound_is_not_tried_beyond_it():
    full = Parameter(1.0, spread=0.1, bounds=(0.0, 1.0))
    model = Model(states={a: State(p + (1 - p) ** 2.2, spread=0.0)}, parameters={p: full})
    np.testing.assert_allclose(priors.prior(model, ["a", "p"])[1], np.full((2, 2), 0.01), rtol=1e-3)


@pytest.mark.parametrize(("initial", "scale"), [(-200.0, 200.0), (0.0, 1.0)])
def test_defaults_follow_the_states_scale(initial, scale):
    model = Model(states={a: initial})
    assert np.sqrt(priors.prior(model, ["a"])[1].item()) == pytest.approx(1e-2 * scale)
    assert priors.process_noise(model, "a") == pytest.approx(1e-4 * scale)


def test_an_initial_value_that_is_no_number_is_refused():
    with pytest.raises(ModelError, match="initial value of a"):
        priors.prior(Model(states={a: log(p)}, parameters={p: -1.0}), ["a"])
