"""Rolls statements into loops over the copies of a component, so that code does not grow with a system.

A stage is a few statements that know their variables only by position. Which rows of memory those are is
data: a table with one line for each copy. Stages alternate between the system's level and the copies'.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import sympy

from submodels.symbolic.equations import Operation, Statement, assign, in_order, needed
from submodels.symbolic.formula import Expression, Formula, compacted, formula, slot

_FEWEST_COPIES = 3
_LONGEST_SUM = 4


class KernelStage(NamedTuple):
    """Values are numbered: constants, then loaded variables, then each instruction's results in turn."""

    constants: int
    loads: int
    instructions: tuple[tuple[Operation, tuple[int, ...]], ...]
    stores: tuple[int, ...]


class Loop(NamedTuple):
    """A stage, and for each copy the names of its constants, its loads and its stores."""

    stage: KernelStage
    copies: list[tuple[str, ...]]


_ZERO = KernelStage(0, 0, ((formula(sympy.S.Zero), ()),), (0,))
_ACCUMULATE = KernelStage(0, 2, ((formula(slot(0) + slot(1)), (0, 1)),), (2,))
_COPY = KernelStage(0, 1, (), (0,))
_SUM = formula(sympy.Symbol("sum"))  # marks a statement that adds up its operands


def schedule(statements: Sequence[Statement], varying: Collection[str], targets: Mapping[str, str]) -> list[Loop]:
    """Loops that compute each target and store it in the row that it maps to, which may be one that is read."""
    statements = needed(statements, targets)
    varying = _with_dependents(varying, statements)
    # What depends on constants alone is worked out again in each stage that wants it, outside the hot loop.
    fixed = {output: s for s in statements for output in s.outputs if output not in varying}
    levels = _levels([statement for statement in statements if statement.outputs[0] in varying], varying)
    readers = defaultdict(set)
    for depth, level in enumerate(levels):
        for part, body in level.items():
            for name in (name for statement in body for name in statement.operands):
                readers[name].add((depth, part))

    loops, unstored, delayed = [], dict(targets), []
    for depth, level in enumerate(levels):
        alike = defaultdict(list)
        for part, body in level.items():
            if body[0].operation is _SUM:
                (total,), terms = body[0].outputs, body[0].operands
                loops += [
                    Loop(_ZERO, [(total,)]),
                    Loop(_ACCUMULATE, [(total, term, total) for term in terms]),
                ]
                continue
            stores = {}
            for name in (name for statement in body for name in statement.outputs):
                if name in targets or readers[name] - {(depth, part)}:
                    stores[name] = row = unstored.pop(name, name)
                    if row != name and any(at >= depth for at, _ in readers[row] - {(depth, part)}):
                        stores[name] = name  # another stage has yet to read the old value
                        delayed.append((name, row))
            stage, names = _stage(body, stores, fixed, varying)
            alike[stage].append(names)
        loops += [Loop(stage, copies) for stage, copies in alike.items()]
    alike = defaultdict(list)
    for name, row in unstored.items():
        stage, names = _stage([], {name: row}, fixed, varying)
        alike[stage].append(names)
    alike[_COPY] += delayed
    return loops + [Loop(stage, copies) for stage, copies in alike.items() if copies]


def addends(statements: Sequence[Statement], given: Collection[str]) -> list[list[str]]:
    """For each long sum, the given values that are its terms and are used for nothing else."""
    varying, given = _with_dependents(given, statements), set(given)
    pieces = [piece for statement in statements for piece in _split_sums(statement, varying)]
    uses = Counter(name for piece in pieces for name in piece.operands)
    copied = {piece.outputs[0]: piece.operands[0] for piece in pieces if piece.operation is formula(slot(0))}

    def source(name: str) -> str:
        return source(copied[name]) if name in copied and uses[name] == 1 else name

    sums = (map(source, piece.operands) for piece in pieces if piece.operation is _SUM)
    return [[name for name in terms if name in given and uses[name] == 1] for terms in sums]


def _with_dependents(names: Collection[str], statements: Sequence[Statement]) -> set[str]:
    found = set(names)
    for statement in statements:
        if not found.isdisjoint(statement.operands):
            found.update(statement.outputs)
    return found


def _levels(statements: list[Statement], varying: set[str]) -> list[dict[str, list[Statement]]]:
    """Bodies by part, level after level. Each statement goes as late as it can, to stay near its readers."""
    statements = [piece for statement in statements for piece in _split_sums(statement, varying)]
    few_copies = len({statement.part for statement in statements} - {""}) < _FEWEST_COPIES
    if few_copies and not any(statement.operation is _SUM for statement in statements):
        return [{"": statements}] if statements else []
    readers: dict[str, list[tuple[int, str]]] = defaultdict(list)
    levels: dict[int, dict[str, list[Statement]]] = defaultdict(lambda: defaultdict(list))
    for statement in reversed(statements):
        part = statement.outputs[0] if statement.operation is _SUM else statement.part
        wanted = [at + (reader != part) for output in statement.outputs for at, reader in readers[output]]
        height = max(wanted, default=0)
        # Copies keep to even heights, so that they stay level with one another.
        height += height % 2 == bool(statement.part)
        levels[height][part].append(statement)
        for name in statement.operands:
            readers[name].append((height, part))
    return [{part: body[::-1] for part, body in reversed(levels[at].items())} for at in sorted(levels, reverse=True)]


def _split_sums(statement: Statement, varying: set[str]) -> Iterator[Statement]:
    """Take long sums, such as that of all cell voltages, out of a formula: they become loops as well."""
    if not isinstance(statement.operation, Formula) or len(statement.operands) <= _LONGEST_SUM:
        yield statement
        return
    moving = frozenset(index for index, name in enumerate(statement.operands) if name in varying)
    rest, sums = _without_sums(statement.operation, len(statement.operands), moving)
    totals = [f"sum({statement.outputs[0]}, {index})" for index in range(len(sums))]
    varying.update(totals)
    for total, terms in zip(totals, sums, strict=True):
        yield Statement((total,), _SUM, tuple(statement.operands[index] for index in terms))
    whole = Expression(statement.operation, (*statement.operands, *totals))
    yield assign(statement.outputs[0], whole.derived(rest), statement.part)


@cache
def _without_sums(
    whole: Formula, slots: int, moving: frozenset[int]
) -> tuple[tuple[Formula, tuple[int, ...]], list[list[int]]]:
    indices = {slot(index): index for index in moving}
    sums: list[list[int]] = []

    def shorten(addition: sympy.Add) -> sympy.Basic:
        by_factor: dict[sympy.Basic, list[sympy.Basic]] = defaultdict(list)
        others: list[sympy.Basic] = []
        for term in addition.args:
            factor, rest = term.as_coeff_Mul()
            (by_factor[factor] if rest in indices else others).append(rest if rest in indices else term)
        for factor, terms in by_factor.items():
            if len(terms) > _LONGEST_SUM:
                sums.append(sorted(indices[term] for term in terms))
                terms = [slot(slots + len(sums) - 1)]
            others += [factor * term for term in terms]
        return sympy.Add(*others)

    shortened = whole.expression.replace(lambda node: node.is_Add and len(node.args) > _LONGEST_SUM, shorten)
    return compacted(shortened), sums


def _stage(
    body: list[Statement], stores: Mapping[str, str], fixed: Mapping[str, Statement], varying: set[str]
) -> tuple[KernelStage, tuple[str, ...]]:
    wanted = [*(name for statement in body for name in statement.operands), *stores]
    statements = [*in_order(fixed, wanted), *body]
    results = [name for statement in statements for name in statement.outputs]
    used = dict.fromkeys([*(name for statement in statements for name in statement.operands), *stores])
    for name in results:
        used.pop(name, None)
    constants = [name for name in used if name not in varying]
    loads = [name for name in used if name in varying]
    number = {name: index for index, name in enumerate([*constants, *loads, *results])}
    instructions = tuple((s.operation, tuple(number[name] for name in s.operands)) for s in statements)
    stage = KernelStage(len(constants), len(loads), instructions, tuple(number[name] for name in stores))
    return stage, (*constants, *loads, *stores.values())
