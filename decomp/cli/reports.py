"""The files that a command writes on request: a page, and a table."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from decomp.cli.printing import notify

if TYPE_CHECKING:
    from decomp.presentation.report.page import Page
    from decomp.records import Life, Result

DEMO_REPORT = "decomp-demo.html"

ReportFile = Annotated[Path | None, Option("--report", metavar="FILE.html", help="Write a page with plots.")]
TableFile = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Write the results as .csv or .parquet.")
]


def check_outputs(report: Path | None, table: Path | None = None, inputs: Sequence[Path] = ()) -> None:
    for path, suffixes in ((report, (".html",)), (table, (".csv", ".parquet"))):
        if path:
            from decomp.logs.write import check_output

            check_output(path, suffixes, inputs)


def demo_report() -> Path:
    """In the working folder, if that can be written to."""
    import tempfile

    return Path("." if os.access(".", os.W_OK) else tempfile.mkdtemp(prefix="decomp-"), DEMO_REPORT)


def write_report(page: Page, path: Path) -> None:
    page.save(path)
    notify(f"Wrote the report to {path.absolute()}")


def page_of_logs(outcome: Result | Life, names: Sequence[str], notes: Sequence[str] = ()) -> Page:
    from decomp.presentation.report.life import life_page
    from decomp.presentation.report.run import run_page
    from decomp.records import Life

    if isinstance(outcome, Life):
        return life_page(outcome, names)
    page = run_page(outcome)
    return replace(page, title=f"{outcome.system}: {names[0]}", notes=[*notes, *page.notes])
