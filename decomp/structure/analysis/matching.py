"""Matching and lumping, with sets of equations and of unknowns held as the bits of integers."""

from collections.abc import Iterable, Iterator

Row = tuple[int, int]
"""Some equations that act as one, and their unknowns."""


def bits(mask: int) -> Iterator[int]:
    """The places of the set bits, from the highest down."""
    while mask:
        place = mask.bit_length() - 1
        yield place
        mask ^= 1 << place


def union(masks: Iterable[int]) -> int:
    total = 0
    for mask in masks:
        total |= mask
    return total


class Matching:
    """A maximum matching, grown a row at a time. `owner` gives the row that computes each of the `taken` unknowns."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.owner: dict[int, Row] = {}
        self.taken = 0
        self.spare: list[Row] = []
        self._exhausted = 0  # unknowns from which a search has failed, and always will
        for row in rows:
            self.add(row, self._exhausted)

    def add(self, row: Row, skipped: int = 0) -> int:
        """Match one more row. The result is 0, or, if it is spare and nothing `skipped`, the MSO set that it closes."""
        owner, free = self.owner, ~self.taken
        if found := row[1] & free:
            place = found.bit_length() - 1
            owner[place] = row
            self.taken |= 1 << place
            return 0
        # Breadth first along alternating paths. A step is a row, the unknown that it owns, and the step before.
        steps, seen, equations = [(row, -1, -1)], skipped, 0
        for number, ((members, unknowns), _, _) in enumerate(steps):
            if found := unknowns & free:
                place = found.bit_length() - 1
                self.taken |= 1 << place
                while number >= 0:
                    owner[place], place, number = steps[number]
                return 0
            equations |= members
            while fresh := unknowns & ~seen:
                place = fresh.bit_length() - 1
                seen |= 1 << place
                steps.append((owner[place], place, number))
        self._exhausted |= seen
        self.spare.append(row)
        return equations

    def classes(self) -> list[Row]:
        """The overdetermined part, lumped: without any one equation of a class, the others drop out of that part.

        Alternating paths lead from the spare rows to all of the part. A class is a *head* with the rows that can be
        reached only through it, and a row is a head if it is spare or two heads reach it apart.
        A lumped row keeps only the unknowns that it shares with others.
        """
        owner, heads, shared = self.owner, list(self.spare), 0
        while True:
            lumped, claimed, contested = [], 0, 0
            for members, unknowns in heads:
                others = claimed
                while fresh := unknowns & ~(claimed | shared):
                    place = fresh.bit_length() - 1
                    claimed |= 1 << place
                    row = owner[place]
                    members |= row[0]
                    unknowns |= row[1]
                contested |= unknowns & others
                lumped.append((members, unknowns & shared))
            if not contested:
                return lumped
            shared |= contested
            heads += [owner[place] for place in bits(contested)]

    def undetermined(self, unknowns: int) -> int:
        """Those of the unknowns that are unmatched, or computed from one that is."""
        return self.followers(unknowns & ~self.taken)

    def followers(self, unknowns: int) -> int:
        """These unknowns, and all that are computed from them."""
        before = 0
        while before != unknowns:
            before = unknowns
            for place, row in self.owner.items():
                if row[1] & unknowns:
                    unknowns |= 1 << place
        return unknowns


def classes_without(rows: Iterable[Row], equations: int) -> list[Row]:
    """The lumped overdetermined part of the rows that hold none of these equations."""
    return Matching([row for row in rows if not row[0] & equations]).classes()


def members_of(rows: Iterable[Row]) -> int:
    return union(members for members, _ in rows)
