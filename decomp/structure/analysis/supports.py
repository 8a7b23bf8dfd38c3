"""Minimal test equation supports (Krysander, Åslund and Frisk, 2010): tests that react to as few faults as can be."""

from collections.abc import Iterator
from typing import NamedTuple

from decomp.structure.analysis.incidence import Incidence, lumped_incidence
from decomp.structure.analysis.matching import Matching, Row, classes_without, members_of, union
from decomp.structure.analysis.mso import search
from decomp.structure.analysis.structure import Structure


class Support(NamedTuple):
    """Equations that can check one another, and the faults that enter them."""

    faults: frozenset[str]
    equations: frozenset[str]

    def to_dict(self) -> dict[str, list[str]]:
        return {"faults": sorted(self.faults), "equations": sorted(self.equations)}


def minimal_supports(structure: Structure) -> Iterator[Support]:
    """Each least set of faults that a test can react to, with all the equations that such a test can use.

    They come lazily. They are never more than the MSO sets, and usually far fewer.

    >>> [sorted(s.equations) for s in minimal_supports(Structure({"a": ["x"], "b": ["x"], "c": ["x"]}, {"f": ["a"]}))]
    [['a', 'b', 'c']]
    """
    return (support_of(structure, faults) for faults in search_supports(structure) if faults)


def support_of(structure: Structure, faults: frozenset[str]) -> Support:
    lumped = lumped_incidence(structure)
    return Support(faults, lumped.names(members_of(_classes_with_only(lumped, faults))))


def search_supports(structure: Structure) -> Iterator[frozenset[str]]:
    """A support's faults, or none, for each step. It is the search for MSO sets, with sound equations free to use."""
    lumped = lumped_incidence(structure)
    faulty = union(lumped.faults.values())
    spread = {fault for fault, entered in lumped.faults.items() if entered.bit_count() > 1}

    def is_minimal(faults: frozenset[str]) -> bool:
        classes, removals = _classes_with_only(lumped, faults), {lumped.faults[fault] for fault in faults}
        return not any(members_of(classes_without(classes, removed)) & faulty for removed in removals)

    seen: set[frozenset[str]] = set()
    for members in search(_given_what_is_sound(lumped.rows, faulty), faulty):
        faults = lumped.faults_in(members)
        # Only where a fault enters several classes can different classes have the same faults, or fewer.
        if faults & spread:
            fresh = faults not in seen and is_minimal(faults)
            seen.add(faults)
            yield faults if fresh else frozenset()
        else:
            yield faults


def _classes_with_only(lumped: Incidence, faults: frozenset[str]) -> list[Row]:
    return classes_without(lumped.rows, union(rows for fault, rows in lumped.faults.items() if fault not in faults))


def _given_what_is_sound(rows: list[Row], faulty: int) -> list[Row]:
    """What is left once all that the fault-free rows determine is taken as known."""
    sound = [row for row in rows if not row[0] & faulty]
    loose = Matching(sound).undetermined(union(unknowns for _, unknowns in rows))
    return [(members, unknowns & loose) for members, unknowns in rows if members & faulty or unknowns & loose]
