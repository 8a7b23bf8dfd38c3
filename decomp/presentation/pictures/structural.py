"""The pictures of a structure: its incidence matrix, and which faults it can tell apart."""

from collections.abc import Collection

import networkx as nx

from decomp.errors import DecompError
from decomp.presentation.pictures.matrix_drawing import Mark, MatrixBlock, check_size, matrix_svg
from decomp.presentation.pictures.picture import Picture
from decomp.presentation.pictures.svg import BLUE, GREY, INK, PALE_BLUE, PALE_RED, RED, RULE, WHITE
from decomp.structure.analysis.structure import Structure
from decomp.workflows.analyze import Analysis

_HAS = Mark("has the unknown", INK)
_ENTERS = Mark("the fault enters", RED, "f", WHITE)
_PARTS = {
    "under": Mark("underdetermined", PALE_RED, ink=RED, dashed=True),
    "just": Mark("just determined", WHITE, ink=GREY),
    "over": Mark("overdetermined", PALE_BLUE, ink=BLUE),
}
_ITSELF = Mark("itself", RULE)
_CONFUSED = Mark("the row's fault may be the column's", INK)
_UNSEEN = Mark("undetectable", RED, "?", WHITE)


def draw_incidence(analysis: Analysis) -> Picture:
    """Draw the incidence matrix: which unknowns each equation has, in Dulmage-Mendelsohn order.

    The columns on the right show which faults enter each equation.

    Args:
        analysis: What `analyze` returned.

    Returns:
        The picture. Its graph has an edge to each equation from its unknowns and its faults.

    Examples:
        >>> import decomp
        >>> picture = decomp.draw_incidence(decomp.analyze("tanks", settings={"count": 2}))
        >>> list(picture.graph().successors("fault leak_2"))
        ['equation tank_2']
        >>> picture.save("incidence.svg")
    """
    structure = _structure(analysis)
    title = f"{structure.name}: incidence"

    def blocks() -> list[tuple[str, Collection[str], Collection[str]]]:
        under, just, over = analysis.parts
        return [("under", *under), *(("just", *part) for part in just), ("over", *over)]

    def graph() -> nx.DiGraph:
        # An equation, an unknown and a fault may all have one name.
        links = nx.DiGraph(name=structure.name)
        for block, (part, equations, unknowns) in enumerate(blocks()):
            for kind, names in (("equation", equations), ("unknown", unknowns)):
                for name in names:
                    links.add_node(f"{kind} {name}", kind=kind, label=name, determined=part, block=block)
        for name, names in structure.equations.items():
            links.add_edges_from((f"unknown {unknown}", f"equation {name}") for unknown in names)
        for name, names in structure.faults.items():
            links.add_node(f"fault {name}", kind="fault", label=name)
            links.add_edges_from((f"fault {name}", f"equation {equation}") for equation in names)
        return links

    def svg() -> str:
        check_size(title, len(structure.equations), len(structure.unknowns) + len(structure.faults))
        row, column, outlines = dict[str, int](), dict[str, int](), []
        for part, equations, unknowns in blocks():
            down, across = range(len(row), len(row) + len(equations)), range(len(column), len(column) + len(unknowns))
            row.update(zip(equations, down, strict=True))
            column.update(zip(unknowns, across, strict=True))
            if down and across:
                outlines.append(MatrixBlock(down, across, _PARTS[part]))
        marks = {(row[e], column[unknown]): _HAS for e, unknowns in structure.equations.items() for unknown in unknowns}
        for place, equations in enumerate(structure.faults.values(), len(column)):
            marks |= {(row[equation], place): _ENTERS for equation in equations}
        return matrix_svg(title, list(row), [*column, *structure.faults], marks, outlines)

    return Picture(title, graph, svg)


def draw_isolability(analysis: Analysis) -> Picture:
    """Draw the isolability matrix: for each fault (a row), the faults that the structure cannot rule out.

    The faults of an ambiguity group lie together.

    Args:
        analysis: What `analyze` returned.

    Returns:
        The picture. Its graph has an edge from each fault to each other that it cannot be isolated from.

    Examples:
        >>> import decomp
        >>> structure = decomp.Structure({"law": ["x"], "gauge": ["x"]}, faults={"leak": ["law"], "bias": ["gauge"]})
        >>> picture = decomp.draw_isolability(decomp.analyze(structure))
        >>> sorted(picture.graph().edges)
        [('bias', 'leak'), ('leak', 'bias')]
        >>> picture.save("isolability.svg")
    """
    structure = _structure(analysis)
    title = f"{structure.name}: isolability"

    def graph() -> nx.DiGraph:
        undetectable, not_isolable = analysis.isolability
        links = nx.DiGraph(name=structure.name)
        links.add_nodes_from(structure.faults, kind="fault", detectable=True)
        links.add_nodes_from(undetectable, detectable=False)
        links.add_edges_from(not_isolable)
        return links

    def svg() -> str:
        side = len(structure.faults)
        check_size(title, side, side)  # before the pairs are sought
        check_size(title, side, side, len(analysis.isolability.not_isolable))
        links = graph()
        place = {fault: index for index, fault in enumerate(_in_blocks(links))}
        marks = {(index, index): _ITSELF for index in place.values()}
        marks |= {(place[fault], place[rival]): _CONFUSED for fault, rival in links.edges}
        unseen = {place[fault] for fault, detectable in links.nodes(data="detectable") if not detectable}
        return matrix_svg(title, [*place], [*place], marks | {cell: _UNSEEN for cell in marks if cell[0] in unseen})

    return Picture(title, graph, svg)


def _in_blocks(links: nx.DiGraph) -> list[str]:
    """The order that makes the matrix block upper triangular, and else is that of the declarations."""
    declared = {fault: index for index, fault in enumerate(links)}
    blocks = nx.condensation(links)
    members = {block: sorted(faults, key=declared.__getitem__) for block, faults in blocks.nodes(data="members")}
    order = nx.lexicographical_topological_sort(blocks, key=lambda block: declared[members[block][0]])
    return [fault for block in order for fault in members[block]]


def _structure(analysis: Analysis) -> Structure:
    if not isinstance(analysis, Analysis):
        raise DecompError(f"This is drawn of an Analysis, not a {type(analysis).__name__}. decomp.analyze gives one.")
    return analysis.structure
