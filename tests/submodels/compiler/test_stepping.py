"""Whole compiled models against SciPy on the equations as written."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from sympy import Add, Eq, Max, Symbol, asinh, exp, sin, sqrt, symbols, tanh

import decomp
from decomp import Model, Sensor, der
from tests.oracles.integration import integrate

u, x, y, z, k, bus, neighbour = symbols("u x y z k bus neighbour")
SHAPES = [lambda v: v, tanh, sin, asinh, lambda v: exp(-(v**2)), lambda v: sqrt(1 + v**2), lambda v: Max(v, 0.2)]
INPUTS = {"time": np.array([0.0, 0.3, 1.0, 1.1, 2.0]), "u": np.array([1.0, -0.5, 0.0, 2.0, 1.0])}
seeds = st.integers(0, 2**32)


def sensors(outputs):
    return {f"sensor_{index}": Sensor(output, noise=1.0) for index, output in enumerate(outputs)}


def simulated(model, inputs):
    return decomp.simulate(model, inputs, noise=False).select(list(model.sensors)).to_numpy()


def flat(equations, initial, outputs, **options):
    named = {f"equation_{index}": equation for index, equation in enumerate(equations)}
    return Model(states=initial, inputs=[u], equations=named, sensors=sensors(outputs), **options)


def linear(matrix, start, **options):
    states = symbols(f"x:{len(matrix)}")
    rates = [Add(*(float(a) * state for a, state in zip(row, states, strict=True))) for row in matrix]
    equations = [
        Eq(der(state), rate + (u if state == states[0] else 0)) for state, rate in zip(states, rates, strict=True)
    ]
    return flat(equations, dict(zip(states, map(float, start), strict=True)), states, **options)


def exact(matrix, start, inputs):
    size, course = len(matrix), [np.array(start, dtype=float)]
    driven = np.block([[np.array(matrix), np.eye(size, 1)], [np.zeros((1, size + 1))]])
    for step, drive in zip(np.diff(inputs["time"]), inputs["u"], strict=False):
        course.append((expm(driven * step) @ [*course[-1], drive])[:size])
    return np.array(course)


def mixture(random, terms):
    """Its slope in any one term is below 0.4, so that loops of up to two have one solution."""
    return Add(*(round(random.uniform(0.1, 0.4), 2) * random.choice([-1, 1]) * random.choice(SHAPES)(t) for t in terms))


@settings(max_examples=12)
@given(seeds)
def test_a_linear_model_is_stepped_exactly_however_stiff(seed):
    """Compartments that pass on what they hold, one way or both."""
    random = np.random.default_rng(seed)
    size = random.integers(1, 5)
    flows = 10 ** random.uniform(-2, 4, (size, size)) * (random.random((size, size)) < 0.4)
    matrix, start = flows - np.diag(flows.sum(axis=0) + random.choice([0, 0.5], size)), random.random(size)
    np.testing.assert_allclose(simulated(linear(matrix, start), INPUTS), exact(matrix, start, INPUTS), atol=1e-8)


def test_a_fast_tank_passes_on_no_more_than_it_held():
    matrix, still = [[-1000, 0], [1000, 0]], {"time": [0.0, 1.0], "u": [0.0, 0.0]}
    np.testing.assert_allclose(simulated(linear(matrix, [1, 0]), still)[-1], [0, 1], atol=1e-9)


@settings(max_examples=14)
@given(seeds)
def test_a_nonlinear_model_agrees_with_scipy(seed):
    random = np.random.default_rng(seed)
    states, others = symbols(f"x:{random.integers(1, 4)}"), symbols(f"z:{random.integers(1, 4)}")
    equations = []
    for other in others:  # they read one another freely, which makes loops
        left = random.choice([other, k * other, other + other**3, other + tanh(other)])
        reads = random.permutation([v for v in others if v != other])[: random.integers(3)]
        equations.append(Eq(left, mixture(random, [*reads, random.choice(states), u])))
    for state in states:
        lag = float(random.choice([1e-3, 0.5, 3.0]))
        equations.append(Eq(lag * der(state), mixture(random, random.choice([*states, *others, u], 2)) - state))
    initial, outputs = {state: random.uniform(-1, 1) for state in states}, [*states, *others]
    model = flat(equations, initial, outputs, parameters={k: 1.5}, max_step=1e-4)
    np.testing.assert_allclose(
        simulated(model, INPUTS), integrate(equations, initial, {k: 1.5}, INPUTS, outputs), atol=3e-4
    )


@settings(max_examples=2)
@given(seed=seeds)
@pytest.mark.parametrize("count", [1, 2, 3, 5, 7, 10])
def test_coupled_copies_agree_with_scipy(count, seed):
    """Each copy reads the next one's state or output, and a bus that sums over them all."""
    random = np.random.default_rng([seed, count])
    local = {
        "output": Eq(random.choice([z, z + z**3]), mixture(random, [x, y])),
        "first": Eq(der(x), mixture(random, [bus, neighbour, y]) - k * x),
        "second": Eq(der(y), mixture(random, [z, neighbour]) - y),
    }
    component = Model(states={x: 0.5, y: -0.2}, parameters={k: 1.0}, inputs=[bus, neighbour], equations=local)
    read, summed = random.choice([x, y, z], 2)
    numbers = range(1, count + 1)
    names = [{v: Symbol(f"{v}_{n}") for v in (x, y, z, k)} for n in numbers]
    links = [{neighbour: names[n % count][read], bus: bus} for n in numbers]
    total = Eq(bus, u + Add(*(own[summed] - 0.5 * own[z] for own in names)) / count)
    initial = {own[v]: random.uniform(-1, 1) for own in names for v in (x, y)}
    parameters = {own[k]: random.uniform(0.5, 3) for own in names}
    outputs = [bus, *initial, names[-1][z]]
    model = Model(
        parts=[component.copy(n, connect=link) for n, link in zip(numbers, links, strict=True)],
        inputs=[u],
        equations={"bus": total},
        sensors=sensors(outputs),
        max_step=1e-4,
    ).with_values(initial | parameters)
    written = [
        equation.xreplace(own | link | {der(v): der(own[v]) for v in (x, y)})
        for own, link in zip(names, links, strict=True)
        for equation in local.values()
    ]
    expected = integrate([total, *written], initial, parameters, INPUTS, outputs)
    np.testing.assert_allclose(simulated(model, INPUTS), expected, atol=3e-4)


@pytest.mark.parametrize("count", [3, 10])
def test_every_copy_reads_its_neighbours_state_from_before_the_step(count):
    """One long step shows a state that was overwritten too early; short ones would hide it."""
    component = Model(states={x: 0.0}, inputs=[neighbour], equations={"follow": Eq(der(x), sin(neighbour))})
    parts = [component.copy(n, connect={neighbour: f"x_{n + 1}"}) for n in range(count)]
    states, start = symbols(f"x_:{count + 1}"), np.linspace(0.1, 1.4, count + 1)
    model = Model(
        parts=parts,
        states={states[-1]: 0.0},
        inputs=[u],
        equations={"end": Eq(der(states[-1]), u)},
        sensors=sensors(states),
    )
    after = simulated(model.with_values(dict(zip(states, start, strict=True))), {"time": [0, 1], "u": [1, 1]})[-1]
    np.testing.assert_allclose(after, start + np.array([*np.sin(start[1:]), 1]), rtol=1e-12)


def test_a_stiff_group_too_large_for_one_propagator_still_settles():
    """A rod of twelve slices, heated at one end."""
    matrix = 50 * (np.eye(12, k=1) + np.eye(12, k=-1) - 2 * np.eye(12))
    inputs = {"time": np.arange(600.0), "u": np.full(600, 50.0)}
    np.testing.assert_allclose(
        simulated(linear(matrix, np.zeros(12)), inputs)[-1], np.arange(12, 0, -1) / 13, atol=1e-6
    )


def test_the_slope_through_an_implicit_equation_keeps_a_stiff_state_stable():
    model = flat([Eq(1e-4 * der(x), u - z), Eq(z + z**3, x)], {x: 0.0}, [x])
    assert simulated(model, {"time": np.arange(12.0), "u": np.full(12, 2.0)})[-1, 0] == pytest.approx(10.0)


def test_a_nonlinear_group_converges_at_second_order():
    inputs = {"time": [0.0, 2.0], "u": [1.0, 1.0]}
    coarse, fine = (
        simulated(flat([Eq(der(x), u - x**2)], {x: 0.0}, [x], max_step=step), inputs)[-1, 0] - np.tanh(2)
        for step in (0.02, 0.01)
    )
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_runs_of_copies_with_equal_constants_keep_their_own_rates():
    rates = np.array([1.0, 1.0, 2.0, 1.0, 3.0, 3.0, 3.0, 0.5])
    component = Model(states={x: 1.0}, parameters={k: 1.0}, equations={"decay": Eq(der(x), -k * x)})
    model = Model(
        parts=[component.copy(n) for n in range(len(rates))],
        inputs=[u],
        sensors=sensors([Symbol(f"x_{n}") for n in range(len(rates))]),
    ).with_values({f"k_{n}": rate for n, rate in enumerate(rates)})
    times = np.arange(4.0)
    np.testing.assert_allclose(simulated(model, {"time": times, "u": 0 * times}), np.exp(-np.outer(times, rates)))
