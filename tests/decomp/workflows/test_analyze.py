"""The command and its Python interface."""

import math
import pickle
import re
from itertools import islice
from pathlib import Path

import pytest

import decomp
from decomp.structure.causality import causal_model

PAGE = (Path(__file__).parents[3] / "docs/analysis.md").read_text(encoding="utf-8")
TANK = """
[inputs]
q = {}
[parameters]
k = 0.5
c = 2.0
[states]
h = 1.0
[equations]
balance = "der(h) = q - k * h"
aside = "w = c * h"
[sensors]
level = { measures = "h", noise = 0.01, faults = ["bias"] }
[faults]
k = "+"
c = "+"
"""


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tank.toml").write_text(TANK)
    Path("pipes.toml").write_text(blocks("toml")[0])


def gauges(count):
    return decomp.Structure({f"g{n}": ["x"] for n in range(count)}, {f"f{n}": [f"g{n}"] for n in range(count)})


def test_a_fault_that_no_sensor_sees_is_reported_with_the_sensor_that_would(cli, files):
    found = cli("analyze tank.toml --place 5 --json").json
    assert (found["redundancy"], found["mso_count"], found["undetectable"]) == (1, 1, ["c"])
    assert sorted(found["not_isolable"]) == [["c", "k"], ["c", "level_bias"], ["k", "level_bias"], ["level_bias", "k"]]
    assert found["parts"]["just"] == [{"equations": ["aside"], "variables": ["w"]}]
    assert found["placements"] == [{"sensors": ["w"], "cost": 1.0}]


def test_signs_rule_out_the_direction_that_would_move_the_residual_the_other_way(files):
    signed = decomp.analyze("tank.toml").signed_isolability
    assert signed.undetectable == ("c+",)
    assert [pair for pair in signed.not_isolable if pair[0] != "c+"] == [("k+", "level_bias-"), ("level_bias-", "k+")]


def test_orderings_rule_out_a_fault_that_does_not_reach_a_residual_in_alarm():
    analysis = decomp.analyze("pack", settings={"series": 2})
    assert ("V_1_bias+", "i_bias+") in analysis.signed_isolability.not_isolable
    assert ("i_bias+", "V_1_bias+") not in analysis.signed_isolability.not_isolable


def test_a_model_keeps_its_names_and_a_pack_has_an_mso_set_for_each_two_ways_to_know_its_current():
    model = decomp.load("pack", series=5)
    analysis = decomp.analyze(model)
    assert set(analysis.structure.equations) == {*causal_model(model).constraints, *(f"d/dt {x}" for x in model.states)}
    assert (analysis.redundancy, analysis.mso_count) == (5, math.comb(6, 2))


def test_a_count_is_given_up_only_past_the_limit(cli):
    assert decomp.analyze(gauges(6), limit=15).mso_count == 15
    decomp.analyze(gauges(6)).save_structure("six.toml")
    outcome = cli("analyze six.toml --limit 14 --list --json")
    assert (outcome.json["mso_count"], outcome.json["support_count"]) == (None, None)
    assert len(outcome.json["mso_sets"]) == len(outcome.json["supports"]) == 14
    assert "limit of 14" in outcome.err


def test_mso_sets_come_lazily_and_tests_lose_nothing_to_the_limit():
    twice = {f"{copy}{n}": [f"x{n}"] for n in range(60) for copy in "ab"}  # with the sum, 2^60 MSO sets
    structure = decomp.Structure({**twice, "sum": [f"x{n}" for n in range(60)]}, {f"f{e}": [e] for e in twice})
    analysis = decomp.analyze(structure, limit=1)
    assert len(set(islice(analysis.mso_sets(), 100))) == 100
    tests = analysis.select_tests()
    for fault in structure.faults:
        assert frozenset.intersection(*(test.faults for test in tests if fault in test.faults)) == {fault}


def test_separate_systems_do_not_multiply_the_search():
    equations = {f"{copy}{n}": [f"x{n}", "u"] for n in range(40) for copy in "abc"}
    analysis = decomp.analyze(decomp.Structure({name: names[:1] for name, names in equations.items()}))
    assert analysis.mso_count == 120
    linked = decomp.Structure({**equations, "known": ["u"]}, {f"f{e}": [e] for e in equations})
    assert decomp.analyze(linked, limit=120).support_count == 120


def test_a_saved_structure_is_read_back_whatever_its_names(tmp_path):
    odd = decomp.Structure({'a "b".c\n': ["der(x)", "é🙂\x7f\\"], "e": []}, {"f g": ["e"]}, {"y": ["e"]}, name='"')
    decomp.analyze(odd).save_structure(tmp_path / "odd.toml")
    assert vars(decomp.analyze(tmp_path / "odd.toml").structure) == vars(odd) == vars(pickle.loads(pickle.dumps(odd)))


def test_a_random_structure_follows_from_its_seed():
    first, again, other = (decomp.random_structure(20, 4, 6, seed=seed) for seed in (1, 1, 2))
    assert vars(first) == vars(again)
    assert first.equations != other.equations
    assert (decomp.analyze(first).redundancy, len(first.faults), len(first.unknowns)) == (4, 6, 20)
    with pytest.raises(decomp.DecompError, match="at most 3"):
        decomp.random_structure(2, 1, 4)


def test_the_page_prints_what_it_shows(cli, files, capfd):
    command, *shown = blocks("console")[0].splitlines()
    printed = cli(command.removeprefix("$ decomp ")).out
    assert printed.split() == " ".join(shown).split()
    exec(blocks("python")[0], {})
    assert capfd.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", blocks("python")[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("pipes.toml --candidate h_3", "Did you mean h_"),
        ("pipes.toml --candidate h_1=0", "above 0"),
        ("pipes.toml --candidate h_1=nan", "above 0"),
        ("pipes.toml --candidate h_1=dear", "VARIABLE=COST"),
        ("pipes.toml --candidate h_1 --candidate h_1=2", "twice"),
        ("pipes.toml --candidate h_1 --candidate h_2=1e9", "differ too much"),
        ("pipes.toml --isolate clog", "two or more"),
        ("pipes.toml --isolate clog,leek_1", "Did you mean leak_1"),
        ("tank.toml --isolate k,c --candidate h", "cannot detect c"),
        ("pipes.toml --set k=1", "no options"),
        ("tank.toml --save-structure tank.toml", "would be lost"),
        ("tank.toml --save-structure tank.json", ".toml"),
        ("tank.toml --save-structure no/where.toml", "cannot be written"),
        ("absent.toml", "no such file"),
    ],
)
def test_bad_arguments_are_refused_with_a_remedy(cli, files, arguments, message):
    outcome = cli(f"analyze {arguments}")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('format = 2\nnovel = 1\n[structure]\ne = ["x"]', "Upgrade"),
        ("[structure]", "no equations"),
        ("structure = 1", "must be a table"),
        ('[structure]\ne = "x"', "list of names"),
        ("[structure]\ne = [1]", "list of names"),
        ('[structure]\npipe = ["x"]\n[faults]\nf = ["pip"]', "Did you mean pipe"),
        ('[structure]\ne = ["x"]\n[fault]', "Did you mean faults"),
    ],
)
def test_a_bad_file_is_refused_by_name(cli, text, message):
    Path("bad.toml").write_text(text)
    outcome = cli("analyze bad.toml")
    assert outcome.code == 2
    assert re.match(f"decomp: bad.toml: .*{message}", outcome.err)


def test_other_commands_say_that_a_structure_is_not_enough(cli, files):
    assert "decomp analyze" in cli("explain pipes.toml").err
