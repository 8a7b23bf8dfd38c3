"""A sample of the fault campaign, and that its judge can say no."""

from dataclasses import replace

import numpy as np
import pytest

import decomp
from benchmarks.campaign import failure, trial
from benchmarks.scenarios import scenario

TANKS = "examples/three-tank.toml"


@pytest.mark.parametrize(
    ("system", "fault"),
    [
        (TANKS, None),
        (TANKS, "leak_2"),
        (TANKS, "R_12_drift"),
        ("examples/adapt-lite.toml", "E242_stuck"),
        ("rover", "R_w_FR"),
    ],
)
def test_a_run_that_scipy_simulated_is_diagnosed(system, fault):
    assert trial(system, fault, 0).failure == ""


def test_wrong_answers_fail():
    run = scenario(TANKS, "leak_2", 0)
    (right,) = decomp.run(run.model, run.log).faults
    wrong = replace(right, name="leak_3")
    assert failure(run, []) == "missed"
    assert failure(run, [wrong]) == "wrong fault"
    assert failure(run, [right, wrong]) == "extra fault leak_3"
    assert "can be told apart" in failure(run, [replace(right, rivals=["leak_3"]), wrong])


@pytest.mark.parametrize("system", [TANKS, "examples/adapt-lite.toml", "cell"])
def test_the_compiled_model_agrees_with_scipy(system):
    run = scenario(system, None, 0)
    compiled = decomp.simulate(run.model.with_values(run.parameters), run.inputs, noise=False)
    for name, sensor in run.model.sensors.items():
        np.testing.assert_allclose(compiled[name], run.healthy[name], atol=sensor.noise / 2)
