"""Sensor placement: the cheapest sensors to add so that faults can be seen and told apart."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np

from decomp.errors import DecompError, suggestion
from decomp.model.checks import natural_order
from decomp.structure.analysis.incidence import incidence
from decomp.structure.analysis.isolability import isolability
from decomp.structure.analysis.matching import Matching, bits, union
from decomp.structure.analysis.structure import Structure

Need = tuple[str, str | None]
"""To isolate one fault from another or, with None, to detect it."""

_WIDEST_COSTS = 1e6  # beyond this ratio, the solver's tolerances could hide a needless sensor


class Placement(NamedTuple):
    """The variables to measure."""

    sensors: tuple[str, ...]
    cost: float


def place_sensors(
    structure: Structure,
    candidates: Mapping[str, float] | Iterable[str] | None = None,
    wanted: Iterable[tuple[str, str]] | None = None,
) -> Iterator[Placement]:
    """Each set of the candidates that does what is wanted and has no sensor to spare, lazily, the cheapest first.

    `candidates` are unknowns, with their costs or at 1 each; by default, all but derivatives. `wanted` are pairs
    `(f, g)`: both are to be detected, and `f` isolated from `g`. By default it is all that the candidates can reach.
    The new sensors are taken not to fail. Among equal costs, the order is the solver's.

    An integer program picks the cheapest set that meets the conditions known so far. Each need that this leaves
    unmet adds a condition: to measure one of the variables that would meet it (Krysander and Frisk, 2008).

    >>> next(place_sensors(Structure({"a": ["x"], "b": ["x", "y"]}, {"f": ["b"]})))
    Placement(sensors=('y',), cost=1.0)
    """
    costs = _costs(structure, candidates)
    needs, beyond_reach = _unmet(structure, ()), _unmet(structure, costs)
    if wanted is not None:
        needs &= _needs(structure, wanted)
        for fault, rival in sorted(needs & beyond_reach, key=lambda need: (need[1] is not None, need)):
            goal = f"isolate {fault} from {rival}" if rival else f"detect {fault}"
            raise DecompError(f"Even all the candidate sensors cannot {goal}. Allow others, or ask for less.")
    return _placements(structure, costs, needs - beyond_reach)


def _placements(structure: Structure, costs: Mapping[str, float], needs: set[Need]) -> Iterator[Placement]:
    if not needs:
        yield Placement((), 0.0)
        return
    found: list[tuple[str, ...]] = []
    conditions = _conditions(structure, (), costs, needs)
    while chosen := _cheapest(costs, conditions, found):
        if unmet := needs & _unmet(structure, chosen):
            conditions |= _conditions(structure, chosen, costs, unmet)
        else:
            found.append(chosen)
            yield Placement(chosen, sum(costs[name] for name in chosen))


def _unmet(structure: Structure, measured: Collection[str]) -> set[Need]:
    prefix = " " * max(map(len, structure.equations), default=0)  # makes names that no equation has
    added = {prefix + name: [name] for name in measured}
    undetectable, not_isolable = isolability(Structure({**structure.equations, **added}, structure.faults))
    return {*((fault, None) for fault in undetectable), *not_isolable}


def _conditions(
    structure: Structure, measured: Collection[str], costs: Mapping[str, float], unmet: Iterable[Need]
) -> set[frozenset[str]]:
    """For each need, candidates of which any solution has at least one."""
    whole, unknowns = incidence(structure), structure.unknowns
    bit = {name: 1 << place for place, name in enumerate(unknowns)}
    candidates = union(bit[name] for name in costs)
    to_isolate: dict[int, set[int]] = {}
    for fault, rival in unmet:
        to_isolate.setdefault(whole.faults[rival] if rival else 0, set()).add(whole.faults[fault])
    conditions = set()
    for avoided, faults in to_isolate.items():
        matching = Matching([*((0, bit[name]) for name in measured), *(r for r in whole.rows if not r[0] & avoided)])
        # A sensor on an undetermined variable checks nothing. Granting those first makes the condition tight.
        for place in bits(candidates & matching.undetermined((1 << len(unknowns)) - 1)):
            matching.add((0, 1 << place))
        for entered in faults:
            computed = union(1 << place for place, row in matching.owner.items() if row[0] & entered)
            conditions.add(frozenset(unknowns[place] for place in bits(matching.followers(computed) & candidates)))
    return conditions


def _cheapest(
    costs: Mapping[str, float], conditions: Collection[frozenset[str]], found: Collection[tuple[str, ...]]
) -> tuple[str, ...]:
    """The cheapest names that have one from each condition, and not all of any that was found. Empty if none do."""
    from scipy.optimize import LinearConstraint, milp  # slow to import

    names = sorted(frozenset[str]().union(*conditions), key=natural_order)
    rows = [[name in group for name in names] for group in [*sorted(conditions, key=sorted), *found]]
    least = [1] * len(conditions) + [0] * len(found)
    most = [math.inf] * len(conditions) + [len(group) - 1 for group in found]
    prices = np.array([costs[name] for name in names])
    solution = milp(
        prices / prices.min(),
        constraints=LinearConstraint(np.array(rows, float), least, most),
        integrality=np.ones(len(names)),
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    return () if solution.x is None else tuple(names[place] for place in np.flatnonzero(solution.x > 0.5))


def _costs(structure: Structure, candidates: Mapping[str, float] | Iterable[str] | None) -> dict[str, float]:
    unknowns = dict.fromkeys(structure.unknowns)
    if isinstance(candidates, str):
        raise DecompError(f"The candidates must be a list of names, as [{candidates!r}].")
    if candidates is None:
        candidates = [name for name in unknowns if not name.startswith("der(")]
    costs = candidates if isinstance(candidates, Mapping) else dict.fromkeys(candidates, 1.0)
    for name, cost in costs.items():
        if name not in unknowns:
            raise DecompError(f"{name} is no unknown that a sensor could measure. {suggestion(str(name), unknowns)}")
        if not isinstance(cost, Real) or not 0 < float(cost) < math.inf:
            raise DecompError(f"The cost of a sensor on {name} must be a number above 0, not {cost!r}.")
    if costs and max(costs.values()) > _WIDEST_COSTS * min(costs.values()):
        raise DecompError(f"The costs differ too much. Keep them within a factor of {_WIDEST_COSTS:,.0f}.")
    return {name: float(cost) for name, cost in costs.items()}


def _needs(structure: Structure, wanted: Iterable[tuple[str, str]]) -> set[Need]:
    needs: set[Need] = set()
    for pair in wanted:
        if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] == pair[1]:
            raise DecompError(f"What is wanted must be pairs of two different faults, not {pair!r}.")
        for fault in pair:
            if fault not in structure.faults:
                raise DecompError(f"There is no fault {fault}. {suggestion(str(fault), structure.faults)}")
        needs |= {(pair[0], pair[1]), (pair[0], None), (pair[1], None)}
    return needs
