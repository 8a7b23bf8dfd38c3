"""Test selection: few tests that tell apart all that many do."""

import heapq
from collections.abc import Collection, Iterable
from typing import TypeVar

from decomp.errors import DecompError, suggestion
from decomp.structure.analysis.matching import bits, union
from decomp.structure.analysis.structure import Structure

Test = TypeVar("Test", bound=Collection[str])


def select_tests(structure: Structure, candidates: Iterable[Test]) -> list[Test]:
    """Some of these sets of equations, which detect and isolate every fault that all of them do.

    A test detects the faults that enter its equations, and isolates them from those that do not. The smallest
    tests are taken first, and among those the one that adds most, then the earliest. So the largest test is as small
    as can be, and none can be dropped; but there may be a choice with fewer tests.

    >>> structure = Structure({"a": ["x"], "b": ["x"], "c": ["x"]}, {"f": ["a"]})
    >>> select_tests(structure, [("b", "c"), ("a", "b"), ("a", "c")])
    [('a', 'b')]
    """
    entering = dict.fromkeys(structure.equations, 0)
    for place, equations in enumerate(structure.faults.values()):
        for equation in equations:
            entering[equation] |= 1 << place
    smallest: dict[int, Test] = {}
    for test in candidates:
        for stranger in (name for name in test if name not in entering):
            raise DecompError(f"A test has {stranger}, which is no equation. {suggestion(str(stranger), entering)}")
        faults = union(map(entering.__getitem__, test))
        if faults not in smallest or len(test) < len(smallest[faults]):
            smallest[faults] = test

    # For each fault, the other candidates not yet ruled out. The last candidate is that nothing is wrong.
    everything = (2 << len(structure.faults)) - 1
    rivals = [everything] * len(structure.faults)

    def gain(faults: int) -> int:
        return sum((rivals[fault] & ~faults).bit_count() for fault in bits(faults))

    # Gains only fall, so one that is out of date need be worked out again only when it comes to the top.
    queue = [(len(test), -gain(faults), order, faults) for order, (faults, test) in enumerate(smallest.items())]
    heapq.heapify(queue)
    chosen = []
    while queue:
        size, promised, order, faults = heapq.heappop(queue)
        if (gained := gain(faults)) and gained < -promised:
            heapq.heappush(queue, (size, -gained, order, faults))
        elif gained:
            chosen.append(faults)
            for fault in bits(faults):
                rivals[fault] &= faults

    for faults in chosen[::-1]:
        others = [other for other in chosen if other != faults]
        if all(everything & ~union(~o for o in others if o >> fault & 1) == rivals[fault] for fault in bits(faults)):
            chosen = others
    return [smallest[faults] for faults in chosen]
