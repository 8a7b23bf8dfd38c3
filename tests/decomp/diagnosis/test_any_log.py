"""Whatever goes wrong in a simulated log, and however often, the verdict is a consistent one."""

import math
from functools import cache

import numpy as np
import pytest
from sympy import Eq, symbols

import decomp
from decomp import Input, Model, Parameter, Sensor, State, der

h, q, k, u = symbols("h q k u")
TIME = np.arange(500.0)
PLAN = {"time": TIME, "u": 0.5 + 0.2 * np.sign(np.sin(TIME / 23))}
TANK = Model(
    states={h: State(1.0, spread=0.2), q: State(0.5, spread=0.2)},
    parameters={k: Parameter(0.5, spread=0.01)},
    inputs={u: Input(typical=0.5, bounds=(0, 1), faults=["stuck"])},
    equations={"balance": Eq(10 * der(h), u - k * h), "pipe": Eq(4 * der(q), k * h - q)},
    sensors={
        "level": Sensor(h, noise=0.01, faults=["bias", "stuck", "intermittent"]),
        "outflow": Sensor(q, noise=0.01, faults=["gain", "drift"]),
    },
    faults={k: "+-"},
)


@cache
def fitted():
    return decomp.fit(TANK, [decomp.simulate(TANK, PLAN, seed=seed) for seed in (1, 2)]).model


def troubled(seed):
    random = np.random.default_rng(seed)
    faults = [("k", random.uniform(0.3, 0.7), onset) for onset in sorted(random.uniform(0, 450, random.integers(3)))]
    log = {c.name: c.to_numpy().copy() for c in decomp.simulate(TANK, PLAN, faults=faults, seed=seed)}
    for _ in range(random.integers(1, 5)):
        column, start = log[random.choice(["level", "outflow", "u"])], max(random.integers(-100, 480), 0)
        part, size = column[start : start + random.integers(3, 400)], random.normal(0, 0.15)
        rows = np.arange(len(part))
        shapes = size, size * rows / len(part), size * np.sin(rows / 5), size * part, part[0] - part, np.nan
        part += shapes[random.integers(len(shapes))]
    return log


@pytest.mark.parametrize("seed", range(6))
def test_the_verdict_is_consistent(seed):
    isolator = decomp.Qualitative() if seed % 3 == 2 else decomp.Likelihood()
    result = decomp.run(fitted() if seed % 2 else TANK, troubled(seed), isolator=isolator)
    for episode in result.episodes:
        assert 0 < episode.probability <= 1
        assert episode.onset <= episode.detected
        assert episode.ended is None or episode.onset <= episode.ended
        assert abs(episode.estimate) < 1e9
        assert not math.isnan(episode.std)
    assert {fault.name for fault in result.faults} >= {each.name for each in result.episodes if each.ended is None}
    assert result.status != "fault" or result.faults
