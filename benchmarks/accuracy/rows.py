"""The rows by name, and how one is run."""

import io
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial

from benchmarks.accuracy import (
    air_handler,
    battery_tables,
    cascaded_tanks,
    cases,
    cost,
    declared_faults,
    heater_board,
    honesty,
    panasonic,
    pump_loop,
    reference_logs,
    servo,
    short_circuit,
    time_left,
)
from benchmarks.accuracy.judging import Figure

ROWS: dict[str, Callable[[bool], Iterator[Figure]]] = {
    "short-circuit": short_circuit.row,
    "air-handler": air_handler.row,
    "pump-loop": pump_loop.row,
    "servo": servo.row,
    "heater-board": heater_board.row,
    "cascaded-tanks": cascaded_tanks.row,
    "panasonic": panasonic.row,
    "cases": cases.row,
    "rover": reference_logs.rover,
    "rover-qualitative": reference_logs.rover_qualitative,
    "adapt-lite": reference_logs.adapt_lite,
    "unfitted-cell": reference_logs.unfitted_cell,
    "honesty": honesty.row,
    **{name: partial(battery_tables.discharges, name) for name in battery_tables.DISCHARGES},
    "panasonic-cold": time_left.panasonic_cold,
    "lead-acid": time_left.lead_acid,
    "dust-filter": time_left.dust_filter,
    "crack": time_left.crack,
    "prognosis-cases": time_left.cases,
    "ev-packs": battery_tables.cars,
    "nasa-ageing": battery_tables.ageing,
    "declared-faults": declared_faults.row,
    "cost": cost.row,
}
SLOW = {
    "panasonic-cold",
    "lead-acid",
    "panasonic-table",
    "nasa-18650",
    "lfp",
    "leaf-pack",
    "ev-packs",
    "nasa-ageing",
    "declared-faults",
    "cost",
}
ALONE = {"cost"}  # it is timed


def scored(name: str, quick: bool) -> list[Figure]:
    print(name, flush=True)
    figures, start = [], time.perf_counter()
    try:
        for figure in ROWS[name](quick):
            figures.append(figure)
    except Exception as error:  # a crash fails this row, and the others go on
        traceback.print_exc(file=sys.stdout)
        figures.append(Figure("the row", f"stopped with {error!r}", "runs to its end", False))
    print(*(f"  {figure}" for figure in figures), f"  ({time.perf_counter() - start:.0f} s)\n", sep="\n", flush=True)
    return figures


def captured(name: str, quick: bool) -> tuple[str, list[Figure]]:
    """With what it would have printed, so that rows that run side by side do not mix their lines."""
    with redirect_stdout(io.StringIO()) as text:
        figures = scored(name, quick)
    return text.getvalue(), figures
