"""The `compare` command."""

from __future__ import annotations

from typing import Annotated

from typer import Option

import decomp
from decomp.cli.choices import DETECTORS, FILTERS, ISOLATORS
from decomp.cli.options import (
    AsJson,
    Cluster,
    Seed,
    Settings,
    SystemName,
    UseRay,
    Workers,
    engine_of,
    settings_of,
)
from decomp.cli.printing import print_json
from decomp.cli.reports import ReportFile, TableFile, check_outputs, write_report


def compare(
    system: SystemName,
    strategies: Annotated[
        list[str] | None,
        Option("--strategy", metavar="NAME", help="Once for each, as for run. By default minimal, global and mso."),
    ] = None,
    runs: Annotated[int, Option(min=1, metavar="N", help="Runs with a fault. The faults take turns.")] = 30,
    healthy: Annotated[int, Option(min=1, metavar="N", help="Runs without a fault.")] = 10,
    faults: Annotated[list[str] | None, Option("--fault", metavar="NAME", help="Keep to these faults.")] = None,
    filters: Annotated[list[str] | None, Option("--filter", metavar="NAME", help=f"Once for each: {FILTERS}")] = None,
    detectors: Annotated[
        list[str] | None, Option("--detector", metavar="NAME", help=f"Once for each: {DETECTORS}")
    ] = None,
    isolators: Annotated[
        list[str] | None, Option("--isolator", metavar="NAME", help=f"Once for each: {ISOLATORS}")
    ] = None,
    seed: Seed = 0,
    settings: Settings = None,
    output: TableFile = None,
    report: ReportFile = None,
    ray: UseRay = False,
    cluster: Cluster = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Compare strategies, filters, detectors or isolators on the same simulated faults."""
    from decomp.cli.compare_text import show_comparison
    from decomp.cli.result_text import progress_bar

    check_outputs(report, output)
    with engine_of(ray, workers, cluster) as engine, progress_bar("Deriving submodels", "Simulated runs") as progress:
        comparison = decomp.compare(
            system,
            strategies or (),
            runs=runs,
            healthy=healthy,
            faults=faults or (),
            seed=seed,
            settings=settings_of(settings),
            filters=filters or (),
            detectors=detectors or (),
            isolators=isolators or (),
            engine=engine,
            progress=progress,
        )
    if as_json:
        print_json(comparison.to_dict())
    else:
        show_comparison(comparison)
    if output:
        comparison.save(output)
    if report:
        from decomp.presentation.report.comparison import comparison_page

        write_report(comparison_page(comparison), report)
