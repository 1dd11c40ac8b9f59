import json
import zlib
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from jupyter_causal.engine.pc.subsets import Neighbours
from tests.engine.pc import oracle
from tests.engine.pc.oracle import linear_sample, placeholder, separation_test, skeleton_of

REFERENCE = Path(__file__).parents[2] / "reference"
CASES = json.loads((REFERENCE / "pc.json").read_text())


@st.composite
def dags(draw, most=6):
    names = draw(st.permutations("abcdefgh"[: draw(st.integers(2, most))]))
    dag = nx.DiGraph([pair for pair in combinations(names, 2) if draw(st.booleans())])
    dag.add_nodes_from(names)
    return dag


def learn(dag, **options):
    return jc.pc(placeholder(dag), test=separation_test(dag), n_jobs=1, **options)


def from_facts(names, independences, **options):
    """PC with a test that finds exactly these independences, each written "xy|given"."""

    def test(data, x, y, given):
        return float(f"{x}{y}|{''.join(given)}" in independences)

    return jc.pc(placeholder(names), test=test, **options)


@pytest.mark.parametrize("case", CASES)
def test_skeleton_matches_pcalg(case):
    names = case["variables"]
    covariance = jc.Covariance(pd.DataFrame(case["correlation"], names, names), case["n"])
    result = jc.pc(covariance, alpha=case["alpha"])
    assert skeleton_of(result.graph) == set(map(frozenset, case["skeleton"]))


@pytest.mark.parametrize("case", CASES)
def test_oracle_gives_pcalgs_cpdag(case):
    dag = nx.DiGraph(case["true_dag"])
    dag.add_nodes_from(case["variables"])
    assert learn(dag).graph == jc.CausalGraph(case["variables"], **case["true_cpdag"])


def test_sachs_skeleton_matches_pcalg():
    case = json.loads((REFERENCE / "sachs_skeleton.json").read_text())
    result = jc.pc(jc.datasets.sachs(log=True), alpha=case["alpha"])
    assert skeleton_of(result.graph) == set(map(frozenset, case["skeleton"]))


@settings(max_examples=60)
@given(dags())
def test_oracle_gives_the_true_cpdag_and_true_separating_sets(dag):
    result = learn(dag)
    assert result.graph == oracle.agreed_graph(dag)
    assert not result.conflicts and not result.ambiguous and result.complete
    assert len(result.separating_sets) == len(list(nx.non_edges(dag.to_undirected())))
    for (x, y), names in result.separating_sets.items():
        assert nx.is_d_separator(dag, {x}, {y}, set(names))
        assert result.separating_sets[y, x] == names
    assert not any(edge in result.separating_sets for edge in dag.edges)


@settings(max_examples=60)
@given(dags(), st.randoms(use_true_random=False))
def test_true_knowledge_directs_exactly_what_follows(dag, random):
    required = [edge for edge in dag.edges if random.random() < 0.2]
    absent = [(a, b) for a, b in nx.non_edges(dag) if random.random() < 0.2]
    result = learn(dag, required=required, forbidden=absent)

    def allowed(member):
        return set(required) <= set(member.edges) and set(member.edges).isdisjoint(absent)

    assert result.graph == oracle.agreed_graph(dag, allowed)
    assert not result.conflicts


@pytest.mark.parametrize("seed", range(6))
def test_sample_search_matches_the_slow_one(seed):
    frame = linear_sample(seed, 8, 150, 0.4)
    result = jc.pc(frame, alpha=0.05)
    neighbours = oracle.stable_skeleton(frame, 0.05)
    assert skeleton_of(result.graph) == {frozenset((x, y)) for x in frame for y in neighbours[x]}
    votes = oracle.majority_votes(frame, neighbours, 0.05)
    assert set(result.ambiguous) == {triple for triple, lead in votes.items() if lead == 0}
    disputed = {frozenset(conflict.pair) for conflict in result.conflicts}
    for (x, middle, y), lead in votes.items():
        for end in (x, y) if lead < 0 else ():
            assert (end, middle) in result.graph.directed or {end, middle} in disputed
    for row in result.to_frame().itertuples():
        expected = oracle.fisher_z(frame, row.cause, row.effect, row.given)
        assert row.pvalue == pytest.approx(expected, rel=1e-6) and row.pvalue <= 0.05


@pytest.mark.parametrize("size", range(1, 5))
def test_each_subset_of_neighbours_is_offered_once(size):
    upper = np.triu(np.random.default_rng(size).random((9, 9)) < 0.6, 1)
    neighbours, (x, y) = Neighbours(upper | upper.T), np.triu_indices(9, 1)
    offered = [
        (pair, tuple(names))
        for batch in neighbours.subsets(x, y, size, np.ones(len(x), bool))
        for pair, names in zip(*batch, strict=True)
    ]
    expected = {
        (pair, names)
        for pair, ends in enumerate(zip(x, y, strict=True))
        for end in ends
        for names in combinations(
            sorted(set(np.flatnonzero(neighbours.adjacent[end])) - set(ends)), size
        )
    }
    assert sorted(offered) == sorted(expected)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(["fisher-z", "spearman"]))
def test_order_names_units_and_workers_change_nothing(seed, test):
    frame, rng = linear_sample(seed, 9, 120, 0.3), np.random.default_rng(seed)
    result = jc.pc(frame, test=test, alpha=0.1, n_jobs=1)
    shuffled = jc.pc(frame[rng.permutation(frame.columns)], test=test, alpha=0.1, n_jobs=2)
    assert shuffled.graph == result.graph and shuffled.conflicts == result.conflicts
    assert all(shuffled.separating_sets[k] == v for k, v in result.separating_sets.items())

    new = dict(zip(frame.columns, rng.permutation(frame.columns), strict=True))
    scaled = frame.rename(columns=new) * 10.0 ** rng.integers(-6, 6, 9)
    edges = (result.graph.directed, result.graph.undirected)
    renamed = jc.CausalGraph(frame.columns, *([(new[a], new[b]) for a, b in e] for e in edges))
    assert jc.pc(scaled, test=test, alpha=0.1).graph == renamed


@pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")
@settings(max_examples=50)
@given(st.integers(0, 10**6), st.randoms(use_true_random=False))
def test_nonsense_answers_give_no_cycle_and_respect_knowledge(seed, random):
    def test(data, x, y, given):
        return zlib.crc32(repr((seed, x, y, given)).encode()) % 1000 / 1000

    order = random.sample("abcdefg", 7)
    tiers = [order[:2], order[3:4], order[5:]] if seed % 2 else []
    required = [pair for pair in combinations(order, 2) if random.random() < 0.1]
    pairs = [(a, b) for a in order for b in order if a != b and (a, b) not in required]
    forbidden = [pair for pair in pairs if random.random() < 0.15]
    knowledge = {"required": required, "forbidden": forbidden, "tiers": tiers}
    graph = jc.pc(placeholder(order), test=test, alpha=0.93, n_jobs=1, **knowledge).graph

    arrows = nx.DiGraph(graph.directed)
    arrows.add_nodes_from(order)
    assert nx.is_directed_acyclic_graph(arrows)
    assert set(required) <= set(graph.directed)
    possible = {*graph.directed, *graph.undirected, *((b, a) for a, b in graph.undirected)}
    assert possible.isdisjoint(forbidden)
    for earlier, later in combinations(tiers, 2):
        for a, b in ((a, b) for a in earlier for b in later):
            assert (b, a) not in possible and not nx.has_path(arrows, b, a)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_forbidding_absent_edges_changes_nothing(seed):
    frame = linear_sample(seed, 7, 200, 0.35)
    result = jc.pc(frame)
    absent = [pair for a, b in result.separating_sets for pair in ((a, b), (b, a))]
    assert jc.pc(frame, forbidden=absent).graph == result.graph


def test_forbidding_a_real_edge_makes_no_collider_and_is_reported():
    triangle = nx.DiGraph(["ab", "bc", "ac"])
    with pytest.warns(jc.CausalWarning, match="'a - c'"):
        result = learn(triangle, forbidden=[("a", "c"), ("c", "a")])
    assert result.graph == jc.CausalGraph(list("abc"), undirected=[("a", "b"), ("b", "c")])
    assert [(c.kind, c.pair) for c in result.conflicts] == [("forbidden", ("a", "c"))]
    assert ("a", "c") not in result.separating_sets


def test_required_edge_without_support_stays_and_is_reported():
    with pytest.warns(jc.CausalWarning, match="no sign of these required edges"):
        result = learn(nx.DiGraph(["ab", "bc"]), required=[("a", "c")])
    assert ("a", "c") in result.graph.directed
    assert "given 'b'" in result.conflicts[0].reason


def test_knowledge_overrules_a_collider():
    result = learn(nx.DiGraph(["ab", "cb"]), tiers=[["b"], ["a"]])
    assert result.graph == jc.CausalGraph(list("abc"), [("b", "a")], [("b", "c")])
    assert [c.kind for c in result.conflicts] == ["knowledge"]


def test_hidden_common_cause_shows_as_conflicting_colliders():
    dag = nx.DiGraph(["ab", "hb", "hc", "dc"])
    result = jc.pc(placeholder("abcd"), test=separation_test(dag))
    assert result.graph == jc.CausalGraph(list("abcd"), [("a", "b"), ("d", "c")], [("b", "c")])
    assert [(c.kind, c.pair) for c in result.conflicts] == [("colliders", ("b", "c"))]


def test_colliders_in_a_ring_are_left_undirected():
    # A triangle abc with a tail at each corner, and colliders that chase each other round it.
    facts = {"xy|", "xz|", "yz|", "ay|", "bz|", "cx|", "bx|a", "cy|b", "az|c"}
    result = from_facts("abcxyz", facts)
    assert result.graph.undirected == [("a", "b"), ("a", "c"), ("b", "c")]
    assert [c.kind for c in result.conflicts] == ["cycle"] * 3


def test_tied_vote_directs_nothing():
    result = from_facts("abc", {"ac|", "ac|b"}, required=[("a", "b")])
    assert result.ambiguous == (("a", "b", "c"),)
    assert result.graph.undirected == [("b", "c")]


def test_max_depth_keeps_indirect_edges():
    diamond = nx.DiGraph(["ab", "ac", "bd", "cd"])
    shallow = learn(diamond, max_depth=1)
    assert frozenset("ad") in skeleton_of(shallow.graph) and not shallow.complete
    assert learn(diamond, max_depth=2).separating_sets["a", "d"] == ("b", "c")


def test_progress_shows_the_graph_losing_edges_level_by_level():
    seen = []
    diamond = nx.DiGraph(["ab", "ac", "bd", "cd", "ed"])
    result = learn(diamond, progress=seen.append)
    edges = {state.stage: len(skeleton_of(state.graph)) for state in seen if state.graph}
    assert list(edges.values()) == [10, 7, 6, 5, 5]
    assert list(result.levels["edges"]) == [7, 6, 5]
    assert seen[-1].graph == result.graph


def test_a_search_that_would_never_end_can_be_stopped():
    rng = np.random.default_rng(0)
    hub = rng.standard_normal((5000, 1))
    star = np.hstack([hub, 0.3 * hub + rng.standard_normal((5000, 60))])

    def stop(state):
        if state.stage.startswith("Level 3"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        jc.pc(star, progress=stop)


@pytest.mark.filterwarnings("ignore:With only")
def test_more_variables_than_rows():
    values = np.random.default_rng(0).standard_normal((60, 200))
    values[:, 1::2] += 2 * values[:, ::2]
    planted = {frozenset((f"V{j}", f"V{j + 1}")) for j in range(1, 200, 2)}
    for test in ("fisher-z", "spearman", "kendall"):
        assert skeleton_of(jc.pc(values, test=test, alpha=1e-5).graph) >= planted


def test_few_rows_limit_the_depth():
    values = np.random.default_rng(1).standard_normal((5, 6))
    with pytest.warns(jc.CausalWarning, match="at most 1 variable"):
        assert not jc.pc(values, alpha=1 - 1e-9).complete
