"""Cells with a resistor across them from before the first row. Each log is a charge, and then a drive cycle."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import decomp
from benchmarks.accuracy.judging import Figure, is_first, named, rare, tally
from benchmarks.batteries import Columns, Score, fitted, read, score
from benchmarks.scoring import DATA

FOLDER = DATA / "short-circuit"
CUTOFF, MEAN_VOLTAGE = 3.2, 3.8
_QUICK = ("healthy-f", "short-10-ohm-b", "short-30-ohm-b", "short-100-ohm-b")
_DISCHARGING = 0.05  # amperes
_BLOCK_ROWS = 60


class Cycle(NamedTuple):
    """A healthy cell has infinite `ohms`. `early` is whether a leak was believed a quarter through the discharge."""

    ohms: float
    score: Score
    early: bool = False

    @property
    def sized(self) -> bool:
        return is_first(self.score.result, "leak", MEAN_VOLTAGE / self.ohms, within=0.3)


def row(quick: bool) -> Iterator[Figure]:
    training = [FOLDER / f"healthy-{letter}.csv" for letter in "abcd"]
    model = fitted("cell", training, CUTOFF)
    paths = [FOLDER / f"{name}.csv" for name in _QUICK] if quick else sorted(set(FOLDER.glob("*.csv")) - set(training))
    cycles = [_cycle(model, path) for path in paths]
    strong = [each for each in cycles if each.ohms <= 100]
    yield tally("leak first at 10, 30 and 100 ohm", (is_first(each.score.result, "leak") for each in strong))
    yield tally("and within 30 %", (each.sized for each in strong))
    yield tally("named by a quarter of the discharge, at 10 and 30 ohm", (c.early for c in cycles if c.ohms <= 30))
    yield rare("healthy logs with a fault", (bool(named(c.score.result)) for c in cycles if math.isinf(c.ohms)))
    accuracies = [each.score.accuracy for each in cycles if math.isfinite(each.ohms)]
    mean = float(np.mean(accuracies))
    yield Figure("RA in the shorted discharges", f"{mean:.1%}, at worst {min(accuracies):.1%}", "93%", mean >= 0.93)
    if quick:
        return
    yield tally("leak first at 300 ohm", (is_first(c.score.result, "leak") for c in cycles if c.ohms == 300), None)
    alone = [_cycle(model, path, charge=False) for path in paths]
    for ohms in (10, 30, 100, 300):
        like = [each for each in alone if each.ohms == ohms]
        found, sized = sum(is_first(each.score.result, "leak") for each in like), sum(each.sized for each in like)
        accuracy = np.mean([each.score.accuracy for each in like])
        value = f"leak first in {found} of {len(like)}, within 30 % in {sized}, RA {accuracy:.1%}"
        yield Figure(f"discharges alone, {ohms} ohm", value)
    false = (bool(named(each.score.result)) for each in alone if math.isinf(each.ohms))
    yield tally("healthy discharges alone with a fault", false, None)


def _cycle(model: Path, path: Path, charge: bool = True) -> Cycle:
    ohms = float(path.stem.split("-")[1]) if path.stem.startswith("short") else math.inf
    log = read(model, path)
    begun = int(np.argmax(log["i"] > _DISCHARGING))
    start, end = float(log["time"][begun]), float(log["time"][-1])
    # The discharge is repeated once, and not the charge before it.
    again = log["time"][begun:] + (end - start + 1)
    plan = {"time": np.append(log["time"], again), "i": np.append(log["i"], log["i"][begun:])}
    log = log if charge else {name: column[begun:] for name, column in log.items()}
    outcome = score(model, log, futures=[plan], truth=[{"start": start}])
    print(f"  {path.stem + ' alone' * (not charge):24} {outcome}", flush=True)
    if not charge or ohms > 30:
        return Cycle(ohms, outcome)
    believed = _first_believed(model, log) if "leak" in named(outcome.result) else math.inf
    share = (believed - start) / (end - start)
    when = (
        f"first believed at {believed:.0f} s, {share:.0%} into the discharge" if share < math.inf else "never believed"
    )
    print(f"    truly {MEAN_VOLTAGE / ohms:.3f} A; {when}")
    return Cycle(ohms, outcome, share < 0.25)


def _first_believed(model: Path, log: Columns) -> float:
    """When a live monitor first holds a leak likelier than not, to within a block of rows."""
    with decomp.Monitor(model, every=1e9) as monitor:
        for at in range(0, len(log["time"]), _BLOCK_ROWS):
            block = {name: column[at : at + _BLOCK_ROWS] for name, column in log.items()}
            faults = [update.record for update in monitor.feed(block) if update.type == "fault"]
            if any(fault.name == "leak" and fault.probability > 0.5 for fault in faults):
                return float(block["time"][-1])
    return math.inf
