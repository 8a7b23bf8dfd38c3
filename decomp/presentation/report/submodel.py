"""The section on the submodel that raised a first alarm."""

from collections.abc import Iterable, Iterator

from decomp.errors import DecompError, listing
from decomp.model.model import Model
from decomp.model.variables import column_name
from decomp.presentation.pictures.causal import causal_svg
from decomp.presentation.report.numbers import counted
from decomp.presentation.report.page import Section
from decomp.structure.residuals import residual_submodels

_MOST_DRAWINGS = 2


def submodel_sections(model: Model, residuals: Iterable[str]) -> Iterator[Section]:
    for name in list(dict.fromkeys(residuals))[:_MOST_DRAWINGS]:
        submodel = residual_submodels(model)[name]
        inputs = listing(map(column_name, submodel.inputs)) or "no other column"
        states = counted(len(submodel.states), "state") if submodel.states else "no state"
        told = [
            f"This submodel raised the alarm. It works out {name} from {inputs}, "
            f"with {counted(len(submodel.assignments), 'equation')} and {states}."
        ]
        try:
            drawings = [causal_svg(model, submodel)]
        except DecompError:
            drawings = []
            told.append("It is too large to draw; decomp explain --submodel prints its equations.")
        yield Section(f"Submodel of {name}", told, drawings=drawings)
