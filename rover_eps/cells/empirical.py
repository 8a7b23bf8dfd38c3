"""Models 1 to 3 of Saha, Quach and Goebel, "Exploring the Model Design Space for Battery Health Management", 2011.

Each takes three drops from the voltage `E_0`: an ohmic one, the activation polarisation early in a discharge, and the
concentration polarisation that ends it. The paper gives no values; these are of a typical 2.5 Ah cell at 2.5 A.

The paper's alpha_5 sets when the discharge ends, so here it is worked out from the `capacity`, and adapts with that.
"""

import math
from collections.abc import Mapping
from typing import Any

from sympy import Max, Min, Symbol, exp, log, sqrt, symbols

from decomp import Model, Parameter, State, der
from rover_eps.cells.common import (
    POSITIVE,
    SECONDS_PER_HOUR,
    SOC,
    SOC_0,
    CellModel,
    Outline,
    Uncertainty,
    V,
    V_pending,
    capacity,
    energy_by_voltage,
    i,
    positive,
    resistance,
    terminals,
    tracked,
)
from rover_eps.cells.curves import layered_oxide
from rover_eps.equality import Eq

_TYPICAL = Outline(capacity=2.5, resistance=0.05, open_circuit=layered_oxide)
_DROP_AT_EMPTY = 0.6  # volts of concentration polarisation: this defines the capacity
_NO_LOAD = 0.05  # amperes; the clock slows to a stop below about this
_SHAPE_SPREAD, _WALK = 2.0, 2e-3  # times the capacity's spread; and the share of a spread walked in a root second

t, q, i_usual, E_0, R, V_offset, dE_IR, dE_AP, dE_CP, V_RC = symbols(
    "t_load q i_usual E_0 R V_offset dE_IR dE_AP dE_CP V_RC"
)
alpha_1, alpha_2, alpha_3, alpha_4, alpha_5, alpha_6, alpha_7 = symbols("alpha_1:8")


def model_1(uncertainty: Uncertainty) -> Model:
    """Equations 10 to 13."""
    return Model(
        "empirical Model 1",
        parts=[_timed(_start_1(_TYPICAL), uncertainty)],
        equations={"activation": Eq(dE_AP, alpha_2 * exp(-alpha_3 / Max(t, 1e-3, evaluate=False)))},
    )


def model_2(uncertainty: Uncertainty) -> Model:
    """Equation 16 replaces 12."""
    return Model(
        "empirical Model 2",
        parts=[_timed(_start_2(_TYPICAL), uncertainty)],
        equations={"activation": Eq(dE_AP, alpha_2 * _log_one_plus(alpha_3 * t))},
    )


def model_3(uncertainty: Uncertainty) -> Model:
    """Equations 18, 21 and 22. Their product of current and time is read as the charge drawn, `q`.

    That is the same under a steady load, and does not leap when the load changes.
    """
    values = _start_3(_TYPICAL)
    return Model(
        "empirical Model 3",
        parts=[_discharge(q, "C", SECONDS_PER_HOUR * capacity, values, uncertainty)],
        parameters={
            alpha_1: Parameter(values["alpha_1"], unit="V/C"),
            alpha_3: _adapting(values["alpha_3"], "1/C", uncertainty),
            **positive("V", alpha_2=values["alpha_2"]),
            alpha_4: Parameter(values["alpha_4"], unit="V", bounds=(POSITIVE[0], _DROP_AT_EMPTY / 2)),
            **positive("ohm", alpha_6=values["alpha_6"]),
            **positive("1/s", alpha_7=values["alpha_7"]),
        },
        states={V_RC: State(0.0, unit="V", spread=0.1, noise=uncertainty.voltage_noise)},
        equations={
            "charge": Eq(der(q), i),
            "relaxation": Eq(der(V_RC), alpha_7 * V_pending),
            "pending": Eq(V_pending, resistance * alpha_6 * i - V_RC),
            "ohmic_drop": Eq(dE_IR, V_RC - alpha_1 * q),
            "activation": Eq(dE_AP, alpha_2 * _log_one_plus(alpha_3 * q)),
        },
    )


def _timed(values: Mapping[str, float], uncertainty: Uncertainty) -> Model:
    """Models 1 and 2 follow the time under load, whatever the load. It lasts as long as the capacity at `i_usual`."""
    units = {alpha_1: "V/s", alpha_2: "V", alpha_3: "", alpha_4: "V"}
    adapting = {name: _adapting(values[name.name], unit, uncertainty) for name, unit in units.items()}
    return Model(
        parts=[_discharge(t, "s", SECONDS_PER_HOUR * capacity / i_usual, values, uncertainty)],
        parameters={**adapting, **positive("A", i_usual=values["i_usual"]), **positive("ohm", R=values["R"])},
        equations={
            "clock": Eq(der(t), i / sqrt(i**2 + _NO_LOAD**2)),
            "pending": Eq(V_pending, resistance * R * i),  # there are no lags, so any part of the drop may be one
            "ohmic_drop": Eq(dE_IR, V_pending - alpha_1 * t),
        },
    )


def _discharge(used: Symbol, unit: str, whole: Any, values: Mapping[str, float], uncertainty: Uncertainty) -> Model:
    """What the three share. `V_offset` takes the noise that the paper adds to its state, the voltage."""
    return Model(
        parts=[terminals(), energy_by_voltage(values["V_0"])],
        parameters={
            **positive("V", E_0=values["E_0"]),
            capacity: tracked(values["capacity"], "Ah", uncertainty.capacity, _WALK * uncertainty.capacity),
            resistance: tracked(1.0, "", uncertainty.resistance, uncertainty.resistance_noise),
        },
        states={
            used: State((1 - SOC_0) * whole, unit=unit, spread=1.0, noise=0.0),
            V_offset: State(0.0, unit="V", spread=0.005, noise=uncertainty.voltage_noise),
        },
        equations={
            "state_of_charge": Eq(SOC, 1 - used / whole),
            "steepness": Eq(alpha_5, log(_DROP_AT_EMPTY / alpha_4) / whole),
            "concentration": Eq(dE_CP, alpha_4 * exp(alpha_5 * used)),
            "offset": Eq(der(V_offset), 0),
            "voltage": Eq(V, E_0 - dE_IR - dE_AP - dE_CP + V_offset),
        },
    )


def _log_one_plus(x: Any) -> Any:
    """It goes on as a line below zero, where a cell is fuller than full."""
    return log(1 + Max(x, 0, evaluate=False)) + Min(x, 0, evaluate=False)


def _adapting(value: float, unit: str, uncertainty: Uncertainty) -> Parameter:
    """The paper's equation 9: a Gaussian random walk. Only alpha_1 has either sign."""
    spread = _SHAPE_SPREAD * uncertainty.capacity * abs(value)
    bounds = POSITIVE if value > 0 else (-math.inf, math.inf)
    return Parameter(value, unit=unit, spread=spread, noise=_WALK * spread, bounds=bounds)


def _curve(outline: Outline, whole: float) -> dict[str, float]:
    """Half of the fall to 20 % is put down to the line, and half to the activation."""
    full = outline.open_circuit(1.0)
    half = (full - outline.open_circuit(0.2)) / 2
    return {
        **{"capacity": outline.capacity, "E_0": full, "V_0": full, "alpha_1": -half / (0.8 * whole)},
        **{"alpha_2": half / math.log(5), "alpha_3": 5 / whole, "alpha_4": 1e-7},
    }


def _start_1(outline: Outline) -> dict[str, float]:
    logarithmic = _start_2(outline)
    return logarithmic | {"alpha_2": 2 * logarithmic["alpha_2"], "alpha_3": 1 / logarithmic["alpha_3"]}


def _start_2(outline: Outline) -> dict[str, float]:
    """A discharge is taken to last an hour, until a fit finds otherwise."""
    return _curve(outline, SECONDS_PER_HOUR) | {"i_usual": outline.capacity, "R": outline.resistance}


def _start_3(outline: Outline) -> dict[str, float]:
    return _curve(outline, SECONDS_PER_HOUR * outline.capacity) | {"alpha_6": outline.resistance, "alpha_7": 0.5}


_SHAPE = {"E_0": 0.05, "alpha_1": 1e-4, "alpha_2": 1.5, "alpha_3": 2.0, "alpha_4": 8.0}
_TIMED_STAGES = (_SHAPE, {"i_usual": 1.0}, {"R": 1.0})
MODEL_1 = CellModel(model_1, "capacity", "resistance", _start_1, _TIMED_STAGES)
MODEL_2 = CellModel(model_2, "capacity", "resistance", _start_2, _TIMED_STAGES)
MODEL_3 = CellModel(
    model_3, "capacity", "resistance", _start_3, (_SHAPE | {"capacity": 0.3}, {"alpha_6": 1.0}, {"alpha_7": 2.0})
)
