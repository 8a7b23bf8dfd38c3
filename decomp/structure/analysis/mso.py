"""Minimal structurally overdetermined (MSO) sets: the smallest sets of equations that can check one another."""

from collections.abc import Iterator

from decomp.structure.analysis.incidence import lumped_incidence
from decomp.structure.analysis.matching import Matching, Row, classes_without, members_of, union
from decomp.structure.analysis.structure import Structure


def mso_sets(structure: Structure) -> Iterator[frozenset[str]]:
    """Each set of equations that has one more equation than unknowns, and no subset that has, once.

    They come lazily, in an order that is the same on every run. Their number can grow exponentially.

    >>> sorted(map(sorted, mso_sets(Structure({"a": ["x"], "b": ["x"], "c": ["x"]}))))
    [['a', 'b'], ['a', 'c'], ['b', 'c']]
    """
    lumped = lumped_incidence(structure)
    return map(lumped.names, filter(None, search(lumped.rows)))


def search(rows: list[Row], counted: int = -1) -> Iterator[int]:
    """The members of an MSO set, or 0, for each step of the search; so a caller can bound the work.

    It goes top down, removing a class at a time and lumping what is left (Krysander, Åslund and Nyberg, 2008).
    A branch has classes that it must keep. It ends as soon as those are overdetermined, or no longer connected.

    Only the `counted` members are reported, and sets are minimal in those. The others must have none to spare.
    """
    while seed := next((members & counted for members, _ in rows if members & counted), 0):
        pending = [(rows, 0, seed)]
        while pending:
            parent, removed, required = pending.pop()
            classes = _connected(classes_without(parent, removed), required)
            if len(classes) - union([unknowns for _, unknowns in classes]).bit_count() == 2:
                # With two equations to spare, taking away any class leaves an MSO set.
                whole = members_of(classes) & counted
                yield from [whole & ~row[0] for row in classes if row[0] & counted and not row[0] & required] or [0]
                continue
            matching, kept, found = Matching(row for row in classes if not row[0] & counted), 0, 0
            for row in classes:
                if members := row[0] & counted:
                    if not members & required:
                        pending.append((classes, members, kept))
                    kept |= members
                    if found := matching.add(row) & counted:
                        break
            yield found if found == kept and not required & ~kept else 0
        rows = classes_without(rows, seed)


def _connected(classes: list[Row], required: int) -> list[Row]:
    """The classes that are linked to the required ones: those first, then the nearest. None if those fall apart."""
    kept = [row for row in classes if row[0] & required]
    linked, rest = kept[:1], kept[1:] + [row for row in classes if not row[0] & required]
    members, unknowns = kept[0] if kept else (0, 0)
    while near := [row for row in rest if row[1] & unknowns]:
        rest = [row for row in rest if not row[1] & unknowns]
        linked += near
        for row in near:
            members |= row[0]
            unknowns |= row[1]
    return [] if required & ~members else kept + [row for row in linked if not row[0] & required]


def covering_mso_sets(structure: Structure) -> list[frozenset[str]]:
    """Small MSO sets that between them detect and isolate all that the structure can, found without a search.

    Leave out a fault's equations, and match the rest, small classes first. Each spare class then closes an MSO set,
    and those sets cover all that is overdetermined.
    """
    lumped = lumped_incidence(structure)
    found: dict[int, None] = {}
    for avoided in dict.fromkeys([0, *lumped.faults.values()]):
        matching = Matching()
        found |= dict.fromkeys(matching.add(row) for row in lumped.rows if not row[0] & avoided)
    return [lumped.names(members) for members in found if members]
