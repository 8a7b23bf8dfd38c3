"""What declared priors do to faults that the log cannot tell apart. The logs are simulated."""

import numpy as np
import pytest
from sympy import symbols

import decomp
from decomp import Model, Prior, Sensor

a, b, u = symbols("a b u")
TIME = np.arange(400.0)
DRIVE = 1 + 0.4 * np.sin(TIME / 17)


def probabilities(priors):
    model = Model(
        parameters={a: 0.0, b: 0.0},
        inputs=[u],
        sensors={"y": Sensor(u + a + b, noise=0.02)},
        faults={a: "+", b: "+"},
        priors=priors,
    )
    readings = DRIVE + 2 * (TIME >= 200) + np.random.default_rng(0).normal(0, 0.02, len(TIME))
    return {f.name: f.probability for f in decomp.run(model, {"time": TIME, "u": DRIVE, "y": readings}).faults}


def test_weights_are_the_odds():
    assert probabilities({a: Prior(weight=3)}) == pytest.approx({"a": 0.75, "b": 0.25}, abs=0.01)


def test_typical_sizes_weigh_as_gaussians():
    found = probabilities({a: Prior(size=1), b: Prior(size=2)})
    assert found["b"] / found["a"] == pytest.approx(np.exp(2 - 0.5), rel=0.05)


def test_an_absurd_size_is_no_fault():
    assert probabilities({a: Prior(size=0.02), b: Prior(size=0.02)}) == {}
