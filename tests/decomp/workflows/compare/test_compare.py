import dataclasses
from collections import Counter

import numpy as np
import polars as pl
import pytest
from scipy.stats import binomtest

import decomp
from decomp.model.faults import Change
from decomp.systems.families.tanks import TANKS, tanks
from decomp.workflows.compare import compare as module
from decomp.workflows.compare import entrants
from decomp.workflows.compare.campaign import chosen_faults, orders, scenario, taking_turns
from decomp.workflows.compare.injection import DEVIATIONS, deviations
from decomp.workflows.compare.intervals import median, share
from decomp.workflows.compare.scores import StrategyScore
from decomp.workflows.compare.trial import Healthy, judged, state_error

MODEL = tanks(2)
SMALL = {"runs": 2, "healthy": 1, "faults": ["leak_1", "level_2_bias"]}


def apart_from_cost(comparison):
    return [[dataclasses.replace(run, cost=0) for run in [*s.healthy, *s.faulty]] for s in comparison.strategies]


def result(named=(), alarms=(), final=()):
    rivals = {name: [other for other in named if other != name] for name in named}
    faults = [decomp.Finding(n, "+", 10, 12, None if rivals[n] else 15, 2.2, 0.1, 1, "", rivals[n]) for n in named]
    alarms, status = [decomp.Alarm(time, "y", "+") for time in alarms], "fault" if named else "healthy"
    return decomp.Result("", 0, 20, 21, alarms, faults, [], [], {}, [], list(final), {}, status=status)


@pytest.fixture(scope="module")
def comparison():
    return decomp.compare(MODEL, ["minimal", "parts:3", "global"], **SMALL)


def test_each_strategy_meets_the_same_faults_and_names_them(comparison):
    minimal, _, whole = comparison.strategies
    assert [(r.fault, r.size, r.onset) for r in minimal.faulty] == [(r.fault, r.size, r.onset) for r in whole.faulty]
    assert (minimal.sizes, minimal.signals, whole.sizes, whole.signals) == ([1, 1], 2, [2], 0)
    for score in (minimal, whole):
        assert score.confusion == {name: {name: 1.0} for name in (*SMALL["faults"], "no fault")}
        assert 0 < score.measures["state_error"].value < 0.05
        assert 0 < score.measures["detection_delay"].value <= score.measures["isolation_delay"].value


def test_a_refusal_is_reported_in_its_row(comparison):
    frame = comparison.to_frame()
    assert frame["isolated"].to_list() == [1.0, None, 1.0]
    assert "1 to 2 parts" in frame["refused"][1]


def test_a_strategy_that_fails_in_a_run_stops_no_other():
    found = decomp.compare(MODEL, ["local", "minimal"], isolator=decomp.Qualitative(), **SMALL)
    assert "qualitative" in found.strategies[0].refused
    assert len(found.strategies[1].faulty) == 2


@pytest.mark.parametrize("limit", ["MOST_UNASKED_STATES", "MOST_UNASKED_TOTAL"])
def test_large_filters_run_only_when_asked_for(monkeypatch, limit):
    monkeypatch.setattr(module, limit, 0)
    monkeypatch.setattr(entrants, "USUAL_STRATEGIES", ("minimal", "global"))
    minimal, whole = decomp.compare(MODEL, **SMALL).strategies
    assert minimal.refused is None and "Name the strategy" in whole.refused
    assert decomp.compare(MODEL, ["global"], **SMALL).strategies[0].refused is None


def test_ray_gives_the_same_results_also_for_a_function(comparison):
    strategies = {"minimal": "minimal", "parts": "parts:3", "mine": lambda model: [decomp.Group(model.sensors)]}
    with decomp.RayActors(1) as engine:
        assert apart_from_cost(decomp.compare(MODEL, strategies, engine=engine, **SMALL)) == apart_from_cost(comparison)


def test_the_command_writes_all_its_outputs(cli, comparison):
    line = "compare tanks --set count=2 --strategy minimal --runs 1 --healthy 1 --fault leak_1"
    done = cli(f"{line} --json -o table.csv --report page.html")
    assert done.json["simulated"]
    (run,) = done.json["strategies"][0]["faulty"]
    assert (run["fault"], run["outcome"]) == ("leak_1", "isolated")
    assert pl.read_csv("table.csv")["isolated"].to_list() == [1.0]
    assert cli(f"{line} --seed 1 --json").json["strategies"][0]["faulty"][0]["onset"] != run["onset"]
    text = cli(f"{line} --strategy parts:3").out
    assert "simulated" in text and "100 (2.5 to 100)" in text and "parts:3 was not run" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--strategy minmal --strategy global", "Did you mean minimal"),
        ("--strategy parts:9", "No strategy could be run"),
        ("--fault lek", "Did you mean leak"),
        ("--report page.txt", "must end in .html"),
        ("-o nowhere/table.csv", "folder that exists"),
    ],
)
def test_bad_flags_are_refused(cli, flags, message):
    done = cli(f"compare tanks --set count=2 {flags}")
    assert done.code == 2 and message in done.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategies": "global"}, "as a list"),
        ({"strategies": [lambda model: [], lambda model: []]}, "Two strategies are called"),
        ({"faults": "leak"}, "as a list"),
        ({"runs": 0}, "runs must be"),
        ({"seed": 0.5}, "seed must be"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(decomp.DecompError, match=message):
        decomp.compare(MODEL, **options)


def test_kinds_of_fault_take_turns_and_so_do_their_copies():
    model = decomp.load("rover-eps", series=2)
    turns = Counter(taking_turns(model, chosen_faults(model, []), 12, seed=0))
    assert turns == {"R_p": 4, "i_B_bias": 4} | {f"V_{n}_bias": 1 for n in range(1, 5)}
    assert len(chosen_faults(model, ["V_bias", "R_p"])) == 5


def test_a_fault_is_sized_by_the_noise_and_repeats_differ():
    first, second = orders(TANKS, MODEL, ["leak_1"] * 2, seed=0)
    assert first.seed != second.seed
    inputs, fault = {"time": first.plan.time, **first.plan.columns}, scenario(MODEL, first).fault
    healthy, faulty = (decomp.simulate(MODEL, inputs, faults=faults, noise=False) for faults in ([], [fault]))
    assert DEVIATIONS[0] <= np.abs(deviations(MODEL, faulty, healthy)).max() <= DEVIATIONS[1]


def test_runs_are_judged_and_confusion_is_shared():
    truth, alone = Change("a", 2.0, 10.0), result(["a"], [12])
    extra = dataclasses.replace(alone, faults=[*alone.faults, *result(["b"]).faults])
    results = [alone, extra, result(["a", "b"], [12]), result(["b"], [12]), result([], [12]), result([], [5])]
    runs = [judged(truth, each, 0.0) for each in results]
    assert [run.outcome for run in runs] == ["isolated", "ambiguous", "ambiguous", "misnamed", "detected", "missed"]
    assert (runs[0].detection_delay, runs[0].isolation_delay, runs[0].size_error) == (2, 5, pytest.approx(0.1))
    score = StrategyScore("", faulty=runs, healthy=[Healthy(3, ["b"], None, 0.0), Healthy(0, [], None, 0.0)])
    assert score.confusion["a"] == pytest.approx({"a": 1 / 3, "b": 1 / 3, "no fault": 1 / 3})
    assert score.confusion["no fault"] == {"b": 0.5, "no fault": 0.5}
    values = {key: measure.value for key, measure in score.measures.items()}
    assert (values["false_alarms"], values["detected"], values["isolated"]) == (0.5, 5 / 6, 1 / 6)
    assert score.measures["isolation_delay"].runs == 1


def test_a_state_error_is_a_share_of_the_range_moved_through():
    states = {"x": np.array([0.0, 4.0, 2.0]), "still": np.ones(3)}
    final = [decomp.Estimate(2, "x", 3.0, 0.1), decomp.Estimate(2, "still", 9.0, 0.1)]
    assert state_error(states, result(final=final)) == 0.25


@pytest.mark.parametrize("hits", [0, 3, 20])
def test_a_share_has_the_exact_interval(hits):
    assert share(n < hits for n in range(20))[1:3] == pytest.approx(tuple(binomtest(hits, 20).proportion_ci()))


def test_a_medians_interval_holds_it_95_times_in_100():
    assert median([3, None, 1, 2]) == (2, None, None, 3)
    intervals = list(map(median, np.random.default_rng(0).exponential(size=(2000, 17))))
    assert 0.935 < np.mean([each.low <= np.log(2) <= each.high for each in intervals]) < 0.965
