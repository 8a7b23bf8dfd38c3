"""SciPy's solution of equations as they were written: no ordering, no closed forms, no compiler."""

from itertools import pairwise

import numpy as np
import sympy
from scipy.integrate import solve_ivp
from scipy.optimize import root


def integrate(equations, initial, parameters, inputs, outputs):
    """`outputs` at `inputs["time"]`, each input held until the next row. Rates are symbols named `der(x)`."""
    states, driving = list(initial), [sympy.Symbol(name) for name in inputs if name != "time"]
    residuals = sympy.Matrix([equation.lhs - equation.rhs for equation in equations]).xreplace(parameters)
    rates = [sympy.Symbol(f"der({state})") for state in states]
    unknowns = [*rates, *sorted(residuals.free_symbols - {*states, *driving, *rates}, key=str)]
    balance, measure = (
        sympy.lambdify([unknowns, states, driving], list(values), "math", dummify=True)
        for values in (residuals, sympy.Matrix(outputs).xreplace(parameters))
    )
    latest = np.zeros(len(unknowns))

    def solved(state, drive):
        solution = root(balance, latest, args=(state, drive), tol=1e-12)
        if np.abs(solution.fun).max() > 1e-8:
            solution = root(balance, latest + 0.1, args=(state, drive), method="lm", tol=1e-14)
        if np.abs(solution.fun).max() > 1e-8:
            raise RuntimeError(solution.message)
        latest[:] = solution.x
        return solution.x

    def rate(_, state, drive):
        return solved(state, drive)[: len(states)]

    drives = np.column_stack([inputs[symbol.name] for symbol in driving])
    course = [np.array(list(initial.values()), dtype=float)]
    for span, drive in zip(pairwise(inputs["time"]), drives, strict=False):
        course.append(solve_ivp(rate, span, course[-1], "LSODA", args=(drive,), rtol=1e-7, atol=1e-9).y[:, -1])
    return np.array([measure(solved(x, drive), x, drive) for x, drive in zip(course, drives, strict=True)])
