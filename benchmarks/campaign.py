"""Diagnose every declared fault of the shipped systems, on simulated logs: `python -m benchmarks.campaign`.

A run passes if it ends with the true fault alone, or in a group whose other members the reference simulator cannot
tell from it. To repeat one run: `trial("cell", "V_bias", seed=0)`, or `scenario(...)` for only its model and log.
"""

import argparse
import math
import multiprocessing
import statistics
from collections.abc import Iterable, Sequence
from functools import cache, partial
from itertools import starmap
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

import decomp
from benchmarks import fits
from benchmarks.scenarios import Scenario, load, scenario
from decomp.model.faults import declared_faults
from decomp.records import Finding
from decomp.workflows.compare.injection import Injection

SYSTEMS = ("cell", "pack", "rover-eps", "rover", "examples/three-tank.toml", "examples/adapt-lite.toml")
_FITTING_SEEDS = range(10**6, 10**6 + 8)
INSEPARABLE = 25.0  # chi-square between two faults' noise-free readings, over the whole run


class Trial(NamedTuple):
    """`failure` says why the run failed, and is empty if it passed."""

    system: str
    seed: int
    truth: Injection | None
    found: list[Finding]
    failure: str

    def __str__(self) -> str:
        name = self.truth.fault.name if self.truth else None
        truth = f"{self.truth.size:.4g} at {self.truth.onset:.1f} s" if self.truth else "healthy"
        found = (f"{f.name} = {f.estimate:.4g} at {f.onset:.1f} s (p {f.probability:.2f})" for f in self.found)
        return (
            f"trial({self.system!r}, {name!r}, {self.seed}): {truth}; {self.failure or 'passed'}\n"
            f"    found {', '.join(found) or 'nothing'}"
        )


@cache
def fitted_model(system: str) -> decomp.Model:
    """With its tracked parameters, noise levels and thresholds learnt from healthy runs that no trial uses."""
    model = load(system)[1]
    tracked = {model.family_of(name) for name, parameter in model.parameters.items() if parameter.spread}
    logs = [scenario(system, None, seed).log for seed in _FITTING_SEEDS]
    return decomp.load(fits.fitted(model, logs, "campaign", free=sorted(tracked)))


def trial(system: str, fault: str | None, seed: int, fitted: bool = False) -> Trial:
    """Simulate, diagnose and judge one run; a healthy one if there is no `fault`."""
    run = scenario(system, fault, seed)
    try:
        found = decomp.run(fitted_model(system) if fitted else run.model, run.log, every=1e9).faults
    except Exception as error:  # a crash fails this run, and the campaign goes on
        return Trial(system, seed, run.truth, [], f"crashed with {error!r}")
    return Trial(system, seed, run.truth, found, failure(run, found))


def failure(run: Scenario, found: Sequence[Finding]) -> str:
    """Why these findings are not the right answer, if they are not."""
    if run.truth is None:
        return "false fault" if found else ""
    others = {finding.name: finding for finding in found}
    true = others.pop(run.truth.fault.name, None)
    if true is None:
        return "wrong fault" if found else "missed"
    if extra := others.keys() - set(true.rivals):
        return f"extra fault {', '.join(sorted(extra))}"
    for name in true.rivals:
        if (distance := chi_square(run, others[name]) if name in others else math.inf) > INSEPARABLE:
            return f"{name} can be told apart (chi-square {distance:.0f})"
    return ""


def chi_square(run: Scenario, rival: Finding) -> float:
    """How near a rival comes to the true noise-free readings, from its reported size and onset on."""
    fault = declared_faults(run.model)[rival.name]
    unit = rival.std if 0 < rival.std < math.inf else 0.01 * (abs(rival.estimate) or 1.0)

    def misfit(shift: np.ndarray) -> np.ndarray:
        return run.misfit(Injection(fault, rival.estimate + unit * float(shift[0]), rival.onset + float(shift[1])))

    def slopes(shift: np.ndarray) -> np.ndarray:
        # Wide differences, since the integrator's own error would swamp narrow ones.
        here = misfit(shift)
        return np.column_stack([(misfit(shift + step) - here) / 0.1 for step in 0.1 * np.eye(2)])

    reported = math.inf
    try:
        reported = float(np.sum(misfit(np.zeros(2)) ** 2))
        if reported <= INSEPARABLE:
            return reported
        return 2 * float(least_squares(misfit, np.zeros(2), slopes, x_scale=10.0, ftol=1e-2, max_nfev=8).cost)
    except (ArithmeticError, ValueError):  # the equations have no solution with this rival
        return reported


def campaign(system: str, runs: int, healthy: int, jobs: int = 1, fitted: bool = False) -> list[Trial]:
    """`runs` trials of each declared fault, and some `healthy` ones."""
    work: list[tuple[str, str | None, int]] = [(system, None, seed) for seed in range(healthy)]
    work += [(system, fault, seed) for fault in declared_faults(load(system)[1]) for seed in range(runs)]
    if jobs == 1:
        return list(starmap(partial(trial, fitted=fitted), work))
    with multiprocessing.get_context("spawn").Pool(jobs) as pool:
        return pool.starmap(partial(trial, fitted=fitted), work)


def summary(trials: Sequence[Trial]) -> Iterable[str]:
    faulty = [run for run in trials if run.truth]
    passed = [run for run in faulty if not run.failure]
    if faulty:
        alone = sum(len(run.found) == 1 for run in passed)
        yield (
            f"passed {len(passed)} of {len(faulty)}, {100 * len(passed) / len(faulty):.1f} % (target 95 %): "
            f"{alone} alone, {len(passed) - alone} in a group"
        )
    true = [(f, run.truth.onset) for run in passed for f in run.found if run.truth and f.name == run.truth.fault.name]
    if true:
        detection = _median([finding.detected - onset for finding, onset in true])
        isolation = _median([finding.isolated - onset for finding, onset in true if finding.isolated is not None])
        yield f"median delay of those that passed: {detection} to detect, {isolation} to isolate"
    if healthy := [run for run in trials if not run.truth]:
        failed = sum(bool(run.failure) for run in healthy)
        yield f"healthy runs with a false fault or a crash: {failed} of {len(healthy)} (target at most 1 in 100)"


def _median(delays: Sequence[float]) -> str:
    return f"{statistics.median(delays):.1f} s" if delays else "never"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.campaign", description=__doc__)
    parser.add_argument("systems", nargs="*", default=SYSTEMS, metavar="SYSTEM")
    parser.add_argument("--runs", type=int, default=5, help="runs of each fault (5)")
    parser.add_argument("--healthy", type=int, default=100, help="runs without a fault (100)")
    parser.add_argument("--jobs", type=int, default=1, help="processes (1)")
    parser.add_argument("--fitted", action="store_true", help="fit each model to healthy runs first")
    parser.add_argument("--verbose", action="store_true", help="print each failure")
    options = parser.parse_args(arguments)
    for system in options.systems:
        print(f"{system} (simulated, {len(load(system)[1].sensors)} sensors)", flush=True)
        trials = campaign(system, options.runs, options.healthy, options.jobs, options.fitted)
        for line in [*summary(trials), *(str(run) for run in trials if run.failure and options.verbose)]:
            print(f"  {line}", flush=True)


if __name__ == "__main__":
    main()
