"""Statements for the equations that have no closed form, alone or together."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress

import networkx as nx
import sympy

from decomp.errors import ModelError, listing
from decomp.model.checks import natural_order
from decomp.model.equation import Equation
from decomp.structure.submodel import Submodel
from submodels.symbolic.equations import Root, Statement, assign
from submodels.symbolic.formula import Expression, formula, slot, uncomputable

LARGEST_LOOP = 200
MOST_NEWTON_UNKNOWNS = 12
_FIRST_GUESS = 1.0


def torn_loop(equations: Mapping[str, Equation], submodel: Submodel) -> Iterator[Statement]:
    """Tear the loop: iterate on a few variables, from which the others follow in closed form.

    A variable with a guess is always among them, or its guess would pick no root.
    """
    if len(equations) > LARGEST_LOOP:
        raise ModelError(
            f"{listing(equations)} form an algebraic loop of more than {LARGEST_LOOP} equations. Break it with a state."
        )
    equations = _paired_for_ease(equations, submodel)
    graph = _dependencies(equations)
    solutions = {
        name: solution
        for name, e in equations.items()
        if name not in submodel.guesses and _ease(e, name, submodel.parameters) and (solution := e.solved_for(name))
    }
    torn = [name for name in equations if name not in solutions]
    graph.remove_nodes_from(torn)
    while cyclic := [name for block in nx.strongly_connected_components(graph) if len(block) > 1 for name in block]:
        torn.append(max(sorted(cyclic, key=natural_order), key=lambda n: graph.in_degree(n) * graph.out_degree(n)))
        graph.remove_node(torn[-1])
    if len(torn) > MOST_NEWTON_UNKNOWNS:
        raise ModelError(
            f"{listing(torn)} must be solved together, which is more than {MOST_NEWTON_UNKNOWNS} unknowns. "
            "Break the loop with a state."
        )

    operands = tuple(dict.fromkeys(n for equation in equations.values() for n in equation.names if n not in equations))
    values = {name: slot(index) for index, name in enumerate([*torn, *operands])}

    def substituted(expression: Expression) -> sympy.Basic:
        return expression.formula.expression.xreplace({slot(i): values[n] for i, n in enumerate(expression.names)})

    def guess(name: str) -> sympy.Basic:
        """What its own equation gives with the rest of the loop at zero: a supply's voltage before its load draws."""
        if name in submodel.guesses:
            return sympy.Float(submodel.guesses[name])
        for equation in equations.values():
            if len(equations) > 1 and equation.subject == name and (solution := equation.solved_for(name)):
                given = {slot(i): sympy.S.Zero if n in equations else values[n] for i, n in enumerate(solution.names)}
                with suppress(TypeError, ValueError):  # SymPy refuses to compare what has no value
                    opened = solution.formula.expression.xreplace(given)
                    if opened != 0 and not uncomputable(opened):
                        return opened
        return sympy.Float(_FIRST_GUESS)

    for name in nx.lexicographical_topological_sort(graph):
        values[name] = substituted(solutions[name])
        yield assign(name, solutions[name], equations[name].part)
    residuals = tuple(formula(substituted(equations[name].residual())) for name in torn)
    parts = {equation.part for equation in equations.values()}
    yield Statement(
        tuple(torn),
        Root(residuals, tuple(formula(guess(name)) for name in torn)),
        operands,
        parts.pop() if len(parts) == 1 else "",
    )


def _dependencies(equations: Mapping[str, Equation]) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from(equations)
    graph.add_edges_from(
        (name, variable)
        for variable, e in equations.items()
        for name in e.names
        if name in equations and name != variable
    )
    return graph


def _ease(equation: Equation, name: str, parameters: Collection[str]) -> int:
    """2 if solving for the name divides by a number at most, 1 if by parameters, and 0 if it may fail.

    `V = P / i` and a logarithm have no value at points where the equation itself is sound.
    """
    if equation.solved_for(name) is None:
        return 0
    divisors = equation.residual().derivative(name).names
    return 2 if not divisors else int(all(divisor in parameters for divisor in divisors))


def _paired_for_ease(equations: Mapping[str, Equation], submodel: Submodel) -> dict[str, Equation]:
    """Within a loop the pairing is free, so it is chosen for the safest closed forms, and not by the names."""
    names, listed = list(equations), list(equations.values())
    graph = nx.Graph()
    for row, equation in enumerate(listed):
        for name in filter(equations.__contains__, equation.names):
            ease = 0 if name in submodel.guesses else _ease(equation, name, submodel.parameters)
            graph.add_edge(names.index(name), len(names) + row, weight=ease)
    pairs = sorted(map(sorted, nx.max_weight_matching(graph, maxcardinality=True)))
    return {names[column]: listed[row - len(names)] for column, row in pairs}
