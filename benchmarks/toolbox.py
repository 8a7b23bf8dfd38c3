"""Structural analysis beside the Fault Diagnosis Toolbox: are the answers the same, and how much sooner do they come?

python -m benchmarks.toolbox [answers | speed]
"""

import sys
from collections import Counter

import faultdiagnosistoolbox as toolbox
import numpy as np
from faultdiagnosistoolbox import models

import decomp
from benchmarks.timing import against, best_seconds
from decomp import Structure

RANDOM_STRUCTURES = 500
TARGET = 3
AS_LISTED = "placements as listed"  # the Toolbox sometimes lists supersets of its own answers too


def from_toolbox(model) -> Structure:
    equations = {e: [model.x[j] for j in np.flatnonzero(row)] for e, row in zip(model.e, model.X, strict=True)}
    faults = {f: [model.e[i] for i in np.flatnonzero(column)] for f, column in zip(model.f, model.F.T, strict=True)}
    return Structure(equations, faults, name=model.name)


def to_toolbox(structure: Structure):
    relations = [
        [*unknowns, *(fault for fault, entered in structure.faults.items() if name in entered)]
        for name, unknowns in structure.equations.items()
    ]
    definition = {"x": list(structure.unknowns), "f": list(structure.faults), "z": [], "rels": relations}
    return toolbox.DiagnosisModel({"type": "VarStruc", **definition})


def confusions(structure: Structure, matrix) -> set:
    faults = list(structure.faults)
    return {(faults[i], faults[j]) for i, j in np.argwhere(matrix) if i != j}


def named(structure: Structure, sets) -> Counter:
    equations = list(structure.equations)
    return Counter(frozenset(equations[i] for i in indices) for indices in sets)


def agreement(structure: Structure, model) -> dict[str, tuple[bool, int]]:
    """For each analysis, whether the answers are equal, and how many items ours has."""
    ours = decomp.analyze(structure)
    placed = {frozenset(placement.sensors) for placement in ours.place_sensors(structure.unknowns)}
    listed = set(map(frozenset, model.SensorPlacementIsolability()[0])) or {frozenset()}
    answers = {
        "MSO sets": (Counter(ours.mso_sets()), named(structure, model.MSO())),
        "test supports": (Counter(s.equations for s in ours.supports()), named(structure, model.MTES())),
        "undetectable faults": (set(ours.isolability.undetectable), set(model.DetectabilityAnalysis()[1])),
        "pairs not isolable": (set(ours.isolability.not_isolable), confusions(structure, model.IsolabilityAnalysis())),
        "minimal placements": (placed, {sensors for sensors in listed if not any(o < sensors for o in listed)}),
        AS_LISTED: (placed, listed),
    }
    return {name: (mine == theirs, len(mine)) for name, (mine, theirs) in answers.items()}


def seeded(seed: int) -> Structure:
    random = np.random.default_rng(seed)
    unknowns, sensors = random.integers(3, 13), random.integers(0, 6)
    faults = random.integers(2, min(unknowns + sensors, 7) + 1)
    return decomp.random_structure(unknowns, sensors, faults, links=random.uniform(0.7, 2.0), seed=seed)


def answers() -> bool:
    groups = {
        m.name: [(from_toolbox(m), m)] for m in (models.three_tank, models.electric_motor, models.induction_motor)
    }
    groups["random structures"] = [(s, to_toolbox(s)) for s in map(seeded, range(RANDOM_STRUCTURES))]
    equal = True
    for title, cases in groups.items():
        print(title)
        results = [agreement(*case) for case in cases]
        for name in results[0]:
            differing = [number for number, result in enumerate(results) if not result[name][0]]
            items = sum(result[name][1] for result in results)
            verdict = f"equal in {len(cases) - len(differing)} of {len(cases)}"
            print(f"  {name:20} {items:6,}  {verdict}" + (f"; DIFFERENT in {differing[:10]}" if differing else ""))
            equal &= not differing or name == AS_LISTED
    return equal


def pack(cells: int) -> Structure:
    """Cells of two states in series, under a known power, with a voltmeter on each and one across all.

    It has (cells + 1) 2^cells + cells (cells - 1) / 2 MSO sets: 245,851 at 14 cells.
    """
    equations = {"string": ["V", *(f"V_{n}" for n in range(cells))], "load": ["V", "i"], "sensor V": ["V"]}
    faults = {"load_error": ["load"], "V_bias": ["sensor V"]}
    for n in range(cells):
        equations |= {
            f"charge_{n}": [f"der(SOC_{n})", "i"],
            f"d/dt SOC_{n}": [f"SOC_{n}", f"der(SOC_{n})"],
            f"lag_{n}": [f"der(U_{n})", f"U_{n}", "i"],
            f"d/dt U_{n}": [f"U_{n}", f"der(U_{n})"],
            f"voltage_{n}": [f"V_{n}", f"SOC_{n}", f"U_{n}", "i"],
            f"sensor V_{n}": [f"V_{n}"],
        }
        faults |= {f"capacity_{n}": [f"charge_{n}"], f"R_{n}": [f"voltage_{n}"], f"V_{n}_bias": [f"sensor V_{n}"]}
    return Structure(equations, faults)


def competing(title: str, structure: Structure, ours, theirs, translated) -> bool:
    model, results = to_toolbox(structure), {}
    rivals = {
        # A new structure each time, so that nothing is cached.
        "decomp": lambda: results.update(ours=ours(decomp.analyze(Structure(structure.equations, structure.faults)))),
        "Toolbox": lambda: results.update(theirs=theirs(model)),
    }
    seconds = best_seconds(rivals, rounds=1)
    expected = translated(structure, results["theirs"])
    equal = Counter(results["ours"]) == Counter(expected)
    print(
        f"{title}: {len(structure.equations):,} equations, {len(expected):,} found, {'equal' if equal else 'DIFFERENT'}"
    )
    print(*(f"  {name} {time:.3g} s," for name, time in seconds.items()), end=" ")
    print(against(seconds["Toolbox"] / seconds["decomp"], TARGET), flush=True)
    return equal


def speed() -> bool:
    return competing(
        "All MSO sets, 12 cells",
        pack(12),
        lambda analysis: list(analysis.mso_sets()),
        lambda model: model.MSO(),
        named,
    ) & competing(
        "Isolability, 96 cells",
        pack(96),
        lambda analysis: analysis.isolability.not_isolable,
        lambda model: model.IsolabilityAnalysis(),
        confusions,
    )


if __name__ == "__main__":
    parts = {"answers": answers, "speed": speed}
    equal = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(equal))
