"""Every kind of result keeps to the one visual code, judged by its own table and graph."""

import re
import warnings

import pytest

import jupyter_causal as jc
from jupyter_causal.engine.export import graph_of
from jupyter_causal.engine.result import SAVED_TYPES, Result
from jupyter_causal.views import colours
from jupyter_causal.views.legend import ARROW, TERMS, legend_of
from jupyter_causal.views.scene import Edge, Node, Scene, Stroke
from jupyter_causal.views.selection import among_variables
from tests.conftest import ROOT
from tests.views.legibility import layout_faults, layouts_of, scenes_of

SAVED = sorted(ROOT.glob("tests/storage/released/v1/*.causal"))
MARKS_IN_WORDS = r"(?i)\b(blue|red|green|grey|purple|pink|dashed|dotted|solid|thick|wider)\b"


def verdicts(result):
    """For the pairs in the result's table: is the direction supported, and did a test fail?"""
    table, found = result.to_frame(), {}
    for row in table.to_dict("records") if {"cause", "effect"} <= set(table) else ():
        passed = row.get("significant")
        if passed is None and "testable" in row:
            passed = row.get("joint_pvalue", row.get("pvalue")) <= result.options["alpha"]
        failed = passed is not None and not passed
        unsure = row.get("evidence") in ("open", "confounded")
        directed = row.get("identified", True) and row.get("directed", True) and not unsure
        found[row["cause"], row["effect"]] = (directed and not failed, failed)
    return found


def breaches(result):
    rows, graph, found = verdicts(result), graph_of(result), []
    for scene in scenes_of(result):
        for edge in among_variables(scene):
            pair = edge.source, edge.target
            if graph is None and pair not in rows:
                continue
            supported, failed = rows.get(pair) or (pair in graph.directed, False)
            if edge.head == "arrow" and not supported:
                found.append(f"{pair} has an arrowhead with no support")
            if failed != (edge.stroke.line == "dashed") and not (edge.doubtful or edge.context):
                found.append(f"{pair} is {edge.stroke.line}, and failed={failed}")
        fills = {node.fill for node in scene.nodes if not node.instrument} - {colours.PALE}
        found += [f"the fill {fill} is not in the legend" for fill in fills - set(scene.terms)]
        found += [f"the caption says {word}" for word in re.findall(MARKS_IN_WORDS, scene.legend)]
        found += [f"{t} is no mark" for t in scene.terms if t not in TERMS and t[0] != "#"]
    return found


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_saved_result_keeps_to_the_code_and_is_legible(path):
    result = jc.load(path)
    assert breaches(result) == []
    assert [fault for layout in layouts_of(result) for fault in layout_faults(layout)] == []


def test_the_saved_results_are_of_every_kind():
    seen = {type(jc.load(path)) for path in SAVED}
    assert {kind for kind in SAVED_TYPES.values() if issubclass(kind, Result)} <= seen


def test_weak_and_absent_edges_keep_to_the_code():
    data = jc.simulate.genetics(12, 250, uninstrumented=0.4).data
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jc.CausalWarning)
        fit = jc.peel(data, "snp*", n_jobs=1)
        pairs = [(f"G{at}", f"G{at + 1}") for at in range(1, 9)]
        tests = [jc.edge_table(fit, edges, method="asymptotic") for edges in (None, pairs)]
        tests += [
            test(fit, pairs[:3], method="asymptotic") for test in (jc.edge_test, jc.pathway_test)
        ]
    seen = {verdict for result in (fit, *tests) for verdict in verdicts(result).values()}
    assert seen == {(True, False), (False, False), (False, True)}
    assert [breach for result in (fit, *tests) for breach in breaches(result)] == []


@pytest.mark.parametrize("search", ["pc", "score_search"])
def test_a_direction_that_the_user_gave_is_no_finding(search):
    data = jc.simulate.peeling(2, effects={("Y1", "Y2"): 1}).data[["Y1", "Y2"]]
    for knowledge in {"required": [("Y2", "Y1")]}, {"tiers": [["Y2"], ["Y1"]]}:
        (scene,) = scenes_of(getattr(jc, search)(data, **knowledge))
        assert [(e.source, e.head) for e in scene.edges] == [("Y2", "diamond")]


def test_a_comparison_has_an_arrow_only_where_all_direct_it():
    first = jc.CausalGraph(list("abcde"), [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")])
    second = jc.CausalGraph(list("abcde"), [("a", "b"), ("d", "c")], [("b", "c")])
    (scene,) = scenes_of(jc.compare(first, second))
    looks = {edge.evidence: (edge.head, edge.stroke.line, edge.band) for edge in scene.edges}
    assert looks == {
        "agree": ("arrow", "solid", None),
        "compatible": ("diamond", "solid", None),
        "contradict": ("none", "solid", "conflict"),
        "differ": ("diamond", "dotted", None),
    }


def test_the_legend_has_the_marks_in_use_and_no_others():
    edges = [Edge("a", "b", weight=-1), Edge("b", "c", weight=1, significant=False)]
    nodes = [Node("a", fill="#f7d48a"), Node("b"), Node("c")]
    terms = {"arrow": "Hypothesis", "failed": "p > 0.05", "#f7d48a": "Cause", "feedback": "Loop"}
    assert {entry.words: entry.sample for entry in legend_of(Scene(nodes, edges, "", terms))} == {
        ARROW: Stroke("arrow"),
        "p > 0.05": edges[1].stroke,
        "Negative": Stroke(ink=colours.VERMILION),
        "Cause": Node("", fill="#f7d48a"),
    }
