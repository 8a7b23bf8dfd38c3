"""Algebraic loops are solved, however their equations happen to be named and paired."""

import itertools

import numpy as np
import pytest
from sympy import Eq, exp, symbols

import decomp
from decomp import Model, ModelError, Sensor

u, R = symbols("u R")
PAIRINGS = list(itertools.product([symbols("a b"), symbols("b a")], ["pq", "qp"]))


def solved(equations, outputs, values, **declared):
    sensors = {f"y_{index}": Sensor(output, noise=1.0) for index, output in enumerate(outputs)}
    model = Model(inputs=[u], equations=equations, sensors=sensors, **declared)
    log = decomp.simulate(model, {"time": np.arange(len(values)), "u": values}, noise=False)
    return log.select(list(sensors)).to_numpy().T


@pytest.mark.parametrize(("variables", "names"), PAIRINGS, ids=str)
@pytest.mark.parametrize("resistance", [0.1, 0.0])
def test_a_source_under_a_power_load_may_idle_or_be_ideal(variables, names, resistance):
    (V, i), power = variables, np.array([8.0, 0.0, -5.0, 1e-3])
    equations = dict(zip(names, [Eq(u, V * i), Eq(V, 4 - R * i)], strict=True))
    voltage = 2 + np.sqrt(4 - resistance * power)
    result = solved(equations, [V, i], power, parameters={R: resistance})
    np.testing.assert_allclose(result, [voltage, power / voltage], atol=1e-9)


@pytest.mark.parametrize(("variables", "names"), PAIRINGS, ids=str)
def test_a_diode_behind_a_resistor_may_be_reversed(variables, names):
    (V, i), voltage = variables, np.array([0.8, 0.6, 0.0, -0.3, -5.0])
    current = 1e-9 * np.expm1(voltage / 0.04)
    equations = dict(zip(names, [Eq(i, 1e-9 * (exp(V / 0.04) - 1)), Eq(u, V + 100 * i)], strict=True))
    np.testing.assert_allclose(solved(equations, [V, i], voltage + 100 * current), [voltage, current], atol=1e-9)


def test_a_long_ring_is_torn_down_to_few_unknowns():
    ring = symbols("a:30")
    equations = {f"law{n}": Eq(R * ring[n], ring[n - 1] + u) for n in range(30)}
    np.testing.assert_allclose(solved(equations, [ring[7]], [1.0, -3.0], parameters={R: 1.25}), [[4, -12]])


def test_a_loop_with_too_many_unknowns_is_refused():
    ring = symbols("a:20")
    equations = {f"law{n}": Eq(ring[n] ** 3 + ring[n - 1] ** 5, u) for n in range(20)}
    with pytest.raises(ModelError, match="must be solved together"):
        solved(equations, [ring[0]], [1.0, 2.0])


@pytest.mark.parametrize(("guess", "way"), [(4.0, 1), (0.0, -1)])
@pytest.mark.parametrize(("variables", "names"), PAIRINGS[:2], ids=str)
def test_a_guess_picks_the_root(variables, names, guess, way):
    V, i = variables
    equations = dict(zip(names, [Eq(u, V * i), Eq(V, 4 - i / 10)], strict=True))
    guesses = {V: guess, i: 10 * (4 - guess)}
    np.testing.assert_allclose(solved(equations, [V], [30.0, 30.0], guesses=guesses), 2 + way)


@pytest.mark.parametrize(("variables", "names"), PAIRINGS, ids=str)
@pytest.mark.parametrize("supply", [24.0, 400.0, 0.05])
def test_with_no_guess_a_supply_stays_on_its_working_branch(variables, names, supply):
    (V, i), power = variables, np.array([0.01, 0.2]) * supply**2
    equations = dict(zip(names, [Eq(i, u / V), Eq(V, supply - R * i)], strict=True))
    result = solved(equations, [V], power, parameters={R: 1.0})
    np.testing.assert_allclose(result, [supply / 2 + np.sqrt(supply**2 / 4 - power)])
