from xml.etree import ElementTree

import networkx as nx
import pytest

import decomp
from decomp import Structure
from decomp.presentation.pictures.matrix_drawing import MOST_LINES
from decomp.presentation.pictures.svg import BLUE, INK, PALE_BLUE, RED, RULE

MIXED = Structure(
    {"gauge": ["z"], "law": ["y", "z"], "spare": ["z"], "loose": ["w", "x", "y"], "p": ["q"], "q": ["q"]},
    {"f": ["gauge"], "alone": ["p"], "hidden": ["law"], "g": ["spare"]},
)


def as_seen(picture):
    """The labels of the rows and of the columns, and the fill and symbol in each marked cell."""
    (matrix,) = ElementTree.fromstring(picture.svg()).find("{*}g")
    *cells, rows, columns = matrix.findall("{*}g")
    rows, columns = (
        {int(float(t.get("y")) // 18): t.text for t in side.findall(".//{*}text")} for side in (rows, columns)
    )
    marks = {}
    for cell in cells:
        x, y = map(float, cell.get("transform").removeprefix("translate(").removesuffix(")").split(","))
        marks[rows[y // 18], columns[x // 18]] = (cell[0].get("fill"), "".join(cell.itertext()))
    return list(rows.values()), list(columns.values()), marks


def test_incidence_is_in_dulmage_mendelsohn_order():
    rows, columns, marks = as_seen(decomp.draw_incidence(decomp.analyze(MIXED)))
    assert rows == ["loose", "law", "gauge", "spare", "p", "q"]
    assert columns == ["w", "x", "y", "z", "q", *MIXED.faults]
    unknowns = {(row, name): (INK, "") for row, names in MIXED.equations.items() for name in names}
    assert marks == unknowns | {(row, fault): (RED, "f") for fault, (row,) in MIXED.faults.items()}


def test_the_incidence_graph_keeps_an_equation_and_an_unknown_of_one_name_apart():
    graph = decomp.draw_incidence(decomp.analyze(MIXED)).graph()
    assert set(graph["unknown q"]) == {"equation p", "equation q"}
    parts = [graph.nodes[node]["determined"] for node in ("unknown w", "equation law", "equation q")]
    assert parts == ["under", "just", "over"]


def test_faults_that_are_confused_lie_together():
    rows, columns, marks = as_seen(decomp.draw_isolability(decomp.analyze(MIXED)))
    assert rows == columns == ["hidden", "f", "g", "alone"]
    expected = {(fault, fault): (RULE, "") for fault in rows} | {("hidden", fault): (RED, "?") for fault in rows}
    assert marks == expected | {("f", "g"): (INK, ""), ("g", "f"): (INK, "")}


def test_signatures_tell_a_jump_from_a_drift(tanks):
    explanation = decomp.explain(tanks)
    rows, columns, marks = as_seen(decomp.draw_signatures(explanation))
    assert (rows, columns) == (list(explanation.signatures), list(tanks.sensors))
    assert set(marks) == {(fault, name) for fault, signature in explanation.signatures.items() for name in signature}
    assert marks["R_12+", "flow_12"] == (BLUE, "\u2212")
    assert marks["R_12_drift+", "flow_12"] == (PALE_BLUE, "\u2212")


def test_a_filter_of_several_sensors_has_a_column_and_a_target_for_each(tanks):
    explanation = decomp.explain(tanks, strategy="global")
    assert as_seen(decomp.draw_signatures(explanation))[1] == list(tanks.sensors)
    graph = decomp.draw_causal_graph(tanks, explanation.submodels[0].submodel).graph()
    assert {name for name, role in graph.nodes(data="role") if role == "target"} == set(tanks.readings())


@pytest.mark.parametrize("draw", [decomp.draw_incidence, decomp.draw_isolability])
def test_what_cannot_be_drawn_is_refused(draw):
    names = [f"e{i}" for i in range(MOST_LINES + 1)]
    with pytest.raises(decomp.DecompError, match=r"2,001.*too large"):
        draw(decomp.analyze(Structure(dict.fromkeys(names, ()), {name: [name] for name in names}))).svg()
    with pytest.raises(decomp.DecompError, match="not a str"):
        draw("rover-eps")


def test_analyze_writes_both_matrices(cli, tanks_file, tmp_path):
    pairs = cli(["analyze", tanks_file, "--json", "--incidence", "i.svg", "--isolability", "f.graphml"]).json[
        "not_isolable"
    ]
    assert set(nx.read_graphml(tmp_path / "f.graphml").edges) == set(map(tuple, pairs))
    assert "pipe_12" in ElementTree.parse(tmp_path / "i.svg").getroot().itertext()


def test_an_analysis_in_a_notebook():
    page = decomp.analyze(MIXED)._repr_html_()
    assert "redundancy: 2, undetectable: hidden" in page
    assert page.count("<svg") == 2
