"""The Dulmage-Mendelsohn decomposition: where there are too few equations, just enough, and some to spare."""

from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx

from decomp.structure.analysis.incidence import incidence
from decomp.structure.analysis.matching import Matching, bits, members_of, union
from decomp.structure.analysis.structure import Structure


class Part(NamedTuple):
    equations: tuple[str, ...]
    variables: tuple[str, ...]


class Parts(NamedTuple):
    """In the order `under`, `just`, `over`, the incidence matrix is block upper triangular.

    So an equation has only variables of its own block and of later ones, and the blocks are solved from the last.
    """

    under: Part
    just: tuple[Part, ...]
    over: Part

    @property
    def redundancy(self) -> int:
        return len(self.over.equations) - len(self.over.variables)


def dulmage_mendelsohn(structure: Structure) -> Parts:
    """The parts and blocks are unique. Where their order is free, it follows from the order of the equations.

    >>> dulmage_mendelsohn(Structure({"a": ["x", "y"], "b": ["y"], "c": ["y"]})).over
    Part(equations=('b', 'c'), variables=('y',))
    """
    equations, unknowns = list(structure.equations), structure.unknowns
    matching = Matching(incidence(structure).rows)
    owner = {place: members.bit_length() - 1 for place, (members, _) in matching.owner.items()}

    def part(variables: Iterable[int], spare: Iterable[int] = ()) -> Part:
        variables = sorted(variables)
        rows = sorted([*spare, *(owner[place] for place in variables if place in owner)])
        return Part(tuple(equations[row] for row in rows), tuple(unknowns[place] for place in variables))

    under, checked = matching.undetermined((1 << len(unknowns)) - 1), members_of(matching.classes())
    over = union(1 << place for place, row in owner.items() if checked >> row & 1)
    just = matching.taken & ~under & ~over
    needs = nx.DiGraph({place: list(bits(matching.owner[place][1] & just)) for place in bits(just)})
    blocks = nx.condensation(needs)
    members = dict(blocks.nodes(data="members"))
    order = nx.lexicographical_topological_sort(blocks, key=lambda block: min(owner[v] for v in members[block]))
    return Parts(
        part(bits(under)),
        tuple(part(members[block]) for block in order),
        part(bits(over), bits(members_of(matching.spare))),
    )
