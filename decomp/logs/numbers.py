"""From cells to numbers."""

import re
from contextlib import suppress

import numpy as np

from decomp.errors import LogError
from decomp.logs.table import Cells, Table

_GAPS = {"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none"}
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_DATE_OR_CLOCK = re.compile(r"\d:\d\d|\d[-/.]\w{1,3}[-/.]\d")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_plain(cell)))


def parse_numbers(table: Table, notices: list[str]) -> dict[str, np.ndarray]:
    """Each column as finite floats, with NaN for a gap."""
    texts = {name: "".join(cells) for name, cells in table.cells.items() if not isinstance(cells, np.ndarray)}
    if _has_decimal_commas(table, texts):
        notices.append("Commas in numbers were read as decimal marks.")
    columns = {}
    for variable, cells in table.cells.items():
        # Python would read 1_0 as ten, so such a column is checked cell by cell.
        values = None if "_" in texts.get(variable, "") else _parse_at_once(cells)
        if values is None:
            values = np.array([_parse_cell(table, variable, row) for row in range(len(cells))])
        if np.isinf(values).any():
            place = table.place(int(np.isinf(values).argmax()), variable)
            raise LogError(f"{place}: the value is infinite. Correct it, or leave the cell empty.")
        columns[variable] = values
    return columns


def _plain(cell: str) -> str:
    return cell.strip().replace("\N{MINUS SIGN}", "-")


def _parse_at_once(cells: Cells) -> np.ndarray | None:
    with suppress(ValueError):
        return np.array(cells, dtype=np.float64)
    with suppress(ValueError):
        return np.array([cell.replace(",", ".") or "nan" for cell in cells], dtype=np.float64)
    return None


def _parse_cell(table: Table, variable: str, row: int) -> float:
    cell = _plain(table.cells[variable][row])
    if cell.lower() in _GAPS:
        return np.nan
    if _NUMBER.fullmatch(cell) or cell.lower() in {"inf", "-inf"}:
        return float(cell.replace(",", "."))
    if _DATE_OR_CLOCK.search(cell):
        remedy = "Dates and clock times are not read: give plain seconds, or choose a column with --column."
    elif row == 0 and not any(map(str.isdigit, cell)):
        remedy = "If this row holds units, delete it; if the column is the wrong one, choose it with --column."
    else:
        remedy = "Write a plain number, with no unit or thousands separator, or leave the cell empty."
    raise LogError(f"{table.place(row, variable)}: {cell[:40]!r} is not a number. {remedy}")


def _has_decimal_commas(table: Table, texts: dict[str, str]) -> bool:
    """Whether numbers hold commas. Refuses those that might separate thousands, rather than guess."""

    def numbers_with(mark: str) -> list[tuple[int, str, str]]:
        columns = ((name, table.cells[name]) for name, text in texts.items() if mark in text)
        marked = ((row, name, cell) for name, cells in columns for row, cell in enumerate(cells) if mark in cell)
        return [(row, name, _plain(cell)) for row, name, cell in marked if is_number(cell)]

    commas = numbers_with(",")
    if not commas:
        return False
    if points := numbers_with("."):
        doubt = f"has a comma, but {points[0][2]!r} at {table.place(*points[0][:2])} has a point"
    elif table.separator != ";" and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, _, cell in commas):
        doubt = "may have a decimal comma or a thousands separator"
    else:
        return True
    row, variable, cell = commas[0]
    raise LogError(
        f"{table.place(row, variable)}: {cell!r} {doubt}. "
        "Save the numbers with decimal points and no thousands separators."
    )
