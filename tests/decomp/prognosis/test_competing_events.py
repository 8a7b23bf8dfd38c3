"""Events that compete, on three levels that fall at known rates."""

import numpy as np
import pytest
from sympy import Eq, symbols

import decomp
from decomp import Model, Sensor, State, der

a, b, c, u = symbols("a b c u")
RATES = {a: 0.1, b: 0.25, c: 0.2}  # from 100, so they are empty at 1000, 400 and 500 s


def run(events, final_event=None, **options):
    model = Model(
        "levels",
        inputs=[u],
        states={x: State(100.0, spread=0.01, noise=1e-4) for x in RATES},
        equations={f"fall_{x}": Eq(der(x), -rate * u) for x, rate in RATES.items()},
        sensors={f"y_{x}": Sensor(x, noise=0.01) for x in RATES},
        events=events,
        final_event=final_event,
    )
    time = np.arange(101.0)
    log = {"time": time, "u": np.ones(101)} | {f"y_{x}": 100 - rate * time for x, rate in RATES.items()}
    result = decomp.run(model, log, **options)
    return {each.event: each for each in result.predictions}, result.ranking


@pytest.mark.parametrize("local", [False, True])
def test_the_first_of_several_is_limiting(local):
    found, ranking = run({"empty": (a <= 0) | (b <= 0) | (c <= 0)}, local_prediction=local)
    assert (found["empty"].p50, found["empty"].limiting) == (pytest.approx(300, abs=1), "b")
    assert ranking == {"empty": ["b", "c", "a"]}


def test_without_a_final_event_each_is_predicted_on_its_own():
    found, _ = run({"late": a <= 0, "end": c <= 0})
    assert {name: each.p50 for name, each in found.items()} == pytest.approx({"late": 900, "end": 400}, abs=1)
    assert [each.limiting for each in found.values()] == [None, None]


@pytest.mark.parametrize("local", [False, True])
def test_nothing_comes_after_the_final_event(local):
    found, _ = run({"late": a <= 0, "end": c <= 0, "early": b <= 0}, "end", local_prediction=local)
    assert [found[name].p50 for name in ("early", "end")] == pytest.approx([300, 400], abs=1)
    assert (found["late"].probability, found["late"].p50) == (0, None)


def test_an_event_that_never_comes_names_nothing():
    found, ranking = run({"full": (a >= 200) | (b >= 200)})
    assert (found["full"].probability, found["full"].limiting) == (0, None)
    assert not ranking.get("full")
