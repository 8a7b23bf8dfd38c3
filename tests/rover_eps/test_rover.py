"""The pack with its motors."""

import numpy as np
import pytest

import decomp
from rover_eps import ROVER

MODEL = decomp.load("rover", series=6)
MISSION = ROVER.inputs(MODEL, 0)


def outcome(*faults):
    log = decomp.simulate(MODEL, MISSION, faults=faults)
    return decomp.run(MODEL, log.head(601), future=MISSION, every=600), log["time"][-1] - 600


def test_a_motor_settles_where_torque_meets_friction():
    log = decomp.simulate(MODEL, {"time": np.arange(60), "u_left": [24] * 60, "u_right": [12] * 60}, noise=False)
    for wheel, volts in (("FL", 24), ("RR", 12)):
        speed = volts / (0.1 + 4.0 * 6e-4 / 0.1)
        assert (log[f"w_{wheel}"][-1], log[f"i_m_{wheel}"][-1]) == pytest.approx((speed, 6e-4 * speed / 0.1))


def test_friction_is_found_and_shortens_the_time_left():
    (healthy, healthy_left), (faulty, faulty_left) = outcome(), outcome(("b_FL", 1.5e-3, 300))
    assert not healthy.alarms
    assert {fault.name: fault.estimate for fault in faulty.faults} == pytest.approx({"b_FL": 1.5e-3}, rel=0.02)
    assert faulty_left < 0.9 * healthy_left
    predicted = healthy.predictions[0].p50, faulty.predictions[0].p50
    assert predicted == pytest.approx((healthy_left, faulty_left), rel=0.02)
