"""The systems as they were when a state folder knew its model only by a digest of all its declarations."""

from decomp import Model
from decomp.model.model import replaced
from rover_eps.cell import i_cell, leak, single_cell
from rover_eps.cells.common import i
from rover_eps.cells.size import capacity_now, log_grade


def without_leak(cell: Model) -> Model:
    """A cell whose leak has been set or declared anew is left as it is, since that is another model."""
    built_in = single_cell()
    added = {"parameters": leak.name, "faults": leak.name, "equations": "cell_current"}
    if any(cell.declared(kind).get(name) != built_in.declared(kind)[name] for kind, name in added.items()):
        return cell
    tables = {kind: dict(cell.declared(kind)) for kind in added}
    for kind, name in added.items():
        del tables[kind][name]
    tables["equations"] = {
        name: equation.renamed(lambda each: i.name if each == i_cell.name else each)
        for name, equation in tables["equations"].items()
    }
    return replaced(cell, **tables)


def without_grade(aircraft: Model) -> Model:
    """A multirotor whose battery's capacity follows from its size alone."""
    if log_grade.name not in aircraft.parameters:
        return aircraft
    graded = {name: each.names for name, each in aircraft.equations.items() if name.startswith("grade_")}
    former = {
        next(n for n in names if n.startswith(capacity_now.name)): next(
            n for n in names if n != log_grade.name and n in aircraft.parameters
        )
        for names in graded.values()
    }
    return replaced(
        aircraft,
        parameters={name: each for name, each in aircraft.parameters.items() if name != log_grade.name},
        equations={
            name: each.renamed(lambda n: former.get(n, n))
            for name, each in aircraft.equations.items()
            if name not in graded
        },
        origins={name: each for name, each in aircraft.origins.items() if name not in former},
    )
