import itertools

import pytest
from sympy import Eq, symbols

from decomp import Model, der
from decomp.structure.prediction import margin_of, prediction_submodels
from submodels.symbolic.formula import Expression

u, x, y, z = symbols("u x y z")


@pytest.mark.parametrize("condition", [x < y, x >= 2 * y, (x > 1) & (y < 0), (x > 1) & ((y < 0) | (x > y))], ids=str)
def test_the_margin_is_positive_until_the_condition_holds(condition):
    margin = margin_of(Expression.of(condition))
    for first, second in itertools.product([-2.0, 0.5, 3.0], [-0.7, 0.9, 4.0]):
        assert (margin.evaluate({"x": first, "y": second}) <= 0) == bool(condition.subs({x: first, y: second}))


def test_local_events_share_a_submodel_only_if_they_share_a_state():
    equations = {"first": Eq(der(x), u), "second": Eq(der(y), x), "apart": Eq(der(z), u)}
    events = {"end": (x > 1) | (y > 1) | (z > 1) | (u > 9)}
    model = Model(states=dict.fromkeys([x, y, z], 0.0), inputs=[u], equations=equations, events=events)
    pieces = prediction_submodels(model, "end")
    assert sorted((piece.states, len(piece.targets)) for piece in pieces) == [((), 1), (("x", "y"), 2), (("z",), 1)]
