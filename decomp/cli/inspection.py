"""The `inspect` command."""

import decomp
from decomp.cli.options import (
    AsJson,
    Columns,
    LogFile,
    LogFormatName,
    Settings,
    SystemName,
    Where,
    columns_of,
    settings_of,
    where_of,
)
from decomp.cli.printing import notify, print_json


def inspect(
    system: SystemName,
    log: LogFile,
    settings: Settings = None,
    columns: Columns = None,
    log_format: LogFormatName = None,
    where: Where = None,
    as_json: AsJson = False,
) -> None:
    """Show how a log is read, without running anything."""
    found = decomp.inspect(
        system,
        log,
        settings=settings_of(settings),
        columns=columns_of(columns),
        log_format=log_format,
        where=where_of(where),
    )
    if as_json:
        print_json(found.to_dict())
    else:
        _show(found)
    for notice in found.notices:
        notify(notice)


def _show(found: "decomp.Inspection") -> None:
    from decomp.cli.terminal import console, table
    from decomp.logs.clock import clock, duration

    out = console()
    options = "".join(f", {name}={str(value).lower()}" for name, value in found.options.items())
    out.print(f"{found.system}{options}: {found.rows} rows over {duration(found.duration)}")
    out.print(f"Time is column {found.time_column!r}, and starts at {clock(found.start)}.\n")
    listed = table("In the system's units and signs", "variable", "column", "unit", "min", "mean", "max", "missing")
    for name, each in found.variables.items():
        numbers = ("" if value is None else f"{value:.6g}" for value in (each.min, each.mean, each.max))
        listed.add_row(name, each.column + " (flipped)" * each.flipped, each.unit, *numbers, str(each.missing or ""))
    out.print(listed)
