"""A first look at a cell from its logs, for a fit to start from."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decomp import LogError
from rover_eps.cells.common import SECONDS_PER_HOUR, Outline
from rover_eps.cells.curves import iron_phosphate, layered_oxide, titanate

Array = NDArray[np.float64]
_CHARGES = np.linspace(0, 1, 101)
_LONGEST_STEP = 600.0  # seconds; the current is not trusted across a longer gap


class Trace(NamedTuple):
    """One cell's valid rows. `drawn` is the charge taken so far, in Ah."""

    time: Array
    current: Array
    voltage: Array
    drawn: Array


def trace_of(columns: Mapping[str, Array], series: int) -> Trace:
    """Of a pack, the median cell."""
    cells = [values for name, values in columns.items() if name.startswith("V_")]
    voltage = np.median(cells, axis=0) if cells else columns["V"] / series
    current = columns["i"]
    valid = (voltage > 0.5) & (voltage < 5.5) & np.isfinite(current)
    time, current = columns["time"][valid], current[valid]
    steps = np.diff(time)
    drawn = np.cumsum(current[:-1] * np.where(steps > _LONGEST_STEP, 0.0, steps)) / SECONDS_PER_HOUR
    return Trace(time, current, voltage[valid], np.append(0.0, drawn)[: len(time)])


def outline_of(traces: Sequence[Trace]) -> Outline:
    """The chemistry by its voltage, the resistance by the steps in current, and the capacity by the longest discharge."""
    traces = [trace for trace in traces if len(trace.time) > 1 and np.ptp(trace.drawn) > 0]
    if not traces:
        raise LogError(
            "No log has both a current and a cell voltage between 0.5 and 5.5 V. Check the columns and units."
        )
    middle, top = (max(np.quantile(trace.voltage, share) for trace in traces) for share in (0.5, 0.98))
    curve = titanate if top < 2.9 else iron_phosphate if middle < 3.42 and top < 3.75 else layered_oxide
    most = max(np.ptp(trace.drawn) for trace in traces)
    resistance = _step_resistance(traces) or 0.1 / most
    unsized = Outline(most, resistance, curve)

    def capacity(trace: Trace) -> tuple[float, float]:
        fullest, emptiest = int(np.argmin(trace.drawn)), int(np.argmax(trace.drawn))
        span = charge_at(unsized, trace.voltage[fullest], trace.current[fullest])
        span -= charge_at(unsized, trace.voltage[emptiest], trace.current[emptiest])
        return np.ptp(trace.drawn), np.ptp(trace.drawn) / max(span, 0.05)

    return unsized._replace(capacity=float(max(map(capacity, traces))[1]))


def charge_at(outline: Outline, voltage: float, current: float) -> float:
    return _inverse(outline.open_circuit, voltage + outline.resistance * current)


def _inverse(curve: Callable[[float], float], voltage: float) -> float:
    return float(np.interp(voltage, list(map(curve, _CHARGES)), _CHARGES))


def _step_resistance(traces: Sequence[Trace]) -> float | None:
    """Over two rows, since the voltage may be sampled a moment before the current."""
    rises = np.concatenate([trace.current[2:] - trace.current[:-2] for trace in traces])
    drops = np.concatenate([trace.voltage[:-2] - trace.voltage[2:] for trace in traces])
    steps = np.abs(rises) > 0.2 * max(np.quantile(np.abs(trace.current), 0.9) for trace in traces)
    ratios = drops[steps] / rises[steps]
    return float(np.median(ratios[ratios > 0])) if (ratios > 0).any() else None
