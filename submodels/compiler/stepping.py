"""The statements that advance the states by one step.

Each group of states that feed back on one another takes an exponential Euler step,
`x + F f(x)`, where `F` is the integral of `exp(J t)` over the step and `J` the group's Jacobian.
That is exact for lags and linear groups, conserves what they conserve, and is stable however stiff they are.
A few states that are linked linearly form one group even if the links run one way. Any other link between groups
counts as steady within a step, so the step must be short beside what crosses it.
"""

from collections.abc import Iterator, Mapping
from functools import cache

import networkx as nx
import sympy

from submodels.symbolic.equations import (
    STEP,
    Equations,
    LinearSolve,
    Propagator,
    Root,
    Statement,
    assign,
    derivative_name,
    needed,
)
from submodels.symbolic.formula import Expression, Formula, formula, slot

LARGEST_GROUP = 8
_ZERO, _ONE = "<zero>", "<one>"


def next_name(state: str) -> str:
    return f"next({state})"


def stepping_statements(equations: Equations) -> list[Statement]:
    rates = needed(equations.statements, map(derivative_name, equations.states))
    parts = {output: statement.part for statement in rates for output in statement.outputs}
    parts |= {state: parts.get(derivative_name(state), "") for state in equations.states}
    rank = {name: index for index, name in enumerate(parts)}
    producers = {output: statement for statement in rates for output in statement.outputs}
    states = set(equations.states)

    statements = [assign(_ZERO, Expression.of(0)), assign(_ONE, Expression.of(1))]
    for loop in _groups(equations, producers, parts):
        names = sorted(loop, key=rank.__getitem__)
        group = [name for name in names if name in states]
        path = list(dict.fromkeys(producers[name] for name in names if name in producers))
        shared = {parts[name] for name in names}
        statements += _group_step(group, path, loop, shared.pop() if len(shared) == 1 else "")
    return statements


def _groups(equations: Equations, producers: Mapping[str, Statement], parts: dict[str, str]) -> Iterator[nx.DiGraph]:
    """A graph for each group: its states and the paths between them.

    Too large a group is cut between its parts, and failing that into single states with their own feedback.
    """
    graph = nx.DiGraph([(derivative_name(state), state) for state in equations.states])
    graph.add_edges_from(
        (operand, output)
        for output, statement in producers.items()
        for operand in statement.operands
        if operand in parts and operand not in equations.held
    )
    graph.remove_nodes_from(set(graph).difference(*nx.bfs_layers(graph, equations.states)))
    states = set(equations.states)

    def split(whole: nx.DiGraph) -> Iterator[nx.DiGraph]:
        for names in nx.strongly_connected_components(whole):
            if size := len(names & states):
                loop = _induced(whole, names)
                if size <= LARGEST_GROUP:
                    yield loop
                elif between_parts := [(a, b) for a, b in loop.edges if parts[a] != parts[b]]:
                    loop.remove_edges_from(between_parts)
                    yield from split(loop)
                else:
                    yield from (own_feedback(loop, state) for state in names & states)

    def own_feedback(loop: nx.DiGraph, state: str) -> nx.DiGraph:
        alone = nx.subgraph_view(loop, filter_node=lambda name: name == state or name not in states)
        return loop.subgraph({state} | (nx.descendants(alone, state) & nx.ancestors(alone, state)))

    for names in nx.weakly_connected_components(graph):
        linked = _induced(graph, names)
        if len(names & states) <= LARGEST_GROUP and all(_linear(producers[n], names) for n in names - states):
            yield linked
        else:
            yield from split(linked)


def _induced(graph: nx.DiGraph, names: set[str]) -> nx.DiGraph:
    """As a graph of its own, which is several times faster than NetworkX's views and copies of them."""
    part = nx.empty_graph(names, nx.DiGraph)
    part.add_edges_from((name, user) for name in names for user in graph.successors(name) if user in names)
    return part


def _linear(statement: Statement, moving: set[str]) -> bool:
    operation = statement.operation
    if isinstance(operation, Root):
        names, formulas = (*statement.outputs, *statement.operands), operation.residuals
    else:
        assert isinstance(operation, Formula)
        names, formulas = statement.operands, (operation,)
    jacobian = (Expression(each, names).derivative(name) for each in formulas for name in moving.intersection(names))
    return all(moving.isdisjoint(slope.names) for slope in jacobian)


def _group_step(group: list[str], path: list[Statement], loop: nx.DiGraph, part: str) -> Iterator[Statement]:
    size, label = len(group), group[0]
    columns = []
    for state in group:
        tangents = {state: _ONE}
        for statement in path:
            yield from _tangent(statement, tangents, loop, state, part)
        columns.append([tangents.get(derivative_name(other), _ZERO) for other in group])
    jacobian = [column[row] for row in range(size) for column in columns]
    entries = tuple(f"propagator({label}, {index})" for index in range(size * size))
    yield Statement(entries, Propagator(size), (*jacobian, STEP), part)
    for row, state in enumerate(group):
        pairs = zip(entries[row * size :], map(derivative_name, group), strict=False)
        operands = (*(name for pair in pairs for name in pair), state)
        yield Statement((next_name(state),), _dot(size, plus_last=True), operands, part)


def _tangent(
    statement: Statement, tangents: dict[str, str], loop: nx.DiGraph, state: str, part: str
) -> Iterator[Statement]:
    """The chain rule for one statement: how its outputs move with `state`. Adds them to `tangents`."""
    outputs, operation = statement.outputs, statement.operation
    moving = [name for name in statement.operands if name in tangents and any(loop.has_edge(name, o) for o in outputs)]
    if not moving:
        return
    results = tuple(f"d({output})/d({state})" for output in outputs)

    def total(expression: Expression, result: str) -> Iterator[Statement]:
        partials = [f"{result} by {name}" for name in moving]
        for name, partial in zip(moving, partials, strict=True):
            yield assign(partial, expression.derivative(name), part)
        pairs = zip(partials, (tangents[name] for name in moving), strict=True)
        yield Statement((result,), _dot(len(moving)), tuple(name for pair in pairs for name in pair), part)

    if isinstance(operation, Formula):
        yield from total(Expression(operation, statement.operands), results[0])
    else:
        assert isinstance(operation, Root)
        matrix, right = [], []
        for residual, result in zip(operation.residuals, results, strict=True):
            names = (*outputs, *statement.operands)
            right.append(f"{result} residual")
            yield from total(Expression(formula(-residual.expression), names), right[-1])
            for output in outputs:
                matrix.append(f"{result} slope {output}")
                yield assign(matrix[-1], Expression(residual, names).derivative(output), part)
        yield Statement(results, LinearSolve(len(outputs)), (*matrix, *right), part)
    tangents.update(zip(outputs, results, strict=True))


@cache
def _dot(pairs: int, plus_last: bool = False) -> Formula:
    products = [slot(2 * index) * slot(2 * index + 1) for index in range(pairs)]
    return formula(sympy.Add(*products, slot(2 * pairs) if plus_last else 0))
