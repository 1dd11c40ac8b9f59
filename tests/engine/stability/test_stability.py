import warnings

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.engine.sample.subsamples import Subsamples
from jupyter_causal.engine.stability.tally import Tally
from tests.engine.score_search import oracle

DATA, DAG = oracle.network(6, 3, 200)
SHARES = ["forward", "backward", "undirected", "absent"]


def test_the_shares_are_those_of_the_method_on_each_half():
    found = jc.stability(DATA, "pc", n_resamples=10, alpha=0.1, seed=3)
    with warnings.catch_warnings(action="ignore"):
        halves = [DATA.iloc[Subsamples(DATA, 3).rows(number)] for number in range(10)]
        graphs = [jc.pc(half, alpha=0.1).graph for half in halves]
    assert {len(half.drop_duplicates()) for half in halves} == {100}
    for a in DATA:
        for b in DATA.columns.drop(a):
            forward = sum((a, b) in graph.directed for graph in graphs) / 10
            line = sum(bool({(a, b), (b, a)} & {*graph.undirected}) for graph in graphs) / 10
            shares = found.shares(a, b)
            assert (shares["forward"], shares["undirected"]) == (forward, line)
            assert shares["backward"] == found.shares(b, a)["forward"]
            assert sum(shares.values()) == pytest.approx(1)
    assert "A stable edge can still be wrong" in repr(found)


@pytest.mark.parametrize(
    ("forward", "backward", "lines", "arrow"),
    [
        (51, 49, 0, False),
        (51, 0, 49, False),
        (75, 25, 0, False),
        (76, 24, 0, True),
        (55, 5, 0, True),
    ],
)
def test_an_arrow_needs_a_clear_lead(forward, backward, lines, arrow):
    tally, ends = Tally(["a", "b"]), ("a", "b")
    graphs = [([ends], [])] * forward + [([ends[::-1]], [])] * backward + [([], [ends])] * lines
    for edges in graphs + [([], [])] * (100 - len(graphs)):
        tally.add(jc.CausalGraph(ends, *edges))
    assert tally.consensus(0.5).to_frame()["directed"].tolist() == [arrow]


def test_the_consensus_drops_the_weakest_arrow_of_a_cycle():
    tally = Tally(list("abcd"))
    for arrows, count in (["ab", "bc"], 3), (["bc", "ca", "ad"], 2), (["ca", "ab"], 2):
        for _ in range(count):
            tally.add(jc.CausalGraph(list("abcd"), map(tuple, arrows)))
    assert tally.consensus(0.5) == jc.CausalGraph(
        list("abcd"), [["a", "b"], ["b", "c"]], [("a", "c")]
    )


def test_the_live_graph_ends_at_the_shares():
    seen = []
    found = jc.stability(DATA, "pc", n_resamples=8, progress=seen.append)
    assert [*dict.fromkeys(p.done for p in seen if p.stage == "Resamples")] == [*range(9)]
    assert len({id(p.graph) for p in seen}) > 4
    for (a, b), share in seen[-1].support.items():
        assert share == pytest.approx(1 - found.shares(a, b)["absent"])


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
@pytest.mark.parametrize("method", ["peel", "peel-glm"])
def test_instruments_in_a_table_of_their_own_share_the_draws(method):
    example = jc.simulate.peeling(4, n=400, graph="hub")
    genes, snps = (example.data.filter(like=letter) for letter in "YX")
    found = jc.stability(genes, method, instruments=snps.iloc[::-1], n_resamples=4)
    assert found.graph == example.graph


def test_each_label_keeps_its_share_of_the_rows():
    rng = np.random.default_rng(0)
    target = np.repeat(["control", "a", "b"], [200, 12, 12])
    a = rng.normal(size=224) + 6 * (target == "a")
    data = pd.DataFrame({"a": a, "b": a + rng.normal(size=224) + 6 * (target == "b")})
    options = {"instruments": target, "targets": "labels", "control": "control"}
    found = jc.stability(data, "total-effects", n_resamples=5, **options)
    assert (found.n_each, found.graph.directed) == (112, [("a", "b")])
    strata = pd.factorize(target)[0]
    assert np.bincount(strata[Subsamples(data, 0, strata=strata).rows(1)]).tolist() == [100, 6, 6]


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
def test_groups_are_drawn_whole_and_are_no_variable():
    data = DATA.assign(subject=np.arange(200) % 50)
    assert jc.stability(data, "pc", groups="subject", n_resamples=2).graph.nodes == list(DATA)
    rows = Subsamples(data, 0, groups=data["subject"].to_numpy()).rows(0)
    assert data["subject"][rows].value_counts().tolist() == [4] * 25


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
def test_a_variable_of_whole_groups_is_compared_across_them():
    data = DATA.assign(subject=np.arange(200) % 50)
    found = jc.stability(
        data.assign(age=data["subject"] % 17), "pc", groups="subject", n_resamples=2
    )
    assert "age" in found.graph.nodes
    assert "groups-pooled" in {note.code for note in found.notes}


def test_warnings_come_once_and_refused_resamples_are_counted():
    data = DATA.assign(rare=np.arange(200) < 2, X1=DATA["X1"].mask(DATA.index == 9))
    with pytest.warns(jc.CausalWarning) as issued:
        found = jc.stability(data, "score-search", n_resamples=20, missing="drop")
    assert tuple(str(warning.message) for warning in issued) == found.warnings
    assert sum("Dropped" in message for message in found.warnings) == 1
    assert found.warnings[-1].startswith(f"{20 - found.n_used} of 20 resamples could not")
    np.testing.assert_allclose(found.to_frame()[SHARES].sum(axis=1), 1)


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
@pytest.mark.parametrize(
    ("data", "method", "options", "message"),
    [
        (DATA, "score", {}, "method must be one of"),
        (DATA, "pc", {"alpah": 0.1}, "no option 'alpah'. Did you mean 'alpha'"),
        (DATA, "peel", {}, "needs 'instruments'"),
        (DATA, "pc", {"alpha": 2}, "alpha must be"),
        (DATA, "pc", {"fraction": 1}, "fraction must be"),
        (DATA, "pc", {"fraction": 0.01}, "Most resamples, of about 2 rows"),
        (DATA.assign(g=1), "pc", {"groups": "g"}, "would hold all 200 rows"),
        (jc.Covariance(DATA.cov(), 200), "pc", {}, "needs the rows"),
    ],
)
def test_bad_input_is_named(data, method, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.stability(data, method, **options)


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
def test_a_kinship_follows_the_rows_that_are_drawn():
    truth = jc.simulate.genetics(4, 200, sibship=4)
    matrix = jc.kinship(truth.markers).to_numpy()
    named = truth.data.assign(family=np.arange(200) // 4).rename("mouse {}".format)
    shuffled = pd.DataFrame(matrix, named.index, named.index).iloc[::-1, ::-1]
    options = {"instruments": truth.instruments, "groups": "family", "n_resamples": 3}
    by_position = jc.stability(named, "peel", kinship=matrix, **options)
    by_id = jc.stability(named, "peel", kinship=shuffled, **options)
    pd.testing.assert_frame_equal(by_position.to_frame(), by_id.to_frame())
    assert (by_id.n_used, by_id.options["method_options"]["kinship"]) == (3, "matrix")


def test_groups_that_the_method_refuses_still_decide_the_draws():
    data = jc.simulate.peeling(4, graph="hub").data.assign(cage=lambda rows: rows.index // 3)
    options = {"instruments": "X*", "groups": "cage", "refine": False, "n_resamples": 2}
    result = jc.stability(data, "peel", **options)
    assert result.n_each % 3 == 0
    assert "groups-pooled" in [note.code for note in result.notes]
