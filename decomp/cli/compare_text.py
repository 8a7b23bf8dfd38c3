"""A comparison of strategies, as tables."""

from decomp.cli.terminal import console, table
from decomp.presentation.comparison_tables import INTERVALS, basis, refusals, tables
from decomp.workflows.compare.scores import Comparison


def show_comparison(comparison: Comparison) -> None:
    out = console()
    out.print(f"{comparison.system}. {basis(comparison)}\n")
    for title, (headers, *rows) in tables(comparison).items():
        shown = table(title, *headers)
        for row in rows:
            shown.add_row(*row)
        out.print(shown)
    for refusal in refusals(comparison):
        out.print(refusal, style="yellow")
    out.print(INTERVALS)
