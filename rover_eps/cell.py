"""Real batteries, as a tester or a battery management system logs them: one cell, or a string of cells."""

from sympy import Add, Eq, Symbol, symbols

from decomp import Input, Model, ModelError, Parameter, Planned, Sensor
from rover_eps.cells import ELECTROCHEMISTRY, TABLE, cell_model, component
from rover_eps.cells.common import SOC, SOE, UNFITTED, P, T_cell, V, V_error, V_pending, i, positive
from rover_eps.power_system import MOST_CELLS
from rover_eps.thermal import lumped_temperature

_CURRENT = Input(unit="A", noise=0.005, typical=2.0, idle=0.0)
_LOWEST_READING, _HIGHEST_READING = 0.5, 5.5  # volts for each cell; no lithium cell in use is outside these

i_string, i_bias, leak, lag_error, end_of_life = symbols("i_string i_bias leak lag_error end_of_life")


def single_cell(model: str = "electrochemistry", hysteresis: bool = False, thermal: bool = False) -> Model:
    """Monitored from its current `i` and voltage `V`, and predicted from its power `P` or its current."""
    return Model(
        "cell",
        parts=[_ageing_cell(model, hysteresis, thermal), *[lumped_temperature()] * thermal],
        inputs={i: _CURRENT},
        sensors={V: _voltage_sensor(V, lag_error * V_pending)},
        planned={P: Planned(replaces=i, unit="W")},
        reports=[SOC, SOE, *["SOC_apparent"] * (cell_model(model) in (ELECTROCHEMISTRY, TABLE))],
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
        sensors={V: _voltage_sensor(V, lag_error * V_pending)} if cell_voltages else {},
        faults={kind.capacity: "-", kind.resistance: "+", leak: "+"},
    )
    labels = range(1, series + 1) if cell_voltages else ["cell"]
    shared = {name: name for name in (i_string, V_error, lag_error, *[T_cell] * (T_cell.name in cell.variables()))}
    whole = _voltage_sensor(series * Symbol("V_cell"), series * lag_error * Symbol("V_pending_cell"), series)
    return Model(
        "pack",
        parts=[*(cell.copy(label, connect=shared) for label in labels), *[lumped_temperature()] * thermal],
        inputs={i: _CURRENT},
        parameters={i_bias: Parameter(0.0, unit="A")},
        equations={
            "true_current": Eq(i_string, i - i_bias),
            **{f"mean_{x}": Eq(len(labels) * x, Add(*(Symbol(f"{x}_{n}") for n in labels))) for x in (SOC, SOE)},
        },
        sensors={} if cell_voltages else {V: whole},
        faults={i_bias: "+-"},
        reports=[SOC, SOE],
        final_event="EOD",
    )


def _ageing_cell(model: str, hysteresis: bool, thermal: bool) -> Model:
    """`end_of_life` is in the capacity's unit. By convention it is 80 % of a new cell's."""
    cell, capacity = component(model, UNFITTED, hysteresis, thermal), cell_model(model).capacity
    new = cell.parameters[capacity]
    return Model(
        parts=[cell],
        parameters={end_of_life: Parameter(0.8 * new.value, unit=new.unit), **positive("", lag_error=3.0)},
        events={"EOL": Symbol(capacity) <= end_of_life},
    )


def _voltage_sensor(measures: Symbol, model_error: Symbol, cells: int = 1) -> Sensor:
    """A model is least sure just after the current has moved, while its lags have yet to follow."""
    valid = (_LOWEST_READING * cells, _HIGHEST_READING * cells)
    return Sensor(measures, noise=0.005 * cells, unit="V", faults=["bias"], model_error=model_error, range=valid)
