"""Seeded random structures, for experiments and for checking algorithms against one another."""

import numpy as np

from decomp.errors import DecompError
from decomp.structure.analysis.structure import Structure


def random_structure(unknowns: int, sensors: int, faults: int, *, links: float = 1.5, seed: int = 0) -> Structure:
    """Make a random structural model, for experiments and for checking algorithms.

    It is a solvable system with one equation for each unknown, and one more for each sensor. So its redundancy is the
    number of sensors.

    Args:
        unknowns: The number of unknowns. Equation `e_i` has the unknown `x_i`.
        sensors: The number of sensors. Each measures one unknown.
        faults: The number of faults. Each enters an equation of its own.
        links: How many other unknowns an equation has, on average.
        seed: Seeds the random numbers.

    Returns:
        The structure.

    Examples:
        >>> import decomp
        >>> structure = decomp.random_structure(5, sensors=2, faults=3)
        >>> len(structure.equations), decomp.analyze(structure).redundancy
        (7, 2)
    """
    counts = {"unknowns": (unknowns, 1), "sensors": (sensors, 0), "faults": (faults, 0), "seed": (seed, 0)}
    for name, (count, least) in counts.items():
        if not isinstance(count, int | np.integer) or count < least:
            raise DecompError(f"{name} must be a whole number from {least} up, not {count!r}.")
    if not isinstance(links, int | float) or not links >= 0:
        raise DecompError(f"links must be a number from 0 up, not {links!r}.")
    if faults > unknowns + sensors:
        raise DecompError(f"Each fault needs an equation of its own. Ask for at most {unknowns + sensors}.")
    random = np.random.default_rng(seed)
    equations = {}
    for own in range(unknowns):
        linked = np.flatnonzero(random.random(unknowns) * (unknowns - 1) < links)
        equations[f"e_{own + 1}"] = [f"x_{place + 1}" for place in sorted({own, *linked})]
    measuring = {f"y_{number + 1}": [f"sensor y_{number + 1}"] for number in range(sensors)}
    equations |= {name: [f"x_{random.integers(unknowns) + 1}"] for [name] in measuring.values()}
    names = list(equations)
    entered = sorted(random.choice(len(names), faults, replace=False))
    failing = {f"f_{number}": [names[place]] for number, place in enumerate(entered, 1)}
    return Structure(equations, failing, measuring, f"random structure {seed}")
