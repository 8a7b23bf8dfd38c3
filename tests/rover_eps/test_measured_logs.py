"""Every reference log, against a plain reading of the file that knows its layout."""

import csv
import io
import shlex
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import decomp
from decomp.logs import Survey
from decomp.systems.opening import open_logs
from rover_eps import BATTERY, CELL, PACK, ROVER_EPS

ADAPT = Path(__file__).parents[2] / "examples/adapt-lite.toml"


def table(path, first_header=None, separator=","):
    """Columns of text by header; a repeated header keeps its first column."""
    if path.suffix == ".mat":
        contents = loadmat(path, simplify_cells=True)
        return contents.get("meas", contents)
    data = zipfile.ZipFile(path).read(f"{path.stem}_processed.csv") if path.suffix == ".zip" else path.read_bytes()
    text = data.decode("utf-8-sig").replace("\0", "")
    header, *rows = csv.reader(io.StringIO(text[text.index(first_header or "") :]), delimiter=separator)
    rows = [row for row in rows if len(row) > 1 and row[0]]
    return dict(reversed(list(zip(header, zip(*rows, strict=False), strict=False))))


def numbers(cells):
    return np.array(cells, float)


def dates(form):
    return lambda cells: np.array(
        [(datetime.strptime(c, form) - datetime.strptime(cells[0], form)).total_seconds() for c in cells]
    )


def iso_dates(cells):
    stamps = np.array(cells, "datetime64[s]").astype(float)
    return stamps - stamps[0]


def clock(cells):
    return np.array([np.dot(numbers(cell.split(":")), [3600, 60, 1]) for cell in cells])


def step_time(cells):
    time = numbers(cells)
    return time + np.cumsum(np.append(0, np.where(np.diff(time) < 0, time[:-1], 0)))


def times(scale, offset=0.0):
    return lambda cells: scale * numbers(cells) + offset


def cells(header, count, convert=numbers):
    return {f"V_{n}": (header.format(n), convert) for n in range(1, count + 1)}


FLIPPED, MILLI = times(-1), times(1e-3)
LFP = {"time": "Test_Time", "i": ("Current_A", FLIPPED), "V": "Voltage_V"}
CAR = {"time": ("tboxTime", iso_dates), "i": "BMSBatteryCurrent", "T": "BMSProbeTempMax"}
TESTER = {"i": ("Current", FLIPPED), "V": "Voltage"}
# fmt: off
LOGS = {
    "rover/*[!n].csv": (ROVER_EPS, {}, {"time": "time", "i_L": "i_L", "i_B": "i_B"} | cells("V_{}", 24)),
    "nasa-18650/*.csv": (CELL, {}, {"time": "time_s", "i": "current_A", "V": "voltage_V", "T": "temperature_C"}),
    "nasa-ageing/*/*.csv": (CELL, {}, {
        "time": "Time", "i": ("Current_measured", FLIPPED), "V": "Voltage_measured", "T": "Temperature_measured"}),
    "panasonic/*.mat": (CELL, {}, TESTER | {"time": "Time", "T": "Battery_Temp_degC"}),
    "lfp/[!c]*.csv": (CELL, {}, LFP),
    "lfp/c20.csv": (CELL, {}, LFP | {"time": ("Step_Time", step_time)}),
    "leaf-pack/*.csv": (PACK, {"first_header": "Total Time,"}, {
        "time": "Total Time", "i": ("Current", FLIPPED), "T": "Temperature A1"} | cells("Cell Voltage A{}", 6)),
    "ev-packs/car1.zip": (PACK, {}, CAR | cells("V_{}", 96)),
    "ev-packs/car2.zip": (PACK, {}, CAR | cells("V_{}", 88)),
    "flights/m100-*.csv": (PACK, {}, {"time": "time", "i": "battery_current", "V": "battery_voltage"}),
    "flights/mavic.csv": (PACK, {}, {
        "time": ("time(millisecond)", MILLI), "i": "current(A)",
        "T": ("battery_temperature(f)", times(5 / 9, -160 / 9))} | cells("voltageCell{}", 3)),
    "adapt/*.mat": (ADAPT, {}, {"time": "Time"} | {name: name for name in [
        "ISH236", "ESH244A", "E240", "E242", "IT240", "E281", "IT281", "E265", "IT267", "ST516", "TE228"]}),
    "exports/arbin.csv": (CELL, {}, {
        "time": "Test Time (s)", "i": ("Current (A)", FLIPPED), "V": "Voltage (V)", "T": "Aux_Temperature_1 (C)"}),
    "exports/biologic.txt": (CELL, {"first_header": "Ns changes\t", "separator": "\t"}, {
        "time": ("time/s", dates("%m/%d/%Y %H:%M:%S.%f")), "i": ("I/mA", times(-1e-3)), "V": "Ecell/V",
        "T": "Temperature/\ufffdC"}),
    "exports/digatron.csv": (CELL, {"first_header": "Time Stamp,"}, TESTER | {
        "time": ("Prog Time", clock), "T": "Temperature"}),
    "exports/maccor.csv": (CELL, {"first_header": "Rec,"}, TESTER | {"time": "Test Time (sec)", "T": "Temp 1"}),
    "exports/neware.bdf.csv": (CELL, {}, {
        "time": "test_time_second", "i": ("current_ampere", FLIPPED), "V": "voltage_volt",
        "T": "temperature_t1_celsius"}),
}
# fmt: on


def expected(path, layout, variables):
    columns = table(path, **layout)
    sources = {name: (source, numbers) if isinstance(source, str) else source for name, source in variables.items()}
    values = {name: convert(columns[header]) for name, (header, convert) in sources.items()}
    later = values["time"] > np.maximum.accumulate(np.append(-np.inf, values["time"][:-1]))
    return {name: column[later] for name, column in values.items()}


def check(log, values):
    assert {"time", *log.columns} == set(values)
    for name, column in {"time": log.time, **log.columns}.items():
        np.testing.assert_allclose(column, values[name], rtol=1e-12, atol=1e-9, err_msg=f"{name} of {log.source}")


@pytest.mark.parametrize("pattern", LOGS)
def test_a_log_is_read_with_no_flags(data, pattern):
    system, layout, variables = LOGS[pattern]
    paths = sorted(data.glob(pattern))
    for path, log in zip(paths, open_logs(system, paths)[1], strict=True):
        assert not any("never changes sign" in notice or "too much" in notice for notice in log.notices)
        check(log.read(), expected(path, layout, variables))


def test_the_flags_that_are_asked_for_read_the_hobby_bms(data):
    path = data / "exports/bms-4s.txt"
    with pytest.raises(decomp.LogError, match="Choose, as in") as refusal:
        decomp.inspect(PACK, path)
    columns = dict(flag.split("=") for flag in shlex.split(str(refusal.value).partition("as in")[2])[1::2])
    variables = {"time": ("milliseconds", MILLI), "i": ("current", FLIPPED)} | cells("cell {} mv", 4, MILLI)
    check(open_logs(PACK, [path], columns=columns)[1][0].read(), expected(path, {}, variables))


def test_each_flight_has_six_cells(data):
    for path in data.glob("flights/m100-*.csv"):
        assert BATTERY.options([Survey(path)], {"cell_voltages": False}, {"series"})["series"] == 6


def test_the_summary_of_a_log_of_many_blocks(data):
    path = data / "ev-packs/car2.zip"
    found, values = decomp.inspect(PACK, path), expected(path, *LOGS["ev-packs/car2.zip"][1:])
    assert (found.rows, found.duration) == (len(values["time"]), np.ptp(values["time"]))
    for name, each in found.variables.items():
        assert (each.min, each.max, each.mean) == pytest.approx([f(values[name]) for f in (np.min, np.max, np.mean)])
