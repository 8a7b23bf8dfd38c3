"""Batteries that are not lithium: what their cells are like, and how to know one by its voltage."""

from collections.abc import Callable
from typing import NamedTuple

from decomp import Model, ModelError
from rover_eps.cells import TABLE, cell_model
from rover_eps.cells.common import Outline
from rover_eps.cells.curves import layered_oxide, lead_acid, nickel
from rover_eps.cells.size import OHM_AMPERE_HOURS, USUAL_CAPACITY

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


def of_kind(cell: Model, model: str, name: str, rated: float) -> Model:
    """The cell with that chemistry's curve and cutoff, and with that capacity unless it is 0."""
    if (chemistry := other_chemistry(name)) is None and not rated:
        return cell
    if cell_model(model) is not TABLE:
        raise ModelError(f"The {model} cell is a lithium one of a fixed size. Set model=table for any other.")
    capacity, curve = rated or USUAL_CAPACITY, chemistry.open_circuit if chemistry else layered_oxide
    values = TABLE.start(Outline(capacity, OHM_AMPERE_HOURS / capacity, curve))
    return cell.with_values({**values, **(chemistry.values if chemistry else {})})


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
