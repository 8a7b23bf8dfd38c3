import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Add, Eq, Max, Min, Piecewise, Symbol, exp, sign, sin, sqrt, symbols

import decomp
from decomp import Model, ModelError, Sensor, der, generate_submodel

u, x, a, b, c, k = symbols("u x a b c k")
seeds = st.integers(0, 2**32)


def measuring(**measures):
    return {name: Sensor(value, noise=0.1) for name, value in measures.items()}


def random_task(random):
    """Declarations, the names in each constraint, local inputs and targets. Algebraic loops are common."""
    states, others = symbols(f"x:{random.integers(3)}"), symbols(f"a:{random.integers(1, 5)}")
    variables = [*states, *others]

    def some(pool):
        return list(random.permutation(pool)[: random.integers(1, 3)])

    equations = {
        f"law{index}": Eq(left, Add(*(2 * v for v in some([u, *(v for v in variables if v != left)]))))
        for index, left in enumerate([*map(der, states), *others])
    }
    measures = {f"y{index}": Add(*some(variables)) for index in range(random.integers(1, 4))}
    mentions = {name: set(map(str, equation.free_symbols)) for name, equation in equations.items()}
    mentions |= {f"sensor {name}": {f"{name}*", *map(str, value.free_symbols)} for name, value in measures.items()}
    candidates = [*map(str, variables), *(f"{name}*" for name in measures)]
    targets = list(map(str, some(candidates)))
    local = ["u", *(n for n in candidates if n not in targets and random.random() < (0.8 if "*" in n else 0.15))]
    declared = {"states": dict.fromkeys(states, 1.0), "equations": equations, "sensors": measuring(**measures)}
    return declared, mentions, local, targets


def is_valid(assignments, mentions, local, targets):
    """All that is wanted or used is a local input, is computed exactly once, or is integrated from its rate."""
    computed = set(assignments.values())
    used = set(targets).union(*(mentions[name] for name in assignments))
    return (
        len(computed) == len(assignments)
        and computed.isdisjoint(local)
        and all(name in local or name in computed or f"der({name})" in computed for name in used)
    )


@settings(max_examples=200)
@given(seeds)
def test_a_submodel_is_valid_and_no_constraints_can_be_dropped(seed):
    declared, mentions, local, targets = random_task(np.random.default_rng(seed))
    submodel = generate_submodel(Model(inputs=[u], **declared), local, targets)
    assignments = dict(submodel.assignments)
    assert all(variable in mentions[name] for name, variable in assignments.items())
    assert is_valid(assignments, mentions, local, targets)
    used = set(targets).union(*(mentions[name] for name in assignments))
    assert set(submodel.inputs) == used & set(local)
    assert set(submodel.states) == used - set(local) - set(assignments.values())
    for size in range(len(assignments)):
        for kept in itertools.combinations(assignments.items(), size):
            assert not is_valid(dict(kept), mentions, local, targets)


@given(seeds)
def test_the_order_of_declaration_decides_nothing(seed):
    random = np.random.default_rng(seed)
    declared, _, local, targets = random_task(random)
    shuffled = {kind: {key: table[key] for key in random.permutation(list(table))} for kind, table in declared.items()}
    first, second = Model(inputs=[u], **declared), Model(inputs=[u], **shuffled)
    assert decomp.assign_causality(first) == decomp.assign_causality(second)
    assert generate_submodel(first, local, targets) == generate_submodel(second, local[::-1], targets)


@pytest.mark.parametrize(
    ("local", "nearest"), [(["u"], "u"), (["u", "far"], "far*"), (["u", "far", "near"], "near*"), (["far", "b"], "b")]
)
def test_the_nearest_sensor_wins(local, nearest):
    equations = {"first": Eq(a, 2 * u), "second": Eq(b, 3 * a), "third": Eq(c, 4 * b)}
    model = Model(inputs=[u], equations=equations, sensors=measuring(far=a, near=b))
    assert generate_submodel(model, local, [c]).inputs == (nearest,)


def lag_seen_through(reading, value=1.0):
    equations = {"lag": Eq(der(x), u - x), "shape": Eq(a, reading)}
    return Model(states={x: 1.0}, inputs=[u], parameters={k: value}, equations=equations, sensors=measuring(y=reading))


@pytest.mark.parametrize("through", ["y", "a"])
@pytest.mark.parametrize(
    "reading",
    [abs(x), sqrt(x), x**2, Min(x, 1), Max(x, 0), Piecewise((x, x < 1), (1, True)), sign(x), sin(x), (1 - k) * x],
    ids=str,
)
def test_what_loses_information_is_not_reversed(reading, through):
    submodel = generate_submodel(lag_seen_through(reading), [u, through], [x])
    assert (submodel.inputs, submodel.states) == (("u",), ("x",))


@pytest.mark.parametrize(("reading", "value"), [(u * x, 1.0), (k * x, 0.0)], ids=str)
def test_a_sensor_whose_gain_can_be_zero_is_not_reversed(reading, value):
    assert generate_submodel(lag_seen_through(reading, value), [u, "y"], [x]).states == ("x",)


@pytest.mark.parametrize("reading", [3 * x + u, (1 + k) * x, exp(x), 1 / x], ids=str)
def test_a_reversed_sensor_gives_back_what_it_measured(reading):
    submodel = generate_submodel(lag_seen_through(reading, 0.0), [u, "y"], [x])
    assert dict(submodel.assignments) == {"sensor y": "x"}
    values = {"y*": float(reading.subs({x: 0.7, u: 2.0, k: 0.0})), "u": 2.0, "k": 0.0}
    assert submodel.equations["sensor y"].solved_for("x").evaluate(values) == pytest.approx(0.7)


def test_what_cannot_be_computed_is_named():
    with pytest.raises(ModelError, match="x cannot be computed without u"):
        generate_submodel(lag_seen_through(x), [], [x])
    with pytest.raises(ModelError, match=r"no variable X\. Did you mean x"):
        generate_submodel(lag_seen_through(x), [u], [Symbol("X")])


@pytest.mark.parametrize(
    ("states", "law", "sensors", "reads"),
    [
        ({}, Eq(x, 2 * u), ["y"], {"y": ["u"]}),
        ({x: 1.0}, Eq(der(x), u - x), ["y"], {"y": ["u"]}),
        ({x: 1.0}, Eq(der(x), u - x), ["y", "twin"], {"y": ["twin"], "twin": ["y"]}),
    ],
    ids=["static", "no redundant sensor", "two sensors on one variable"],
)
def test_a_degenerate_system_is_explained_and_monitored(states, law, sensors, reads):
    declared = {name: Sensor(x, noise=0.1, faults=["bias"] * (name == "y")) for name in sensors}
    model = Model(states=states, inputs=[u], equations={"law": law}, sensors=declared)
    assert {task.name: task.inputs for task in decomp.explain(model).submodels if task.kind == "residual"} == reads
    (found,) = decomp.run(model, decomp.simulate(model, faults=[("y_bias", 1.0, 300)])).faults
    assert (found.name, found.onset, found.estimate) == ("y_bias", pytest.approx(300, abs=1), pytest.approx(1, rel=0.1))


def test_no_reversal_calls_for_an_input_that_is_not_given():
    equations = {"lag": Eq(der(x), a - x), "feed": Eq(a, b - x), "source": Eq(b, 2 * u)}
    submodel = generate_submodel(Model(states={x: 1.0}, inputs=[u], equations=equations), [a], [x])
    assert dict(submodel.assignments) == {"lag": "der(x)"}
