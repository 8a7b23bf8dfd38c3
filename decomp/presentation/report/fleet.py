"""The page of a fleet."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from decomp.monitoring.ranking import Fleet, Vehicle
from decomp.presentation.report.figures import intervals
from decomp.presentation.report.numbers import counted
from decomp.presentation.report.outlook import time_unit
from decomp.presentation.report.page import Fact, Page, PageTable, Plot, Section
from decomp.presentation.report.verdict import TONES, verdict
from decomp.presentation.wording import interval, remaining, result_in_brief, subject

_MOST_ROWS, _MOST_TOLD = 2000, 30


def fleet_page(fleet: Fleet) -> Page:
    folder = _shared_folder([vehicle.name for vehicle in fleet.vehicles])
    vehicles = [replace(vehicle, name=vehicle.name.removeprefix(folder)) for vehicle in fleet.vehicles]
    read, counts = [each for each in vehicles if each.result], Counter(each.status for each in vehicles)
    urgent = [
        [each.name, verdict(each.result)]
        for each in read
        if each.result and (each.status != "healthy" or each.result.episodes)
    ]
    errors = [[each.name, each.error.removeprefix(f"{folder}{each.name}: ")] for each in vehicles if each.error]
    told = f"No fault was found in {counted(len(read), 'vehicle')}." if read else "No log could be read."
    if urgent:
        need = f"{len(urgent):,} of {counted(len(read), 'vehicle')} need{'s' * (len(urgent) == 1)} attention"
        told = f"{need}{':' if len(urgent) == 1 else ', first of all'} {urgent[0][0]}. {urgent[0][1]}"
    if read and errors:
        told += f" {counted(len(errors), 'log')} could not be read."
    ranking = ["vehicle", "status", "faults", "event", "time left", "90 % interval"]
    order = "By status, and then by the time left at 5 %, as of each log's last row."
    sections = [
        *_listed("Needing attention", ["vehicle", "verdict"], urgent, _MOST_TOLD),
        *_time_left(read),
        *_listed("Ranking", ranking, list(map(_row, read)), _MOST_ROWS, order),
        *_listed("Unreadable logs", ["vehicle", "why"], errors, _MOST_ROWS),
    ]
    facts = [Fact(status.capitalize(), f"{count:,}") for status, count in counts.items()]
    tone = TONES[read[0].status] if read else "unsure"
    tone = "unsure" if tone == "good" and (urgent or errors) else tone
    notes = [f"The logs are in {folder}"] * bool(folder)
    return Page(f"Fleet of {counted(len(vehicles), 'vehicle')}", told, notes, sections, tone, facts)


def _shared_folder(names: Sequence[str]) -> str:
    """With its separator. It would crowd out the part of each name that differs."""
    shared = os.path.commonprefix([name[:-1] for name in names])  # noqa: RUF071
    return shared[: shared.rfind(os.sep) + 1]


def _listed(title: str, headers: list[str], rows: list[list[str]], most: int, *notes: str) -> Iterator[Section]:
    cut = [f"These are the first {most:,} of {len(rows):,}; the exported table has all."] * (len(rows) > most)
    if rows:
        yield Section(title, [*notes, *cut], [PageTable("", headers, rows[:most], wordy=True)])


def _row(vehicle: Vehicle) -> list[str]:
    row = [vehicle.name, vehicle.status, result_in_brief(vehicle.result) if vehicle.result else ""]
    if left := vehicle.time_left:
        return [*row, subject(left), remaining(left.p50, left), interval(left)]
    return [*row, "", "", ""]


def _time_left(vehicles: Sequence[Vehicle]) -> Iterator[Section]:
    known = [(vehicle.name, left) for vehicle in vehicles if (left := vehicle.time_left) and left.p50 is not None]
    if soonest := sorted(known, key=lambda each: each[1].p05 or 0.0)[:_MOST_TOLD]:
        unit, length = time_unit(max(left.p50 or 0.0 for _, left in soonest))

        def scaled(seconds: float | None) -> float | None:
            return None if seconds is None else seconds / length

        rows = {name: (scaled(left.p50), scaled(left.p05), scaled(left.p95)) for name, left in soonest}
        caption = "The median and the 90 % interval, as of each log's last row."
        yield Section("Time left", parts=[Plot("Least time left", caption, intervals(rows, unit), wide=True)])
