"""Default spreads and noise of what starts at 0, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from sympy import Eq, sqrt, symbols

from decomp import Disturbance, Input, Model, Sensor, State, der
from decomp.estimation import priors
from decomp.model.faults import with_faults

h, q, k, size, i, w, u, load = symbols("h q k size i w u load")


def tank(metre=1.0, start=0.0, second=1.0):
    """It settles at 4 m."""
    return Model(
        inputs={q: Input(typical=0.2)},
        parameters={k: 0.1, size: metre},
        states={h: start},
        equations={"balance": Eq(20 * second * der(h) / size, q - k * sqrt(h / size))},
        sensors={"level": Sensor(h, noise=0.01 * metre)},
        faults={k: "-"},
    )


def motor(ampere=1.0, torque=1.0, second=1.0):
    return Model(
        inputs={u: Input(typical=12.0)},
        disturbances={load: Disturbance()},
        states={i: 0.0, w: 0.0},
        equations={
            "coil": Eq(2e-3 * second * der(i) / ampere, u - 1.2 * i / ampere - 0.05 * w),
            "shaft": Eq(5e-5 * second * der(w), 0.05 * i / ampere - load / torque),
        },
        sensors={"speed": Sensor(w, noise=0.5)},
    )


def counter(state, **sensors):
    return Model(inputs=[q], states={h: state}, equations={"count": Eq(der(h), q)}, sensors=sensors)


@pytest.mark.parametrize(("metre", "second"), [(1e-3, 1.0), (1e6, 1.0), (1.0, 1e-4), (1.0, 1e3)])
def test_a_tank_that_starts_empty_has_the_defaults_of_one_that_starts_at_its_level(metre, second):
    empty, filled = tank(metre, 0.0, second), tank(metre, 4 * metre, second)
    assert priors.process_noise(empty, "h") == pytest.approx(priors.process_noise(filled, "h"), rel=0.01)
    np.testing.assert_allclose(priors.prior(empty, ["h"])[1], priors.prior(filled, ["h"])[1], rtol=0.02)


def test_a_state_that_returns_to_zero_has_the_size_of_its_peak():
    def rates(_, x):
        return [(12 - 1.2 * x[0] - 0.05 * x[1]) / 2e-3, 0.05 * x[0] / 5e-5]

    peaks = solve_ivp(rates, (0, 0.5), [0, 0], max_step=1e-3).y.max(axis=1)
    assert [priors.scale(motor(), name) for name in "iw"] == pytest.approx(peaks, rel=0.2)


def test_a_disturbance_is_as_large_as_the_terms_beside_it():
    assert priors.spread(motor(), "load") == pytest.approx(0.05 * priors.scale(motor(), "i"), rel=0.01)


def test_defaults_change_with_the_units():
    usual, other = motor(), motor(ampere=1e3, torque=1e-6)
    for level in (priors.spread, priors.process_noise):
        found = [level(other, name) / level(usual, name) for name in ("i", "w", "load")]
        assert found == pytest.approx([1e3, 1.0, 1e-6], rel=1e-3)
    assert priors.process_noise(motor(second=64.0), "load") == pytest.approx(
        priors.process_noise(usual, "load") / 8, rel=0.01
    )


@pytest.mark.parametrize(
    ("model", "scale"),
    [
        (counter(State(0.0, bounds=(0, 50))), 50.0),
        (counter(State(0.0, spread=7.0)), 7.0),
        (counter(0.0, y=Sensor(1000 * h, noise=0.2)), 0.02),
        (counter(0.0, y=Sensor(2 * h + 5, noise=0.2, covered=(5, 605))), 300.0),
        (counter(0.0), 1.0),
    ],
    ids=["bounds", "spread", "sensor's noise", "sensor's range", "nothing"],
)
def test_a_state_that_never_settles_takes_its_size_from_what_is_declared(model, scale):
    assert priors.scale(model, "h") == pytest.approx(scale, rel=1e-3)


def test_copies_of_different_sizes_do_not_share_their_priors():
    model = Model(parts=[tank().copy(label) for label in (1, 2, 3)]).with_values({"size_3": 10.0})
    first, second, third = (priors.likeness(model, [f"h_{label}"]) for label in (1, 2, 3))
    assert first == second != third


def test_nothing_is_simulated_twice_or_without_need(monkeypatch):
    empty = tank()
    healthy = priors.process_noise(empty, "h")
    monkeypatch.setattr(priors, "scales_of", lambda *_: pytest.fail("simulated"))
    assert priors.process_noise(with_faults(empty, ("k",)), "h") == healthy
    for model in (tank(start=1.0), tank(start=State(0.0, spread=0.1, noise=0.0))):
        priors.likeness(model, ["h"])
        priors.prior(model, ["h"])
