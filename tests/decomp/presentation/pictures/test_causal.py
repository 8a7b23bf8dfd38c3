import re
from xml.etree import ElementTree

import networkx as nx
import pytest
import sympy

import decomp
from decomp.presentation.pictures.causal import causal_svg
from decomp.presentation.pictures.folding import MOST_NODES
from decomp.structure.prediction import prediction_submodels
from decomp.structure.residuals import identification_submodel, residual_submodels


def words(svg):
    return {text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")}


def turned(model, submodel):
    graph = decomp.draw_causal_graph(model, submodel).graph()
    return {(cause, effect) for cause, effect, is_turned in graph.edges(data="reversed") if is_turned}


def chain(length):
    x = sympy.symbols(f"x:{length}")
    equations = {f"e{i}": sympy.Eq(x[i], 2 * x[i - 1]) for i in range(1, length)}
    return decomp.Model("chain", inputs=[x[0]], equations=equations)


def test_the_graph_follows_the_causal_assignment(tanks):
    graph = decomp.draw_causal_graph(tanks).graph()
    assert set(graph.predecessors("q_12")) == {"h_1", "h_2", "R_12", "R_12_drift"}
    assert graph.edges["h_1", "q_12"]["constraint"] == "pipe_12"
    assert graph.edges["der(h_1)", "h_1"]["kind"] == "integration"
    kinds = {"u": "input", "h_1": "state", "q_12": "variable", "C": "parameter", "level_1*": "reading", "R_12": "fault"}
    assert {name: graph.nodes[name]["kind"] for name in kinds} == kinds
    assert not turned(tanks, None)


def test_reversed_edges_are_those_of_the_papers_figures(rover_eps):
    residuals = residual_submodels(rover_eps)
    assert turned(rover_eps, residuals["i_B"]) == set()
    assert turned(rover_eps, residuals["V_1"]) == {("i_B*", "i_B")}
    voltages = {(f"V_{n}*", f"V_{n}") for n in range(1, 25)}
    currents = {("i_B*", "i_B"), ("i_B", "i_p"), ("i_p", "R_p")}
    assert turned(rover_eps, identification_submodel(rover_eps, "R_p")) == voltages | currents
    assert turned(rover_eps, *prediction_submodels(rover_eps, "EOD")) == {("P_L", "i_L")}


def test_the_highlighted_edges_lead_from_the_local_inputs_and_reaching_faults_to_the_target(tanks):
    graph = decomp.draw_causal_graph(tanks, residual_submodels(tanks)["flow_out"]).graph()
    inside = nx.DiGraph([(cause, effect) for cause, effect, own in graph.edges(data="in_submodel") if own])
    assert nx.ancestors(inside, "flow_out*") == {"q_out", "h_3", "R_out", "level_3*", "level_3_bias", "flow_out_gain"}
    assert [graph.nodes[name]["role"] for name in ("level_3*", "h_3", "flow_out*", "h_1")] == [
        "input",
        "member",
        "target",
        "",
    ]


def test_beside_a_submodel_only_the_faults_that_reach_it_are_drawn(tanks):
    shown = words(causal_svg(tanks, residual_submodels(tanks)["flow_out"]))
    assert {"R_out", "level_3_bias", "h_1", "reversed"} <= shown
    assert not {"leak_3", "C", "der(h_1)"} & shown
    whole = words(causal_svg(tanks))
    assert {"leak_3", "R_12 +1"} <= whole
    assert "reversed" not in whole


def test_like_copies_are_folded_but_not_the_submodels_own(rover_eps):
    shown = words(causal_svg(rover_eps, residual_submodels(rover_eps)["V_7"]))
    assert {"V_7*", "q_sn_7", "V_7_bias", "V_1* \u00d723", "copy 1 \u00d723", "rest of copy 7"} <= shown
    assert len(shown) < 45
    assert "V_1 \u00d724" in words(causal_svg(rover_eps))


def test_what_cannot_be_folded_is_cropped_or_refused(tmp_path):
    model = chain(MOST_NODES + 1)
    shown = words(causal_svg(model, decomp.generate_submodel(model, ["x50"], ["x52"])))
    assert {word for word in shown if word.startswith("x")} == {"x49", "x50", "x51", "x52", "x53"}
    assert "chain: submodel for x52 (excerpt)" in shown
    with pytest.raises(decomp.DecompError, match=r"151 nodes.*\.graphml"):
        decomp.draw_causal_graph(model).save(tmp_path / "chain.svg")
    assert not list(tmp_path.iterdir())
    assert len(decomp.draw_causal_graph(model).graph()) == MOST_NODES + 1


def test_a_picture_is_fit_to_inline(tanks):
    svg = causal_svg(tanks, residual_submodels(tanks)["level_2"])
    root = ElementTree.fromstring(svg)
    assert svg.startswith("<svg ")
    assert root.get("viewBox") == f"0 0 {root.get('width')} {root.get('height')}"
    assert "max-width:100%" in root.get("style")
    assert not re.search(r" id=| class=|href|url\(|<style|<script", svg)


def test_every_submodel_and_an_empty_model_can_be_drawn(tanks):
    for task in decomp.explain(tanks).submodels:
        assert any(word.startswith(task.submodel.targets[0]) for word in words(causal_svg(tanks, task.submodel)))
    assert words(causal_svg(decomp.Model("nothing"))) == {"nothing"}


def test_wrong_arguments_are_named(tanks, rover_eps):
    with pytest.raises(decomp.DecompError, match=r"not a str\. decomp\.load"):
        decomp.draw_causal_graph("rover-eps")
    with pytest.raises(decomp.DecompError, match="Only a Submodel"):
        decomp.draw_causal_graph(tanks, "level_1")
    with pytest.raises(decomp.DecompError, match="three tanks has no i_L"):
        decomp.draw_causal_graph(tanks, residual_submodels(rover_eps)["i_B"])
    with pytest.raises(decomp.DecompError, match=r"decomp\.explain gives one"):
        decomp.draw_signatures(tanks)


def test_what_only_sizes_a_sensors_error_is_no_target():
    x, u, doubt = sympy.symbols("x u doubt")
    sensors = {"y": decomp.Sensor(x, noise=0.1, model_error=doubt)}
    model = decomp.Model(inputs=[u], equations={"a": sympy.Eq(x, u), "b": sympy.Eq(doubt, u**2)}, sensors=sensors)
    roles = decomp.draw_causal_graph(model, residual_submodels(model)["y"]).graph().nodes(data="role")
    assert (roles["y*"], roles["doubt"]) == ("target", "member")


def test_an_excerpt_keeps_the_faults_that_reach_the_submodel():
    x, u = sympy.symbols("x u")
    others = {f"y_{n}": decomp.Sensor(u, noise=0.1) for n in range(60)}
    sensors = others | {"z": decomp.Sensor(x, noise=0.1, faults=["bias"])}
    model = decomp.Model(inputs=[u], equations={"a": sympy.Eq(x, u)}, sensors=sensors)
    shown = words(causal_svg(model, residual_submodels(model)["z"]))
    assert "z_bias" in shown
    assert "y_1*" not in shown
