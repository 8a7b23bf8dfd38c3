"""What is derived for the pack, against Daigle, Roychoudhury and Bregon (2014)."""

from functools import cache

import numpy as np
import pytest

import decomp
from decomp.structure.prediction import prediction_submodels
from tests.oracles import rover

pytestmark = pytest.mark.parametrize("shape", [(12, 2), (1, 1), (2, 1), (3, 3)], ids=str)


@cache
def pack(shape):
    return decomp.load("rover-eps", series=shape[0], parallel=shape[1])


@cache
def explained(shape, local=False):
    return decomp.explain(pack(shape), local_prediction=local).to_dict()


def submodels(shape, kind, local=False):
    tasks = explained(shape, local)["submodels"]
    return {task["name"]: (set(task["inputs"]), set(task["states"])) for task in tasks if task["kind"] == kind}


def cells(shape):
    """Each cell's states, by its sensor."""
    states = ["q_sp", "q_bp", "q_sn", "q_bn", "V_o", "V_eta_p", "V_eta_n"]
    return {f"V_{n}": {f"{state}_{n}" for state in states} for n in range(1, shape[0] * shape[1] + 1)}


def test_residuals_are_figures_7_and_8(shape):
    voltages = {sensor: ({"i_B"}, states) for sensor, states in cells(shape).items()}
    assert submodels(shape, "residual") == {"i_B": ({"i_L"}, set()), **voltages}


def test_identification_is_figures_9_to_11(shape):
    assert submodels(shape, "identification") == {
        "R_p": ({"i_L", "i_B", *cells(shape)}, set()),
        "i_B_bias": ({"i_L", "i_B"}, set()),
        **{f"{sensor}_bias": ({"i_B", sensor}, states) for sensor, states in cells(shape).items()},
    }


def test_coupled_prediction_is_figure_12(shape):
    assert submodels(shape, "prediction") == {"EOD": ({"P_L"}, set().union(*cells(shape).values()))}


def test_local_prediction_is_figure_13(shape):
    pieces = submodels(shape, "prediction", local=True)
    assert list(pieces.values()) == [({"P_L"}, states) for states in cells(shape).values()]


def test_local_prediction_is_refused_while_the_parasitic_load_is_present(shape):
    with pytest.raises(decomp.ModelError, match="while R_p is present"):
        prediction_submodels(pack(shape), "EOD", ("R_p",), local=True)


def test_signatures_and_orderings_are_table_1(shape):
    sensors = {"i_B", *cells(shape)}
    local = {"R_p-": {"i_B": "+"}} | {f"{V}_bias{sign}": {V: sign} for V in cells(shape) for sign in "+-"}
    assert explained(shape)["signatures"] == local | {f"i_B_bias{sign}": dict.fromkeys(sensors, sign) for sign in "+-"}
    orderings = {fault: (set(o["first"]), set(o["before"])) for fault, o in explained(shape)["orderings"].items()}
    assert orderings == {fault: (set(first), sensors - set(first)) for fault, first in local.items()}


def test_cells_share_the_load_and_the_leak_evenly(shape):
    (series, parallel), time = shape, np.arange(400.0)
    inputs = {"time": time, "P_L": np.full(400, 6.0 * series * parallel)}
    leak = 8.0 * series / parallel
    log = decomp.simulate(pack(shape), inputs, faults=[("R_p", leak, 100.0)], noise=False)
    voltage, current = series * log["V_1"].to_numpy(), log["i_B"].to_numpy()
    np.testing.assert_allclose(current, inputs["P_L"] / voltage + (time >= 100) * voltage / leak, rtol=1e-9)
    expected = rover.cell_voltage(time[:200], current=lambda t: current[int(t)] / parallel)
    np.testing.assert_allclose(log.select(list(cells(shape))).to_numpy()[:200] - expected[:, None], 0, atol=1e-3)
