"""Daigle and Kulkarni (2014), section 6, on simulated field tests: theirs are not public.

One electrochemistry cell is driven to 3.3 V. The tests' mean powers are distributed as the paper's were.
"""

import numpy as np

import decomp
from decomp.workflows.evaluate.metrics import coverage, relative_accuracy, relative_std
from rover_eps.cells.common import P, V, i
from rover_eps.cells.electrochemistry import electrochemistry_cell
from submodels.tiles import Array

TESTS, EVERY = 20, 500.0
_MEAN, _SPREAD, _LEAST = 3.3, 1.0, 1.0  # watts
_MANOEUVRES, _MANOEUVRE_SECONDS = (0.5, 1.0, 1.5), 60
_SECONDS = 36_000


def field_test(seed: int) -> dict[str, Array]:
    random = np.random.default_rng(seed)
    mean, starts = max(random.normal(_MEAN, _SPREAD), _LEAST), np.arange(0.0, _SECONDS, _MANOEUVRE_SECONDS)
    power = np.repeat(mean * random.choice(_MANOEUVRES, len(starts)), _MANOEUVRE_SECONDS)
    return {"time": np.arange(float(_SECONDS)), "P": power}


def main() -> None:
    cell = decomp.Model(
        parts=[electrochemistry_cell()],
        inputs={i: decomp.Input(unit="A", noise=0.01)},
        sensors={V: decomp.Sensor(V, noise=0.005, unit="V")},
        planned={P: decomp.Planned(replaces=i, unit="W")},
    ).with_values({"V_EOD": 3.3})
    loads = {
        "known inputs": (None, "98 (0.16)"),
        "average case": (decomp.Cases(_MEAN - 2 * _SPREAD, _MEAN, _MEAN + 2 * _SPREAD), "83.3"),
        "equivalent constant load": (decomp.Steady(_MEAN, _SPREAD), "63 (45)"),
    }
    print(f"Rover battery: means over {TESTS} simulated field tests")
    print(f"  {'future load':27}{'RA (RSD), %':16}{'coverage':10}the paper's")
    for label, (load, theirs) in loads.items():
        scores = []
        for seed in range(TESTS):
            plan = field_test(seed)
            log, future = decomp.simulate(cell, plan, seed=seed), None if load else plan
            result = decomp.run(cell, log, future=future, load=load, every=EVERY, predictor=decomp.SigmaPoints())
            made = [each for each in result.predictions if each.time < result.end]
            average = [each for each in made if each.case in (None, "average")]
            covered = _bracketed(made, result.end) if isinstance(load, decomp.Cases) else coverage(made, result.end)
            scores.append((relative_accuracy(average, result.end), relative_std(average), covered))
        accuracy, spread, covered = 100 * np.nanmean(scores, axis=0)
        print(f"  {label:27}{f'{accuracy:.1f} ({spread:.2f})':16}{f'{covered:.0f} %':10}{theirs}", flush=True)
    print("  For the cases, coverage is how often the truth lies between the best and the worst.")


def _bracketed(made: list[decomp.Prediction], end: float) -> float:
    best, worst = ([each.time + each.p50 for each in made if each.case == case] for case in ("best", "worst"))
    return float(np.mean((np.array(worst) <= end) & (end <= np.array(best))))
