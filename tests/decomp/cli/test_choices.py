"""The flags that choose filters, predictors and loads."""

from pathlib import Path

import pytest

STORE = """
inputs.u = { typical = 1.0 }
states.x = { initial = 1000.0, spread = 20.0 }
equations.drain = "der(x) = -u"
sensors.y = { measures = "x", noise = 1.0 }
events.empty = "x <= 0"
"""


@pytest.fixture
def run(cli):
    Path("store.toml").write_text(STORE)
    Path("log.csv").write_text("time,u,y\n" + "".join(f"{t},1,{1000 - t}\n" for t in range(101)))
    Path("route.csv").write_text("Distance (km);Speed (km/h);load\n1;3,6;4,5\n")
    return lambda flags: cli(f"run store.toml log.csv {flags}")


@pytest.mark.parametrize(
    ("flags", "left"),
    [
        ("--predictor inverse-form --probability 0.2", [900]),
        ("--predictor sigma-points --filter particle --particles 200", [900]),
        ("--samples 32 --sampling latin --load window:50", [900]),
        ("--load steady:2,spread=0.1,input=u", [450]),
        ("--load equivalent:2.9,3.1", [300]),
        ("--load cases:1,2,3", [900, 450, 300]),
        ("--load route:route.csv", [200]),
    ],
)
def test_each_choice_takes_effect(run, flags, left):
    assert [each["p50"] for each in run(f"{flags} --json").json["predictions"]] == pytest.approx(left, rel=0.01)


def test_the_operators_questions_are_answered(run):
    flags = "--until 2000 --lasting 300 --confidence 0.5 --warn-at 20"
    (found,) = run(f"{flags} --json").json["predictions"]
    assert (found["finishing"], found["highest_load"]) == pytest.approx((0, 3), rel=0.01)
    assert "15.0 min were left until empty" in run(flags).out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--load stedy:2", "Did you mean steady"),
        ("--load steady:much", "finite number"),
        ("--load steady:1,input=v", "no input v"),
        ("--load cases:1,2", "cases takes best, average, worst"),
        ("--load route:missing.csv", "missing.csv"),
        ("--probability 0.1", "--predictor inverse-form"),
        ("--predictor sigma-points --samples 9", "Monte Carlo"),
        ("--particles 500", "--filter particle"),
        ("--confidence 0.9", "--lasting"),
        ("--lasting 60 --confidence 95", "between 0 and 1"),
    ],
)
def test_a_choice_that_cannot_work_is_refused(run, flags, message):
    outcome = run(flags)
    assert outcome.code == 2 and message in outcome.err
