"""A small system whose every free text is markup, and simulated logs of it."""

import numpy as np
from sympy import Eq, sqrt, symbols

import decomp
from decomp import Input, Model, Parameter, Sensor, der

NAME, UNIT = "</script><i>rig</i>", "<a href='y'>%{x}</a>"
h, k, q_in = symbols("h k q_in")


def rig(spread=0.0, **events):
    return Model(
        NAME,
        states={h: 1.0},
        parameters={k: Parameter(0.1, unit=UNIT, spread=spread)},
        inputs={q_in: Input(typical=0.1)},
        equations={"balance": Eq(20 * der(h), q_in - k * sqrt(h))},
        sensors={"level": Sensor(h, noise=0.01, unit=UNIT, faults=["bias", "gain"])},
        faults={} if spread else {k: "-"},
        events=events,
    )


RIG = rig(overflow=h > 3)
CLOG = ("k", 0.04, 200)


def simulated(*faults, rows=400, seed=0):
    inputs = {"time": np.arange(float(rows)), "q_in": np.full(rows, 0.1)}
    log = decomp.simulate(RIG, inputs, faults=faults, seed=seed)
    return {column.name: column.to_numpy().copy() for column in log}
