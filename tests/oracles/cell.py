"""A made-up cell that is none of the product's models: a smooth open-circuit curve, an instant drop and two RC pairs.

Each current is held until the next row. Resistances scale with the size, so that a C-rate costs the same voltage.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

STEP = 10.0
_SHARES, _SECONDS = np.array([0.4, 0.4]), np.array([20.0, 200.0])  # of the RC pairs
_COOLING_SECONDS, _KELVIN_AT_1C = 500.0, 6.0


def layered(charge):
    return 3.45 + 0.45 * charge + 0.28 * charge**3 - 0.6 * np.exp(-charge / 0.04)


def flat(charge):
    return 3.22 + 0.11 * charge + 0.12 * np.exp((charge - 1) / 0.015) - 0.8 * np.exp(-charge / 0.04)


@dataclass(frozen=True)
class Cell:
    capacity: float = 2.5
    ohms: float = 0.03
    curve: object = layered
    cutoff: float = 3.0

    @staticmethod
    def of(capacity, curve=layered):
        return Cell(capacity, 0.075 / capacity, curve, 3.0 if curve is layered else 2.7)

    def voltage(self, current, charge=1.0, step=STEP, read_first=False):
        """With `read_first`, a row's voltage is read just before its current begins."""
        charges = charge - (np.cumsum(current) - current) * step / (3600 * self.capacity)
        kept, lags, drops = np.exp(-step / _SECONDS), np.zeros(2), []
        for amperes, before in zip(current, np.append(0.0, current), strict=False):
            drops.append(self.ohms * (before if read_first else amperes) + lags.sum())
            lags = kept * lags + (1 - kept) * _SHARES * self.ohms * amperes
        return self.curve(np.maximum(charges, -0.05)) - drops


def varying(capacity, seed, rows=900):
    """A short rest, then a new level each minute or so, about 1 C on average."""
    levels = np.random.default_rng(seed).choice([0.0, 0.5, 1.0, 1.5, 2.0], rows // 6)
    return capacity * np.append(np.zeros(6), np.repeat(levels, 6))


def steady(amperes, rows=900):
    return np.append(np.zeros(6), np.full(rows, amperes))


def discharge(cells, current, seed=0, charge=1.0, step=STEP, temperature=False, read_first=False):
    """A log that ends with the first row at the cut-off. One cell gives `V`, and a list of them `V_1`, `V_2`..."""
    named = {"V": cells} if isinstance(cells, Cell) else {f"V_{n}": cell for n, cell in enumerate(cells, 1)}
    volts = {name: cell.voltage(current, charge, step, read_first) for name, cell in named.items()}
    ended = np.any([volts[name] <= cell.cutoff for name, cell in named.items()], axis=0)
    rows, random = np.argmax(ended) + 1 if ended.any() else len(current), np.random.default_rng(seed)
    capacity = next(iter(named.values())).capacity
    log = {"time": step * np.arange(rows), "i": current[:rows] + random.normal(0, 1e-3 * capacity, rows)}
    log |= {name: each[:rows] + random.normal(0, 2e-3, rows) for name, each in volts.items()}
    if temperature:
        kept, rises = np.exp(-step / _COOLING_SECONDS), [0.0]
        for amperes in current[: rows - 1]:
            rises.append(kept * rises[-1] + (1 - kept) * _KELVIN_AT_1C * (amperes / capacity) ** 2)
        log["T"] = 22 + np.array(rises) + random.normal(0, 0.1, rows)
    return log


def plan_of(current, start=0.0):
    return {"time": start + STEP * np.arange(len(current)), "i": current}


def joined(first, second, gap=STEP):
    later = second | {"time": second["time"] + first["time"][-1] + gap}
    return {name: np.append(first[name], later[name]) for name in first}


def accuracy(result, end, since=0.0):
    """The mean relative accuracy of the predicted end of discharge, leaving out the last tenth."""
    made = [p for p in result.predictions if p.event == "EOD" and since < p.time < end - 0.1 * (end - since)]
    assert made
    return float(np.mean([0.0 if p.p50 is None else 1 - abs(p.p50 / (end - p.time) - 1) for p in made]))


def write(path, log):
    np.savetxt(path, np.column_stack(list(log.values())), "%.8g", ",", header=",".join(log), comments="")
    return path


@cache
def usual_fit():
    """The product's fit of the default `Cell`, which several test files share."""
    import decomp

    return decomp.fit("cell", [discharge(Cell(), varying(2.5, seed), seed) for seed in (1, 2)], settings={"V_EOD": 3.0})
