"""Two tanks in a row, simulated by SciPy, and a model file for them whose values are all wrong."""

import numpy as np
from scipy.integrate import solve_ivp

TRUTH = {"k": 0.5, "a": 0.08, "b": 0.12}
NOISE = {"level_1": 0.05, "level_2": 0.02}
FILE = """
name = "tanks"
[inputs]
u = { typical = 0.5, bounds = [0, 1] }
[parameters]
k = 0.3
a = 0.15
b = 0.07
[states]
h_1 = { initial = 10.0, spread = 5.0 }
h_2 = { initial = 5.0, spread = 3.0 }
[equations]
upper = "der(h_1) = k * u - a * sqrt(h_1)"
lower = "der(h_2) = a * sqrt(h_1) - b * sqrt(h_2)"
[sensors]
level_1 = { measures = "h_1", noise = 0.3, faults = ["bias"] }
level_2 = { measures = "h_2", noise = 0.005, faults = ["bias"] }
[faults]
k = "-"
b = "+-"
"""


def log(seed, start=(10.0, 5.0), later=None, rows=400):
    """`later` holds the parameters that change half-way."""
    random, levels = np.random.default_rng(seed), [np.array(start, float)]
    commands = random.uniform(0.2, 0.9, rows // 40)
    for number, u in enumerate(commands):
        k, a, b = (TRUTH | (later if later and 2 * number >= len(commands) else {})).values()

        def rates(_, h, k=k, a=a, b=b, u=u):
            return k * u - a * h[0] ** 0.5, a * h[0] ** 0.5 - b * h[1] ** 0.5

        levels += list(solve_ivp(rates, (0, 40), levels[-1], t_eval=np.arange(1, 41), rtol=1e-9, atol=1e-9).y.T)
    read = np.array(levels[:-1]) + random.normal(0, list(NOISE.values()), (rows, 2))
    return {"time": np.arange(float(rows)), "u": np.repeat(commands, 40), **dict(zip(NOISE, read.T, strict=True))}


def healthy():
    return [log(1, (4.0, 8.0)), log(2, (16.0, 2.0)), log(3)]
