"""The multirotor: a string of cells, predicted from its power to a reserve."""

from dataclasses import replace

from sympy import Add, Or, Symbol, exp

from decomp import Input, Model, Parameter, Planned
from decomp.model.model import replaced
from rover_eps.cell import cell_labels, in_series
from rover_eps.cells.common import SOC, V_EOD, Outline, P, V, V_error, i, tracked
from rover_eps.cells.size import log_grade
from rover_eps.equality import Eq
from rover_eps.flight.battery import flight_cell, log_size, typical_outline
from rover_eps.thermal import lumped_temperature

_USUAL_CAPACITY = 4.0  # Ah
_HOVER_RATE, _CURRENT_NOISE = 3.0, 0.02  # amperes for each Ah
_HEATING = 0.05  # K Ah / J: a pouch weighs about 25 g for each Ah
_AIRFLOW_NOISE, _AIRFLOW_TOLERANCE = 0.1, 10.0  # the first in kelvin per root second
_CELL_NOISE = 0.03  # volts; flight controllers do not read voltage and current at the same moment

reserve = Symbol("reserve")


def multirotor(
    model: str = "table",
    series: int = 6,
    cell_voltages: bool = False,
    chemistry: str = "lipo",
    rated_capacity: float = 0.0,
    fitted: bool = False,
    thermal: bool = False,
) -> Model:
    """The model of a multirotor's battery, which is the built-in system "multirotor".

    It is monitored from the current `i` and the pack's voltage `V` or its cells', and predicted from the power `P`. The
    event `reserve` ends the flying time: `SOC` is down to the parameter `reserve`, or a cell sags to `V_EOD` first.

    Args:
        model: The cell model, as for `single_cell`.
        series: The number of cells in series.
        cell_voltages: Whether each cell's voltage is logged, and not just the pack's.
        chemistry: "lipo", "lihv" or "li-ion", which sets the open-circuit voltage.
        rated_capacity: The capacity in Ah. With 0, the battery's size is learnt in flight, unless it is `fitted`.
        fitted: Whether a model file holds the battery's fitted size.
        thermal: Whether the battery's temperature is logged, as `T`. The resistances then follow it.

    Returns:
        The model.

    Examples:
        >>> import rover_eps
        >>> aircraft = rover_eps.multirotor(series=4, rated_capacity=5.0)
        >>> list(aircraft.sensors), aircraft.parameters["reserve"].value
        (['V'], 0.2)
    """
    outline = typical_outline(chemistry, rated_capacity or _USUAL_CAPACITY)
    known_size = fitted or bool(rated_capacity)
    cell = flight_cell(model, outline, known_size, thermal)
    string = in_series(cell, model, series, cell_voltages, shared=[log_size, log_grade])
    labels = cell_labels(series, cell_voltages)
    cells_each = series // len(labels)
    voltages, cutoffs = ([Symbol(f"{name}_{label}") for label in labels] for name in (V, V_EOD))
    sagged = (voltage + V_error <= cutoff for voltage, cutoff in zip(voltages, cutoffs, strict=True))
    return Model(
        "multirotor",
        parts=[
            string.with_values({"V_noise": cells_each * _CELL_NOISE}),
            *([_temperature(outline, known_size)] if thermal else []),
        ],
        inputs={
            i: Input(
                unit="A", noise=_CURRENT_NOISE * outline.capacity, typical=_HOVER_RATE * outline.capacity, idle=0.0
            )
        },
        parameters={reserve: Parameter(0.2, bounds=(0.0, 1.0))},
        equations={"pack_power": Eq(P, cells_each * Add(*voltages) * i)},
        planned={P: Planned(replaces=i, unit="W")},
        events={"reserve": Or(reserve >= SOC, *sagged)},
    )


def _temperature(outline: Outline, known_size: bool) -> Model:
    """It heats as the resistance over the mass does. The flying time is the one event, so there is none for heat."""
    lumped = lumped_temperature(arrhenius=True, current=i if known_size else i * exp(-log_size))
    warming = tracked(_HEATING * outline.resistance / outline.capacity, lumped.parameters["heating"].unit, 0.5)
    # The cooling changes with the airflow, so the estimate follows the reading, and a gap between them is no alarm.
    return Model(
        parts=[
            replaced(lumped, events={}, states={}, sensors={}, parameters={**lumped.parameters, "heating": warming})
        ],
        states={name: replace(each, noise=_AIRFLOW_NOISE) for name, each in lumped.states.items()},
        sensors={name: replace(each, tolerance=_AIRFLOW_TOLERANCE) for name, each in lumped.sensors.items()},
    )
