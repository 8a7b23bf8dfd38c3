"""Whether probabilities mean what they say, on simulated plants that are not their models. Each is fitted first."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import decomp
from benchmarks.accuracy.judging import Figure, is_first, named, rare, reliability, tally
from benchmarks.accuracy.plants import Plant
from benchmarks.fits import fitted
from benchmarks.runs import diagnosed
from benchmarks.scenarios import OPTIONS, located
from decomp.model.faults import declared_faults

# The numbers of healthy and of faulty runs.
_RUNS = {
    "examples/three-tank.toml": (20, 15),
    "cell": (20, 12),
    "rover-eps": (15, 16),
    "pack": (15, 17),
    "rover": (15, 15),
    "examples/adapt-lite.toml": (15, 25),
}
_FITTING_SEEDS = range(10**6, 10**6 + 3)
_EDGES = (0.0, 0.1, 0.5, 0.9, 0.99)


class Run(NamedTuple):
    fault: str | None
    result: decomp.Result


def row(quick: bool) -> Iterator[Figure]:
    sizes = dict.fromkeys(list(_RUNS)[:3], (4, 4)) if quick else _RUNS
    runs = [run for system, counts in sizes.items() for run in runs_of(system, *counts)]
    claims = [(chance, name == run.fault) for run in runs for name, chance in named(run.result).items()]
    for edge, count, claimed, true in reliability(claims, _EDGES):
        print(f"  from {edge:4.0%}: {count:3} faults named, at {claimed:4.0%} on average; {true:4.0%} are true")
    yield tally("true, of the faults named at 90 % or more", (true for chance, true in claims if chance >= 0.9), 0.9)
    yield rare("healthy runs that name a fault", (bool(named(run.result)) for run in runs if not run.fault), 0.02)
    yield tally("true faults named", (run.fault in named(run.result) for run in runs if run.fault), None)
    yield tally("true faults first", (is_first(run.result, run.fault) for run in runs if run.fault), None)


def runs_of(system: str, healthy: int, faulty: int) -> Iterator[Run]:
    """The faulty runs are spread evenly over the declared faults."""
    print(f"  {system}", flush=True)
    plant = Plant.of(system)
    logs = [plant.run(None, seed)[0] for seed in _FITTING_SEEDS]
    model = decomp.load(fitted(located(system), logs, f"plant-{Path(system).stem}", settings=OPTIONS.get(system, {})))
    names = [name for name in declared_faults(plant.model) if name in declared_faults(model)]
    faults = [names[place] for place in np.arange(faulty) * len(names) // faulty]
    for seed, fault in enumerate([None] * healthy + faults):
        log, truth = plant.run(fault, seed)
        label = f"{fault} = {truth.size:.4g} from {truth.onset:.0f} s" if truth else "healthy"
        yield Run(fault, diagnosed(f"  {seed:2} {label}", model, log, every=1e9))
