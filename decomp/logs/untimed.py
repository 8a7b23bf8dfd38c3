"""Reading a small table whose rows have no times, such as a list of waypoints."""

from collections.abc import Mapping

import numpy as np

from decomp.errors import LogError
from decomp.logs.columns import Wanted, bind
from decomp.logs.notes import Notes
from decomp.logs.numbers import Numbers
from decomp.logs.survey import Survey


def read_table(source: object, units: Mapping[str, str], most_rows: int) -> tuple[str, dict[str, np.ndarray]]:
    """The source's name, and those of the columns that it has, in these units. Empty rows are left out."""
    survey = Survey(source, list(units))
    with survey.blamed():
        bindings = bind(survey, {name: Wanted(unit, required=False) for name, unit in units.items()}, timed=False)
        if not bindings:
            return survey.name, {}
        indices, notes = [binding.heading.index for binding in bindings.values()], Notes()
        numbers, rows = Numbers(survey.source.separator, notes), np.zeros((0, len(bindings)))
        for table in survey.source.tables(indices, indices[0], notes):
            cells = [b.apply(numbers.of(table, b.heading)) for b in bindings.values()]
            rows = np.vstack([rows, np.column_stack(cells)[~np.isnan(cells).all(axis=0)]])
            numbers.check_marks()
            if len(rows) > most_rows:
                raise LogError(f"it has over {most_rows} rows, which is the limit. Join some of them.")
        for remark in notes.sentences():
            if "Commas" not in remark:  # in so short a table, no row may be dropped in silence
                raise LogError(f"{remark} Correct it.")
    return survey.name, dict(zip(bindings, rows.T, strict=True))
