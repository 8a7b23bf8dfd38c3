"""The `compare` command."""

from __future__ import annotations

from typing import Annotated

from typer import Option

import decomp
from decomp.cli.options import (
    AsJson,
    Cluster,
    IsolatorName,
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
    isolator: Annotated[
        IsolatorName, Option(help="Weigh candidates by the data, or by signatures alone.")
    ] = IsolatorName.likelihood,
    seed: Seed = 0,
    settings: Settings = None,
    output: TableFile = None,
    report: ReportFile = None,
    ray: UseRay = False,
    cluster: Cluster = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Compare strategies of decomposition on the same simulated faults."""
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
            isolator=decomp.Qualitative() if isolator is IsolatorName.qualitative else decomp.Likelihood(),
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
