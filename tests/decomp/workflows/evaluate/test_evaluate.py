import json
from pathlib import Path

import polars
import pytest
from typer.testing import CliRunner

import decomp
from decomp import evaluate
from decomp.cli.commands import app
from decomp.workflows.evaluate.prognosis import Arrival, score_event

CLOG = {"faults": [{"name": "k", "size": 0.04, "onset": 200}]}


def command(line):
    return CliRunner().invoke(app, ["evaluate", *line.split()], catch_exceptions=False).stdout


def test_a_run_is_scored_against_the_closed_form(tank, filling):
    (healthy, late), (clogged, early), (short, _) = filling(), filling(0.04), filling(rows=300)
    evaluation = evaluate(tank, [healthy, clogged, short], truth=[{"faults": []}, CLOG, {}], every=25)
    first, second, third = (log.events["overflow"] for log in evaluation.logs)
    assert (first.time, second.time) == pytest.approx((late, early), abs=3)
    assert (first.scored_from, second.scored_from) == (75, 225)
    assert (third.status, third.relative_accuracy) == ("not reached", None)

    counted = [p for p in decomp.run(tank, healthy, every=25).predictions if 75 <= p.time <= 475]
    errors = [abs(p.p50 / (first.time - p.time) - 1) for p in counted]
    assert first.relative_accuracy == pytest.approx(1 - sum(errors) / 17)
    means = evaluation.prognosis["overflow"]
    assert means["logs"] == 2
    assert means["relative_accuracy"] == pytest.approx((first.relative_accuracy + second.relative_accuracy) / 2)
    assert means["relative_accuracy"] > 0.9
    assert [evaluation.diagnosis[key] for key in ("logs", "faults", "isolated", "false_alarms")] == [2, 1, 1, 0]
    assert evaluation.diagnosis["size_error"] < 0.05


@pytest.mark.parametrize("truth", [{"faults": [{"name": "level_bias", "size": 0.5, "onset": 200}]}, {}])
def test_a_biased_sensor_does_not_move_the_event(tank, filling, truth):
    log, end = filling()
    biased = log.with_columns(level=polars.col("level") + 0.5 * (polars.col("time") >= 200))
    (score,) = evaluate(tank, [biased], truth=[truth]).logs
    assert score.events["overflow"].time == pytest.approx(end, abs=10)
    assert any("level_bias" in warning for warning in score.warnings) == (not truth)


def test_the_logs_own_load_does_not_stop_at_the_event(tank, filling):
    log, _ = filling(rows=551, noise=0.0)
    rest = polars.DataFrame({"time": [551.0, 552.0], "q": [0.0, 0.0], "level": [3.0, 2.99]})
    (score,) = evaluate(tank, [polars.concat([log, rest])], own_load=True).logs
    assert score.events["overflow"].relative_accuracy > 0.98
    for_ever = decomp.run(tank, log, future={"time": [0.0], "q": [0.4]})
    assert [p.p95 for p in score.result.predictions] == pytest.approx([p.p95 for p in for_ever.predictions])


def test_a_log_that_was_fitted_is_warned_of(tank_file, filling):
    for seed, name in enumerate(["seen.csv", "unseen.csv"]):
        filling(seed=seed)[0].write_csv(name)
    decomp.fit(tank_file, ["seen.csv"], free=["k"]).save("fitted.toml")
    Path("mine.toml").write_text('extends = "fitted.toml"')
    seen, unseen = evaluate("mine.toml", [Path("seen.csv").rename("renamed.csv"), "unseen.csv"]).logs
    assert "fitted on this log" in seen.warnings[0]
    assert not unseen.warnings


def test_the_command_prints_tables_and_json(tank_file, filling):
    for name in ("[red]a", "b"):
        filling(0.04)[0].write_csv(f"{name}.csv")
        Path(f"{name}.plan.csv").write_text("time,q\n0,0.4\n")
    line = "tank.toml [red]a.csv b.csv b.plan.csv --future {}.plan.csv --fault k=0.04@200 --event overflow=356"
    text = command(line)
    assert all(part in text for part in ("[red]a.csv", "356 s", "2 of 2 faults isolated, 0 false alarms"))
    data = json.loads(command(f"{line} --every 999 --alpha 0.2 --json"), parse_constant=pytest.fail)
    assert (data["format"], data["alpha"], data["prognosis"]["overflow"]["coverage"]) == (1, 0.2, None)
    assert [log["events"]["overflow"]["status"] for log in data["logs"]] == ["too early"] * 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--alpha 0", "alpha is a share"),
        ("--lambda 50", "lambda is a share"),
        ("--healthy --fault k=1@2", "Leave one out"),
        ("--healthy --truth t.json", "--truth replaces"),
        ("--truth t.json", "t.json: cannot be read"),
        ("--event overflow=soon", "as seconds"),
        ("--own-load --future a.csv", "either given or cut"),
        ("--future a.csv --future a.csv", "2 plans for 1 log"),
        ("--workers 2", "Add --ray"),
    ],
)
def test_bad_flags_are_refused(tank_file, filling, flags, message):
    filling()[0].write_csv("a.csv")
    with pytest.raises(decomp.DecompError, match=message):
        command(f"tank.toml a.csv {flags}")


def test_only_the_average_case_of_the_event_is_scored():
    def made(event, case, p50):
        return decomp.Prediction(500, event, p50, 1, p50, p50, p50, 1.0, case=case)

    predictions = [made("full", "best", 900), made("full", "average", 450), made("empty", None, 1)]
    score = score_event("full", Arrival(1000, "given"), predictions, 0, [], 0.1, 0.5)
    assert (score.predictions, score.relative_accuracy) == (1, pytest.approx(0.9))
