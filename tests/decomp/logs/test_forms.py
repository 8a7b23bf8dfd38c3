"""One known log, written in many forms. It is read back equal or refused, and never comes out different."""

import json
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

import decomp
from decomp import LogError
from decomp.systems.opening import open_logs

TIME = 60.0 * np.arange(60)
AMPERES = np.repeat([0.0, 2.0, 2.0, 0.0, -1.25, 0.0], 10)
VOLTS = np.round(4.0 - 0.05 * AMPERES - 0.004 * np.cumsum(AMPERES), 4)
DATES = [datetime(2024, 3, 14, 9) + timedelta(seconds=each) for each in TIME]
STATES = np.where(AMPERES > 0, "D", np.where(AMPERES < 0, "C", "R"))

TIMES = {
    "seconds": {"time": TIME},
    "minutes": {"Time (min)": TIME / 60},
    "minutes beside dates": {"Test Time": TIME / 60, "Date": DATES},
    "milliseconds called seconds": {"Test Time (s)": TIME * 1000, "Date": DATES},
    "dates": {"timestamp": DATES},
    "a zone's name": {"timestamp": [f"{each} CET" for each in DATES]},
    "serial days": {"time": np.round(45365.375 + TIME / 86400, 10)},
}
CURRENTS = {
    "signed": {"Current (A)": AMPERES},
    "reversed milliamperes": {"I/mA": -1000 * AMPERES},
    "by a state": {"Amps": np.abs(AMPERES), "State": STATES},
    "unsigned": {"Cur(A)": np.abs(AMPERES)},
    "two columns": {"Charge current": np.maximum(-AMPERES, 0), "Discharge current": np.maximum(AMPERES, 0)},
    "units in cells": {"Current": [f"{1000 * each:g} mA" if abs(each) < 2 else f"{each:g} A" for each in AMPERES]},
}
VOLTAGES = {"volts": {"Voltage": VOLTS}, "millivolts called volts": {"Volts": 1000 * VOLTS}}


def as_csv(rows):
    return [",".join(map(str, row)) for row in (rows[0].keys(), *(each.values() for each in rows))]


def as_long(rows):
    kept = [name for name in rows[0] if name == "Channel" or any(name in each for each in TIMES.values())]
    signals = [name for name in rows[0] if name not in kept]
    return as_csv(
        [{key: row[key] for key in kept} | {"signal": name, "value": row[name]} for name in signals for row in rows]
    )


def with_a_row_for_each_sensor(rows):
    return as_csv([each for row in rows for each in (row | {list(row)[-1]: ""}, row | {list(row)[-2]: ""})])


SHAPES = {
    "plain": as_csv,
    "quoted": lambda rows: [f'"{line}"' for line in as_csv(rows)],
    "json": lambda rows: [json.dumps(row, default=str) for row in rows],
    "layered": lambda rows: ["Step,Type", f",{as_csv(rows)[0]}", "1,Rest", *(f",{each}" for each in as_csv(rows)[1:])],
    "long": as_long,
    "a row for each sensor": with_a_row_for_each_sensor,
}


def rows_of(time="dates", current="signed", voltage="volts"):
    columns = TIMES[time] | CURRENTS[current] | VOLTAGES[voltage]
    return [dict(zip(columns, row, strict=True)) for row in zip(*map(list, columns.values()), strict=True)]


def read(lines, **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "log.txt")).write_text("\n".join(lines) + "\n")
        return open_logs("cell", [path], **options)[1][0].read()


def assert_is_the_log(log):
    np.testing.assert_allclose(log.time - log.time[0], TIME, atol=1e-3)
    np.testing.assert_allclose([log.columns["i"], log.columns["V"]], [AMPERES, VOLTS], atol=1e-9)


@settings(max_examples=150)
@given(*map(st.sampled_from, map(list, (TIMES, CURRENTS, VOLTAGES, SHAPES))), st.booleans(), st.booleans())
def test_any_mixture_of_forms_is_read_right_or_refused(time, current, voltage, shape, newest_first, with_another):
    rows = rows_of(time, current, voltage)[:: -1 if newest_first else 1]
    if with_another:
        other = {name: values[0] for name, values in VOLTAGES[voltage].items()}
        rows = [each for row in rows for each in (row | {"Channel": 1}, row | other | {"Channel": 2})]
    try:
        log = read(SHAPES[shape](rows), where={"Channel": 1} if with_another else None)
    except LogError:
        event("refused")
    else:
        assert_is_the_log(log)


@pytest.mark.parametrize(
    "form", [*({"time": x} for x in TIMES), *({"current": x} for x in CURRENTS), *({"voltage": x} for x in VOLTAGES)]
)
@pytest.mark.parametrize("order", [1, -1])
def test_each_form_alone_is_read(form, order):
    assert_is_the_log(read(as_csv(rows_of(**form)[::order])))


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_alone_is_read(shape):
    assert_is_the_log(read(SHAPES[shape](rows_of())))


def test_values_that_are_logged_on_change_are_held():
    rows = [{"entity_id": "sensor.voltage", "state": v, "last_changed": at} for at, v in zip(DATES, VOLTS, strict=True)]
    early = timedelta(milliseconds=200)
    rows += [
        {"entity_id": "sensor.current", "state": AMPERES[row], "last_changed": DATES[row] - early}
        for row in np.flatnonzero(np.diff(AMPERES, prepend=9))
    ]
    assert_is_the_log(read(as_csv(rows)))


def test_nested_fields_and_arrays_become_columns(tmp_path):
    rows = [
        {"time": t, "bms": {"current": i, "cells": [v, v - 0.01]}} for t, i, v in zip(TIME, AMPERES, VOLTS, strict=True)
    ]
    (tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, rows))[:-9])
    found = decomp.inspect("pack", tmp_path / "log.jsonl")
    assert (found.rows, found.options["series"], found.variables["V_2"].max) == (59, 2, 3.99)
    assert any("cut short" in notice for notice in found.notices)


@pytest.mark.parametrize("interleaved", [True, False])
def test_several_channels_are_never_merged_and_the_hint_leads_to_one(cli, interleaved):
    first, second = ([row | {"Channel": name} for row in rows_of()] for name in ("left", "right"))
    rows = [each for pair in zip(first, second, strict=True) for each in pair] if interleaved else first + second
    Path("two.csv").write_text("\n".join(as_csv(rows)) + "\n")
    refused = cli("inspect cell two.csv")
    assert refused.code == 2 and "--where Channel=left" in refused.err
    assert cli("inspect cell two.csv --where Channel=right --json").json["rows"] == 60
    assert "The values are left, right" in cli("inspect cell two.csv --where Channel=middle").err
    names = {each.name for each in decomp.run_fleet("cell", ["two.csv"], every=1e9).vehicles if each.result}
    assert names == {"two.csv (Channel=left)", "two.csv (Channel=right)"}


def test_a_counter_of_charge_shows_a_unit_that_was_assumed_wrongly():
    columns = {"Test Time": TIME / 60, "Current (A)": AMPERES, "V": VOLTS, "Q (Ah)": np.cumsum(AMPERES) / 60}
    with pytest.raises(LogError, match=r"counts 60 times the charge.*time=Test Time"):
        decomp.inspect("cell", columns)
    assert decomp.inspect("cell", columns, columns={"time": "Test Time@min"}).duration == TIME[-1]


def test_a_user_adds_a_producer(tmp_path, monkeypatch):
    (table := tmp_path / "producers.toml").write_text(
        '[Rig]\nsignature = ["tick", "ch1"]\n[Rig.columns]\ntick = "time (min)"\nch2 = "voltage"\n'
        'ch1 = { is = "current (mA)", sign = -1, gaps = [9999] }\n'
    )
    monkeypatch.setenv("DECOMP_PRODUCERS", str(table))
    log = {"tick": [0, 1, 2], "ch1": [-500, 9999, -500], "ch2": [4.0, 4.0, 4.0], "Voltage": [12, 12, 12]}
    found = decomp.inspect("cell", log)
    assert (found.duration, found.variables["i"].max, found.variables["i"].missing) == (120, 0.5, 1)
    assert found.variables["V"].column == "ch2"
    table.write_text('[Rig]\nsignature = ["tick"]\ncolumns = { tick = { is = "time", gap = [1] } }\n')
    with pytest.raises(LogError, match="has the key gap"):
        decomp.inspect("cell", log)
