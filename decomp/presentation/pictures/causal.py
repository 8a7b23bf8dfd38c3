"""The picture of a causal graph."""

from decomp.errors import DecompError, listing
from decomp.model.model import Model
from decomp.presentation.pictures.causal_graph import causal_graph, main_targets
from decomp.presentation.pictures.folding import legible
from decomp.presentation.pictures.graph_drawing import graph_svg
from decomp.presentation.pictures.picture import Picture
from decomp.structure.causality import causal_model
from decomp.structure.submodel import Submodel


def draw_causal_graph(model: Model, submodel: Submodel | None = None) -> Picture:
    """Draw a model's causal graph, which shows what each variable is computed from.

    Args:
        model: The model to draw.
        submodel: A submodel of it to highlight. The edges that it reverses are marked.

    Returns:
        The picture.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> submodel = decomp.generate_submodel(tanks, ["level_1"], ["level_2"])
        >>> picture = decomp.draw_causal_graph(tanks, submodel)
        >>> picture.graph().has_edge("h_2", "q_2")
        True
        >>> picture.save("tanks.svg")
    """
    if not isinstance(model, Model):
        raise DecompError(f"A causal graph is drawn of a Model, not a {type(model).__name__}. decomp.load gives one.")
    title = model.name
    if submodel is not None:
        _check(model, submodel)
        title += f": submodel for {listing(main_targets(model, submodel), 1)}"
    return Picture(
        title,
        lambda: causal_graph(model, submodel),
        lambda: graph_svg(legible(causal_graph(model, submodel), model), title),
    )


def causal_svg(model: Model, submodel: Submodel | None = None) -> str:
    """The causal graph as SVG, to inline in a page. Raises a DecompError if it is too large to draw."""
    return draw_causal_graph(model, submodel).svg()


def _check(model: Model, submodel: Submodel) -> None:
    if not isinstance(submodel, Submodel):
        raise DecompError(
            f"Only a Submodel can be highlighted, not a {type(submodel).__name__}. "
            "Give what generate_submodel returns, or the .submodel of one of an Explanation's submodels."
        )
    known = {*causal_model(model).mentions, *model.states, *model.inputs, *model.parameters}
    readings = (target for target in submodel.targets if target.endswith("*"))
    if strangers := [name for name in (*submodel.inputs, *submodel.states, *readings) if name not in known]:
        raise DecompError(f"{model.name} has no {listing(strangers)}. Give the model that the submodel came from.")
