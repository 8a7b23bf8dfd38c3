"""Models as Python can declare them. They need not be solvable: a file must hold them all the same."""

import math
import operator

import sympy
from hypothesis import reject
from hypothesis import strategies as st

from decomp import Input, Model, ModelError, Parameter, Planned, Sensor, State, Table, der
from decomp.model.fault_kinds.sensors import SENSOR_FAULTS

NAMES = ["x", "I", "E", "S", "N", "gamma", "lambda", "not", "or", "if", "sum", "der", "sqrt", "τ", "Höhe", "_", "e5"]
NAMES += ["µ", "inf", "true", "table_1", "n", "x0", "x1", "R_drift", "R", "q_0"]
TEXT = st.sampled_from(["", "m^3/s", "°C", 'a "b"', "it's", "\\n", "a\nb", "\x7f\0", "{n}", "# =", "🔋", "a.b"])
NUMBERS = st.sampled_from([0.0, 1.0, -2.5, 0.1, 1 / 3, 1e-30, 6.02e23, 7.0])
SIZES = st.sampled_from([0.0, 0.1, 1e-9, 2.0])
BOUNDS = st.sampled_from([(-math.inf, math.inf), (-3.0, math.inf), (-1e30, 1e30)])
CONSTANTS = [*map(sympy.Rational, ["2", "-1", "3", "1/3", "-5/2"]), *map(sympy.Float, [0.1, -1.5, 1.0, 1e-7]), sympy.pi]
TABLES = [Table([0, 1, 2.5], [1, 0.1, 4]), Table([-1, 1e-3], [1 / 3, 2])]
UNARY = [operator.neg, abs, sympy.sqrt, sympy.exp, sympy.log, sympy.sin, sympy.tanh, sympy.asinh, sympy.sign]
UNARY += [sympy.floor, sympy.ceiling, sympy.Heaviside, lambda x: x**2, lambda x: x**-1.5, lambda x: 2**x, *TABLES]
BINARY = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow, sympy.Min, sympy.Max, sympy.atan2]
COMPARISONS = [sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge]


def _symbol(name):
    return sympy.Symbol(name, real=True)


def _built(function, *arguments):
    """Where SymPy refuses, or finds no real value, the first argument will do."""
    try:
        value = function(*arguments)
    except (TypeError, ValueError):
        return arguments[0]
    return value if value.free_symbols and not value.has(sympy.I, sympy.zoo, sympy.nan, sympy.re) else arguments[0]


@st.composite
def values(draw, names, depth=2):
    kind = draw(st.integers(0, 5)) if depth else 0
    if kind == 0:
        return _symbol(draw(st.sampled_from(names)))
    inner = values(names, depth - 1)
    if kind == 1:
        return _built(draw(st.sampled_from(UNARY)), draw(inner))
    if kind == 5:
        relation = st.sampled_from([sympy.Eq, sympy.Ne, sympy.Lt])
        test = draw(conditions(names) | st.builds(_built, relation, inner, st.sampled_from(CONSTANTS)))
        test = draw(st.sampled_from([test, ~test])) if test.is_Boolean or test.is_Relational else True
        return _built(lambda a, b: sympy.Piecewise((a, test), (b, True)), draw(inner), draw(inner))
    other = st.sampled_from(CONSTANTS) if kind == 2 else inner
    return _built(draw(st.sampled_from(BINARY)), draw(inner), draw(other))


@st.composite
def conditions(draw, names):
    chosen = draw(st.lists(st.sampled_from(names), min_size=1, max_size=3, unique=True))
    first, *rest = (draw(st.sampled_from(COMPARISONS))(_symbol(name), draw(SIZES)) for name in chosen)
    for other in rest:
        first = draw(st.sampled_from([sympy.And, sympy.Or]))(first, other)
    return first


def _some(draw, names, strategy):
    return {name: draw(strategy) for name in names if draw(st.booleans())}


@st.composite
def components(draw, parts=(), whole=False):
    own = draw(st.lists(st.sampled_from(NAMES), min_size=5, max_size=5, unique=True))
    state, parameter, logged, auxiliary, plan = own
    names = [*own[:4], *sorted(name for part in parts for name in part.variables())[:4]]
    noises = st.none() | SIZES
    modes = st.sampled_from([(), (0, 1), (-1, 0, 2.5)])
    sensors = st.builds(
        Sensor,
        values(names, 1),
        noise=st.sampled_from([0.1, 1e-5]),
        unit=TEXT,
        faults=st.lists(st.sampled_from(list(SENSOR_FAULTS)), max_size=2),
        model_error=SIZES | values(names, 0),
        deadband=SIZES | values(names, 0),
        resolution=SIZES,
        range=BOUNDS,
    )
    plans = st.builds(Planned, replaces=st.just(logged), unit=TEXT, shares=st.dictionaries(st.just(auxiliary), SIZES))
    declared = {
        "states": {
            state: draw(
                st.builds(
                    State, NUMBERS | values([parameter], 1), unit=TEXT, spread=noises, noise=noises, bounds=BOUNDS
                )
            )
        },
        "parameters": {
            parameter: draw(st.just(math.inf) | st.builds(Parameter, NUMBERS, unit=TEXT, spread=SIZES, bounds=BOUNDS))
        },
        "inputs": {logged: draw(st.builds(Input, unit=TEXT, noise=SIZES, typical=NUMBERS, bounds=BOUNDS, modes=modes))},
        "equations": {
            "rate": sympy.Eq(der(_symbol(state)), draw(values(names)), evaluate=False),
            draw(TEXT): sympy.Eq(_symbol(auxiliary), draw(values(names)), evaluate=False),
        },
        "sensors": _some(draw, [state, "meter"], sensors),
        "faults": _some(draw, [parameter, f"{parameter}_drift"], st.sampled_from(["+", "-", "+-"])),
        "events": _some(draw, ["end", "too hot"], conditions(names)),
        "guesses": _some(draw, [auxiliary], NUMBERS),
        "planned": _some(draw, [plan] * whole, plans),
        "max_step": draw(st.sampled_from([None, 0.25, 10.0])),
    }
    return Model(draw(TEXT), parts=parts, **declared)


@st.composite
def copies(draw, component, labels):
    ports = draw(st.lists(st.sampled_from(sorted(component.variables())), max_size=2, unique=True))
    made = []
    for label in labels:
        ends = st.sampled_from(["bus", f"in_{label}", "link_1", "link_2"])
        connect = {port: draw(ends) for port in ports if port not in {*component.states, *component.parameters}}
        values = _some(draw, [name for name in component.parameters if name not in component.origins], SIZES)
        made.append(component.with_values(values).copy(label, connect))
    return made


@st.composite
def models(draw):
    try:
        parts = []
        for labels in draw(st.lists(st.sampled_from([(1, 2, 3), ("left", "ü"), (0, "07")]), max_size=2, unique=True)):
            inner = draw(copies(draw(components()), (1, 2))) if draw(st.integers(0, 3)) == 3 else ()
            parts += draw(copies(draw(components(inner)), labels))
        return draw(components(parts, whole=True))
    except ModelError:
        reject()
