"""Sections, components, tables and `extends`."""

import math

import pytest

import decomp
from decomp import Input, ModelError, Parameter, Planned
from tests.decomp.model.files.samples import TWO_TANKS, contents, edited

CASCADE = """
[inputs]
q_0 = {}

[[copies]]
of = "tank"
count = 3
connect = { q_in = "q_{n-1}" }
set = { k = [0.1, 0.2, 0.3], h = 2.0 }

[equations]
total = "stored = sum(h)"

[components.tank]
inputs.q_in = {}
parameters.k = 1.0
states.h = 1.0
equations.balance = "der(h) = q_in - q"
equations.outlet = "q = k * valve(h)"
sensors.level = { measures = "h", noise = 0.01, faults = "bias" }
faults.k = "-"
events.overflow = "h > 5"

[tables.valve]
x = [0, 1, 4]
y = [0, 1, 2]
"""


def parameters(model):
    return {name: parameter.value for name, parameter in model.parameters.items()}


def test_every_key_arrives(read):
    model = read("""
        max_step = 0.5
        inputs.u = { unit = "V", noise = 0.1, typical = 2, bounds = [0, 5] }
        inputs.relay = { modes = [1, 0] }
        parameters.R = { value = inf, unit = "ohm", bounds = [1, inf] }
        parameters.C = { value = 2, spread = 0.1, noise = 0.01 }
        states.x = { initial = "3 * C", unit = "m", spread = 1, noise = 0.5, bounds = [0, 9] }
        guesses.y = -1
        planned.P = { replaces = "u", unit = "W", shares = { y = 0.5 } }
        events.end = ["x > 8", "x < 1 or y > 2"]
        [sensors.x]
        measures = "2 * x"
        noise = 0.1
        resolution = 0.2
        range = [0, 20]
        model_error = "x / 100"
    """)
    assert (model.name, model.max_step, model.guesses) == ("model", 0.5, {"y": -1})
    assert model.inputs == {"u": Input(unit="V", noise=0.1, typical=2, bounds=(0, 5)), "relay": Input(modes=(0, 1))}
    assert model.parameters["R"] == Parameter(math.inf, unit="ohm", bounds=(1, math.inf))
    assert model.parameters["C"] == Parameter(2, spread=0.1, noise=0.01)
    assert model.planned == {"P": Planned(replaces="u", unit="W", shares={"y": 0.5})}
    x, y = model.states["x"], model.sensors["x"]
    assert (x.initial.evaluate({"C": 2}), x.unit, x.spread, x.noise, x.bounds) == (6, "m", 1, 0.5, (0, 9))
    assert (y.measures.evaluate({"x": 5}), y.model_error.evaluate({"x": 5})) == (10, 0.05)
    assert (y.noise, y.resolution, y.range) == (0.1, 0.2, (0, 20))
    assert len(model.events["end"]) == 3


def test_copies_are_labelled_connected_and_set(file):
    model = decomp.load(file(CASCADE))
    assert parameters(model) == {"k_1": 0.1, "k_2": 0.2, "k_3": 0.3}
    assert [state.initial.evaluate({}) for state in model.states.values()] == [2, 2, 2]
    assert list(model.inputs) == ["q_0"]
    assert list(model.sensors) == ["level_1", "level_2", "level_3"]
    assert str(model.equations["balance_2"]) == "der(h_2) = q_1 - q_2"
    assert str(model.equations["total"]) == "stored = h_1 + h_2 + h_3"
    assert [condition.names for condition in model.events["overflow"]] == [("h_1",), ("h_2",), ("h_3",)]
    assert model.equations["outlet_3"].solved_for("q_3").evaluate({"k_3": 2, "h_3": 2.5}) == 3


def test_components_nest(read):
    model = read("""
        copies = [{ of = "pair", labels = ["left", "right"] }]
        components.pair = { copies = [{ of = "one", count = 2 }], equations = { both = "y = sum(k)" } }
        components.one.parameters.k = 1
    """)
    assert list(model.parameters) == ["k_1_left", "k_1_right", "k_2_left", "k_2_right"]
    assert str(model.equations["both_left"]) == "y_left = k_1_left + k_2_left"


def test_extending_adds_overrides_and_removes(file):
    file(TWO_TANKS, "base/tanks.toml")
    file('extends = "tanks.toml"\nparameters.C_1 = 3', "base/small.toml")
    changes = """
        extends = "base/small.toml"
        parameters.R_12 = 4
        states.h_2 = { spread = false }
        sensors.level_1 = false
        sensors.level_2 = { measures = "h_2", noise = 0.1 }
        equations.pipe = "h_1 - h_2 = R_12 * q_12^3"
        events.overflow = "h_2 > 2"
    """
    model = decomp.load(file(changes))
    assert (model.name, model.parameters["C_1"].value) == ("a pair of tanks", 3)
    assert model.parameters["R_12"] == Parameter(4, unit="s/m^2")
    assert (model.states["h_2"].initial.evaluate({}), model.states["h_2"].spread) == (1, None)
    assert list(model.sensors) == ["flow_12", "level_2"]
    assert str(model.equations["pipe"]) == "h_1 - h_2 = R_12*q_12**3"
    assert [condition.names for condition in model.events["overflow"]] == [("h_2",)]


def test_extending_with_nothing_changes_nothing(file):
    base = decomp.load(file(CASCADE, "base.toml"))
    assert contents(decomp.load(file('extends = "base.toml"'))) == contents(base) | {"name": "model"}


def test_a_components_own_name_reaches_every_inherited_copy(file):
    file(CASCADE, "base.toml")
    changes = """
        extends = "base.toml"
        parameters = { k_2 = 9, k = 5 }
        equations.outlet = "q = k * h"
        sensors.level = { noise = 0.5 }
        faults.k_drift = "-"
    """
    model = decomp.load(file(changes))
    assert parameters(model) == {"k_1": 5, "k_2": 9, "k_3": 5}
    assert str(model.equations["outlet_3"]) == "q_3 = h_3*k_3"
    assert [sensor.noise for sensor in model.sensors.values()] == [0.5] * 3
    assert {"k_1_drift", "k_2_drift", "k_3_drift"} < model.faults.keys()


def test_overriding_a_table_or_a_component_reaches_its_uses(file):
    file(CASCADE, "base.toml")
    model = decomp.load(file('extends = "base.toml"\ntables.valve.y = [0, 5, 6]\ncomponents.tank.faults.k = "+"'))
    assert model.equations["outlet_1"].solved_for("q_1").evaluate({"k_1": 1, "h_1": 1}) == 5
    assert set(model.faults.values()) == {"+"}


def test_extending_a_built_in_keeps_its_options(file):
    path = file(
        'extends = "rover-eps"\noptions = { series = 2, parallel = 1 }\nparameters = { R_o = 0.1, R_o_2 = 0.2 }'
    )
    model = decomp.load(path, series=3)
    assert list(model.sensors) == ["V_1", "V_2", "V_3", "i_B"]
    assert [parameters(model)[f"R_o_{n}"] for n in (1, 2, 3)] == [0.1, 0.2, 0.1]
    assert len(decomp.load(path).sensors) == 3


def test_settings_win_over_the_file(file):
    assert decomp.load(file(TWO_TANKS), C_1="7").parameters["C_1"].value == 7
    assert decomp.load(file('extends = "cell"\nparameters.V_EOD = 3'), V_EOD=3.2).parameters["V_EOD"].value == 3.2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "model.toml"', "in a circle"),
        ('extends = "none.toml"', "extends none.toml: there is no such file"),
        ('extends = "rover-esp"', "Did you mean rover-eps"),
        ('extends = "tanks.py:model"', "never runs Python"),
        ('extends = "cell"\noptions.colour = 1', "no option or parameter colour"),
        ('extends = "cell"\nsensors.W = false', "there is no such one"),
        ("options.series = 2", "extends none"),
        ("format = 2\nnovelty = 1", "Upgrade decomp"),
        (CASCADE.replace('of = "tank"', 'of = "tanks"'), "no component tanks. Did you mean tank?"),
        (CASCADE.replace("[[copies]]", "[copies]"), "two pairs of brackets"),
        (CASCADE.replace("count = 3", "count = 2"), "set.k has 3 values for 2 copies"),
        (CASCADE.replace("count = 3", 'labels = ["a", "b", "c"]'), "needs labels that are numbers"),
        (CASCADE.replace("count = 3", "labels = [1, 2, 1]"), "the label 1 is given twice"),
        (CASCADE.replace("{ q_in =", "{ qin ="), "Did you mean q_in"),
        (CASCADE.replace("[0, 1, 4]", "[0, 4, 1]"), "[tables] valve: A table's x must rise"),
        (CASCADE.replace("valve", "sqrt"), "the name of a function"),
        ('copies = [{ of = "a", count = 1 }]\ncomponents.a.copies = [{ of = "a", count = 1 }]', "contains itself"),
        (edited("C_1 = 12.0", 'C_1 = "12"'), '[parameters] C_1: value must be a number, not "12"'),
        (edited("noise = 0.02, ", ""), "[sensors] level_1: it needs the key 'noise'"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_wrong_declaration_is_refused(text, message, refusal):
    assert message in refusal(text)


def test_an_error_in_an_extended_file_names_both(file):
    file(edited("R_12 * q_12", "R_12 q_12"), "base.toml")
    with pytest.raises(ModelError, match=r"model\.toml: extends base\.toml: \[equations\] pipe, column 18"):
        decomp.load(file('extends = "base.toml"'))
