"""The `evaluate` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import decomp
from decomp.cli.options import (
    AsJson,
    Cluster,
    Columns,
    Futures,
    LogFormatName,
    Settings,
    SystemName,
    UseRay,
    Where,
    Workers,
    columns_of,
    engine_of,
    fault_of,
    pairs,
    settings_of,
    where_of,
    with_plans,
)
from decomp.cli.printing import print_json
from decomp.cli.run_flags import with_run_flags
from decomp.errors import DecompError


@with_run_flags
def evaluate(
    system: SystemName,
    logs: Annotated[list[Path], Argument(metavar="LOG...", help="Logs that run to an event, or have known faults.")],
    truth: Annotated[Path | None, Option(metavar="FILE.json", help="Each log's faults and event times.")] = None,
    faults: Annotated[
        list[str] | None, Option("--fault", metavar="NAME=VALUE@TIME", help="A fault that every log has.")
    ] = None,
    healthy: Annotated[bool, Option("--healthy", help="No log has a fault, so every alarm is false.")] = False,
    events: Annotated[
        list[str] | None,
        Option("--event", metavar="NAME=TIME", help="When an event came; by default that is read from the log."),
    ] = None,
    future: Futures = None,
    own_load: Annotated[bool, Option("--own-load", help="Take each log's own load as its plan.")] = False,
    alpha: Annotated[float, Option(metavar="SHARE", help="The error that alpha-lambda and the horizon allow.")] = 0.1,
    lambda_: Annotated[
        float, Option("--lambda", metavar="SHARE", help="How far through the run alpha-lambda is judged.")
    ] = 0.5,
    settings: Settings = None,
    columns: Columns = None,
    log_format: LogFormatName = None,
    where: Where = None,
    ray: UseRay = False,
    cluster: Cluster = None,
    workers: Workers = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Score predictions and diagnoses on logs whose outcome is known."""
    from decomp.cli.evaluation_text import show_evaluation
    from decomp.cli.result_text import progress_bar

    opening = engine_of(ray, workers, cluster)
    entry = _entry(faults or [], healthy, events or [])
    if truth and entry:
        raise DecompError(f"--truth replaces --fault, --healthy and --event. Put what they say into {truth}.")
    logs, futures = with_plans(logs, future or [])
    options |= {
        "truth": truth or [entry] * len(logs),
        "futures": futures,
        "own_load": own_load,
        "alpha": alpha,
        "lambda_": lambda_,
        "settings": settings_of(settings),
        "columns": columns_of(columns),
        "log_format": log_format,
        "where": where_of(where),
    }
    with opening as engine, progress_bar("Running the first log", "Scoring logs") as progress:
        evaluation = decomp.evaluate(system, logs, engine=engine, progress=progress, **options)
    if as_json:
        print_json(evaluation.to_dict())
    else:
        show_evaluation(evaluation)


def _entry(faults: list[str], healthy: bool, events: list[str]) -> dict[str, Any]:
    """What the flags say, as a truth file would."""
    if faults and healthy:
        raise DecompError("--healthy says that there is no fault, and --fault that there is one. Leave one out.")
    entry: dict[str, Any] = {}
    if faults or healthy:
        entry["faults"] = [{"name": name, "size": size, "onset": onset} for name, size, onset in map(fault_of, faults)]
    for name, time in pairs(events, "--event", "NAME=TIME").items():
        try:
            entry.setdefault("events", {})[name] = float(time)
        except ValueError:
            raise DecompError(f"--event {name}={time}: give the time as seconds on the log's clock.") from None
    return entry
