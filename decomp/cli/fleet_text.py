"""A fleet, as an operator reads it: the most urgent first."""

from collections import Counter

from decomp.cli.terminal import console, table
from decomp.logs.clock import dated
from decomp.monitoring.ranking import Fleet
from decomp.presentation.wording import result_in_brief, subject, time_left

MOST_VEHICLES = 20
STYLES = {"time is short": "bold red", "fault": "red", "doubtful": "yellow"}


def show_fleet(fleet: Fleet) -> None:
    out, counts = console(), Counter(vehicle.status for vehicle in fleet.vehicles)
    out.print(f"{len(fleet.vehicles)} vehicles. " + ", ".join(f"{status}: {n}" for status, n in counts.items()) + "\n")
    ranking = table("By urgency", "", "vehicle", "status", "faults", "time left")
    read = [vehicle for vehicle in fleet.vehicles if vehicle.result]
    for rank, vehicle in enumerate(read[:MOST_VEHICLES], 1):
        faults = result_in_brief(vehicle.result) if vehicle.result else ""
        with dated(vehicle.result.origin if vehicle.result else None):
            left = f"{subject(first)}: {time_left(first)}" if (first := vehicle.time_left) else ""
        ranking.add_row(str(rank), vehicle.name, vehicle.status, faults, left, style=STYLES.get(vehicle.status))
    out.print(ranking)
    if len(read) > MOST_VEHICLES:
        out.print(f"{len(read) - MOST_VEHICLES} more; --json or --output lists them all.")
