"""Aliases, units and hooks, on a system that is no battery."""

import json
import subprocess
import sys

import pytest

import decomp
from decomp import Conventions, Input, LogError, Model, ModelError, Sensor, System
from decomp.logs import read_log
from decomp.systems.opening import open_logs

TANK = """
[inputs]
q = { unit = "m^3/s", aliases = ["Inflow", "Zulauf"] }
[states]
h = 1.0
[equations]
balance = "der(h) = q - 0.1 * h"
[sensors]
level = { measures = "h", noise = 0.01, unit = "m", aliases = "Tank level" }
"""


def probe(unit, **keys):
    return Model(states={"x": 1.0}, sensors={"y": Sensor("x", noise=1.0, unit=unit, **keys)})


def reading(system, table, **keys):
    return decomp.inspect(system, {"time": [0], **{header: [value] for header, value in table.items()}}, **keys)


@pytest.fixture
def tank(tmp_path):
    (tmp_path / "tank.toml").write_text(TANK)
    return tmp_path / "tank.toml"


@pytest.mark.parametrize(
    ("header", "value", "unit", "expected"),
    [
        ("y (mV)", 3700, "V", 3.7),
        ("Y/MV", 3700, "V", 3.7),
        ("y_uA", 2500, "mA", 2.5),
        ("y [°F]", 212, "degC", 100),
        ("y in K", 300, "degC", 26.85),
        ("y (degC)", 100, "F", 212),
        ("y (kW)", 2, "MW", 0.002),
        ("y (L/min)", 60, "m^3/s", 0.001),
        ("y (psi)", 1, "kPa", 6.894757),
    ],
)
def test_a_header_unit_is_converted(header, value, unit, expected):
    found = reading(probe(unit), {header: value})
    assert found.variables["y"].mean == pytest.approx(expected)
    assert "converted" in found.notices[-1]


@pytest.mark.parametrize("unit", ["wibbles", "m**9**9**9"])
def test_an_unknown_unit_is_reported(unit):
    found = reading(probe("m"), {f"a ({unit})": 2}, columns={"y": f"#2@{unit}"})
    assert found.variables["y"].mean == 2 and "cannot be converted" in found.notices[-1]


def test_a_unit_comes_from_a_row_of_units_or_from_the_flag(tmp_path):
    (path := tmp_path / "log.csv").write_text("time,y\nmin,mV\n0,1000\n1,3000\n")
    found = decomp.inspect(probe("V"), path)
    assert (found.duration, found.variables["y"].mean) == (60, 2)
    assert decomp.inspect(probe("V"), path, columns={"y": "-y@V"}).variables["y"].mean == -2000


def test_a_name_that_ends_like_a_unit_is_only_a_name():
    model = Model(inputs={"i_mA": Input(unit="A")})
    assert reading(model, {"i_mA": 5}).variables["i_mA"].mean == 5


def test_aliases_count_in_order_and_after_the_name(tank):
    table = {"zulauf_L/s": 0, "INFLOW (L/s)": 100, "TankLevel (cm)": 150}
    found = reading(tank, table).variables
    assert (found["q"].mean, found["level"].mean) == pytest.approx((0.1, 1.5))
    assert reading(tank, table | {"q": 7}).variables["q"].column == "q"
    with pytest.raises(LogError, match=r"could be q. Choose, as in --column 'q=Inflow \(L/s\)'"):
        reading(tank, {"Inflow (L/s)": 1, "Inflow (m3/h)": 2, "level": 1})


def test_aliases_are_checked_and_saved(tank, tmp_path):
    decomp.save(decomp.load(tank), tmp_path / "again.toml")
    assert decomp.load(tmp_path / "again.toml").inputs["q"].aliases == ("Inflow", "Zulauf")
    with pytest.raises(ModelError, match="aliases of y"):
        probe("m", aliases=[1])


class Counting(Conventions):
    def options(self, surveys, options, free):
        return {"probes": len(surveys[0].headings) - 1, "unheard_of": 1}


def test_options_are_inferred_unless_set():
    def build(probes=1):
        return Model(states={"x": 1.0}, sensors={f"y{n}": Sensor("x", noise=1.0) for n in range(probes)})

    system, log = System(build, conventions=Counting()), {"time": [0], "y0": [1], "y1": [1], "y2": [1]}
    model, opened = open_logs(system, [log])
    assert (len(model.sensors), opened.inferred) == (3, {"probes": 3})
    model, opened = open_logs(system, [log], {"probes": "2"})
    assert (len(model.sensors), opened.inferred) == (2, {})


def test_a_dated_plan_is_put_on_the_logs_clock():
    _, (log,) = open_logs(probe(""), [{"time": ["2024-01-31 10:00", "2024-01-31 10:01"], "y": [1, 1]}])
    assert log.on_its_clock(read_log({"time": ["2024-01-31 10:05"]}, [])).time.tolist() == [300]


def test_the_command(tank, tmp_path):
    (path := tmp_path / "log.csv").write_text("time,Inflow,level\n10,1,\n12,3,2\n")
    command = [sys.executable, "-m", "decomp", "inspect", tank, path]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "2 rows" in shown.stdout and "Read q from 'Inflow'" in shown.stderr
    found = json.loads(subprocess.run([*command, "--json"], capture_output=True, check=True).stdout)
    assert (found["rows"], found["duration"], found["variables"]["level"]["missing"]) == (2, 2, 1)
    assert found["variables"]["q"].items() >= {"column": "Inflow", "min": 1, "max": 3, "mean": 2}.items()
