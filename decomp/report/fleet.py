"""The page of a fleet."""

from collections import Counter
from collections.abc import Iterator, Sequence

from decomp.errors import listing
from decomp.monitoring.ranking import Fleet, Vehicle
from decomp.report.figures import intervals
from decomp.report.outlook import time_unit
from decomp.report.page import Fact, Page, Plot, Section, Table
from decomp.report.verdict import TONES, counted, size, verdict
from decomp.wording import remaining, subject

_MOST_ROWS, _MOST_TOLD, _MOST_PLOTTED = 2000, 30, 30
_NEEDING_ATTENTION = ("time is short", "fault", "doubtful")


def fleet_page(fleet: Fleet) -> Page:
    vehicles, counts = fleet.vehicles, Counter(vehicle.status for vehicle in fleet.vehicles)
    urgent = [vehicle for vehicle in vehicles if vehicle.status in _NEEDING_ATTENTION]
    read = len(vehicles) - counts["unreadable"]
    told = f"No fault was found in {counted(read, 'vehicle')}." if read else "No log could be read."
    if urgent and urgent[0].result:
        need = f"{len(urgent):,} of {counted(read, 'vehicle')} need{'s' * (len(urgent) == 1)} attention"
        told = f"{need}, and {urgent[0].name} first. {verdict(urgent[0].result)}"
    headers = ["vehicle", "status", "faults", "event", "time left", "90 % interval"]
    order = "By status, and then by the time left at 5 %, as of each log's last row."
    order += f" These are the first {_MOST_ROWS:,}; the exported table has all." * (len(vehicles) > _MOST_ROWS)
    sections = [
        *_listed(
            "Needing attention", "verdict", [[v.name, verdict(v.result)] for v in urgent[:_MOST_TOLD] if v.result]
        ),
        *_time_left(vehicles),
        Section("Ranking", [order], [Table("", headers, list(map(_row, vehicles[:_MOST_ROWS])), wordy=True)]),
        *_listed("Unreadable logs", "why", [[v.name, v.error] for v in vehicles if v.error][:_MOST_ROWS]),
    ]
    facts = [Fact(status.capitalize(), f"{count:,}") for status, count in counts.items()]
    tone = TONES[urgent[0].status] if urgent else "unsure" if counts["unreadable"] else "good"
    return Page(f"Fleet of {counted(len(vehicles), 'vehicle')}", told, [], sections, tone, facts)


def _listed(title: str, header: str, rows: Sequence[Sequence[str]]) -> list[Section]:
    return [Section(title, parts=[Table("", ["vehicle", header], rows, wordy=True)])] if rows else []


def _row(vehicle: Vehicle) -> list[str]:
    row = [vehicle.name, vehicle.status, listing(map(size, vehicle.result.faults if vehicle.result else ()), 3)]
    if left := vehicle.time_left:
        return [*row, subject(left), remaining(left.p50), f"{remaining(left.p05)} to {remaining(left.p95)}"]
    return [*row, "", "", ""]


def _time_left(vehicles: Sequence[Vehicle]) -> Iterator[Section]:
    known = [(vehicle.name, left) for vehicle in vehicles if (left := vehicle.time_left) and left.p50 is not None]
    if soonest := sorted(known, key=lambda each: each[1].p05 or 0.0)[:_MOST_PLOTTED]:
        unit, length = time_unit(max(left.p50 or 0.0 for _, left in soonest))

        def scaled(seconds: float | None) -> float | None:
            return None if seconds is None else seconds / length

        rows = {name: (scaled(left.p50), scaled(left.p05), scaled(left.p95)) for name, left in soonest}
        caption = "The median, and the 90 % interval where both its ends are within the horizon."
        yield Section("Time left", parts=[Plot("Least time left", caption, intervals(rows, unit), wide=True)])
