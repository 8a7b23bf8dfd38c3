"""Faults that are no perfect step in a perfect model. The logs are simulated, from closed forms or by SciPy."""

import numpy as np
import pytest
from scipy.signal import lfilter, lsim
from sympy import Eq, symbols

import decomp
from decomp import Input, Model, Parameter, Sensor, State, der

R, u, q, x, y, room = symbols("R u q x y room")
TIME = np.arange(900.0)
DRIVE = 1 + 0.4 * np.sin(TIME / 17)
PIPE = Model(
    parameters={R: 0.5},
    inputs={u: Input(typical=1, bounds=(0, 2))},
    equations={"law": Eq(R * q, u)},
    sensors={"flow": Sensor(q, noise=0.02)},
    faults={R: "+"},
)


def noise(std, seed=0):
    return np.random.default_rng(seed).normal(0, std, len(TIME))


def piped(resistance, extra=0.0, seed=0):
    return {"time": TIME, "u": DRIVE, "flow": DRIVE / resistance + extra + noise(0.02, seed)}


@pytest.mark.parametrize("rows", [4, 40, 300])
def test_a_ramp_is_one_fault_with_the_size_that_it_reaches(rows):
    result = decomp.run(PIPE, piped(np.interp(TIME, [250, 250 + rows], [0.5, 0.8])))
    (episode,) = result.episodes
    assert (episode.name, episode.estimate) == ("R", pytest.approx(0.8, rel=0.02))
    assert episode.onset == pytest.approx(250, abs=1 + rows / 20)
    assert episode.onset <= episode.detected
    assert result.status == "fault"


def test_a_fault_may_come_and_go_many_times():
    result = decomp.run(PIPE, piped(np.where(TIME % 150 < 100, 0.5, 0.6)))
    assert [(e.name, e.onset, e.ended) for e in result.episodes] == [
        *(("R", start, start + 50) for start in range(100, 800, 150)),
        ("R", 850, None),
    ]
    assert [e.estimate for e in result.episodes] == pytest.approx([0.6] * 6, rel=0.02)


def test_a_fault_from_before_the_log_is_named_but_never_certain():
    (fault,) = decomp.run(PIPE, piped(0.8)).faults
    assert (fault.name, fault.onset, fault.estimate) == ("R", 0, pytest.approx(0.8, rel=0.01))
    assert 0.5 < fault.probability < 0.9
    assert fault.isolated is None


def test_a_value_that_is_a_little_off_from_the_start_is_no_fault():
    result = decomp.run(PIPE, piped(0.51))
    assert (result.status, result.faults) == ("unexplained", [])


def test_a_standing_alarm_does_not_hide_a_fault():
    (fault,) = decomp.run(PIPE, piped(np.where(TIME < 600, 0.5, 0.8), extra=0.03 * (TIME >= 250))).faults
    assert (fault.name, fault.onset) == ("R", 600)


def test_a_fault_that_leaves_a_tenth_over_is_named():
    wobble = 0.08 * np.sin(TIME / 5) * (TIME >= 300)
    result = decomp.run(PIPE, piped(np.where(TIME < 300, 0.5, 1.0), extra=wobble))
    (fault,) = result.faults
    assert (fault.name, fault.estimate) == ("R", pytest.approx(1.0, rel=0.1))
    assert any("more than R can explain" in warning.message for warning in result.warnings)


def test_an_error_that_was_learnt_is_no_fault_and_a_fault_beside_it_is_found():
    def process_noise(seed):
        return lfilter([np.sqrt(1 - 0.98**2)], [1, -0.98], noise(0.1, 100 + seed))

    fitted = decomp.fit(PIPE, [piped(0.5, process_noise(seed), seed) for seed in range(4)]).model
    assert fitted.sensors["flow"].discrepancy == pytest.approx(0.1, rel=0.35)
    assert decomp.run(PIPE, piped(0.5, process_noise(4), 4)).alarms
    for seed in range(4, 8):
        assert decomp.run(fitted, piped(0.5, process_noise(seed), seed)).episodes == []
    (fault,) = decomp.run(fitted, piped(np.where(TIME < 400, 0.5, 0.8), process_noise(8), 8)).faults
    assert (fault.onset, fault.estimate) == (400, pytest.approx(0.8, rel=0.1))


def test_a_slow_leak_that_the_filter_absorbs_is_found():
    leak = symbols("leak")
    store = Model(
        states={x: State(5.0, spread=0.1, noise=0.01)},
        parameters={leak: 0.0},
        inputs={u: Input(typical=0.01)},
        equations={"balance": Eq(der(x), u - leak)},
        sensors={"level": Sensor(x, noise=0.02)},
        faults={leak: "+"},
    )
    time, random = np.arange(4000.0), np.random.default_rng(0)
    level = 5 + np.cumsum(random.normal(0.01 - 0.0015, 0.01, len(time))) + random.normal(0, 0.02, len(time))
    (fault,) = decomp.run(store, {"time": time, "u": np.full(len(time), 0.01), "level": level}).faults
    assert fault.estimate == pytest.approx(0.0015, rel=0.3)


def test_an_offset_that_each_filter_absorbs_shows_in_their_disagreement():
    probes = Model(
        states={x: State(room, spread=0.1), y: State(room, spread=0.1)},
        parameters={room: Parameter(20.0, spread=5.0)},
        inputs={u: Input(typical=1)},
        equations={"near": Eq(30 * der(x), room + 8 * u - x), "far": Eq(50 * der(y), room + 2 * u - y)},
        sensors={"near": Sensor(x, noise=0.1, faults=["bias"]), "far": Sensor(y, noise=0.1, faults=["bias"])},
    )
    near, far = (23 + lsim(([gain], [lag, 1]), DRIVE, TIME, interp=False)[1] for gain, lag in ((8, 30), (2, 50)))
    log = {"time": TIME, "u": DRIVE, "near": near + noise(0.1), "far": far + noise(0.1, 1)}
    assert not decomp.run(probes, log).alarms
    faults = decomp.run(probes, log | {"far": log["far"] + 3}).faults
    assert {f.name: f.estimate for f in faults} == pytest.approx({"far_bias": 3, "near_bias": -3}, rel=0.05)


def test_any_number_of_candidates_is_tried():
    gains, drives = symbols("k:70"), symbols("u:70")
    model = Model(
        parameters=dict.fromkeys(gains, 1.0),
        inputs=list(drives),
        sensors={"total": Sensor(sum(k * each for k, each in zip(gains, drives, strict=True)), noise=0.05)},
        faults=dict.fromkeys(gains, "-"),
    )
    inputs = np.random.default_rng(0).uniform(0, 1, (70, 300))
    total = inputs.sum(axis=0) - 0.5 * inputs[67] * (TIME[:300] >= 100) + noise(0.05)[:300]
    log = {"time": TIME[:300], "total": total} | {f"u{number}": each for number, each in enumerate(inputs)}
    (fault,) = decomp.run(model, log).faults
    assert (fault.name, fault.estimate) == ("k67", pytest.approx(0.5, abs=0.03))
