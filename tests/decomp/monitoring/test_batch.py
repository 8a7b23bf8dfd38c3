"""The orchestration, on missions from the independent simulator."""

from functools import cache

import numpy as np
import pytest

import decomp
from decomp.monitoring import batch
from tests.oracles import rover

ROVER = decomp.load("rover-eps")


@cache
def mission(*faults):
    return rover.simulate_pack(3, faults)


def first_rows(log, count):
    return {name: values[:count] for name, values in log.items()}


def leaves(data, path=""):
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from leaves(value, f"{path}/{key}")
    else:
        yield path, data


def assert_same(first, second):
    expected = {k: pytest.approx(v, rel=1e-9) if isinstance(v, float) else v for k, v in leaves(second.to_dict())}
    assert dict(leaves(first.to_dict())) == expected


@cache
def troubled():
    """Two faults, a gap and a dropout, with predictions often enough to fall within the open cases."""
    log, plan, _ = mission(("i_B_bias", 0.8, 150), ("R_p", 25.0, 420))
    log = {name: np.delete(values[:600], range(300, 330)) for name, values in log.items()}
    log["i_L"][90:95] = np.nan
    options = {"future": plan, "every": 47.0, "predictor": decomp.MonteCarlo(16)}
    return log, options, decomp.run(ROVER, log, **options)


@pytest.mark.parametrize("rows", [1, 37])
def test_block_size_changes_nothing(monkeypatch, rows):
    log, options, expected = troubled()
    assert [fault.name for fault in expected.faults] == ["i_B_bias", "R_p"]
    monkeypatch.setattr(batch, "_BLOCK_ROWS", rows)
    assert_same(decomp.run(ROVER, log, **options), expected)


def test_recording_changes_nothing_and_keeps_each_row_and_case():
    log, options, expected = troubled()
    result = decomp.run(ROVER, log, record=True, **options)
    assert result.to_dict() == expected.to_dict()
    recording = result._recording
    np.testing.assert_array_equal(recording.readings.starts, log["time"])
    np.testing.assert_array_equal(recording.readings.lows[:, 0], log["i_L"])
    assert [each.reviews[-1].candidates[0].fault.name for each in recording.histories] == ["i_B_bias", "R_p"]


@pytest.mark.parametrize("workers", [1, 2, 4])
def test_ray_gives_the_in_process_result(workers):
    log, options, expected = troubled()
    with decomp.RayActors(workers) as engine:
        assert_same(decomp.run(ROVER, log, engine=engine, record=workers == 2, **options), expected)


@pytest.mark.parametrize("rows", [170, 393])
def test_no_record_depends_on_later_rows(rows):
    log, options, whole = troubled()
    part = decomp.run(ROVER, first_rows(log, rows), **options)
    assert part.alarms == [alarm for alarm in whole.alarms if alarm.time <= part.end] != []
    assert part.predictions == [prediction for prediction in whole.predictions if prediction.time <= part.end]


@pytest.mark.parametrize("length", [3, 40, 400])
def test_a_gap_is_reported_and_raises_no_alarm(length):
    log, plan, end = mission()
    jump = 600 + int(np.argmax(np.abs(np.diff(log["i_L"][600:900]))))  # the load jumps just inside the gap
    gapped = {name: np.delete(values[:2000], range(jump + 1, jump + 1 + length)) for name, values in log.items()}
    result = decomp.run(ROVER, gapped, future=plan, every=1900)
    assert not result.alarms
    assert [(warning.kind, warning.time) for warning in result.warnings] == [("gap", jump + length + 1)]
    assert result.predictions[0].p50 == pytest.approx(end - 1900, rel=0.03)


def test_a_missing_reading_costs_only_its_own_column():
    log = {name: values.copy() for name, values in first_rows(mission(("V_2_bias", 0.1, 520)).log, 700).items()}
    log["i_B"][500:560] = log["V_1"][100:] = np.nan
    (fault,) = decomp.run(ROVER, log, every=1e6).faults
    assert (fault.name, fault.estimate) == ("V_2_bias", pytest.approx(0.1, rel=0.3))


@pytest.mark.parametrize(("fault", "waits"), [(("R_p", 20.0, 300), True), (("i_B_bias", 6.0, 300), False)])
def test_the_qualitative_isolator_waits_only_for_silence(fault, waits):
    log = first_rows(mission(fault).log, 500)
    result = decomp.run(ROVER, log, isolator=decomp.Qualitative(timeout=120), every=1e6)
    (found,) = result.faults
    assert (found.name, found.estimate) == (fault[0], pytest.approx(fault[1], rel=0.05))
    assert found.detected < 305
    assert found.isolated - found.detected == 120 if waits else found.isolated - found.detected < 30
    assert not [warning for warning in result.warnings if warning.kind in ("cleared", "unexplained")]


def test_rivals_are_both_reported_and_their_predictions_merged():
    log, plan, end = mission(("R_p", 20.0, 300))
    result = decomp.run(ROVER, first_rows(log, 401), future=plan, isolator=decomp.Qualitative(), every=400)
    assert {(f.name, f.isolated, f.probability) for f in result.faults} == {("R_p", None, 0.5), ("i_B_bias", None, 0.5)}
    (merged,) = result.predictions
    assert merged.p05 == pytest.approx(end - 400, rel=0.05)
    assert merged.p95 > 1.2 * (end - 400)


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize("predictor", [decomp.MonteCarlo(), decomp.SigmaPoints()], ids=repr)
def test_every_kind_of_prediction_finds_the_end(predictor, local):
    log, plan, end = mission()
    result = decomp.run(
        ROVER, first_rows(log, 2001), future=plan, every=2000, predictor=predictor, local_prediction=local
    )
    assert result.predictions[0].p50 == pytest.approx(end - 2000, rel=0.02)


def test_local_prediction_gives_way_to_a_parasitic_load():
    log, plan, end = mission(("R_p", 20.0, 300))
    result = decomp.run(ROVER, first_rows(log, 1001), future=plan, every=500, local_prediction=True)
    (warning,) = result.warnings
    assert "R_p" in warning.message
    assert result.predictions[-1].p50 == pytest.approx(end - 1000, rel=0.03)


def test_without_a_plan_the_past_load_goes_on():
    cell = decomp.load("cell")
    log = decomp.simulate(cell, {"time": np.arange(2001.0), "P": np.full(2001, 8.0)}, seed=1)
    assert decomp.run(cell, log, every=2000).predictions[0].p50 == pytest.approx(3341.4 - 2000, rel=0.05)


def test_a_deviation_that_fits_no_fault_is_not_given_a_name():
    log = {name: values.copy() for name, values in first_rows(mission().log, 700).items()}
    log["V_5"][400:] += 0.1 * np.sin(np.arange(300) / 3)
    result = decomp.run(ROVER, log, every=1e6)
    assert not result.faults
    assert [warning.kind for warning in result.warnings] == ["unexplained"]
