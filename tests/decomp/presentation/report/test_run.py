"""What the page of a run says, for each way that a run can end."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import decomp
from decomp.logs import write_log
from decomp.presentation.report.life import life_page
from decomp.presentation.report.numbers import measured
from decomp.presentation.report.page import PageTable
from decomp.presentation.report.run import run_page
from tests.decomp.presentation.report.rig import CLOG, RIG, k, rig, simulated

TANKS = Path(__file__).parents[4] / "examples" / "three-tank.toml"


def page_of(log, model=RIG, **options):
    return run_page(decomp.run(model, log, record=True, **options))


def titles(page):
    return [section.title for section in page.sections]


def candidates(page):
    tables = (part for section in page.sections for part in section.parts if isinstance(part, PageTable))
    return [{row[0]: row[1:] for row in table.rows} for table in tables if table.title == "Candidates"]


@pytest.fixture(scope="module")
def clogged():
    return decomp.run(RIG, simulated(CLOG), record=True)


def test_an_isolated_fault(clogged):
    page = run_page(clogged)
    told = re.fullmatch(
        r"Fault: k = (\S+) ± \S+ .* since (\d+) s \(probability over 99.9 %\); at 399 s, .* until overflow \(90 %.*",
        page.verdict,
    )
    assert (float(told[1]), int(told[2])) == (pytest.approx(0.04, rel=0.02), pytest.approx(200, abs=3))
    assert page.tone == "bad"
    assert titles(page) == ["Timeline", "Signals", "Residuals", "Evidence: k", "Time left", "Submodel of level"]
    (table,) = candidates(page)
    assert [(name, row[0][:6]) for name, row in sorted(table.items())] == [
        ("k", "isolat"), ("level_bias", "out at"), ("level_gain", "out at"),
    ]  # fmt: skip


def test_the_plots_hold_the_log_and_the_result(clogged):
    figures, log, (fault,) = decomp.plot(clogged), simulated(CLOG), clogged.faults
    readings, estimates = figures["level"].data
    np.testing.assert_allclose([readings.x, readings.y], [log["time"], log["level"]], rtol=1e-6)
    assert np.std(estimates.y[:200] - 1) < 0.005
    assert figures["Size of k"].data[0].y[-1] == pytest.approx(fault.estimate)
    assert 60 * figures["Until overflow"].data[0].y[-1] == pytest.approx(clogged.outlook[0].p50)
    scores, limits, _ = figures["Residual of level"].data
    assert scores.x[np.argmax(np.abs(scores.y) > limits.y[0])] == clogged.alarms[0].time


def test_a_healthy_log_of_a_model_with_no_event():
    page = page_of(simulated(), rig())
    assert (page.verdict, page.tone) == ("No fault was found in 6 min 39 s.", "good")
    assert titles(page) == ["Signals", "Residuals"]


def test_rivals_are_named_together():
    page = page_of(simulated(("level_bias", 0.08, 200)))
    assert re.match(r"Fault: either level_\w+ = .* or level_\w+ = .*, since about 200 s", page.verdict)
    assert page.tone == "unsure"
    assert [row[0][:6] for row in candidates(page)[0].values()] == ["possib", "possib", "out at"]


def test_an_unexplained_alarm():
    log = simulated(rows=600)
    log["level"][400:480] += 0.2 * np.sin(np.arange(400, 480) / 3)
    page = page_of(log)
    assert re.match(r"No declared fault explains a deviation, which raised 1 alarm on level, from 40\d s", page.verdict)
    assert page.tone == "unsure"
    assert all(row[0].startswith("out at") for row in candidates(page)[0].values())
    assert "Submodel of level" in titles(page)


def test_a_fault_that_clears_on_a_clock_of_unix_time():
    log = simulated(rows=600)
    log["level"][100:400] += 0.2
    page = page_of(log | {"time": log["time"] + 1.7e9})
    assert re.match(r"No fault remains at the log's end: level_.* and 2023-11-14 22:20:00 UTC", page.verdict)


def test_gaps_do_not_crowd_a_fault_out_of_the_timeline(clogged):
    gaps = [decomp.Notice(float(time), "gap", "No rows.") for time in range(150)]
    rows = run_page(replace(clogged, warnings=gaps)).sections[0].parts[1].rows
    assert [text[:12] for _, text in rows] == [
        *["No rows."] * 3, "More “gap” w", "Onset of k, ", "Alarm: level", "k is isolate",
    ]  # fmt: skip


def test_signatures_alone_claim_no_probability():
    page = page_of(simulated(CLOG), isolator=decomp.Qualitative())
    assert "by its signature" in page.verdict
    assert "probability" not in page.verdict


def test_two_faults_among_many_sensors():
    tanks = decomp.load(TANKS)
    page = page_of(decomp.simulate(tanks, faults=[("leak_2", 0.01, 150), ("level_3_bias", 2.0, 400)]), tanks)
    assert re.match(r"2 faults: leak_2 = .*, and level_3_bias = ", page.verdict)
    assert [next(iter(table)) for table in candidates(page)] == ["leak_2", "level_3_bias"]
    cells = next(section for section in page.sections if section.title == "Residuals").plots[0].figure.data[0]
    beyond = np.abs(cells.z[cells.y.index("level_2")]) >= cells.zmax / 2
    assert 150 <= cells.x[1:][beyond][0] < 155


def test_a_log_of_one_row():
    assert "1 row over" in page_of({name: values[:1] for name, values in simulated().items()}).html()


def test_a_long_log_makes_a_small_page_that_keeps_a_spike():
    log = simulated(rows=60_000)
    log["level"][34_567] = 2.5
    result = decomp.run(RIG, log, record=True, every=1e4)
    readings = decomp.plot(result)["level"].data[0]
    assert len(readings.x) < 4_500
    assert (readings.y.max(), readings.x[readings.y.argmax()]) == (2.5, pytest.approx(34_567, abs=32))


def test_several_logs():
    worn = rig(spread=0.003, clogged=k < 0.07)
    logs = [decomp.simulate(worn.with_values({"k": 0.1 - 0.003 * n}), seed=n) for n in range(5)]
    life = decomp.run_life(worn, logs, record=True)
    assert life_page(life).verdict.startswith("Logs until clogged: 6 more")
    assert list(decomp.plot(life))[:3] == ["Logs until clogged", "Wear of k", "level"]
    table = life.to_frame()
    assert table.filter(type="worn")["mean"].to_list() == [each["k"] for each in life.worn]
    assert table.filter(type="life")["log"].to_list() == [4, 5]


def test_without_a_recording_the_page_says_what_is_missing(clogged):
    page = run_page(replace(clogged, _recording=None))
    assert titles(page) == ["Timeline", "Time left"]
    assert "record=True" in page.notes[-1]


@pytest.mark.parametrize(
    ("value", "std", "text"),
    [(19.8512, 0.0671, "19.851 ± 0.067"), (1234.5, 120, "1234 ± 120"), (2.5e-9, 1e-10, "2.5e-09 ± 1e-10"), (3, 0, "3")],
)
def test_a_size_has_the_digits_that_its_error_allows(value, std, text):
    assert measured(value, std) == text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--report page.pdf", "must end in .html"),
        ("--report nowhere/page.html", "folder that exists"),
        ("-o table.xlsx", "must end in .csv or .parquet"),
        ("-o log.csv", "would be lost"),
    ],
)
def test_a_bad_destination_is_refused_before_the_run(cli, flags, words):
    write_log("log.csv", simulated())
    outcome = cli(f"run no-such-system log.csv {flags}")
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


def test_only_outcomes_have_reports(tmp_path):
    with pytest.raises(decomp.DecompError, match="no report of a Model"):
        decomp.save_report(RIG, tmp_path / "page.html")
    assert list(tmp_path.iterdir()) == []
