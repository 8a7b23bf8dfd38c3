"""The verdict: status, episodes, silent columns and --strict, on a tank that SciPy simulates."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.integrate import solve_ivp
from sympy import Eq, Max, Min, sqrt, symbols

import decomp
from decomp import Episode, Finding, Input, Model, Sensor, State, der
from decomp.cli.result_text import show_result
from decomp.estimation.repeats import saturation
from decomp.logs import write_log
from decomp.presentation.report.run import run_page
from decomp.presentation.wording import fault_verdict
from decomp.systems.families.tanks import TANKS

h, k, q_in = symbols("h k q_in")
TIME = np.arange(600.0)


def tank(level=None, **inflow):
    return Model(
        "tank",
        states={h: State(1.0, bounds=(0, np.inf))},
        parameters={k: 0.1},
        inputs={q_in: Input(typical=0.1, **inflow)},
        equations={"balance": Eq(20 * der(h), q_in - k * sqrt(h))},
        sensors={"level": level or Sensor(h, noise=0.01, faults=["stuck"])},
        faults={k: "-"},
        events={"overflow": h > 3},
    )


TANK = tank()


def simulated(inflow=lambda t: 0.1, drain=lambda t: 0.1):
    def rate(t, level):
        return (inflow(t) - drain(t) * np.sqrt(level)) / 20

    level = solve_ivp(rate, (0, TIME[-1]), [1.0], t_eval=TIME, max_step=1.0).y[0]
    level += np.random.default_rng(0).normal(0, 0.01, len(TIME))
    return {"time": TIME, "q_in": np.array([inflow(t) for t in TIME]), "level": level}


def without(log, column, start, stop=None):
    log[column][start:stop] = np.nan
    return log


@cache
def log_of(name):
    return {
        "healthy": simulated,
        "fault": lambda: simulated(drain=lambda t: 0.04 if t >= 200 else 0.1),
        "unexplained": lambda: simulated(drain=lambda t: 0.16 if t >= 300 else 0.1),
        "unmonitored": lambda: without(simulated(), "level", 150),
        "passed": lambda: simulated(drain=lambda t: 0.04 if 150 <= t < 350 else 0.1),
    }[name]()


@cache
def result_of(name):
    return decomp.run(TANK, log_of(name))


@pytest.fixture
def files(cli):
    decomp.save(TANK, "tank.toml")
    for name in ("healthy", "fault", "unexplained", "unmonitored", "passed"):
        write_log(f"{name}.csv", log_of(name))


@pytest.mark.parametrize(
    ("name", "status", "of_fleet", "words"),
    [
        ("healthy", "healthy", "healthy", "No fault found"),
        ("fault", "fault", "fault", "Fault: k"),
        ("unexplained", "unexplained", "doubtful", "Unexplained|does not fit"),
        ("unmonitored", "unmonitored", "doubtful", "no readings of level"),
        ("passed", "healthy", "healthy", "came and went: k"),
    ],
)
def test_each_command_gives_the_verdict(cli, files, name, status, of_fleet, words):
    text = cli(f"run tank.toml {name}.csv --strict")
    assert any(each in text.out for each in words.split("|"))
    assert ("No fault found" in text.out) == (text.code == 0) == (name == "healthy")
    assert ("No fault was found" in run_page(result_of(name)).verdict) == (name == "healthy")

    printed = cli(f"run tank.toml {name}.csv --json --fail-on-fault -o table.csv")
    assert (json.loads(printed.out)["status"], printed.code) == (status, name == "fault")
    assert pl.read_csv("table.csv").filter(type="status")["name"].to_list() == [status] * (status != "healthy")

    fleet = cli(f"fleet tank.toml {name}.csv --json --strict")
    assert (json.loads(fleet.out)["vehicles"][0]["status"], fleet.code) == (of_fleet, name != "healthy")


def test_strict_looks_at_every_log_and_fails_one_that_cannot_be_read(cli, files):
    assert cli("run tank.toml unmonitored.csv healthy.csv --strict").code == 1
    assert cli("fleet tank.toml healthy.csv absent.csv --strict").code == 1


@pytest.mark.parametrize(("name", "words"), [("healthy", "healthy"), ("passed", "came and went: k")])
def test_watch_ends_with_the_verdict(cli, files, monkeypatch, name, words):
    with Path(f"{name}.csv").open() as log:
        monkeypatch.setattr("sys.stdin", log)
        watched = cli("watch tank.toml --strict")
    assert watched.code == (name != "healthy")
    assert words in watched.out
    assert "Withdrawn" not in watched.out


def test_a_fault_that_came_and_went_is_an_episode_and_is_scored_by_it():
    (episode,) = result_of("passed").episodes
    assert (episode.name, episode.estimate) == ("k", pytest.approx(0.04, rel=0.1))
    assert (episode.onset, episode.ended) == pytest.approx((150, 350), abs=10)
    assert result_of("passed").to_frame().filter(type="episode")["ended"].to_list() == [episode.ended]
    assert [each.ended for each in result_of("fault").episodes] == [None]

    clog, flush = {"name": "k", "size": 0.04, "onset": 150}, {"name": "k", "size": 0.1, "onset": 350}
    truths = [{"faults": faults} for faults in ([clog], [clog, flush], [])]
    scores = [log.diagnosis for log in decomp.evaluate(TANK, [log_of("passed")] * 3, truth=truths).logs]
    assert [[fault.outcome for fault in score.faults] for score in scores] == [["isolated"], ["isolated"], []]
    assert [score.false_faults for score in scores] == [[], [], ["k"]]


def test_a_monitor_announces_the_end_of_an_episode_and_each_status():
    with decomp.Monitor(TANK) as monitor:
        lines = [each.to_dict() for each in [*monitor.feed(log_of("passed")), *monitor.finish()]]
        assert (monitor.status, monitor.episodes) == ("healthy", result_of("passed").episodes)
    statuses = [(line["status"], line["time"]) for line in lines if line.get("kind") == "status"]
    assert [[status for status, at in statuses if at < time][-1] for time in (340, 490)] == ["fault", "healthy"]
    ended, summary = (line for line in lines if line.get("kind") in ("episode", "summary"))
    assert ended["episodes"][0]["ended"] == pytest.approx(350, abs=10)
    assert summary["episodes"] == result_of("passed").to_dict()["episodes"]


def test_silence_is_announced_whatever_the_blocks_and_across_checkpoints(tmp_path):
    log, told = pl.DataFrame(without(simulated(), "level", 150, 300)), []
    for part, status in ((log[:155], "healthy"), (log[155:200], "unmonitored"), (log[200:], "healthy")):
        with decomp.Monitor(TANK, state=tmp_path) as monitor:
            told += [update for row in part.to_dicts() for update in monitor.feed(row)] + monitor.poll(wait=True)
            assert monitor.status == status
    with decomp.Monitor(TANK) as monitor:
        whole = monitor.feed(log)
    warnings = [update for update in told if update.type == "warning"]
    assert warnings == [update for update in whole if update.type == "warning"]
    assert [(each.record.time, each.record.kind) for each in warnings] == [
        (159, "silent"), (159, "status"), (300, "resumed"), (300, "status"),
    ]  # fmt: skip


def test_a_sensor_that_was_never_read_is_not_watched():
    with decomp.Monitor(TANK) as monitor:
        monitor.feed({"time": TIME[:20], "q_in": np.full(20, 0.1)})
        assert monitor.status == "unmonitored"


def test_a_prediction_does_not_stay_sure_when_nothing_watches():
    (sure,), (blind,) = result_of("healthy").outlook, result_of("unmonitored").outlook
    assert (sure.probability, sure.p05) == (0, None)
    # Three quarters of the log went unwatched, and 58 % of clogs, by their prior, would overflow the tank.
    assert blind.probability == pytest.approx(0.75 * 0.58, abs=0.08)
    assert blind.p05 is not None


@pytest.mark.parametrize(("step", "back"), [(150, None), (300, None), (200, 400)])
def test_an_input_that_moves_unseen_gives_no_alarm(step, back):
    result = decomp.run(TANK, without(simulated(lambda t: 0.17 if t >= step else 0.1), "q_in", 150, back))
    assert (result.alarms, result.episodes) == ([], [])
    assert (result.status, result.silent) == (("healthy", []) if back else ("unmonitored", ["q_in"]))


def test_a_fault_is_found_after_an_input_is_back():
    log = without(simulated(drain=lambda t: 0.04 if t >= 350 else 0.1), "q_in", 100, 250)
    assert [(f.name, round(f.estimate, 2)) for f in decomp.run(TANK, log).faults] == [("k", 0.04)]


@pytest.mark.parametrize(("name", "found"), [("healthy", []), ("fault", ["k"])])
def test_held_readings_count_once(name, found):
    result = decomp.run(TANK, log_of(name) | {"level": np.repeat(log_of(name)["level"][::10], 10)})
    assert [fault.name for fault in result.episodes] == found
    assert (result.status, result.warnings) == (name, [])


def test_an_input_beyond_what_the_fit_saw_is_told_of_once():
    log = simulated(lambda t: 0.15 if t % 200 >= 150 else 0.111)
    log["q_in"][50] = 9.0
    warnings = decomp.run(tank(covered=(0.09, 0.11)), log).warnings
    assert [(each.time, each.message[:12]) for each in warnings if each.kind == "uncovered"] == [(152, "q_in is 0.15")]


@pytest.mark.parametrize(
    ("sensor", "limits"),
    [
        (Sensor(h, noise=0.01), (0, np.inf)),
        (Sensor(Min(h + 1, 10), noise=0.01), (1, 10)),
        (Sensor(Max(4 - h, -2), noise=0.01), (-2, 4)),
        (Sensor(q_in, noise=0.01, range=(-1, 5), resolution=0.5), (-0.75, 4.75)),
    ],
)
def test_where_a_sensor_saturates(sensor, limits):
    assert saturation(tank(sensor), "level") == limits


def test_a_fit_stores_the_longest_run_that_is_not_at_a_limit():
    log = simulated(lambda t: 0.14 if t >= 200 else 0.1)
    log["level"] = np.minimum(log["level"], 1.4)
    log["level"][50:57] = log["level"][50]
    model = decomp.fit(tank(Sensor(Min(h, 1.4), noise=0.01, faults=["stuck"])), [log]).model
    assert model.sensors["level"].repeats == 7
    assert decomp.run(model, log).clean


@pytest.mark.parametrize(("probability", "words"), [(0.002, "under 1 %"), (0.4, "40 %"), (0.998, "over 99 %")])
def test_a_possible_fault_is_neither_impossible_nor_certain(probability, words):
    assert f"({words})" in fault_verdict(Finding("k", "-", 1.0, 2.0, None, 0.04, 0.01, probability, "", []))


def test_fifty_episodes_stay_readable(capsys):
    episodes = [Episode("k", "-", t, t + 1, t + 2, 0.04, 0.01, 1.0, "", [], t + 5) for t in TIME[:500:10]]
    result = replace(result_of("healthy"), episodes=episodes)
    show_result(result)
    printed, page = capsys.readouterr().out, run_page(result)
    assert "k (50 times)" in printed and "k (50 times)" in page.verdict
    assert len(printed.splitlines()) < 25 and len(page.sections[0].parts[1].rows) < 12


def test_a_candidate_that_was_told_at_an_early_end_is_withdrawn_when_more_rows_rule_it_out(tmp_path):
    tanks, updates = decomp.load("tanks", count=2), []
    log = decomp.simulate(tanks, TANKS.inputs(tanks, 0), faults=[("level_2_bias", 0.5, 300)])
    for rows in (304, 400):
        with decomp.Monitor(tanks, state=tmp_path) as monitor:
            updates += [*monitor.feed(log.head(rows)), *monitor.finish()]
    latest = {each.record.name: each.record.probability for each in updates if each.type == "fault"}
    assert len(latest) > 1
    assert [name for name, probability in latest.items() if probability] == ["level_2_bias"]
