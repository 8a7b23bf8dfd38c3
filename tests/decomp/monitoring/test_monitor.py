"""The live monitor, against `run` and against itself."""

import shutil
import threading
import zipfile
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import decomp
from decomp.monitoring import live
from decomp.monitoring.checkpoints.codec import encoded
from tests.oracles.streams import OPTIONS, by_type, of_run, small_rover, troubled

STORED = Path(__file__).with_name("format-1")


def blocks(log, cuts):
    edges = [0, *cuts, len(log["time"])]
    return [{name: column[a:b] for name, column in log.items()} for a, b in pairwise(edges)]


def fed(monitor, parts, finish=True):
    updates = [update for part in parts for update in monitor.feed(part)]
    return [update.to_dict() for update in [*updates, *(monitor.finish() if finish else ())]]


def numbered(lines):
    by_type(lines)  # checks that repeats agree
    return {line["number"]: line for line in lines}


@cache
def whole():
    return fed(decomp.Monitor(small_rover(), **OPTIONS), [troubled()])


def test_it_gives_the_records_of_run():
    expected = of_run(decomp.run(small_rover(), troubled(), **OPTIONS))
    assert [fault["name"] for fault in expected["fault"]] == ["V_2_bias", "R_p"]
    assert {kind for kind, _ in expected["warning"]} == {"log", "gap", "set aside", "time left"}
    assert by_type(whole()) == expected
    assert [line["message"].split()[1] for line in whole() if line.get("kind") == "row"] == ["61", "202", "401", "501"]


def test_rows_and_random_blocks_give_the_same_numbered_records():
    log, cuts = troubled(), np.sort(np.random.default_rng(0).integers(0, 1200, 40))
    for parts in (pl.DataFrame(log).to_dicts(), blocks(log, cuts), list(map(pl.DataFrame, blocks(log, [5])))):
        lines = fed(decomp.Monitor(small_rover(), **OPTIONS), parts)
        assert numbered(lines) == numbered(whole())
        assert len(lines) == len(whole())


@pytest.mark.parametrize("resend", ["all", "some", "none"])
def test_a_monitor_that_is_abandoned_anywhere_resumes(tmp_path, monkeypatch, resend):
    monkeypatch.setattr(live, "CHECKPOINT_ROWS", 50)
    log, random, lines, done = troubled(), np.random.default_rng(len(resend) + ord(resend[0])), [], 0
    for stop in [*sorted([151, 153, 202, 501, 601, 702, *random.integers(20, 1200, 6)]), None]:
        start = {"all": 0, "some": max(done - 7, 0), "none": done}[resend]
        part = {name: column[start:stop] for name, column in log.items()}
        with pytest.raises(KeyboardInterrupt), decomp.Monitor(small_rover(), state=tmp_path, **OPTIONS) as monitor:
            *delivered, lost = blocks(part, range(13, len(part["time"]), 13))
            lines += fed(monitor, delivered, finish=False)
            last = fed(monitor, [lost], finish=stop is None)
            lines += last * (stop is None)
            raise KeyboardInterrupt
        done = stop
    assert numbered(lines) == numbered(whole())


def test_an_end_that_was_none_changes_no_later_record(tmp_path):
    first, _ = blocks(troubled(), [702])
    lines = []
    for log in (first, troubled()):
        with decomp.Monitor(small_rover(), state=tmp_path, **OPTIONS) as monitor:
            lines += fed(monitor, [log])
    assert len(numbered(lines)) == len(lines)
    for kind in ("alarm", "fault", "prediction"):
        assert by_type(lines)[kind] == by_type(whole())[kind]
    with decomp.Monitor(small_rover(), state=tmp_path, **OPTIONS) as monitor:
        assert fed(monitor, [troubled()]) == []


def test_particles_resume_too(tmp_path):
    cell, options = decomp.load("cell"), {"filter": decomp.Particles(100), "every": 30}
    log = {c.name: c.to_numpy() for c in decomp.simulate(cell, {"time": np.arange(100.0), "i": np.full(100, 2.0)})}
    lines = []
    for part in blocks(log, [40]):
        with decomp.Monitor(cell, state=tmp_path, **options) as monitor:
            lines += fed(monitor, [part])
    assert by_type(lines) == of_run(decomp.run(cell, log, **options))


def test_a_clock_that_restarts_with_the_monitor_is_no_repeat(tmp_path):
    for start in (0.0, 0.5):
        with decomp.Monitor("cell", state=tmp_path) as monitor:
            lines = fed(monitor, [{"time": start + np.arange(150.0), "i": np.zeros(150), "V": np.full(150, 4.0)}])
    assert [round(line["time"]) for line in lines if line["type"] == "prediction" and line["event"] == "EOD"] == [200]


@pytest.mark.parametrize("folder", ["format-1", "format-2"])
def test_a_stored_state_resumes(tmp_path, folder):
    """Each was left about 260 rows into this simulated log, with one fault adopted and a case open."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("state"))
    shutil.copytree(STORED.with_name(folder) / "state", tmp_path / "state")
    with decomp.Monitor(tmp_path / "tank.toml", state=tmp_path / "state") as monitor:
        lines = fed(monitor, [pl.read_csv(tmp_path / "log.csv")])
    expected = of_run(decomp.run(tmp_path / "tank.toml", tmp_path / "log.csv"))
    found = by_type(lines)
    assert lines[0]["number"] > 1
    # The first fault keeps the size that the release had fitted.
    assert [(f["name"], f["onset"], f["detected"], f["estimate"]) for f in found["fault"]] == [
        (f["name"], f["onset"], f["detected"], pytest.approx(f["estimate"], abs=f["std"])) for f in expected["fault"]
    ]
    assert found["prediction"][-1]["p50"] == pytest.approx(expected["prediction"][-1]["p50"], rel=0.02)


@pytest.fixture
def state(tmp_path):
    with pytest.raises(KeyboardInterrupt), decomp.Monitor("cell", state=tmp_path) as monitor:
        fed(monitor, [{"time": time, "i": 0.0, "V": 4.0} for time in range(3)], finish=False)
        raise KeyboardInterrupt
    return tmp_path


def refused(state, message, system="cell", **options):
    before = {path: path.read_bytes() for path in state.iterdir()}
    with pytest.raises(decomp.DecompError, match=message):
        decomp.Monitor(system, state=state, **options)
    assert {path: path.read_bytes() for path in state.iterdir()} == before


def test_a_state_of_something_else_is_refused(state):
    refused(state, "checkpoint.zip is from .* another system: cell, not pack", "pack")
    refused(state, "checkpoint.zip is from another model", settings={"V_EOD": 3.0})
    refused(state, "another number of particles", filter=decomp.Particles())
    with decomp.Monitor("cell", state=state):
        refused(state, "in use by another monitor")


@pytest.mark.parametrize("name", ["checkpoint.zip", "journal-*"])
def test_a_damaged_file_is_refused_by_name(state, name):
    (path,) = state.glob(name)
    sound = path.read_bytes()
    for place in (len(sound) // 10, len(sound) // 2):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 1]) + sound[place + 1 :])
        refused(state, f"{path.name} is damaged")


def test_a_later_format_is_refused(state):
    with zipfile.ZipFile(state / "checkpoint.zip", "w") as archive:
        archive.writestr("checkpoint.json", '{"format": 3}')
    refused(state, "format 3, from a later decomp")


def test_half_a_journal_entry_had_no_effect(state):
    (path,) = state.glob("journal-*")
    path.write_bytes(path.read_bytes()[:-9])
    for _ in range(2):
        with decomp.Monitor("cell", state=state) as monitor:
            assert monitor.feed({"time": 2, "i": 0.0, "V": 4.0}) == []
            assert monitor.estimates[0].time == 2


def test_an_alarm_overtakes_a_slow_prediction():
    go = threading.Event()

    class Slow(decomp.MonteCarlo):
        def points(self, dimensions, random):
            assert go.wait(60)
            return super().points(dimensions, random)

    monitor = decomp.Monitor(small_rover(), predictor=Slow(16))
    early = monitor.feed(blocks(troubled(), [180])[0])
    go.set()
    (late,) = monitor.poll(wait=True)
    (alarm,) = (update for update in early if update.type == "alarm")
    assert (late.type, late.record.time) == ("prediction", 100)
    assert late.number < alarm.number


def test_the_state_stops_growing():
    cell, times = decomp.load("cell", SOC_0=0.6), np.arange(120_000.0)
    log = decomp.simulate(cell, {"time": times, "i": np.where(times % 200 < 100, 1.0, -1.0)}, until_event=False)
    monitor, sizes = decomp.Monitor(cell, every=1e9), []
    for part in log.iter_slices(10_000):
        monitor.feed(part)
        sizes.append(len(encoded(monitor._live).data))
    assert max(sizes) < 1.05 * sizes[6] < 6.5e6  # a log of two columns can be replayed for 65,536 samples


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"i": 1.0}, "no time"),
        ({"time": 0, "i": 1.0, "v": 4.0}, "no column v. Did you mean V"),
        ({"time": 0, "i": "much", "V": 4.0}, "i holds something that is not a number"),
        ({"time": [0, 1], "i": [1.0], "V": [4.0, 4.0]}, "i has 1 values and time has 2"),
        ({"time": 0, "i": np.inf, "V": 4.0}, "i is infinite"),
        ([0, 1, 4], "A list holds no rows"),
    ],
)
def test_rows_that_make_no_sense_are_refused_and_change_nothing(rows, message):
    monitor = decomp.Monitor("cell")
    with pytest.raises(decomp.LogError, match=message):
        monitor.feed(rows)
    assert monitor.feed({"time": 0, "i": 0.0, "V": None}) == monitor.feed({"time": 1, "i": 0.0}) == []
