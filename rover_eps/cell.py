"""Real batteries, as a tester or a battery management system logs them: one cell, or a string of cells."""

from sympy import Add, Eq, Max, Symbol, exp, symbols

from decomp import Input, Model, ModelError, Parameter, Planned, Sensor
from rover_eps.cells import ELECTROCHEMISTRY, TABLE, cell_model, component
from rover_eps.cells.common import (
    HIGHEST_READING,
    LOWEST_READING,
    NEW_TO_WORN,
    SOC,
    SOE,
    UNFITTED,
    P,
    T_cell,
    V,
    V_error,
    V_pending,
    i,
    positive,
)
from rover_eps.power_system import MOST_CELLS
from rover_eps.thermal import lumped_temperature

_CURRENT = Input(unit="A", noise=0.005, typical=2.0, idle=0.0)
_VOLTS_AT_EMPTY, _NEAR_EMPTY = 0.5, 0.05

i_string, i_bias, leak, lag_error, V_deadband = symbols("i_string i_bias leak lag_error V_deadband")
end_of_life = Symbol("end_of_life")


def single_cell(model: str = "electrochemistry", hysteresis: bool = False, thermal: bool = False) -> Model:
    """Monitored from its current `i` and voltage `V`, and predicted from its power `P` or its current."""
    return Model(
        "cell",
        parts=[_ageing_cell(model, hysteresis, thermal), *[lumped_temperature()] * thermal],
        inputs={i: _CURRENT},
        sensors={V: _voltage_sensor(model)},
        planned={P: Planned(replaces=i, unit="W")},
        reports=[*_charges(model), SOE],
        final_event="EOD",
    )


def pack(
    model: str = "table", series: int = 4, cell_voltages: bool = True, hysteresis: bool = False, thermal: bool = False
) -> Model:
    """Cells in series, monitored and predicted from the current `i`. `SOC` and `SOE` are their means.

    Without `cell_voltages` there is only the pack's voltage `V`, and one cell stands for all.
    """
    if not 1 <= series <= MOST_CELLS:
        raise ModelError(f"series must be from 1 to {MOST_CELLS}.")
    kind = cell_model(model)
    cell = Model(
        parts=[_ageing_cell(model, hysteresis, thermal)],
        parameters={leak: Parameter(0.0, unit="A", spread=1e-3)},
        equations={"self_discharge_current": Eq(i, i_string + leak)},
        sensors={V: _voltage_sensor(model)} if cell_voltages else {},
        faults={kind.capacity: "-", kind.resistance: "+", leak: "+"},
    )
    labels = range(1, series + 1) if cell_voltages else ["cell"]
    shared = {
        name: name for name in (i_string, V_error, lag_error, V_deadband, *[T_cell] * (T_cell.name in cell.variables()))
    }
    return Model(
        "pack",
        parts=[*(cell.copy(label, connect=shared) for label in labels), *[lumped_temperature()] * thermal],
        inputs={i: _CURRENT},
        parameters={i_bias: Parameter(0.0, unit="A")},
        equations={
            "true_current": Eq(i_string, i - i_bias),
            **{f"mean_{x}": Eq(len(labels) * x, Add(*(Symbol(f"{x}_{n}") for n in labels))) for x in (SOC, SOE)},
        },
        sensors={} if cell_voltages else {V: _voltage_sensor(model, series, "_cell")},
        faults={i_bias: "+-"},
        reports=[SOC, SOE],
        final_event="EOD",
    )


def _ageing_cell(model: str, hysteresis: bool, thermal: bool) -> Model:
    """`end_of_life` is in the capacity's unit."""
    cell, capacity = component(model, UNFITTED, hysteresis, thermal), cell_model(model).capacity
    new = cell.parameters[capacity]
    return Model(
        parts=[cell],
        parameters={
            end_of_life: Parameter(NEW_TO_WORN * new.value, unit=new.unit),
            V_deadband: Parameter(0.0, unit="V"),
            **positive("", lag_error=3.0),
        },
        events={"EOL": Symbol(capacity) <= end_of_life},
    )


def _voltage_sensor(model: str, cells: int = 1, label: str = "") -> Sensor:
    """A model is unsure just after the current has moved, while its lags have yet to follow.

    Near empty, no model is good enough to tell a fault from its own error.
    """
    voltage, pending, charge = (Symbol(f"{name}{label}") for name in (V, V_pending, _charges(model)[-1]))
    return Sensor(
        cells * voltage,
        noise=cells * 0.005,
        unit="V",
        faults=["bias"],
        model_error=cells * lag_error * pending,
        deadband=cells * (V_deadband + _VOLTS_AT_EMPTY * exp(-Max(charge, 0, evaluate=False) / _NEAR_EMPTY)),
        range=(cells * LOWEST_READING, cells * HIGHEST_READING),
    )


def _charges(model: str) -> list[Symbol]:
    return [SOC, Symbol("SOC_apparent")] if cell_model(model) in (ELECTROCHEMISTRY, TABLE) else [SOC]
