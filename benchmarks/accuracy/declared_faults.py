"""Every declared fault of the shipped systems, where the plant is the model, against the first release."""

from collections.abc import Iterator

from benchmarks.accuracy.judging import Figure, rare, tally
from benchmarks.campaign import campaign, summary

# The system, whether it is fitted, the runs of each fault, and the share of them that passed.
_TABLE = (
    ("examples/three-tank.toml", False, 3, 43 / 45),
    ("rover-eps", False, 3, 1.0),
    ("rover", False, 3, 1.0),
    ("examples/adapt-lite.toml", False, 3, 147 / 150),
    ("cell", True, 40, 1.0),
    ("cell", False, 40, 26 / 40),
    ("pack", False, 3, 24 / 51),
)
_DECLARED_SINCE = {("cell", "leak")}


def row(quick: bool) -> Iterator[Figure]:
    for system, fitted, runs, share in _TABLE[:1] if quick else _TABLE:
        label = system + ", fitted" * fitted
        trials = campaign(system, 1 if quick else runs, 3 if quick else 100, fitted=fitted)
        print(f"  {label}", *summary(trials), *(trial for trial in trials if trial.failure), sep="\n    ", flush=True)
        faulty = [trial for trial in trials if trial.truth]
        new = [trial for trial in faulty if (system, trial.truth.fault.name) in _DECLARED_SINCE]
        yield tally(f"{label}, passed", (not trial.failure for trial in faulty if trial not in new), share)
        if new:
            yield tally(f"{label}, passed of the faults declared since", (not trial.failure for trial in new), None)
        yield rare(f"{label}, healthy runs that fail", (bool(trial.failure) for trial in trials if not trial.truth))
