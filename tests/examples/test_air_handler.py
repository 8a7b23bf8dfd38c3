from pathlib import Path

import numpy as np
import pytest

import decomp
from benchmarks.scoring import DATA

MODEL = Path(__file__).parents[2] / "examples" / "air-handler.toml"
TIME = 60.0 * np.arange(300)


def settled(faults, **commands):
    inputs = {"T_oa": 50, "T_ra": 72, "fan": 0.5, "u_oa": 0, "u_ra": 1, "u_hc": 0, "u_cc": 0} | commands
    plan = {"time": TIME, **{name: np.full(len(TIME), float(value)) for name, value in inputs.items()}}
    log = decomp.simulate(decomp.load(MODEL), plan, faults=faults, noise=False)
    return log["T_ma"][-1], log["T_sa"][-1]


@pytest.mark.parametrize("fan", [0.1, 0.5])
def test_an_open_valve_takes_the_air_towards_the_water_and_not_past_it(fan):
    assert 85 < settled([("u_hc_stuck", 1, 0)], fan=fan)[1] < 120
    assert 43 < settled([("u_cc_stuck", 1, 0)], fan=fan)[1] < 55


@pytest.mark.parametrize("position", [0, 1])
def test_with_both_dampers_shut_or_both_open_the_air_is_a_mixture(position):
    assert 55 < settled([("u_oa_stuck", position, 0)], u_oa=1 - position, u_ra=position)[0] < 68


@pytest.mark.skipif(not (DATA / "air-handler").is_dir(), reason="needs the measured logs")
@pytest.mark.parametrize("day", ["vav-0920", "vav-0921", "vav-0923", "cav-0401"])
def test_unfitted_it_follows_a_healthy_day_from_the_inputs_alone(day):
    measured = np.genfromtxt(DATA / "air-handler" / f"{day}.csv", delimiter=",", names=True)
    model = decomp.load(MODEL)
    known = np.all([np.isfinite(measured[name]) for name in model.inputs], axis=0)
    log = decomp.simulate(model, {name: measured[name][known] for name in ("time", *model.inputs)}, noise=False)
    for sensor in model.sensors:
        assert np.sqrt(np.nanmean((log[sensor].to_numpy() - measured[sensor][known]) ** 2)) < 2.0
