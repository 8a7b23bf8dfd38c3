"""Each analysis against brute force on small structures."""

from collections import Counter

import pytest

from decomp.analysis.generator import random_structure
from decomp.analysis.isolability import isolability
from decomp.analysis.mso import covering_mso_sets, mso_sets
from decomp.analysis.parts import dulmage_mendelsohn
from decomp.analysis.selection import select_tests
from tests.oracles import structures as brute


@pytest.fixture(scope="module")
def cases():
    structures = [*map(brute.untidy, range(400)), *(random_structure(7, 4, 5, seed=seed) for seed in range(50))]
    return [(structure, brute.mso_sets(structure)) for structure in structures]


def inabilities(structure, tests):
    able, faults = brute.abilities(structure, tests), structure.faults
    pairs = tuple((f, g) for f in faults for g in faults if f != g and (f, g) not in able)
    return tuple(f for f in faults if (f, None) not in able), pairs


def test_every_mso_set_comes_once(cases):
    for structure, expected in cases:
        assert Counter(mso_sets(structure)) == Counter(expected), structure
    assert max(len(expected) for _, expected in cases) > 50


def test_the_parts_are_those_of_the_definition_and_triangular(cases):
    for structure, tests in cases:
        parts = dulmage_mendelsohn(structure)
        assert set(parts.over.equations) == set().union(*tests)
        assert parts.redundancy == max(brute.surplus(structure, s) for s in brute.subsets(structure.equations))
        blocks = [parts.under, *parts.just, parts.over]
        assert sorted(name for block in blocks for name in block.equations) == sorted(structure.equations)
        assert sorted(name for block in blocks for name in block.variables) == sorted(structure.unknowns)
        for place, block in enumerate(blocks):
            later = {name for other in blocks[place:] for name in other.variables}
            assert all(later.issuperset(structure.equations[name]) for name in block.equations)
        for block in (parts.under, *parts.just):  # no piece of a block can be solved before the rest
            assert block is parts.under or len(block.equations) == len(block.variables)
            for piece in filter(None, brute.subsets(block.equations)):
                used = {name for equation in piece for name in structure.equations[equation]} & set(block.variables)
                assert len(used) > len(piece) or (block is not parts.under and piece == set(block.equations))


def test_isolability_is_that_of_all_mso_sets(cases):
    for structure, tests in cases:
        assert isolability(structure) == inabilities(structure, tests), structure


def test_a_few_mso_sets_cover_all_isolability(cases):
    for structure, tests in cases:
        covering = covering_mso_sets(structure)
        assert set(covering) <= tests
        assert brute.abilities(structure, covering) == brute.abilities(structure, tests)


def test_selected_tests_lose_nothing_and_none_is_needless_or_needlessly_large(cases):
    for structure, tests in cases:
        candidates = sorted(tests, key=sorted)[::2]
        chosen, able = select_tests(structure, candidates), brute.abilities(structure, candidates)
        assert set(chosen) <= set(candidates)
        assert brute.abilities(structure, chosen) == able
        for test in chosen:
            assert brute.abilities(structure, set(chosen) - {test}) != able
            assert brute.abilities(structure, [c for c in candidates if len(c) < max(map(len, chosen))]) != able
