"""Battery logs that are made up here: their headers, signs and counts."""

from dataclasses import replace

import numpy as np
import pytest
from sympy import Eq, symbols

import decomp
from decomp import Input, LogError, Model, Sensor, State, System, der
from decomp.logs import write_log
from decomp.systems.opening import open_logs
from rover_eps import BATTERY, CELL, PACK, ROVER_EPS

TIME = np.arange(400.0)
PULSES = np.where(TIME % 100 < 40, 0.0, 2.0)
STEADY = np.full(400, 2.0)


def volts(current, seed=0):
    return 4.1 - 5e-4 * np.cumsum(current) - 0.04 * current + np.random.default_rng(seed).normal(0, 0.002, 400)


V = volts(PULSES)
PLAIN = {"time": TIME, "i": PULSES, "V": V}


def opened(system, *logs, settings=None, **columns):
    model, logs = open_logs(system, [{"time": TIME} | log for log in logs], settings, columns)
    return model, logs


def read(system, log, **columns):
    return opened(system, log, **columns)[1][0].read()


def headers(system, log, **columns):
    return {name: each.heading.text for name, each in opened(system, log, **columns)[1][0].bindings.items()}


def cells(count, header="V_{}", current=PULSES, first=1):
    return {header.format(n): volts(current, n) for n in range(first, first + count)}


def test_a_log_in_the_systems_own_terms_has_no_notices():
    assert read(CELL, PLAIN).notices == ()


@pytest.mark.parametrize(
    ("current", "voltage", "scale"),
    [
        ("Current(A)", "Voltage(V)", 1),
        ("I/mA", "Ecell/mV", 1000),
        ("<I>/mA", "Ewe/mV", 1000),
        ("BMSBatteryCurrent", "BMSBatteryVoltage", 1),
        ("Amps", "Volts", 1),
        ("Strom [A]", "U [V]", 1),
        ("Current / A", "Cell 1 / V", 1),
    ],
)
def test_headers_of_testers(current, voltage, scale):
    decoys = dict.fromkeys(["Current step", "Voltage limit (V)", "Max current", "Capacity (Ah)", "dV/dt (V/s)"], TIME)
    log = read(CELL, decoys | {current: scale * PULSES, voltage: scale * V})
    np.testing.assert_allclose([log.columns["i"], log.columns["V"]], [PULSES, V])


def test_milli_units_and_kelvin_show_in_the_values():
    log = read(CELL, PLAIN | {"i": 1500 * PULSES, "V": 1000 * V, "Temp": np.full(400, 298.15)})
    np.testing.assert_allclose([log.columns["V"], log.columns["T"]], [V, np.full(400, 25)])
    assert sum("the values look like" in notice for notice in log.notices) == 3 and log.columns["i"].max() == 3


def test_two_currents_are_an_ambiguity():
    with pytest.raises(LogError, match=r"could be i. Choose, as in --column 'i=Charge current'"):
        read(CELL, {"Charge current": PULSES, "Discharge current": PULSES, "V": V})


@pytest.mark.parametrize(
    ("names", "taken"),
    [
        (["Chamber_Temp_degC", "Battery_Temp_degC"], "Battery_Temp_degC"),
        (["Temperature (ambient)", "Temp 1", "Temp 2"], "Temp 1"),
        (["T_1", "ProbeTempMin", "ProbeTempMax"], "ProbeTempMax"),
        (["Ambient temperature", "dT/dt (C/s)", "Loop C"], None),
    ],
)
def test_the_batterys_temperature_is_taken(names, taken):
    assert headers(CELL, PLAIN | dict.fromkeys(names, 25 + TIME / 100)).get("T") == taken


def test_a_bad_temperature_never_stops_a_run():
    log = read(CELL, PLAIN | {"Temp 1": [None] * 400, "Temp 2": ["OL", *["25"] * 399]})
    assert np.isnan(log.columns["T"]).sum() == 1 and "unreadable" in log.notices[-1]


def test_thermal_needs_a_temperature_in_every_log():
    warm = PLAIN | {"T": np.full(400, 25.0)}
    assert [opened(CELL, warm, other)[1].inferred for other in (warm, PLAIN)] == [{"thermal": True}, {"thermal": False}]
    assert "T" not in opened(CELL, warm, settings={"thermal": "false"})[0].sensors


LAGGING = np.convolve(np.append([V[0]] * 4, V), [0, 0.4, 0.3, 0.2, 0.1], "valid")
INVALID = np.where(TIME % 100 == 40, 66.5, np.where(TIME % 100 == 0, 0.0, V))
RESISTOR = 4.1 - TIME / 400
LOADS = {
    "pulses": (PULSES, V),
    "steady discharge": (STEADY, volts(STEADY)),
    "steady charge": (-STEADY, volts(-STEADY)),
    "a resistor": (RESISTOR / 2, RESISTOR),
    "a lagging voltage": (PULSES, LAGGING),
    "invalid readings at the steps": (PULSES, INVALID),
    "a bias larger than the fall": (STEADY, 3.3 - TIME / 10_000 + 0.05 * (TIME > 200)),
    "readings in turn": (np.where(TIME % 2, PULSES, np.nan), np.where(TIME % 2, np.nan, V)),
}


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_is_found(load, sign):
    current, voltage = LOADS[load]
    log = read(CELL, {"i": sign * current, "V": voltage})
    np.testing.assert_equal([log.columns["i"], log.columns["V"]], [current + 0.0, voltage])
    assert any("flipped" in notice for notice in log.notices) == (sign < 0)


@pytest.mark.parametrize(("spelling", "logged", "got"), [("a", -1, 1), ("+a", -1, -1), ("-a", 1, -1), ("-a", -1, 1)])
def test_a_sign_that_is_given_is_final(spelling, logged, got):
    assert read(CELL, {"a": logged * PULSES, "V": V}, i=spelling).columns["i"].sum() == got * PULSES.sum()


def test_a_current_with_no_sign_and_a_pack_taken_for_a_cell_are_pointed_out():
    both_ways = np.where(TIME < 200, PULSES, -PULSES)
    assert "never changes sign" in read(CELL, {"i": PULSES, "V": volts(both_ways)}).notices[0]
    assert "use pack" in read(CELL, PLAIN | {"V": 6 * V}).notices[0]


def test_a_sign_that_nothing_shows():
    flat = np.full(400, 3.3)
    assert read(CELL, {"i": STEADY, "V": flat}).columns["i"][0] == 2
    with pytest.raises(LogError, match=r"give --column i=-i; if it is charge, --column i=\+i"):
        read(CELL, {"i": -STEADY, "V": flat})


@pytest.mark.parametrize(
    ("i_L", "i_B", "flipped"),
    [
        (-PULSES, -PULSES, {"i_L", "i_B"}),
        (PULSES, -PULSES, {"i_B"}),
        (PULSES, PULSES - 5, set()),
        (PULSES, np.where(TIME > 100, -3.0, PULSES), set()),
    ],
)
def test_a_rovers_faulty_current_is_not_explained_away(i_L, i_B, flipped):
    _, (log,) = logs = opened(ROVER_EPS, {"i_L": i_L, "i_B": i_B} | cells(4))
    assert {name for name, each in log.bindings.items() if each.sign < 0} == flipped
    assert logs[1].inferred == {"series": 2}


def test_a_rover_log_that_lost_a_column_is_refused():
    with pytest.raises(LogError, match="no column for V_24"):
        opened(ROVER_EPS, {"i_L": PULSES, "i_B": PULSES} | cells(23))


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("V_{}", 1),
        ("Cell Voltage A{}", 1),
        ("voltageCell{}", 1),
        ("cell_{:02}", 0),
        ("U{} [V]", 1),
        ("Aux_Voltage(V)_{}", 1),
    ],
)
def test_cells_are_counted_and_kept_in_order(header, first):
    named = cells(11, header, first=first)
    others = {"Current": PULSES, "Voltage": 11 * V, "Cell 1 resistance": V, "CellVoltageMax": V}
    found = headers(PACK, others | dict(reversed(named.items())))
    assert [found.pop(f"V_{n}") for n in range(1, 12)] == list(named) and found == {"i": "Current"}


def test_spare_channels_are_no_cells_but_a_dead_one_is():
    log = {"i": PULSES} | cells(3, "cell {}") | {"cell 4": 0 * V, "cell 5": 0 * V}
    assert [opened(PACK, log | {"voltage": n * V})[1].inferred["series"] for n in (3, 4)] == [3, 4]


@pytest.mark.parametrize("series", [1, 3, 6, 13])
def test_the_count_is_estimated_from_the_packs_voltage(series):
    _, logs = opened(PACK, {"i": PULSES, "voltage": np.where(INVALID > 5, 999, series * INVALID)})
    assert logs.inferred == {"thermal": False, "cell_voltages": False, "series": series}
    assert "estimated" in logs[0].notices[0]


def test_logs_of_different_packs_are_refused():
    with pytest.raises(LogError, match=r"has 3 cell voltages.*--set series"):
        opened(PACK, {"i": PULSES} | cells(2), {"i": PULSES} | cells(3))


def test_only_options_that_the_system_has_are_inferred():
    system = replace(CELL, build=lambda: decomp.load("cell"))
    assert opened(system, PLAIN | {"T": V})[1].inferred == {}


EXPORT = {"Current (mA)": -1000 * PULSES, "Voltage": V, "Temp": np.full(400, 25.0)}


def test_a_model_and_a_model_file_keep_the_conventions(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "cell"\n[options]\nthermal = false\n')
    for system in (decomp.load("cell", V_EOD=3), tmp_path / "mine.toml", decomp.load(tmp_path / "mine.toml")):
        assert {name: values.max() for name, values in read(system, EXPORT).columns.items()} == {"i": 2, "V": V.max()}


def test_an_export_is_monitored_like_the_plain_log_and_its_plan_is_not_flipped(tmp_path):
    def linear_cell(cutoff=3.0):
        i, U = symbols("i U")
        return Model(
            states={U: State(4.1, spread=0.01)},
            inputs={i: Input(unit="A")},
            equations={"charge": Eq(der(U), -5e-4 * i)},
            sensors={"V": Sensor(U - 0.04 * i, noise=0.002, unit="V")},
            events={"EOD": cutoff >= U},
        )

    write_log(path := tmp_path / "a.csv", {"time": TIME, "I/mA": -1000 * PULSES, "Ecell/V": V})
    system = System(linear_cell, conventions=BATTERY)
    result = decomp.run(system, path, settings={"cutoff": 3.5}, future={"time": [0], "i": [2.0]})
    assert (result.rows, result.alarms) == (400, [])
    assert result.predictions[0].p50 == pytest.approx((0.6 - 0.06) / 1e-3, rel=0.03)
