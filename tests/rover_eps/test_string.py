"""`pack`, fitted on a simulated string whose third cell is a little weak."""

from dataclasses import replace

import numpy as np
import pytest

import decomp
from tests.oracles.cell import Cell, accuracy, discharge, plan_of, steady, varying

CELLS = [Cell(2.5), Cell(2.53, 0.031), Cell(2.4), Cell(2.47, 0.029)]
CURRENT = np.append(varying(2.5, 3)[:240], steady(2.5)[6:])


@pytest.fixture(scope="module")
def pack():
    logs = [discharge(CELLS, varying(2.5, seed), seed) for seed in (1, 2)]
    return decomp.fit("pack", logs, settings={"V_EOD": 3.0}).model


def run(pack, log):
    return decomp.run(pack, log, future=plan_of(CURRENT), every=400)


def test_each_cell_has_its_own_capacity(pack):
    found = np.array([pack.parameters[f"capacity_{n}"].value for n in range(1, 5)])
    assert found / found[0] == pytest.approx([cell.capacity / 2.5 for cell in CELLS], abs=0.005)


def test_the_weakest_cell_is_named_and_is_no_fault(pack):
    log = discharge(CELLS, CURRENT, 3)
    result = run(pack, log)
    assert (result.faults, result.warnings) == ([], [])
    assert {each.limiting for each in result.predictions} == {"V_3"}
    assert result.ranking["EOD"] == ["V_3", "V_4", "V_1", "V_2"]
    assert accuracy(result, log["time"][-1]) > 0.97


def test_a_much_weaker_cell_is_a_fault_of_its_capacity(pack):
    result = run(pack, discharge([replace(CELLS[0], capacity=1.6), *CELLS[1:]], CURRENT, 3))
    fault = result.faults[0]
    assert (fault.name, fault.direction, fault.estimate) == ("capacity_1", "-", pytest.approx(1.6, rel=0.1))
    assert result.predictions[-1].limiting == "V_1"


@pytest.mark.parametrize(("column", "size"), [("V_2", 0.05), ("V_3", -0.05), ("i", 1.0)])
def test_a_bias_is_isolated_to_its_sensor(pack, column, size):
    log = discharge(CELLS, CURRENT, 3)
    log[column][log["time"] >= 1500] += size
    (fault,) = run(pack, log).faults
    assert (fault.name, fault.estimate, fault.rivals) == (f"{column}_bias", pytest.approx(size, rel=0.25), [])
    assert 1500 <= fault.detected <= 1560


def test_invalid_readings_are_counted_and_not_diagnosed(pack):
    log = discharge(CELLS, CURRENT, 3)
    log["V_1"][[0, 50]], log["V_2"][100:130], log["V_4"][200:203] = 0.0, 0.0, 66.5
    result = run(pack, log)
    assert (result.alarms, result.faults, result.set_aside) == ([], [], {"V_1": 2, "V_2": 30, "V_4": 3})
    assert accuracy(result, log["time"][-1]) > 0.97
