"""Finding a user's methods by file or by entry point, from the command line."""

from pathlib import Path

import pytest

import decomp
from decomp.logs.formats.protocol import installed_formats

MINE = """
import decomp

class Never:
    def __init__(self, limit=1, loud=False, label=""):
        self.settings = limit, loud, label
    def start(self, rate):
        return None
    def step(self, state, innovation, sample):
        return None, decomp.Decision(0)

class Dividing(Never):
    def step(self, state, innovation, sample):
        return None, decomp.Decision(1 // 0)

class Reversed:
    def recognises(self, start):
        return start.startswith(b"REVERSED")
    def read(self, path):
        header, *rows = (line.split(",") for line in path.read_text()[:7:-1].split())
        return dict(zip(header, zip(*rows)))

made = Never(7)

def whole(model):
    yield decomp.Group(model.sensors, name="mine")
"""
TANKS = "tanks --set count=2"


@pytest.fixture
def mine(cli):
    Path("mine.py").write_text(MINE)
    assert cli(f"simulate {TANKS} --fault level_2_bias=1@80 -o log.csv").code == 0
    Path("log.csv").write_text("".join(Path("log.csv").read_text().splitlines(True)[:91]))  # before any slow test
    Path("log.rev").write_text("REVERSED" + Path("log.csv").read_text()[::-1])


@pytest.fixture
def installed(mine, monkeypatch, tmp_path):
    (folder := tmp_path / "mine-1.dist-info").mkdir()
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (folder / "entry_points.txt").write_text(
        "[decomp.detectors]\nnever = mine:Never\ngone = missing:Never\n[decomp.strategies]\nwhole = mine:whole\n"
        "[decomp.log_formats]\nbroken = missing:Format\nreversed = mine:Reversed\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    installed_formats.cache_clear()
    yield
    installed_formats.cache_clear()


def test_a_detector_from_a_file_takes_the_defaults_place(cli, mine):
    assert cli(f"run {TANKS} log.csv --json").json["alarms"]
    assert cli(f"run {TANKS} log.csv --json --detector mine.py:Never").json["alarms"] == []


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Never", (1, False, "")),
        ("Never:2,label=a b,loud=true", (2, True, "a b")),
        ("Never:1e-3", (0.001, False, "")),
        ("made", (7, False, "")),
    ],
)
def test_arguments_are_read_as_numbers_where_they_can_be(mine, text, settings):
    from decomp.monitoring.run_settings import chosen

    assert repr(chosen("detector", f"mine.py:{text}").settings) == repr(settings)


def test_installed_methods_go_by_their_names(cli, installed):
    assert cli(f"run {TANKS} log.csv --json --detector never:3").json["alarms"] == []
    assert "mine" in cli(f"explain {TANKS} --strategy whole").out
    assert "gone is installed, but cannot be loaded" in cli(f"run {TANKS} log.csv --detector gone").err


def test_an_installed_format_needs_no_flag_and_a_broken_one_stops_nothing(cli, installed):
    own, plain = (cli(f"inspect {TANKS} {name} --json").json for name in ("log.rev", "log.csv"))
    assert own["variables"] == plain["variables"]
    assert "installed format reversed" in own["notices"][-1]
    assert "broken was skipped" in plain["notices"][0]


@pytest.mark.parametrize("command", ["run", "fleet", "inspect", "evaluate --healthy", "fit -o fitted.toml"])
def test_each_command_that_reads_logs_takes_a_format(cli, mine, command):
    verb, _, flags = command.partition(" ")
    assert cli(f"{verb} {TANKS} log.rev {flags}").code == 2
    assert cli(f"{verb} {TANKS} log.rev {flags} --format mine.py:Reversed").code == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--detector mine.py:Dividing", "mine.py, line 14): ZeroDivisionError"),
        ("--detector mine.py:Nevre", "Did you mean Never?"),
        ("--detector mine.py", "as mine.py:NAME"),
        ("--detector other.py:Never", "There is no file other.py"),
        ("--detector mine.py:Never:size=3", "Never takes limit, loud, label"),
        ("--detector mine.py:made:3", "takes no arguments"),
        ("--detector cusun", "Did you mean cusum?"),
        ("--detector cusum:-1", "above zero"),
        ("--predictor mine.py:Never", "Never is no predictor: it lacks the methods points, outcomes"),
        ("--isolator mine.py:Never --timeout 5", "--timeout is for the built-in isolators"),
        ("--filter extended --particles 200", "--particles is for the particle filter"),
        ("--format mine.py:Reversed", "log.csv: the format Reversed does not recognise this file"),
    ],
)
def test_a_mistake_is_named(cli, mine, flags, message):
    outcome = cli(f"run {TANKS} log.csv {flags}")
    assert (outcome.code, message in " ".join(outcome.err.split())) == (2, True), outcome.err


def test_detectors_and_filters_are_compared_on_the_same_runs(mine):
    found = decomp.compare(
        "tanks", runs=1, healthy=1, faults=["level_2_bias"], settings={"count": 2},
        filters=["unscented", decomp.Extended()], detectors={"deaf": "mine.py:Never", "cusum": decomp.Cusum()},
    )  # fmt: skip
    names = [score.name for score in found.strategies]
    assert names == ["unscented + deaf", "unscented + cusum", "Extended + deaf", "Extended + cusum"]
    runs = [score.faulty[0] for score in found.strategies]
    assert len({(run.size, run.onset) for run in runs}) == 1
    assert [run.detection_delay is not None and run.detection_delay < 3 for run in runs] == [False, True, False, True]
