import json
from dataclasses import replace
from itertools import pairwise

import ipywidgets
import pytest

from jupyter_causal.views.render.framing import READABLE
from jupyter_causal.views.render.live_graph import LiveGraph
from jupyter_causal.views.scene import Edge, Node, Scene
from jupyter_causal.views.selection import MOST_EDGES, Selection, selected
from tests.views.legibility import layout_faults

ARROW = {"evidence": "instrument", "significant": True}
SCENE = Scene(
    [*map(Node, ["a", "b", "c", "d", "e", "Ba", "alone"]), Node("snp", instrument=True)],
    [
        Edge("a", "b", weight=0.9, values={"pvalue": 0.001}, details=["<i>"], **ARROW),
        Edge("b", "c", weight=-0.5, values={"pvalue": 0.01}, **ARROW),
        Edge("c", "d", False, 0.2, values={"pvalue": 0.02}, evidence="open", significant=True),
        Edge(
            "e", "b", weight=0.1, values={"pvalue": 0.6}, evidence="instrument", significant=False
        ),
        Edge("d", "Ba", False, evidence="open"),
        Edge("snp", "a"),
    ],
)
WHOLE = {"ab", "bc", "cd", "eb", "dBa"}


@pytest.fixture
def live():
    graph = LiveGraph(SCENE, lambda item: graph.clicks.append(item))
    graph.clicks = []
    yield graph
    graph.close()


def styles(live):
    """What the page is told to show, by the name of a node or the two ends of an edge."""
    rules = {rule["selector"]: rule["style"] for rule in live.canvas.cytoscape_style}
    names = {node.data["id"]: node.data.get("label") for node in live.canvas.graph.nodes[1:]}
    for edge in live.canvas.graph.edges:
        names[edge.data["id"]] = (names[edge.data["source"]], names[edge.data["target"]])
    return {name: rules[f"#{key}"] for key, name in names.items() if f"#{key}" in rules}


def edges(live):
    return {"".join(name) for name in styles(live) if isinstance(name, tuple)}


def send(live, event, name, **position):
    node = next(node for node in live.canvas.graph.nodes if node.data.get("label") == name)
    element = {"data": dict(node.data), "position": position}
    live.canvas._handle_interaction(None, {"widget": "node", "event": event, "data": element}, [])


def test_a_crowded_graph_opens_on_its_strongest_edges_and_says_so():
    spokes = [Edge(f"t{at % 20}", f"g{at}", weight=at / 200) for at in range(160)]
    names = dict.fromkeys(end for edge in spokes for end in (edge.source, edge.target))
    live = LiveGraph(Scene([*map(Node, names)], spokes))
    assert set(map(id, live.drawn.scene.edges)) == set(map(id, spokes[-30:]))
    assert "30 of 160 edges" in live.legend.value
    live.find("g0")
    assert "t0g0" in edges(live)
    live.filters.strongest.value = False
    assert len(edges(live)) == 160
    live.reset()
    assert len(edges(live)) == 30
    live.close()


def test_filters_by_evidence_significance_and_size(live):
    filters = live.filters
    assert edges(live) == WHOLE
    filters.significant.value = True
    assert edges(live) == {"ab", "bc", "cd"}
    filters.grades["open"].value = False
    assert edges(live) == {"ab", "bc"}
    assert "2 of 5 edges (significant; without “Links with no direction”)" in live.legend.value
    assert "Not significant" not in live.legend.value
    live.reset()
    filters.limit.value = "0.5"
    assert edges(live) == {"ab", "bc"}
    filters.measure.value = "pvalue"
    assert edges(live) == WHOLE
    filters.limit.value = "1e-3"
    assert edges(live) == {"ab"}
    filters.limit.value = "0,05"
    assert edges(live) == WHOLE and "is not a number" in live.details.value
    filters.instruments.value = True
    assert edges(live) == WHOLE | {"snpa"}


def test_a_filter_that_a_new_scene_has_no_use_for_is_lifted(live):
    live.filters.significant.value, live.filters.limit.value = True, "0.5"
    live.filters.grades["open"].value = False
    live.show(SCENE)
    assert edges(live) == {"ab", "bc"}
    live.show(
        replace(SCENE, edges=[Edge("a", "c", evidence="open"), Edge("c", "e", evidence="open")])
    )
    assert edges(live) == {"ac", "ce"}


@pytest.mark.parametrize(
    ("reach", "expected"),
    [
        ("neighbours", {"ab", "bc", "eb"}),
        ("ancestors", {"ab"}),
        ("descendants", {"bc"}),
        ("ancestors and descendants", {"ab", "bc"}),
    ],
)
def test_ancestry_follows_only_supported_directions(live, reach, expected):
    live.click("b")
    live.reach.value = reach
    assert edges(live) == expected


def test_a_click_highlights_the_neighbours_and_moves_nothing(live):
    before = live.drawn
    live.click("a")
    lit = {name for name, style in styles(live).items() if style.get("opacity", 1) == 1}
    assert lit == {"a", "b", ("a", "b")}
    assert live.drawn is before and "pan" not in live.canvas.cytoscape_layout
    live.click("a", "b")
    assert "a → b" in live.details.value and "&lt;i&gt;" in live.details.value
    assert live.clicks == [SCENE.nodes[0], SCENE.edges[0]]


@pytest.mark.parametrize(
    ("typed", "found"), [("a", "a"), ("B", "b"), ("ba ", "Ba"), ("lon", "alone")]
)
def test_a_search_zooms_and_is_no_click(live, typed, found):
    live.filters.significant.value, live.filters.everything.value = True, False
    live.search.value = typed
    view, box = live.canvas.cytoscape_layout, live.drawn.boxes[found]
    assert view["zoom"] >= READABLE
    assert 0 < box.x * view["zoom"] + view["pan"]["x"] < 800
    assert f"<b>{found}</b>" in live.details.value
    assert live.clicks == []
    live.search.value = "zebra"
    assert "no variable" in live.details.value


def test_a_row_or_a_mark_shows_an_edge_that_the_filters_hide(live):
    live.filters.significant.value = True
    live.request.value = json.dumps({"ends": ["b", "e"]})
    assert "overlay-color" in styles(live)["e", "b"]
    live.mark(["d"], [("d", "Ba")])
    live.filters.limit.value = "0.6"
    assert edges(live) == {"ab", "dBa"}
    assert {name for name, s in styles(live).items() if "overlay-color" in s} == {"d", ("d", "Ba")}
    assert "and 1 chosen" in live.legend.value


def test_a_dragged_node_stays_through_filters_and_new_scenes(live):
    send(live, "tapstart", "a", x=1, y=2)
    send(live, "tapend", "a", x=1, y=2)
    laid = live.drawn.boxes
    assert (laid["a"].x, laid["a"].y) != (1, 2)
    send(live, "tapstart", "a", x=1, y=2)
    send(live, "tapend", "a", x=-200, y=300)
    live.filters.significant.value = True
    live.show(replace(SCENE, edges=[*SCENE.edges, Edge("a", "Ba", **ARROW)]))
    live.filters.significant.value = False
    assert live.drawn.boxes == laid | {"a": laid["a"].at((-200, 300))}
    assert layout_faults(live.drawn) == []
    live.reset()
    assert live.drawn.boxes["a"].x > 0


def test_a_look_at_the_whole_graph_does_not_undo_the_dragging(live):
    live.filters.limit.value = "0.8"
    live.move("a", (-200, 300))
    live.filters.limit.value = ""
    assert edges(live) == WHOLE
    live.filters.limit.value = "0.8"
    assert live.drawn.boxes["a"].x == -200


def test_a_click_that_was_on_its_way_during_a_redraw_arrives(live):
    elements = [*live.canvas.graph.nodes]
    live.show(replace(SCENE, edges=[Edge("e", "a")]))
    send(live, "tap", "e")
    assert live.clicks == [SCENE.nodes[4]]
    assert live.canvas.graph.nodes[: len(elements)] == elements


def test_a_large_graph_opens_readably_on_its_findings():
    names = [f"gene{at}" for at in range(80)]
    failed = [Edge(names[0], name, significant=False) for name in names[1:]]
    live = LiveGraph(Scene([*map(Node, [*names, "x"])], [*failed, Edge(names[70], "x", **ARROW)]))
    view = live.canvas.cytoscape_layout
    assert view["zoom"] * 13 >= 11
    for name in names[70], "x":
        assert 0 < live.drawn.boxes[name].y * view["zoom"] + view["pan"]["y"] < 560
    live.close()


def test_of_too_many_edges_the_strongest_and_the_sought_are_drawn():
    pairs = [Edge(f"a{at}", f"b{at}", weight=at / 1000) for at in range(MOST_EDGES + 100)]
    scene = Scene([Node(f"{side}{at}") for at in range(900) for side in "ab"], pairs)
    shown = selected(scene, Selection())
    assert shown.edges == pairs[100:]
    assert "500 of 600 edges" in shown.legend and "600 unconnected" in shown.legend
    assert pairs[0] in selected(scene, Selection(sought=["b0"])).edges


def test_many_links_are_hidden_until_asked_for():
    names = [f"gene{at}" for at in range(40)]
    links = [Edge(a, b, directed=False) for a, b in pairwise(names)]
    live = LiveGraph(Scene([*map(Node, names)], [Edge("gene0", "gene9"), *links]))
    assert edges(live) == {"gene0gene9"}
    assert "1 of 40 edges (arrows only)" in live.legend.value
    live.filters.links.value = True
    assert len(edges(live)) == 40
    live.show(Scene([*map(Node, names)], links))
    assert len(edges(live)) == 39 and live.filters.links.layout.display == "none"
    live.close()


def test_a_switch_unrolls_the_lags_and_clicks_still_name_the_series():
    lagged = [Edge("a", "a", lag=1), Edge("a", "b", lag=1), Edge("a", "b", lag=2, details=["two"])]
    clicks = []
    live = LiveGraph(Scene([Node("a"), Node("b")], lagged), clicks.append)
    assert styles(live)["a", "a"]["label"] == "lag 1"
    assert styles(live)["a", "b"]["source-label"] == "lag 1, 2"
    live.request.value = json.dumps({"ends": ["a", "b"], "lag": 2})
    assert "a (t−2) → b" in live.details.value and "two" in live.details.value
    live.filters.unrolled.value = True
    assert edges(live) == {"a (t−1)a", "a (t−1)b", "a (t−2)b"}
    live.click("a (t−1)", "b")
    live.click("b (t−2)")
    assert clicks == [lagged[1], Node("b")]
    live.close()


def test_a_page_that_cannot_draw_the_canvas_gets_a_picture(live):
    assert live.still.value == ""
    live.request.value = json.dumps({"still": True})
    assert "<img" in (whole := live.still.value)
    live.filters.significant.value = True
    assert "<img" in live.still.value != whole


def test_closing_leaves_no_model_open():
    models = ipywidgets.widgets.widget._instances
    before = set(models)
    live = LiveGraph(SCENE)
    live.filters.instruments.value = True
    live.show(Scene([Node("x")], []))
    live.close()
    assert set(models) == before
