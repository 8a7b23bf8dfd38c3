"""A relay that changes which variable its equation decides."""

import numpy as np
import pytest
from sympy import Eq, Piecewise, symbols

import decomp
from decomp import Input, Model, Sensor, der

v, i, across, closed, R = symbols("v i across closed R")
CHARGER = Model(
    states={v: 0.0},
    parameters={R: 2.0},
    inputs={closed: Input(modes=[0, 1])},
    equations={
        "relay": Eq(Piecewise((across, closed > 0.5), (i, True)), 0),
        "loop": Eq(10, across + R * i + v),
        "capacitor": Eq(10 * der(v), i - v / 5),
    },
    sensors={"current": Sensor(i, noise=0.02), "voltage": Sensor(v, noise=0.02, faults=["bias"])},
    faults={R: "+"},
)


def test_each_mode_has_its_own_submodels():
    reads = {m.switches["closed"]: {t.name: t.inputs for t in m.submodels} for m in decomp.explain(CHARGER).modes}
    # With the relay open the current is known to be zero, so neither sensor needs the other.
    assert reads == {0: {"current": [], "voltage": []}, 1: {"current": ["voltage"], "voltage": ["current"]}}


@pytest.mark.parametrize("resistance", [2.0, 2.5])
def test_switching_is_no_fault_and_hides_none(resistance):
    time = np.arange(600.0)
    on, ohms, volts = time % 80 < 40, np.where(time >= 290, resistance, 2.0), [0.0]
    for is_on, r in zip(on[:-1], ohms, strict=False):  # the closed form of each second
        conductance = is_on / r + 1 / 5
        final = 10 * is_on / r / conductance
        volts.append(final + (volts[-1] - final) * np.exp(-conductance / 10))
    noise = np.random.default_rng(0).normal(0, 0.02, (2, len(time)))
    log = {
        "time": time,
        "closed": on,
        "current": on * (10 - np.array(volts)) / ohms + noise[0],
        "voltage": volts + noise[1],
    }
    result = decomp.run(CHARGER, log)
    assert all(alarm.time >= 320 for alarm in result.alarms)  # the first time that the relay closes on the fault
    assert {f.name: f.estimate for f in result.faults} == pytest.approx({} if resistance == 2 else {"R": 2.5}, rel=0.02)
