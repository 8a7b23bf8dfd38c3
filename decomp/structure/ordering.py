"""Turns a submodel's assignments into statements that can be compiled."""

from collections.abc import Iterator, Mapping, Sequence

import networkx as nx
import sympy

from decomp.errors import ModelError, listing
from decomp.model.checks import natural_order
from decomp.model.equation import Equation
from decomp.structure.submodel import Submodel
from submodels.equations import Equations, Root, Statement, assign
from submodels.formula import Expression, formula, slot

LARGEST_LOOP = 200
MOST_NEWTON_UNKNOWNS = 12
_FIRST_GUESS = 1.0


def equations_of(submodel: Submodel, varying: Sequence[str] = (), held: frozenset[str] = frozenset()) -> Equations:
    """For a kernel whose given rows are the states, the `varying` parameters and the inputs."""
    return Equations(
        tuple(statements_of(submodel)), submodel.states, (*varying, *submodel.inputs), submodel.targets, held
    )


def statements_of(submodel: Submodel) -> list[Statement]:
    """A closed form for each variable that has one; Newton's method for loops and for the rest."""
    equations = {variable: submodel.equations[constraint] for constraint, variable in submodel.assignments.items()}
    graph = nx.DiGraph()
    graph.add_nodes_from(equations)
    graph.add_edges_from(
        (name, variable)
        for variable, e in equations.items()
        for name in e.names
        if name in equations and name != variable
    )
    statements: list[Statement] = []
    for block in nx.strongly_connected_components(graph):
        names = sorted(block, key=natural_order)
        if len(names) == 1 and (solution := equations[names[0]].solved_for(names[0])):
            statements.append(assign(names[0], solution, equations[names[0]].part))
        else:
            statements += _loop({name: equations[name] for name in names}, graph.subgraph(names).copy())
    return statements


def _loop(equations: Mapping[str, Equation], graph: nx.DiGraph) -> Iterator[Statement]:
    """Tear the loop: iterate on a few variables, from which the others follow in closed form."""
    if len(equations) > LARGEST_LOOP:
        raise ModelError(
            f"{listing(equations)} form an algebraic loop of more than {LARGEST_LOOP} equations. Break it with a state."
        )
    solutions = {name: solution for name, e in equations.items() if (solution := e.solved_for(name))}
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

    for name in nx.lexicographical_topological_sort(graph):
        values[name] = substituted(solutions[name])
        yield assign(name, solutions[name], equations[name].part)
    residuals = tuple(formula(substituted(equations[name].residual())) for name in torn)
    parts = {equation.part for equation in equations.values()}
    yield Statement(
        tuple(torn),
        Root(residuals, (_FIRST_GUESS,) * len(torn)),
        operands,
        parts.pop() if len(parts) == 1 else "",
    )
