import numpy as np
import pytest

from tests.oracles import rover


@pytest.fixture(scope="module")
def healthy():
    return rover.simulate_pack(1, soc=0.3)


@pytest.mark.parametrize(
    ("soc", "voltage"),
    [(1, 4.19138), (0.9, 4.08233), (5 / 6, 4.02000), (0.5, 3.81503), (0.2, 3.71976), (0.05, 3.53987)],
)
def test_open_circuit_voltage(soc, voltage):
    assert rover.cell_voltage([0], current=0, soc=soc) == pytest.approx([voltage], abs=1e-5)


@pytest.mark.parametrize(
    ("current", "voltages"),
    [(1, [4.12388, 4.05754, 3.93126, 3.76939]), (2, [4.05651, 3.92496, 3.72327, 3.48810])],
)
def test_voltage_under_load(current, voltages):
    assert rover.cell_voltage([10, 100, 1000, 3000], current=current) == pytest.approx(voltages, abs=1e-5)


@pytest.mark.parametrize(
    ("load", "crossings"),
    [
        ({"current": 1}, [7477.4, 7762.4]),
        ({"current": 2}, [3614.0, 3805.3]),
        ({"power": 3.3}, [8509.4, 8731.6]),
        ({"power": 8}, [3204.4, 3341.4]),
    ],
)
def test_times_to_cutoffs(load, crossings):
    voltages = rover.cell_voltage([time + side for time in crossings for side in (-0.1, 0.1)], **load)
    assert voltages[0] > 3.3 > voltages[1]
    assert voltages[2] > 2.5 > voltages[3]


def test_a_pack_of_nominal_cells_follows_the_adaptive_integrator(monkeypatch):
    for name in ("CAPACITY_SPREAD", "RESISTANCE_SPREAD", "LOAD_CURRENT_NOISE", "VOLTAGE_NOISE"):
        monkeypatch.setattr(rover, name, 0.0)
    log = rover.simulate_pack(1, series=3, parallel=2, soc=0.2).log
    expected = rover.cell_voltage(log["time"][:50], current=lambda t: log["i_L"][int(t)] / 2, soc=0.2)
    assert log["V_6"][:50] == pytest.approx(expected, abs=3e-4)


def test_the_run_ends_at_the_cutoff_and_the_plan_goes_on(healthy):
    lowest = np.min([healthy.log[f"V_{n}"] for n in range(1, 25)], axis=0)
    assert lowest[-1] < 2.52
    assert lowest[:-1].min() > 2.48
    assert healthy.log["time"][-1] == healthy.end < healthy.plan["time"][-1]


def test_branches_have_one_voltage_and_deliver_the_planned_power(healthy):
    first, second = (sum(healthy.log[f"V_{start + n}"] for n in range(12)) for start in (1, 13))
    assert np.std(first - second) == pytest.approx(rover.VOLTAGE_NOISE * 24**0.5, rel=0.1)
    planned_current = healthy.plan["P_L"][: len(first)] / first
    assert np.std(healthy.log["i_L"] - planned_current) == pytest.approx(rover.LOAD_CURRENT_NOISE, rel=0.1)


def test_a_bias_changes_only_its_sensor(healthy):
    faulty = rover.simulate_pack(1, [("V_17_bias", -0.04, 100), ("i_B_bias", 1.0, 200)], soc=0.3)
    time = healthy.log["time"]
    offsets = {"V_17": -0.04 * (time >= 100), "i_B": 1.0 * (time >= 200)}
    for name, values in healthy.log.items():
        np.testing.assert_allclose(faulty.log[name], values + offsets.get(name, 0.0), atol=1e-12)


def test_a_parasitic_load_draws_current_and_shortens_the_run(healthy):
    faulty = rover.simulate_pack(1, [("R_p", 20.0, 100)], soc=0.3)
    extra = faulty.log["i_B"][:101] - healthy.log["i_B"][:101]
    assert not extra[:100].any()
    assert extra[100] == pytest.approx(sum(faulty.log[f"V_{n}"][100] for n in range(1, 13)) / 20, rel=0.01)
    assert faulty.end < healthy.end


def test_an_unknown_fault_is_refused():
    with pytest.raises(ValueError, match="V_25_bias"):
        rover.simulate_pack(1, [("V_25_bias", 0.1, 0)])
