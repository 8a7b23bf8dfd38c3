"""Each analysis against brute force on small structures."""

import random
from collections import Counter

import pytest

from decomp.structure.analysis.generator import random_structure
from decomp.structure.analysis.isolability import isolability
from decomp.structure.analysis.losses import sensor_losses
from decomp.structure.analysis.mso import covering_mso_sets, mso_sets
from decomp.structure.analysis.parts import dulmage_mendelsohn
from decomp.structure.analysis.placement import place_sensors
from decomp.structure.analysis.selection import select_tests
from decomp.structure.analysis.structure import Structure
from decomp.structure.analysis.supports import minimal_supports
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


def test_every_minimal_support_comes_once(cases):
    for structure, tests in cases:
        assert Counter(minimal_supports(structure)) == Counter(brute.equation_supports(structure, tests).items())


def test_a_sensor_takes_with_it_what_only_its_tests_could_do(cases):
    for structure, tests in cases:
        for sensor, (undetectable, not_isolable) in sensor_losses(structure).items():
            [gone] = structure.sensors[sensor]
            left = brute.abilities(structure, [test for test in tests if gone not in test])
            own = {fault for fault, entered in structure.faults.items() if set(entered) <= {gone}}
            lost = {pair for pair in brute.abilities(structure, tests) - left if own.isdisjoint(pair)}
            assert set(undetectable) == {f for f, g in lost if g is None}
            assert set(not_isolable) == {(f, g) for f, g in lost if (f, None) in left}


@pytest.mark.parametrize("everything", [True, False])
def test_placements_are_all_the_minimal_ones_by_cost(everything):
    most = 0
    for seed in range(120):
        draw = random.Random(seed)
        structure = brute.untidy(seed, 6) if seed % 2 else random_structure(5, 0, 4, seed=seed)
        if seed % 4 == 2:  # underdetermined
            structure = Structure({**structure.equations, "e_1": ["x_1", "u", "v"]}, structure.faults)
        costs = {name: draw.randint(1, 9) for name in structure.unknowns[:5]}
        able = {}
        for chosen in brute.subsets(costs):
            equipped = brute.with_sensors(structure, chosen)
            able[chosen] = brute.abilities(equipped, brute.mso_sets(equipped))
        goal, wanted = able[frozenset(costs)], None
        if not everything:
            wanted = sorted((f, g) for f, g in goal if g and (g, None) in goal)[::5]
            goal = {*wanted, *((fault, None) for pair in wanted for fault in pair)}
        found = list(place_sensors(structure, costs, wanted))
        expected = brute.minimal(chosen for chosen in able if able[chosen] >= goal)
        assert Counter(frozenset(sensors) for sensors, _ in found) == Counter(expected), seed
        assert [cost for _, cost in found] == sorted(sum(map(costs.get, sensors)) for sensors in expected)
        most = max(most, len(found))
    assert most > 4
