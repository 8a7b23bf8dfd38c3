"""Batteries that are not lithium: what their cells are like, and how to know one by its voltage."""

from collections.abc import Callable
from typing import NamedTuple

from decomp import Model, ModelError
from rover_eps.cells import TABLE, cell_model
from rover_eps.cells.common import Outline
from rover_eps.cells.curves import lead_acid, nickel

LITHIUM = "lithium"


class Chemistry(NamedTuple):
    """Voltages are for one cell: when it is `charged`, and `working` half-way through a discharge.

    `values` are those of the table model that differ from a lithium cell's.
    """

    open_circuit: Callable[[float], float]
    charged: tuple[float, float]
    working: tuple[float, float]
    usual_series: tuple[int, ...]
    values: dict[str, float]


OTHERS = {
    # Acid diffuses slowly, so a heavy load gets much less out of it (Peukert's effect).
    "lead-acid": Chemistry(
        lead_acid,
        (2.07, 2.45),
        (1.9, 2.09),
        (1, 3, 6, 12, 18, 24),
        {"V_EOD": 1.75, "lead": 2000.0, "tau_depletion": 1500.0},
    ),
    "nickel": Chemistry(nickel, (1.28, 1.5), (1.13, 1.3), (1, 2, 4, 5, 7, 8, 10, 20), {"V_EOD": 1.0}),
}


def other_chemistry(name: str) -> Chemistry | None:
    """None for lithium."""
    if (name := str(name).lower()) != LITHIUM and name not in OTHERS:
        raise ModelError(f"There is no chemistry {name!r}. Choose one of {', '.join([LITHIUM, *OTHERS])}.")
    return OTHERS.get(name)


def of_chemistry(cell: Model, model: str, name: str) -> Model:
    """The cell with that chemistry's curve and cutoff, at the usual size."""
    if (chemistry := other_chemistry(name)) is None:
        return cell
    if cell_model(model) is not TABLE:
        raise ModelError(f"The {model} cell is a lithium one. Set model=table for {name}.")
    usual = Outline(cell.parameters[TABLE.capacity].value, cell.parameters["R_instant"].value, chemistry.open_circuit)
    return cell.with_values({**TABLE.start(usual), **chemistry.values})


def recognised(highest: float, middle: float, series: int | None = None) -> tuple[str, int] | None:
    """The chemistry and the number of cells that a battery's highest and median voltages fit, if they fit one."""
    for name, each in OTHERS.items():
        for count in [series] if series else each.usual_series:
            if (
                each.charged[0] <= highest / count <= each.charged[1]
                and each.working[0] <= middle / count <= each.working[1]
            ):
                return name, count
    return None
