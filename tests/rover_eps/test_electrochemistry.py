"""The cell against reference values from an adaptive integrator at tolerance 1e-10, and the independent simulator."""

import numpy as np
import pytest

import decomp
from tests.oracles import rover

CELL = decomp.load("cell")


def voltage(seconds, model=CELL, **load):
    time = np.arange(seconds + 1.0)
    inputs = {name: np.broadcast_to(value, time.shape) for name, value in load.items()}
    return decomp.simulate(model, {"time": time, **inputs}, noise=False)["V"].to_numpy()


@pytest.mark.parametrize(
    ("charge", "expected"),
    [(1, 4.19138), (0.9, 4.08233), (5 / 6, 4.02), (0.5, 3.81503), (0.2, 3.71976), (0.05, 3.53987)],
)
def test_the_open_circuit_voltage(charge, expected):
    assert voltage(100, CELL.with_values({"SOC_0": charge}), i=0.0) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("current", "expected"), [(1.0, [4.12388, 4.05754, 3.93126, 3.76939]), (2.0, [4.05651, 3.92496, 3.72327, 3.48810])]
)
def test_the_voltage_under_load(current, expected):
    assert voltage(3000, i=current)[[10, 100, 1000, 3000]] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("load", "expected"),
    [
        ({"i": 1.0}, [7477.4, 7762.4]),
        ({"i": 2.0}, [3614.0, 3805.3]),
        ({"P": 3.3}, [8509.4, 8731.6]),
        ({"P": 8.0}, [3204.4, 3341.4]),
    ],
    ids=str,
)
def test_the_time_to_each_cutoff(load, expected):
    course = voltage(9000, **load)
    assert [np.argmax(course <= cutoff) for cutoff in (3.3, 2.5)] == pytest.approx(expected, rel=1e-3)


def test_pulses_rests_and_charging_match_the_independent_simulator():
    current = np.append(np.repeat([4.0, 0.0, -2.0, 1.0, 6.0], 60), 0.0)
    expected = rover.cell_voltage(np.arange(301.0), current=lambda time: current[int(time)], soc=0.7)
    assert voltage(300, CELL.with_values({"SOC_0": 0.7}), i=current) == pytest.approx(expected, abs=1e-3)
