"""A structure in the form that the algorithms work on, and the way back to names."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from decomp.structure.analysis.matching import Matching, Row, bits, union
from decomp.structure.analysis.structure import Structure


class Incidence(NamedTuple):
    """Row `i` stands for the equations `groups[i]`. `faults` gives the rows that each fault enters."""

    rows: list[Row]
    groups: list[frozenset[str]]
    faults: Mapping[str, int]

    def names(self, members: int) -> frozenset[str]:
        return frozenset().union(*[self.groups[place] for place in bits(members)])

    def holding(self, equations: Iterable[str]) -> int:
        """The rows that hold any of these equations."""
        equations = frozenset(equations)
        return union(1 << place for place, group in enumerate(self.groups) if not group.isdisjoint(equations))

    def faults_in(self, members: int) -> frozenset[str]:
        return frozenset(fault for fault, entered in self.faults.items() if entered & members)


@lru_cache(maxsize=16)
def incidence(structure: Structure) -> Incidence:
    """A row for each equation. Unknowns are numbered as in `structure.unknowns`."""
    bit = {name: 1 << place for place, name in enumerate(structure.unknowns)}
    rows = [
        (1 << place, union(map(bit.__getitem__, names))) for place, names in enumerate(structure.equations.values())
    ]
    return _incidence(structure, rows, [frozenset([name]) for name in structure.equations])


@lru_cache(maxsize=16)
def lumped_incidence(structure: Structure) -> Incidence:
    """A row for each class of the overdetermined part. Every test is made of whole classes, and they are few."""
    whole = incidence(structure)
    classes = sorted(Matching(whole.rows).classes(), key=lambda row: (row[0].bit_count(), row[0]))
    bit = {old: 1 << new for new, old in enumerate(bits(union(unknowns for _, unknowns in classes)))}
    rows = [(1 << place, union(bit[old] for old in bits(unknowns))) for place, (_, unknowns) in enumerate(classes)]
    return _incidence(structure, rows, [whole.names(members) for members, _ in classes])


def _incidence(structure: Structure, rows: list[Row], groups: list[frozenset[str]]) -> Incidence:
    bit = {name: 1 << place for place, group in enumerate(groups) for name in group}
    faults = {fault: union(bit.get(name, 0) for name in names) for fault, names in structure.faults.items()}
    return Incidence(rows, groups, faults)
