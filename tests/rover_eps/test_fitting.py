"""Cells fitted from nothing, on logs of a simulator that is none of the models."""

from functools import cache

import numpy as np
import pytest

import decomp
from tests.oracles.cell import Cell, accuracy, discharge, flat, layered, plan_of, steady, usual_fit, varying

CELL = Cell()
SETTINGS = {"V_EOD": CELL.cutoff}


def logs_of(cell, **options):
    return [discharge(cell, varying(cell.capacity, seed), seed, **options) for seed in (1, 2)]


def worst_rms(fitted):
    return max(rms for source in fitted.sources for name, rms in source.rms.items() if name.startswith("V"))


def check_on_a_new_load(system, log, current, least=0.97):
    result = decomp.run(system, log, future=plan_of(current), every=400)
    assert result.faults == []
    assert [warning.message for warning in result.warnings if warning.kind == "misfit"] == []
    assert accuracy(result, log["time"][-1]) > least
    return result


@cache
def fitted_cell(temperature):
    return decomp.fit("cell", logs_of(CELL, temperature=True), settings=SETTINGS) if temperature else usual_fit()


@pytest.mark.parametrize(("capacity", "curve"), [(1.0, layered), (200.0, flat)])
def test_any_size_and_chemistry(capacity, curve):
    cell, current = Cell.of(capacity, curve), varying(capacity, 3)
    fitted = decomp.fit("cell", logs_of(cell), settings={"V_EOD": cell.cutoff})
    assert any("table model" in notice for notice in fitted.notices)
    assert worst_rms(fitted) < 0.004
    assert fitted.parameters["capacity"].value == pytest.approx(capacity, rel=0.05)
    log = discharge(cell, current, 3)
    result = decomp.run(fitted.model, log, future=plan_of(current), every=400)
    assert (result.faults, result.warnings) == ([], [])
    assert {each.p05 < log["time"][-1] - each.time < each.p95 for each in result.predictions} == {True}
    if curve is layered:  # on a flat curve the charge stays uncertain by 5 %, so only the interval is held to the truth
        assert accuracy(result, log["time"][-1]) > 0.97


@pytest.mark.parametrize(
    ("model", "volts"), [("electrochemistry", 0.008), ("three-state", 0.008), ("circ", 0.008), ("chem", 0.02)]
)
def test_each_other_model_fits_a_layered_oxide(model, volts):
    """A model whose every drop lags cannot follow a voltage that is read just after the current has stepped."""
    options, current = {"read_first": model in ("electrochemistry", "three-state")}, varying(2.5, 3)
    fitted = decomp.fit("cell", logs_of(CELL, **options), settings=SETTINGS | {"model": model})
    assert worst_rms(fitted) < volts
    check_on_a_new_load(fitted.model, discharge(CELL, current, 3, **options), current, 0.95)


def three_kinds():
    slow = discharge(CELL, steady(0.25), step=100.0)
    return {"slow": slow, "constant": discharge(CELL, steady(2.5), 1), "variable": discharge(CELL, varying(2.5, 2), 2)}


def test_in_stages_whatever_the_order_of_the_logs():
    fitted, current = (
        decomp.fit("cell", [*three_kinds().values()][::-1], settings=SETTINGS, staged=True),
        varying(2.5, 3),
    )
    assert worst_rms(fitted) < 0.01
    check_on_a_new_load(fitted.model, discharge(CELL, current, 3), current)


@pytest.mark.parametrize("missing", ["slow", "constant", "variable"])
def test_stages_need_each_kind_of_log(missing):
    with pytest.raises(decomp.LogError, match=f"no log is a {missing} one"):
        decomp.fit("cell", [log for kind, log in three_kinds().items() if kind != missing], staged=True)


def test_the_thermal_state_is_fitted():
    found = fitted_cell(True).parameters
    assert found["tau_thermal"].value == pytest.approx(500, rel=0.1)
    assert found["heating"].value == pytest.approx(6 / 500 / 2.5**2, rel=0.1)


@pytest.mark.parametrize(("in_fit", "in_run"), [(True, True), (True, False), (False, True)])
def test_a_file_runs_with_and_without_a_temperature(tmp_path, in_fit, in_run):
    fitted_cell(in_fit).save(tmp_path / "cell.toml")
    current = varying(2.5, 3)
    result = check_on_a_new_load(tmp_path / "cell.toml", discharge(CELL, current, 3, temperature=in_run), current)
    assert any(each.event == "over_temperature" for each in result.predictions) == (in_fit and in_run)


def test_a_fitted_cell_reloads_to_the_same_model(tmp_path):
    fitted_cell(False).save(tmp_path / "first.toml")
    loaded = decomp.load(tmp_path / "first.toml")
    for section in ("parameters", "states", "sensors", "inputs"):
        assert getattr(loaded, section) == getattr(fitted_cell(False).model, section)


def test_refitting_one_parameter_keeps_the_others(tmp_path):
    fitted_cell(False).save(tmp_path / "first.toml")
    again = decomp.fit(tmp_path / "first.toml", logs_of(Cell(2.3)), free=["capacity"]).model.parameters
    before = fitted_cell(False).model.parameters
    assert again["capacity"].value / before["capacity"].value == pytest.approx(2.3 / 2.5, rel=0.01)
    assert [again[name].value for name in ("R_instant", "rise_50")] == [
        before[name].value for name in ("R_instant", "rise_50")
    ]


def test_a_pack_with_only_its_own_voltage(tmp_path):
    def whole(log):
        return log | {"V": 6 * log["V"]}

    fitted, current = (
        decomp.fit("pack", [whole(logs_of(CELL)[0])], settings=SETTINGS | {"series": 6}),
        varying(2.5, 3),
    )
    assert worst_rms(fitted) < 6 * 0.004
    fitted.save(tmp_path / "pack.toml")
    check_on_a_new_load(tmp_path / "pack.toml", whole(discharge(CELL, current, 3)), current)


def test_the_rover_pack(tmp_path):
    def log_of(seed):
        log = discharge([CELL] * 2, varying(2.5, seed), seed)
        current = log.pop("i")
        return log | {"i_L": current, "i_B": current + np.random.default_rng(seed + 9).normal(0, 0.05, len(current))}

    fitted = decomp.fit("rover-eps", [log_of(1)], settings=SETTINGS | {"series": 2, "parallel": 1})
    assert worst_rms(fitted) < 0.004
    assert fitted.model.sensors["i_B"].noise == pytest.approx(0.05, rel=0.3)
    fitted.save(tmp_path / "rover.toml")
    plan, log = plan_of(varying(2.5, 3)), log_of(3)
    result = decomp.run(tmp_path / "rover.toml", log, future={"time": plan["time"], "i_L": plan["i"]}, every=400)
    assert result.faults == []
    assert accuracy(result, log["time"][-1]) > 0.97
