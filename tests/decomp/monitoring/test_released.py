"""What the first release stored still opens and resumes. `tests/released/make.py` made it."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import decomp
from decomp.checkpoints.model_record import difference

RELEASED = Path(__file__).parents[2] / "released"
STATES = json.loads((RELEASED / "states.json").read_text())


def located(system):
    return RELEASED / system if system.endswith(".toml") else system


def unpacked(name, folder):
    shutil.unpack_archive(RELEASED / name / "state.zip", folder)
    return folder


def monitor_of(name, state, **settings):
    how = STATES[name]
    options = {"filter": decomp.Particles(how["particles"])} if how["particles"] else {}
    return decomp.Monitor(located(how["system"]), settings=how["settings"] | settings, state=state, **options)


@pytest.mark.parametrize("name", STATES)
def test_a_state_resumes_and_ends_with_the_true_fault(tmp_path, name):
    how, log = STATES[name], pl.read_csv(RELEASED / name / "log.csv")
    state = unpacked(name, tmp_path)
    middle, numbers = (how["stop"] + len(log)) // 2, []
    with monitor_of(name, state) as monitor:
        assert monitor.estimates[0].time == log["time"][how["stop"] - 1]
        numbers += [update.number for update in [*monitor.feed(log[how["stop"] : middle]), *monitor.poll(wait=True)]]
    with monitor_of(name, state) as monitor:  # it is in today's format now
        numbers += [update.number for update in [*monitor.feed(log[middle:]), *monitor.finish()]]
        believed = [fault.name for fault in monitor.faults if fault.probability > 0.5]
    assert believed == [how["fault"]] * bool(how["fault"])
    assert sorted({*how["delivered"], *numbers}) == list(range(1, max(numbers) + 1))
    assert how["killed"] or min(numbers) == len(how["delivered"]) + 1


def test_the_state_of_a_fleet_resumes(tmp_path):
    folder = RELEASED / "fleet"
    watch = ["watch", RELEASED / "tank.toml", "--unit", "tank", "--state", unpacked("fleet", tmp_path), "--json"]
    rows = (folder / "log.csv").read_text()
    done = subprocess.run([sys.executable, "-m", "decomp", *watch], input=rows, capture_output=True, text=True)
    assert "after 240 rows" in done.stderr
    lines = list(map(json.loads, ((folder / "delivered.jsonl").read_text() + done.stdout).splitlines()))
    assert {(line["vehicle"], line["name"]) for line in lines if line["type"] == "fault"} == {("b", "k")}
    for vehicle in "ab":
        numbers = sorted(line["number"] for line in lines if line["vehicle"] == vehicle)
        assert numbers == list(range(1, len(numbers) + 1))


@pytest.mark.parametrize(
    ("name", "fitted"), [("cell-adopted", "cell"), ("pack-open", "pack"), ("tank-adopted", "tank")]
)
def test_a_fitted_file_names_the_true_fault(name, fitted):
    result = decomp.run(RELEASED / f"{fitted}-fitted.toml", RELEASED / name / "log.csv", every=1e9)
    assert [fault.name for fault in result.faults if fault.probability > 0.5] == [STATES[name]["fault"]]


@pytest.mark.parametrize(("system", "settings", "digest"), json.loads((RELEASED / "fingerprints.json").read_text()))
def test_a_built_in_system_is_known_by_the_digest_that_it_had(system, settings, digest):
    assert difference(digest, decomp.load(located(system), **settings)) is None


@pytest.mark.parametrize("settings", [{"V_EOD": 3.1}, {"leak": 0.1}, {"thermal": True}])
def test_a_state_of_other_settings_is_still_refused(tmp_path, settings):
    state = unpacked("cell-healthy", tmp_path)
    with pytest.raises(decomp.DecompError, match="from another model of cell"):
        monitor_of("cell-healthy", state, **settings)
