"""Which faults the structure lets one see, and which it lets one tell apart."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from decomp.structure.analysis.incidence import lumped_incidence
from decomp.structure.analysis.matching import classes_without, members_of
from decomp.structure.analysis.structure import Structure


class Isolability(NamedTuple):
    """A pair `(f, g)` means that when `f` happens, `g` cannot be ruled out. An undetectable fault rules out none."""

    undetectable: tuple[str, ...]
    not_isolable: tuple[tuple[str, str], ...]

    def to_dict(self) -> dict[str, list]:
        return {"undetectable": list(self.undetectable), "not_isolable": list(map(list, self.not_isolable))}


def isolability(structure: Structure, without: Iterable[str] = ()) -> Isolability:
    """The best that any tests can do for single faults, if they may not use the equations `without`.

    A fault is detectable if it enters the overdetermined part, and isolable from another if it enters the
    overdetermined part of the equations which that one leaves alone. It takes one matching of all equations, and one
    of their classes for each fault that enters several classes.

    >>> isolability(Structure({"a": ["x"], "b": ["x"]}, {"f": ["a"], "g": ["b"]})).not_isolable
    (('f', 'g'), ('g', 'f'))
    """
    lumped = lumped_incidence(structure)
    classes = classes_without(lumped.rows, lumped.holding(without))
    checked = members_of(classes)

    @cache
    def lost_with(entered: int) -> int:
        touched = [members for members, _ in classes if members & entered]
        return sum(touched) if len(touched) < 2 else checked & ~members_of(classes_without(classes, entered))

    faults = {fault: entered & checked for fault, entered in lumped.faults.items()}
    left = {fault: checked & ~lost_with(entered) for fault, entered in faults.items()}
    return Isolability(
        tuple(fault for fault, entered in faults.items() if not entered),
        tuple((f, g) for f, entered in faults.items() for g, rest in left.items() if not entered & rest and f != g),
    )
