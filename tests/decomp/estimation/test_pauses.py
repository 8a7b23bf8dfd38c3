"""Life as it is: logs that start anywhere, and hold charges and gaps."""

import numpy as np
import pytest

import decomp
from tests.oracles.cell import Cell, accuracy, discharge, joined, plan_of, steady, usual_fit, varying

CELL = Cell()


def check(log, plan, since=0.0):
    """No fault, and every later interval holds the true end."""
    result = decomp.run(usual_fit().model, log, future=plan, every=200)
    assert result.faults == []
    assert {warning.kind for warning in result.warnings} <= {"gap", "uncovered"}  # the fit saw no charge
    later = [each for each in result.predictions if since < each.time < log["time"][-1] - 100]
    assert {each.p05 <= log["time"][-1] - each.time <= each.p95 for each in later} == {True}
    return result


def test_a_start_at_half_charge_under_load():
    log = {name: column[180:] for name, column in discharge(CELL, steady(2.5)).items()}
    result = check(log, plan_of(steady(2.5)), since=1800)
    assert accuracy(result, log["time"][-1], 1800) > 0.95
    charge = next(each for each in result.estimates if each.name == "SOC")
    assert charge.mean == pytest.approx(1 - (charge.time - 60) / 3600, abs=0.04)


def test_a_charge_in_mid_log():
    current = np.concatenate([varying(2.5, 4)[:200], np.full(250, -1.25), steady(2.5)])
    log = discharge(CELL, current)
    assert accuracy(check(log, plan_of(current), since=4500), log["time"][-1], 4500) > 0.95


@pytest.mark.parametrize("charge", [1.0, 0.7])
def test_a_gap_of_hours_in_which_the_battery_was_charged(charge):
    first = discharge(CELL, varying(2.5, 4)[:280])
    start = first["time"][-1] + 4 * 3600
    log = joined(first, discharge(CELL, steady(2.5), 1, charge), gap=4 * 3600)
    result = check(log, plan_of(steady(2.5), start), since=start + 100)
    assert [warning.time for warning in result.warnings] == [start]
    if charge == 1:  # on the slope of the curve, the charge is found less sharply after a gap than at a log's start
        assert accuracy(result, log["time"][-1], start + 100) > 0.95


def test_without_a_plan_a_charge_and_a_gap_do_not_count_as_load():
    first = discharge(CELL, np.append(steady(2.5, 200), np.full(200, -1.25)))
    log = joined(first, discharge(CELL, steady(2.5), 1), gap=4 * 3600)
    check(log, None, since=first["time"][-1] + 4 * 3600 + 100)


def test_a_fit_starts_afresh_after_a_gap():
    log = joined(discharge(CELL, varying(2.5, 1), 1), discharge(CELL, varying(2.5, 2), 2, 0.8), gap=4 * 3600)
    fitted = decomp.fit("cell", [log])
    assert fitted.sources[0].rms["V"] < 0.004
    assert fitted.parameters["capacity"].value == pytest.approx(2.5, rel=0.05)
