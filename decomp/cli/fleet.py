"""The `fleet` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

import decomp
from decomp.cli.options import (
    FAULT_FOUND,
    AsJson,
    Cluster,
    Columns,
    FailOnFault,
    Futures,
    LogFormatName,
    Settings,
    Strict,
    SystemName,
    UseRay,
    Where,
    Workers,
    columns_of,
    engine_of,
    settings_of,
    where_of,
    with_plans,
)
from decomp.cli.printing import notify, print_json
from decomp.cli.reports import ReportFile, TableFile, check_outputs, write_report
from decomp.cli.run_flags import with_run_flags
from decomp.errors import DecompError


@with_run_flags
def fleet(
    system: SystemName,
    logs: Annotated[list[Path], Argument(metavar="LOG...", help="One for each vehicle.", readable=False)],
    output: TableFile = None,
    report: ReportFile = None,
    future: Futures = None,
    settings: Settings = None,
    columns: Columns = None,
    log_format: LogFormatName = None,
    where: Where = None,
    ray: UseRay = False,
    cluster: Cluster = None,
    workers: Workers = None,
    fail_on_fault: FailOnFault = False,
    strict: Strict = False,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Diagnose the logs of many vehicles, and rank them by urgency."""
    from decomp.cli.fleet_text import show_fleet
    from decomp.cli.result_text import progress_bar

    logs, futures = with_plans(logs, future or [])
    check_outputs(report, output, [*logs, *futures])
    reading: dict[str, Any] = {
        "futures": futures,
        "settings": settings_of(settings),
        "columns": columns_of(columns),
        "log_format": log_format,
        "where": where_of(where),
    }
    with engine_of(ray, workers, cluster) as engine, progress_bar("Running the first logs", "Logs") as progress:
        ranked = decomp.run_fleet(system, logs, engine=engine, progress=progress, **reading, **options)
    results = [vehicle.result for vehicle in ranked.vehicles if vehicle.result]
    if not results:
        raise DecompError(f"No log could be read. {ranked.vehicles[0].error}")
    for vehicle in ranked.vehicles[len(results) :]:
        notify(f"Left out: {vehicle.error}")
    if as_json:
        print_json(ranked.to_dict())
    else:
        show_fleet(ranked)
    if output:
        ranked.save(output)
    if report:
        from decomp.presentation.report.fleet import fleet_page

        write_report(fleet_page(ranked), report)
    if fail_on_fault and any(result.status == "fault" for result in results):
        raise typer.Exit(FAULT_FOUND)
    if strict and not all(vehicle.result and vehicle.result.clean for vehicle in ranked.vehicles):
        raise typer.Exit(FAULT_FOUND)
