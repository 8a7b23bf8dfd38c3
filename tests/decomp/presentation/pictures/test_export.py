import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import networkx as nx
import pytest
import sympy

import decomp
from decomp.structure.residuals import residual_submodels

AWKWARD = '<b>R&D</b> &lt; "50%" $x$ \\N \\'


@pytest.fixture(scope="module")
def awkward():
    x, u, k = sympy.symbols("größe node Cdot_max")
    return decomp.Model(
        AWKWARD + "\0",
        inputs=[u],
        states={x: 1.0},
        parameters={k: 1.0},
        equations={AWKWARD: sympy.Eq(decomp.der(x), u - k * x)},
        sensors={"y": decomp.Sensor(x, noise=0.1)},
        faults={k: "+"},
    )


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.texts = []
        self.feed(html)

    def handle_data(self, data):
        self.texts.append(data)


def test_graphml_reads_back_as_the_graph(tanks, tmp_path):
    picture = decomp.draw_causal_graph(tanks, residual_submodels(tanks)["level_2"])
    picture.save(tmp_path / "g.GraphML")
    read, graph = nx.read_graphml(tmp_path / "g.GraphML"), picture.graph()
    assert dict(read.nodes.items()) == dict(graph.nodes.items())
    assert dict(read.edges.items()) == dict(graph.edges.items())


def test_names_stay_text(awkward, tmp_path):
    picture = decomp.draw_causal_graph(awkward)
    picture.save(tmp_path / "g.svg")
    picture.save(tmp_path / "g.graphml")
    assert {AWKWARD, AWKWARD + "\ufffd", "größe"} <= set(ElementTree.parse(tmp_path / "g.svg").getroot().itertext())
    assert nx.read_graphml(tmp_path / "g.graphml").edges["node", "der(größe)"]["constraint"] == AWKWARD
    assert AWKWARD in Page(awkward._repr_html_()).texts
    for value in (awkward, decomp.explain(awkward)):
        assert "<b>R" not in value._repr_html_()


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_draws_the_same_names(awkward, tmp_path):
    picture = decomp.draw_causal_graph(awkward, residual_submodels(awkward)["y"])
    picture.save(tmp_path / "g.dot")
    done = subprocess.run(["dot", "-Tsvg", tmp_path / "g.dot"], capture_output=True, check=True)
    drawn = ElementTree.fromstring(done.stdout)
    assert not done.stderr
    assert {text.text for text in drawn.findall(".//{*}text")} == set(picture.graph())
    assert len(drawn.findall(".//{*}g[@class='edge']")) == picture.graph().number_of_edges()


def test_latex(tanks, awkward):
    assert residual_submodels(tanks)["flow_out"].latex().splitlines() == [
        r"\begin{aligned}",
        r"{\mathrm{flow}_{\mathrm{out}}^{*}} &:= q_{\mathrm{out}} \\",
        r"q_{\mathrm{out}} &:= \frac{\sqrt{h_{3}}}{R_{\mathrm{out}}} \\",
        r"h_{3} &:= {\mathrm{level}_{3}^{*}}",
        r"\end{aligned}",
    ]
    rate = r"\dot{\text{größe}} &:= - \mathrm{Cdot}_{\mathrm{max}} \text{größe} + \mathrm{node}"
    assert rate in residual_submodels(awkward)["y"].latex()


def test_latex_of_greek_underscores_small_numbers_and_no_closed_form():
    x, u = sympy.symbols("tau_Δ _u__1")
    model = decomp.Model(inputs=[u], equations={"e": sympy.Eq(x**3 + x, 1.23456789e-7 * u)})
    line = decomp.generate_submodel(model, [u], [x]).latex().splitlines()[1]
    x, u = r"\tau_{\Delta}", r"\mathrm{\_u\_\_1}"
    assert line == rf"{x} &\text{{ such that }} {x}^{{3}} + {x} = 1.23457 \cdot 10^{{-7}} {u}"


def test_signatures_as_a_graph(tanks):
    graph = decomp.draw_signatures(decomp.explain(tanks)).graph()
    assert dict(graph["R_12_drift+"]) == {"flow_12": {"magnitude": "0", "slope": "-", "first": "-"}}


def test_a_notebook_is_shown_the_start_of_what_is_long(rover_eps):
    assert "Equations (first 60 of 509)" in Page(rover_eps._repr_html_()).texts
    shown = decomp.generate_submodel(rover_eps, ["i_L"], ["V_B"])._repr_latex_()
    assert shown.count(":=") == 60
    assert shown.endswith("more}$$")


def test_a_notebook_is_told_why_a_component_has_no_graph():
    x, y = sympy.symbols("x y")
    texts = Page(decomp.Model(equations={"law": sympy.Eq(x, y)})._repr_html_()).texts
    assert "x = y" in texts
    assert any(text.startswith("Too few equations") for text in texts)


def test_explain_writes_files_and_still_prints(cli, tanks_file, tmp_path):
    files = ["--graph", "g.graphml", "--signatures", "s.svg", "--equations", "e.tex"]
    assert len(cli(["explain", tanks_file, "--submodel", "flow_out", "--json", *files]).json["submodels"]) == 1
    assert nx.read_graphml(tmp_path / "g.graphml").edges["level_3*", "h_3"]["reversed"]
    assert "leak_1+" in ElementTree.parse(tmp_path / "s.svg").getroot().itertext()
    assert (tmp_path / "e.tex").read_text().startswith("% residual submodel flow_out\n\\[\n\\begin{aligned}")
    assert cli(["explain", tanks_file, "--equations", "all.txt"]).code == 0
    assert "# prediction submodel overflow\nmargin[0] := 60 - h_1\n" in (tmp_path / "all.txt").read_text()


@pytest.mark.parametrize(
    ("option", "name", "remedy"),
    [
        ("--graph", "g.png", "End it in .svg"),
        ("--equations", "e.svg", ".txt or .tex"),
        ("--graph", "no/g.svg", "folder"),
    ],
)
def test_a_file_that_cannot_be_written(cli, tanks_file, tmp_path, option, name, remedy):
    code, out, err = cli(["explain", tanks_file, option, name])
    assert (code, out) == (2, "")
    assert name in err
    assert remedy in " ".join(err.split())
    assert not list(tmp_path.iterdir())


def test_latex_of_powers_of_a_small_number_and_of_a_table():
    x, u = sympy.symbols("x u")
    model = decomp.Model(inputs=[u], equations={"e": sympy.Eq(x, 1e-7**u + decomp.Table([0, 1], [0, 2])(u) ** 2)})
    powers = decomp.generate_submodel(model, [u], [x]).latex()
    assert r"\left(1 \cdot 10^{-7}\right)" in powers
    assert r"\operatorname{table}\left(u\right)^{2}" in powers
