import itertools
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from jupyter_causal.views.render import geometry
from jupyter_causal.views.render.boxes import Box
from jupyter_causal.views.render.layout import arrange, rearranged
from jupyter_causal.views.scene import Edge, Node, Scene, scene_of
from jupyter_causal.views.selection import Selection, selected
from tests.views.legibility import faults, figure_faults, gap, layout_faults


def tangle(seed, p, density, labelled=False, directed=0.6):
    """A random scene with cycles, opposite edges and names of many lengths."""
    rng = np.random.default_rng(seed)
    names = [f"{'W' * rng.integers(12)}{at}" for at in range(p)]
    edges = [
        Edge(
            names[a], names[b], rng.random() < directed, label=f"p = {rng.random():.3f}" * labelled
        )
        for a, b in nx.gnm_random_graph(p, round(density * p), seed, directed=directed > 0).edges
    ]
    return Scene([Node(name, "count" * rng.integers(2)) for name in names], edges)


def places_of(layout):
    return {name: (box.x, box.y) for name, box in layout.boxes.items()}


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.integers(2, 24),
    st.sampled_from([0.5, 1, 2]),
    st.booleans(),
    st.sampled_from([0, 0.6]),
)
def test_no_edge_crosses_a_node_and_no_labels_overlap(seed, p, density, labelled, directed):
    assert layout_faults(arrange(tangle(seed, p, density, labelled, directed))) == []


def test_geuvadis_is_legible(shared_data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jc.CausalWarning)
        files = [shared_data / f"geuvadis_{name}.csv" for name in ("expression", "genotypes")]
        fit = jc.peel(*files, n_jobs=1)
        table = jc.edge_table(fit, method="asymptotic", n_jobs=1)
    assert len(fit.edges) > 10
    assert faults(fit) + faults(table) + faults(fit, instruments=True) == []


@pytest.mark.parametrize(("kind", "p"), [("random", 12), ("random", 40), ("hub", 5)])
def test_causes_come_before_effects(kind, p):
    graph = jc.simulate.peeling(p, n=1, graph=kind).graph
    boxes = arrange(scene_of(graph)).boxes
    assert set(boxes) == set(graph.nodes)
    for part in nx.connected_components(nx.Graph(graph.directed)):
        steps = np.array(
            [boxes[b].centre - boxes[a].centre for a, b in graph.directed if a in part]
        )
        assert (steps > 0).all(axis=0).any()


def test_a_hub_sits_amid_its_effects():
    names = [f"gene{at}" for at in range(41)]
    layout = arrange(scene_of(jc.CausalGraph(names, [("gene0", name) for name in names[1:]])))
    assert np.ptp(layout.bounds, axis=0).max() < 40 * layout.boxes["gene0"].height * 0.7
    assert layout_faults(layout) == []


def test_links_do_not_run_one_way_from_their_hub():
    names = [f"gene{at}" for at in range(40)]
    links = [(names[at // 4], names[at]) for at in range(2, 40)]
    boxes = arrange(scene_of(jc.CausalGraph(names, [("gene0", "gene1")], links))).boxes
    shares = (np.array([boxes[b].centre - boxes[a].centre for a, b in links]) > 0).mean(axis=0)
    assert shares == pytest.approx(0.5, abs=0.25)


SERIES = Scene(
    [*map(Node, ["gdp", "rate", "prices", "alone"])],
    [
        *(Edge(name, name, weight=0.5, lag=1) for name in ("gdp", "rate", "prices", "alone")),
        Edge("gdp", "gdp", weight=-0.2, lag=2),
        Edge("gdp", "rate", weight=0.2, lag=1),
        Edge("gdp", "rate", weight=0.4, lag=3),
        Edge("rate", "gdp", weight=-0.3, lag=2),
        Edge("gdp", "prices", False, 0.3),
    ],
)


def test_a_series_is_one_node_with_its_lags_on_the_edges():
    layout = arrange(selected(SERIES, Selection()))
    labels = [(e.source, e.target, e.label) for e in layout.scene.edges if e.source == "gdp"]
    assert labels == [
        ("gdp", "gdp", "lag 1"),
        ("gdp", "gdp", "lag 2"),
        ("gdp", "rate", "lag 1, 3"),
        ("gdp", "prices", ""),
    ]
    assert layout_faults(layout) + figure_faults(layout) == []


def test_unrolled_each_edge_spans_its_lag():
    layout = arrange(selected(SERIES, Selection(unrolled=True)))
    boxes, edges = layout.boxes, layout.scene.edges
    step = boxes["gdp"].x - boxes["gdp (t−1)"].x
    assert len(boxes) == 4 * 4 and step > 0
    spans = [(boxes[edge.target].x - boxes[edge.source].x) / step for edge in edges]
    assert spans == pytest.approx([edge.lag for edge in SERIES.edges])
    assert layout_faults(layout) + figure_faults(layout) == []


def test_a_dense_undirected_graph_is_no_column():
    names = list("abcdefgh")
    layout = arrange(scene_of(jc.CausalGraph(names, [], itertools.combinations(names, 2))))
    width, height = np.ptp(layout.bounds, axis=0)
    assert height < 1.5 * width


def test_the_part_with_the_best_finding_comes_first():
    edges = [Edge("hub", name, significant=False) for name in "abcdef"]
    edges.append(Edge("x", "y", significant=True))
    layout = arrange(Scene([Node(name) for name in ["hub", *"abcdefxy"]], edges))
    assert gap(layout.bounds[0], layout.boxes["x"]) < 5


def test_edges_go_round_a_node_that_is_dragged_into_their_way(capfd):
    edges = [Edge("a", "b", label="0.5"), Edge("b", "a"), Edge("c", "d")]
    scene = Scene([Node(name) for name in "abcde"], edges)
    places = {"a": (0, 0), "b": (0, 300), "c": (200, 0), "d": (200, 300), "e": (400, 0)}
    first = rearranged(scene, arrange(scene), places)
    second = rearranged(scene, first, places | {"e": (200, 150)})
    assert places_of(second) == places | {"e": (200, 150)}
    assert layout_faults(first) + layout_faults(second) == []
    assert second.routes[0].points is first.routes[0].points
    assert (len(first.routes[2].points), len(second.routes[2].points) > 3) == (3, True)
    for place in (0, 0), (10, 5), (38, 0), (52, 0):
        stacked = rearranged(scene, first, places | {"b": place})
        assert np.isfinite(stacked.bounds).all()
    assert capfd.readouterr().err == ""


def test_a_node_with_no_place_goes_below_the_others():
    scene = Scene([Node(name) for name in "abc"], [Edge("a", "b"), Edge("a", "c")])
    layout = rearranged(scene, arrange(scene), {"a": (0, 0), "b": (0, 90)})
    assert layout.boxes["c"].y > 120
    assert layout_faults(layout) == []


def test_crossing_agrees_with_a_walk_along_the_line():
    rng = np.random.default_rng(0)
    line, centres, sizes = (
        rng.uniform(5, top, (n, 2)) for top, n in [(99, 4), (99, 300), (20, 300)]
    )
    walk = np.vstack([np.linspace(a, b, 5000) for a, b in itertools.pairwise(line)])
    expected = [gap(walk, Box("", *c, *s)).min() < 0 for c, s in zip(centres, sizes, strict=True)]
    assert 20 < sum(expected) < 280
    assert geometry.crossed(line, centres, sizes).tolist() == expected
