"""What all cell models share, so that any of them fits in any system.

A model relates the current `i` (discharge positive) to the voltage `V`. It also gives its state of charge `SOC`, its
state of energy `SOE`, and `V_pending`: the part of the present current's voltage drop that has yet to build up.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from sympy import symbols

from decomp import Model, Parameter, State
from rover_eps.equality import Eq

POSITIVE = (1e-30, math.inf)
SECONDS_PER_HOUR = 3600
LOWEST_READING, HIGHEST_READING = 0.5, 5.5  # volts; no lithium cell in use is outside these
NEW_TO_WORN = 0.8  # the share of its capacity at which, by convention, a cell's life ends

i, V, P, SOC, SOE, V_pending = symbols("i V P SOC SOE V_pending")
SOC_0, V_0, V_EOD, V_error, capacity, resistance, T_cell = symbols("SOC_0 V_0 V_EOD V_error capacity resistance T_cell")


class Uncertainty(NamedTuple):
    """How far a cell may be from the nominal one, as standard deviations. Noise is per root second."""

    capacity: float = 0.005  # as a fraction
    resistance: float = 0.02  # as a fraction
    resistance_noise: float = 0.0  # as a fraction
    voltage_noise: float = 1e-4  # volts
    warming: float = 0.0  # the table's lasting noise in resistance, as a fraction, for a cell that heats itself


# Until it is fitted, a model describes some other cell, and needs room to differ.
UNFITTED = Uncertainty(capacity=0.05, resistance=0.3, resistance_noise=2e-3, voltage_noise=2e-3)


class Outline(NamedTuple):
    """A first look at a cell: its capacity in Ah, its resistance in ohms, and its voltage at any state of charge."""

    capacity: float
    resistance: float
    open_circuit: Callable[[float], float]


class CellModel(NamedTuple):
    """`capacity` and `resistance` name the parameters that are tracked, and `start` scales the model to an outline.

    `stages` lists what a slow, a constant and a variable discharge each reveal, with how far each may be from its
    start: as a factor's logarithm if it is positive by its bounds, and otherwise in its own unit.
    """

    build: Callable[..., Model]
    capacity: str
    resistance: str
    start: Callable[[Outline], Mapping[str, float]]
    stages: tuple[Mapping[str, float], Mapping[str, float], Mapping[str, float]]


def terminals() -> Model:
    """The power, the starting charge and the end of discharge."""
    return Model(
        parameters={
            SOC_0: Parameter(1.0, spread=0.3, bounds=(0.0, 1.1)),  # a log may start at any charge
            V_EOD: Parameter(2.5, unit="V"),
            V_error: Parameter(0.0, unit="V"),  # its spread is how far a predicted voltage may be off at the end
        },
        equations={"power": Eq(P, V * i)},
        events={"EOD": V + V_error <= V_EOD},
    )


def energy_by_voltage(full: float) -> Model:
    """The state of energy as Hogge et al. (2023) take it: the state of charge, scaled by the voltage."""
    return Model(
        parameters={V_0: Parameter(full, unit="V", bounds=POSITIVE)},
        equations={"state_of_energy": Eq(SOE, SOC * V / V_0)},
    )


def charge_store(ampere_hours: float, uncertainty: Uncertainty) -> Model:
    """For circuits: the state of charge, the capacity that it is counted against, and a factor on all resistances."""
    return Model(
        states={SOC: State(SOC_0, spread=1e-3, noise=3e-6, bounds=(-0.2, 1.2))},
        parameters={
            capacity: tracked(ampere_hours, "Ah", uncertainty.capacity),
            resistance: tracked(1.0, "", uncertainty.resistance, uncertainty.resistance_noise),
        },
    )


def tracked(value: float, unit: str, spread: float, noise: float = 0.0) -> Parameter:
    return Parameter(value, unit=unit, spread=spread * value, noise=noise * value, bounds=(1e-9, math.inf))


def positive(unit: str, **values: float) -> dict[str, Parameter]:
    return {name: Parameter(value, unit=unit, bounds=POSITIVE) for name, value in values.items()}
