"""A path across a single cell."""

import numpy as np
import pytest

import decomp
from decomp.model.faults import declared_faults
from rover_eps.cells import MODELS

TIME = np.arange(0.0, 200.0, 2.0)


@pytest.mark.parametrize("kind", MODELS)
def test_the_cell_feels_it_as_more_load(kind):
    cell, load = decomp.load("cell", model=kind), np.full(len(TIME), 1.0)
    leaking = decomp.simulate(cell, {"time": TIME, "i": load}, faults=[("leak", 0.5, 0)], noise=False)
    loaded = decomp.simulate(cell, {"time": TIME, "i": load + 0.5}, noise=False)
    assert leaking["V"].to_numpy() == pytest.approx(loaded["V"].to_numpy())


def test_a_planned_power_is_that_at_the_terminals():
    plan = {"time": TIME, "P": np.full(len(TIME), 4.0)}
    log = decomp.simulate(decomp.load("cell", model="table"), plan, faults=[("leak", 0.5, 0)], noise=False)
    assert (log["V"] * log["i"]).to_numpy() == pytest.approx(4.0)


def test_a_cell_and_a_pack_expect_a_few_amperes():
    assert declared_faults(decomp.load("cell"))["leak"].typical == 2
    assert declared_faults(decomp.load("pack"))["leak_3"].typical == 2
