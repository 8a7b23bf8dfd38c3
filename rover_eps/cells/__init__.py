"""Cell models. Each is a component with the variables that `common` lists, chosen by the option `model`."""

from decomp import Model, ModelError
from rover_eps.cells.circuits import CIRC, THREE_STATE
from rover_eps.cells.common import CellModel, Uncertainty
from rover_eps.cells.electrochemistry import CHEM, ELECTROCHEMISTRY
from rover_eps.cells.empirical import MODEL_1, MODEL_2, MODEL_3
from rover_eps.cells.table import TABLE

MODELS = {
    "electrochemistry": ELECTROCHEMISTRY,
    "three-state": THREE_STATE,
    "circ": CIRC,
    "chem": CHEM,
    "table": TABLE,
    "empirical-1": MODEL_1,
    "empirical-2": MODEL_2,
    "empirical-3": MODEL_3,
}


def cell_model(name: str) -> CellModel:
    if (found := MODELS.get(str(name).lower())) is None:
        raise ModelError(f"There is no cell model {name!r}. Choose one of {', '.join(MODELS)}.")
    return found


def component(
    model: str, uncertainty: Uncertainty, hysteresis: bool = False, thermal: bool = False, arrhenius: bool = False
) -> Model:
    """Only the table has hysteresis, and only its resistances follow the temperature."""
    if cell_model(model) is TABLE:
        return TABLE.build(uncertainty, hysteresis, thermal, arrhenius)
    if hysteresis:
        raise ModelError(f"The {model} cell has no hysteresis. Set model=table, or leave hysteresis out.")
    return cell_model(model).build(uncertainty)
