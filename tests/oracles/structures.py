"""Structural analysis straight from its definitions, by trying every subset. Nothing here finds a matching."""

import random
from itertools import combinations

from decomp.structure.analysis.structure import Structure


def subsets(names):
    names = list(names)
    return (frozenset(chosen) for size in range(len(names) + 1) for chosen in combinations(names, size))


def minimal(sets):
    found = []
    for candidate in sorted(sets, key=len):
        if not any(smaller <= candidate for smaller in found):
            found.append(candidate)
    return set(found)


def surplus(structure, equations):
    return len(equations) - len({name for equation in equations for name in structure.equations[equation]})


def mso_sets(structure):
    return minimal(chosen for chosen in subsets(structure.equations) if surplus(structure, chosen) > 0)


def faults_in(structure, equations):
    return frozenset(fault for fault, entered in structure.faults.items() if set(entered) & set(equations))


def abilities(structure, tests):
    """`(f, g)` if some test has f and not g, and `(f, None)` if one has f."""
    signatures = {faults_in(structure, test) for test in tests}
    return {(f, g) for seen in signatures for f in seen for g in [None, *structure.faults] if g not in seen}


def equation_supports(structure, msos):
    """For each minimal set of faults that a test can have, all equations of the tests that have no other."""
    tests = {test: faults_in(structure, test) for test in msos}
    return {
        support: frozenset().union(*(test for test, faults in tests.items() if faults <= support))
        for support in minimal(filter(None, tests.values()))
    }


def with_sensors(structure, variables):
    return Structure({**structure.equations, **{f"new {name}": [name] for name in variables}}, structure.faults)


def untidy(seed, most_equations=10):
    """Any shape at all: underdetermined, disconnected, with empty equations and with faults in none or several."""
    draw = random.Random(seed)
    names = [f"e{number}" for number in range(draw.randint(1, most_equations))]
    unknowns = [f"x{number}" for number in range(max(1, len(names) - draw.randint(-1, 5)))]
    equations = {name: draw.sample(unknowns, min(len(unknowns), draw.choice([0, *[1, 2, 2, 3] * 5]))) for name in names}
    faults = {
        f"f{number}": draw.sample(names, min(len(names), draw.choice([0, *[1, 1, 1, 2] * 4])))
        for number in range(draw.randint(0, 6))
    }
    return Structure(equations, faults, {f"y{name}": [name] for name in names if len(equations[name]) == 1})
