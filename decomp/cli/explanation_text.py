"""The derived submodels and signatures, with runs of like names and like rows folded up."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from rich.table import Table

from decomp.cli.terminal import console, table
from decomp.structure.residuals import Reach
from decomp.workflows.explain import Explanation, Task

_NUMBERED = re.compile(r"(.*_)(\d+)(\D*)")
_TITLES = {
    "residual": "Residual submodels",
    "identification": "Identification submodels",
    "prediction": "Prediction submodels",
}


def show_explanation(explanation: Explanation) -> None:
    out = console()
    for kind, title in _TITLES.items():
        if tasks := [task for task in explanation.submodels if task.kind == kind]:
            out.print(_task_table(title, tasks))
    for switches, tasks, problem in explanation.modes:
        title = "Residual submodels with " + ", ".join(f"{name} = {value:g}" for name, value in switches.items())
        out.print(f"{title}: {problem}\n" if problem else _task_table(title, tasks))
    if explanation.disturbances:
        out.print(disturbance_table(explanation.disturbances))
    rows: list[tuple[str, ...]] = []
    for fault, signature in explanation.signatures.items():
        by_shape: dict[str, list[str]] = {}
        for name, symptom in signature.items():
            later = f", then {symptom.first}" if symptom.magnitude == symptom.slope == "0" else ""
            by_shape.setdefault(f"({symptom.magnitude}, {symptom.slope}{later})", []).append(name)
        moves = "; ".join(f"{_ranges(names)} {shape}" for shape, names in by_shape.items())
        first, rest = explanation.orderings[fault]
        rows.append((fault, moves, f"{_ranges(first)} before all others" if rest else "none"))
    if rows:
        out.print(_folded(table("Fault signatures", "fault", "residuals (jump, slope)", "ordering"), rows))
    out.print("--submodel NAME prints a submodel's equations; --json lists every row.")


def show_equations(explanation: Explanation) -> None:
    for task in explanation.submodels:
        print(f"{task.kind} submodel {task.name}, from {_ranges(task.inputs) or 'no input'}:")
        print(*(f"  {line}" for line in str(task.submodel).splitlines()), sep="\n")


def disturbance_table(disturbances: Mapping[str, Reach]) -> Table:
    rows = [(name, *(_ranges(names) or "none" for names in reach)) for name, reach in disturbances.items()]
    return _folded(table("Disturbances", "name", "residuals that estimate it", "decoupled from it"), rows)


def _task_table(title: str, tasks: Sequence[Task]) -> Table:
    rows = [
        (name, _ranges(inputs), str(len(submodel.states)), _ranges(tracked), str(len(submodel.assignments)))
        for _, name, inputs, tracked, submodel in tasks
    ]
    return _folded(table(title, "name", "reads", "states", "tracks", "constraints"), rows)


def _ranges(names: Iterable[str]) -> str:
    """V_1, V_2, V_3 as V_1..V_3."""
    runs: list[list[str]] = []
    following = None
    for name in names:
        if name == following:
            runs[-1].append(name)
        else:
            runs.append([name])
        match = _NUMBERED.fullmatch(name)
        following = match and f"{match[1]}{int(match[2]) + 1}{match[3]}"
    return ", ".join(f"{run[0]}..{run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs)


def _folded(target: Table, rows: Sequence[tuple[str, ...]]) -> Table:
    """Of copies that differ only in their number, the first and the last are shown."""

    def number(row: tuple[str, ...]) -> str:
        return match[2] if (match := _NUMBERED.fullmatch(row[0])) else ""

    def pattern(rows: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
        return [
            tuple(re.sub(rf"_{number(row)}(?!\d)", "_#", cell) if number(row) else cell for cell in row) for row in rows
        ]

    copies = [list(group) for _, group in groupby(rows, key=number)]
    for _, run in groupby(copies, key=pattern):
        alike = list(run)
        hidden: list[list[tuple[str, ...]]] = [[("...", f"{len(alike) - 2} more alike")]]
        for group in alike if len(alike) <= 3 else [alike[0], *hidden, alike[-1]]:
            for row in group:
                target.add_row(*row)
    return target
