"""A first look at a cell from its logs, for a fit to start from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decomp import LogError
from rover_eps.cells.common import HIGHEST_READING, LOWEST_READING, SECONDS_PER_HOUR, Outline
from rover_eps.cells.curves import iron_phosphate, layered_oxide, titanate

Array = NDArray[np.float64]
Curve = Callable[[float], float]
_CHARGES = np.linspace(0, 1, 101)
_LONGEST_STEP = 600.0  # seconds; the current is not trusted across a longer gap
_SETTLED_RESISTANCE = 1.4  # as a multiple of what a step in the current shows at once
_TYPICAL_SHARE = 0.1  # of the chemistry's curve in the cell's, which keeps that rising


class Trace(NamedTuple):
    """One cell's valid rows."""

    time: Array
    current: Array
    voltage: Array

    @property
    def drawn(self) -> Array:
        """The charge taken so far, in Ah."""
        steps = np.diff(self.time, append=self.time[-1:])
        amounts = self.current * np.where(steps > _LONGEST_STEP, 0.0, steps) / SECONDS_PER_HOUR
        return np.cumsum(amounts) - amounts

    def unbroken(self) -> Iterator["Trace"]:
        cuts = np.flatnonzero(np.diff(self.time) > _LONGEST_STEP) + 1
        return map(Trace, *(np.split(column, cuts) for column in self))


def trace_of(time: Array, current: Array, voltage: Array) -> Trace:
    valid = (voltage > LOWEST_READING) & (voltage < HIGHEST_READING) & np.isfinite(current)
    return Trace(time[valid], current[valid], voltage[valid])


def cell_voltages(columns: Mapping[str, Array], series: int) -> dict[str, Array]:
    """By the label that each cell's names end in."""
    cells = {name.removeprefix("V"): values for name, values in columns.items() if name.startswith("V_")}
    return cells or {"": columns["V"] / series}


def chemistry(traces: Sequence[Trace]) -> Curve:
    middle, top = (max(np.quantile(each.voltage, share) for each in traces if len(each.time)) for share in (0.5, 0.98))
    return titanate if top < 2.9 else iron_phosphate if middle < 3.42 and top < 3.75 else layered_oxide


def usable(traces: Sequence[Trace]) -> list[Trace]:
    """The unbroken pieces in which a current flows."""
    pieces = [
        piece for trace in traces for piece in trace.unbroken() if len(piece.time) > 2 and np.ptp(piece.drawn) > 0
    ]
    if not pieces:
        raise LogError(
            f"No log has both a current and a cell voltage between {LOWEST_READING} and {HIGHEST_READING} V. "
            "Check the columns and units."
        )
    return pieces


def outline_of(traces: Sequence[Trace], typical: Curve | None = None) -> Outline:
    """The resistance by the steps in current; the capacity and the curve by the deepest, gentlest discharge.

    The chemistry's typical curve says where that discharge begins and ends, and stands in beyond it.
    """
    traces = usable(traces)
    typical, most = typical or chemistry(traces), max(np.ptp(trace.drawn) for trace in traces)
    resistance = step_resistance(traces) or 0.1 / most
    deepest = min(
        (each for each in traces if np.ptp(each.drawn) > 0.9 * most), key=lambda each: np.mean(each.current**2)
    )
    drawn, resting = deepest.drawn, deepest.voltage + _SETTLED_RESISTANCE * resistance * deepest.current
    # At its emptiest a cell may go on to rest and recover; the curve is to follow it under load.
    ends = resting[np.argmin(drawn)], resting[drawn > drawn.max() - 1e-3 * most].min()
    highest, lowest = (_inverse(typical, volts) for volts in ends)
    capacity = float(np.ptp(drawn) / max(highest - lowest, 0.05))
    charges = lowest + (drawn.max() - drawn) / capacity
    return Outline(capacity, resistance, _curve_through(charges, resting, typical))


def charge_at(outline: Outline, voltage: float, current: float) -> float:
    return _inverse(outline.open_circuit, voltage + outline.resistance * current)


def _curve_through(charges: Array, voltages: Array, typical: Curve) -> Curve:
    from scipy.optimize import isotonic_regression  # slow to import, and only a fit needs it

    usual, bins = np.array(list(map(typical, _CHARGES))), np.clip(np.round(100 * charges), 0, 100).astype(int)
    seen = np.unique(bins)
    offsets = np.interp(_CHARGES, _CHARGES[seen], [np.median(voltages[bins == each]) - usual[each] for each in seen])
    curve = _TYPICAL_SHARE * usual + (1 - _TYPICAL_SHARE) * isotonic_regression(usual + offsets).x
    return lambda charge: float(np.interp(charge, _CHARGES, curve))


def _inverse(curve: Curve, voltage: float) -> float:
    return float(np.interp(voltage, list(map(curve, _CHARGES)), _CHARGES))


def step_resistance(traces: Sequence[Trace]) -> float | None:
    """Over two rows, since the voltage may be sampled a moment before the current."""
    rises = np.concatenate([trace.current[2:] - trace.current[:-2] for trace in traces])
    drops = np.concatenate([trace.voltage[:-2] - trace.voltage[2:] for trace in traces])
    steps = np.abs(rises) > 0.2 * max(np.quantile(np.abs(trace.current), 0.9) for trace in traces)
    ratios = drops[steps] / rises[steps]
    return float(np.median(ratios[ratios > 0])) if (ratios > 0).any() else None
