"""The random parts of a simulated run: how the machine differs from its model, and what goes wrong when.

One rule sizes every fault: its peak effect on the sensor that it moves most is drawn from 10 to 40 noise deviations,
unless the parameter's bounds or a factor of 10 stop it short. A stuck sensor jumps by that much, and then stays.
An actuator sticks or leaks at a value drawn from its bounds, or else from those that it was asked for.
"""

import math
import zlib
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from decomp.model.fault_kinds.actuators import PositionFault
from decomp.model.faults import Change, Fault, declared_faults
from decomp.model.model import Model
from submodels.tiles import Array

ROWS = 400
ONSETS = (0.25, 0.6)  # as fractions of the run
DEVIATIONS = (10.0, 40.0)
LARGEST_FACTOR = 10.0
_FIRST_AMOUNT, _MOST_TRIES = 1e-4, 12

Columns = Mapping[str, Array]


class Injection(NamedTuple):
    """A fault from `onset` on. `size` means what a finding's estimate does; `seed` fixes intermittent episodes."""

    fault: Fault
    size: float
    onset: float
    seed: int = 0

    @property
    def change(self) -> Change:
        return Change(self.fault.name, self.size, self.onset)


def stream(fault: str | None, *seeds: int) -> np.random.Generator:
    """Keyed by the fault's name, so that a run is the same whichever others are in the campaign."""
    return np.random.default_rng([*seeds, zlib.crc32((fault or "").encode())])


def drawn_parameters(model: Model, random: np.random.Generator) -> dict[str, float]:
    """A parameter that only sets initial values is left alone: its spread is ignorance, not variety."""
    acting = {name for equation in model.equations.values() for name in equation.names}
    acting |= {name for sensor in model.sensors.values() for name in sensor.measures.names}
    return {
        name: float(np.clip(random.normal(parameter.value, parameter.spread), *parameter.bounds))
        for name, parameter in model.declared("parameters").items()
        if parameter.spread and name in acting
    }


def drawn_fault(
    model: Model,
    name: str,
    parameters: Mapping[str, float],
    time: Array,
    readings: Callable[[Injection | None], Columns],
    random: np.random.Generator,
) -> Injection:
    """With a random onset, direction and size. `readings` simulates the sensors without noise."""
    fault, healthy = declared_faults(model)[name], readings(None)
    onset = float(time[0] + random.uniform(*ONSETS) * (time[-1] - time[0]))
    sign = 1.0 if random.choice(list(fault.directions)) == "+" else -1.0
    wanted, seed = random.uniform(*DEVIATIONS), int(random.integers(2**32))
    if isinstance(fault.kind, PositionFault):
        asked = healthy[fault.subject]
        lowest = fault.scale.lowest if math.isfinite(fault.scale.lowest) else asked.min()
        highest = fault.scale.highest if math.isfinite(fault.scale.highest) else asked.max()
        lowest = np.clip(fault.kind.least_felt(asked[time >= onset]), lowest, highest)
        return Injection(fault, float(random.uniform(lowest, highest)), onset)
    if fault.kind.size_is_read:
        jump = sign * wanted * model.sensors[fault.subject].total_noise
        return Injection(fault, float(np.interp(onset, time, healthy[fault.subject]) + jump), onset)
    amount, injection = _FIRST_AMOUNT, Injection(fault, math.nan, onset, seed)
    for _ in range(_MOST_TRIES):  # the effect is about proportional to the amount
        size = _size(model, parameters, fault, sign * amount, float(time[-1] - onset))
        if size == injection.size:
            break
        injection = injection._replace(size=size)
        effect = np.abs(deviations(model, readings(injection), healthy)).max()
        if effect == 0 or (abs(effect / wanted - 1) < 0.1 and DEVIATIONS[0] <= effect <= DEVIATIONS[1]):
            break
        amount *= wanted / float(effect)
    return injection


def deviations(model: Model, readings: Columns, others: Columns) -> Array:
    """The differences between two sets of readings, in units of each sensor's noise."""
    return np.concatenate([(readings[name] - others[name]) / y.total_noise for name, y in model.sensors.items()])


def _size(model: Model, parameters: Mapping[str, float], fault: Fault, amount: float, duration: float) -> float:
    """A fault's size, from a signed amount that is zero without it. A drift reaches that amount at the run's end."""
    factor = math.exp(min(max(amount, -math.log(LARGEST_FACTOR)), math.log(LARGEST_FACTOR)))
    if not fault.of_parameter:
        return fault.kind.drawn_size(amount, factor, duration, fault.scale)
    parameter = model.parameters[fault.subject]
    before = parameters.get(fault.subject, parameter.value)
    if math.isinf(before):
        after = -1 / amount
    else:
        after = before * factor ** math.copysign(1, before) if parameter.value else before + amount
    after = float(np.clip(after, *parameter.bounds))
    return (after - before) / duration if fault.kind.drifts else after
