from pathlib import Path

import pytest

import decomp
from tests.oracles import tanks
from tests.oracles.cell import Cell, discharge, varying, write

PYTHON_SYSTEM = """
from sympy import Eq, sqrt, symbols
from decomp import Model, Sensor, State, der

def tank(noise=0.1):
    h, u, k, a = symbols("h u k a")
    return Model(
        "tank", states={h: State(10.0, spread=5.0)}, parameters={k: 0.3, a: 0.15}, inputs=[u],
        equations={"level": Eq(der(h), k * u - a * sqrt(h))}, sensors={"level_1": Sensor(h, noise=noise)},
    )
"""


@pytest.fixture(autouse=True)
def files(cli):
    Path("tanks.toml").write_text(tanks.FILE)
    log = tanks.log(1)
    write("log.csv", log)
    write("short.csv", {name: column[:5] for name, column in log.items()})
    write("partial.csv", {name: log[name] for name in ("time", "u", "level_1")})
    Path("empty.csv").touch()


def test_fit_then_run(cli):
    outcome = cli("fit tanks.toml log.csv -o mine.toml")
    assert outcome.code == 0
    assert "Fitted 3 parameters of tanks, and wrote mine.toml" in outcome.out
    write("clogged.csv", tanks.log(2, later={"b": 0.09}))
    assert cli("run mine.toml log.csv --fail-on-fault").code == 0
    assert [fault["name"] for fault in cli("run mine.toml clogged.csv --json").json["faults"]] == ["b"]


def test_json_with_set_free_and_column(cli):
    Path("odd.csv").write_text(Path("log.csv").read_text().replace("level_2", "probe"))
    found = cli("fit tanks.toml odd.csv --column level_2=probe --set k=0.5 --free a --free b -o m.toml --json").json
    assert (found["format"], found["output"], found["warnings"]) == (1, "m.toml", [])
    assert {name: each["value"] for name, each in found["parameters"].items()} == pytest.approx(
        {"a": 0.08, "b": 0.12}, rel=0.01
    )
    assert decomp.load("m.toml").parameters["k"].value == 0.5


def test_a_python_system_is_written_out_whole(cli):
    Path("mine.py").write_text(PYTHON_SYSTEM)
    assert cli("fit mine.py:tank log.csv --set noise=0.2 -o tank.toml").code == 0
    Path("mine.py").unlink()
    assert decomp.load("tank.toml").parameters["a"].value == pytest.approx(0.08, rel=0.01)


def test_a_file_that_extends_a_built_in_keeps_what_it_says(cli):
    Path("base.toml").write_text('extends = "cell"\n[options]\nmodel = "circ"\n[parameters]\nV_EOD = 3.0\n')
    write("cell.csv", discharge(Cell(), varying(2.5, 0)))
    Path("out").mkdir()
    assert cli("fit base.toml cell.csv -o out/mine.toml").code == 0
    parameters = decomp.load("out/mine.toml").parameters
    assert (parameters["V_EOD"].value, "C_b0" in parameters) == (3.0, True)
    assert parameters["capacity"].value == pytest.approx(2.5, rel=0.15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("tanks.toml missing.csv", "missing.csv"),
        ("tanks.toml log.csv empty.csv", "empty.csv"),
        ("tanks.toml short.csv", "at least 10"),
        ("tanks.toml partial.csv", "level_2"),
        ("tanks.toml log.csv --free kk", "no parameter kk"),
        ("tanks.toml log.csv --set kk=1", "kk"),
        ("tanks.toml log.csv --set k=high", "high"),
        ("tanks.toml log.csv --set k=1 --set a=1 --set b=1", "Nothing to fit"),
        ("tanks.toml log.csv --set k=0.5 --free k --free a", "both set and free"),
        ("tanks.toml log.csv --staged", "no stages"),
        ("tank log.csv", "no system"),
        ("cell log.csv", "log.csv"),
    ],
)
def test_bad_input_is_refused_and_overwrites_nothing(cli, arguments, message):
    Path("old.toml").write_text("kept")
    outcome = cli(f"fit {arguments} -o old.toml")
    assert (outcome.code, outcome.out, Path("old.toml").read_text()) == (2, "", "kept")
    assert message in " ".join(outcome.err.split())


@pytest.mark.parametrize("output", ["log.csv", "tanks.toml", "./tanks.toml", "nowhere/out.toml"])
def test_a_bad_output_is_refused(cli, output):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cli(f"fit tanks.toml log.csv -o {output}").code == 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
