"""A fit checks its intervals on left-out logs. Each simulated crack has a pace of its own, which the model lacks."""

import numpy as np
import pytest
import sympy

import decomp
from decomp import Model, Parameter, Sensor, State, der

a, rate = sympy.symbols("a rate")
HOUR = 3600.0
CRACK = Model(
    states={a: State(1.0, spread=0.01)},
    parameters={rate: Parameter(1e-6)},
    equations={"growth": sympy.Eq(der(a), rate * a)},
    sensors={"length": Sensor(a, noise=0.005)},
    events={"critical": a > 3},
)


def grown(seed):
    random = np.random.default_rng(seed)
    pace, time = 1e-6 * np.exp(random.normal(0, 0.1)), np.arange(0, 500 * HOUR, 4 * HOUR)
    length = np.exp(pace * time) + random.normal(0, 0.005, len(time))
    return {"time": time[length < 3.2], "length": length[length < 3.2]}, np.log(3) / pace


@pytest.fixture(scope="module")
def fitted():
    return decomp.fit(CRACK, [grown(seed)[0] for seed in range(8)])


def test_the_corrected_intervals_hold_on_further_logs(fitted):
    held, widths = [], []
    for log, end in map(grown, range(100, 130)):
        for each in decomp.run(fitted.model, log, every=50 * HOUR).predictions:
            if each.time < 0.9 * end:
                held.append(each.p05 <= end - each.time <= each.p95)
                widths.append((each.p95 - each.p05) / (end - each.time))
    assert 0.8 <= np.mean(held) <= 0.99
    assert np.mean(widths) < 1.5 * 2 * 1.645 * 0.1  # as wide as the paces are, were nothing learnt along the log
    assert fitted.intervals["critical"].logs == 8


def test_the_file_keeps_the_calibration_and_the_time_scale(fitted, tmp_path):
    fitted.save(tmp_path / "crack.toml")
    model = decomp.load(tmp_path / "crack.toml")
    assert model.calibration == {"critical": fitted.intervals["critical"].calibration}
    assert 4 * HOUR / 2 <= model.every <= 20 * HOUR
    assert model.max_step > HOUR / 2
    assert model.horizon > 1e8


def test_one_log_cannot_check_itself():
    assert decomp.fit(CRACK, [grown(0)[0]]).intervals == {}
