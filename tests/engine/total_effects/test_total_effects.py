import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.engine.total_effects import routes

GENES = list("abcd")
CHAIN = {("a", "b"): 0.8, ("b", "c"): -0.7}


def experiment(labels, acts=None, edges=CHAIN, rows=200, controls=400):
    """Each label lowers the genes that `acts` gives it, or those that it names."""
    rng = np.random.default_rng(0)
    label = rng.permutation([*np.repeat(labels, rows), *["control"] * controls])
    pushes = pd.DataFrame(
        rng.normal(size=(len(label), 4)) + rng.normal(size=(len(label), 1)), columns=GENES
    )
    for name in labels:
        for gene, size in (acts or {}).get(name, dict.fromkeys(name.split("+"), -3)).items():
            pushes.loc[label == name, gene] += size
    effects = pd.DataFrame(0.0, GENES, GENES)
    for pair, size in edges.items():
        effects.loc[pair] = size
    return (pushes @ np.linalg.inv(np.eye(4) - effects)).set_axis(GENES, axis=1).assign(guide=label)


def analysed(table, targets="labels", **options):
    return jc.total_effects(
        table, "guide", targets, **{"control": "control", "alpha": 0.01, **options}
    )


@pytest.mark.filterwarnings("error")
def test_a_chain_has_three_effects_and_two_are_direct():
    result = analysed(experiment(GENES))
    table = result.to_frame()
    assert list(table) == [
        *("cause", "effect", "estimate", "stderr", "pvalue", "qvalue", "significant", "direct"),
        *("shift", "adjusted_pvalue"),
    ]
    assert len(table) == 12 and table["pvalue"].is_monotonic_increasing
    found = result.significant().set_index(["cause", "effect"])
    assert found["direct"].to_dict() == {("a", "b"): True, ("b", "c"): True, ("a", "c"): False}
    assert found["estimate"].to_dict() == pytest.approx({**CHAIN, ("a", "c"): -0.56}, abs=0.1)
    assert result.graph.weights == pytest.approx(CHAIN, abs=0.1)
    assert result.feedback == []
    pd.testing.assert_frame_equal(result.clearest(5), table.head(5))


def test_a_direct_effect_beside_a_path_is_kept():
    edges = {**CHAIN, ("a", "c"): -0.9}
    assert analysed(experiment(GENES, edges=edges)).graph.weights == pytest.approx(edges, abs=0.12)


def test_a_loop_is_named_and_drawn(tmp_path):
    result = analysed(experiment(GENES, edges={**CHAIN, ("c", "a"): 0.6}))
    assert result.feedback == [("a", "b", "c")]
    assert (len(result.graph.directed), len(result.graph.undirected)) == (2, 1)
    assert "Feedback: a → b → c → a." in repr(result)
    result.write_graph(tmp_path / "g.csv")
    written = pd.read_csv(tmp_path / "g.csv").query("direct == True")
    assert written["qvalue"].max() < 1e-6 and len(written) == 3


def test_loops_are_the_shortest_through_each_edge():
    edges = [tuple(pair) for pair in ("ab", "ba", "bc", "ca", "cd")]
    assert routes.loops(GENES, edges) == [("a", "b"), ("a", "b", "c")]
    graph = routes.acyclic(GENES, dict.fromkeys(edges, 1.0))
    assert (graph.undirected, len(graph.directed)) == ([("a", "b")], 3)


@pytest.mark.parametrize("labels", [["a", "a+d", "b+d", "d"], ["a+b", "a+d", "b+d"]])
def test_a_row_may_carry_two_labels(labels):
    table = experiment(labels)
    result = analysed(table.assign(guide=table["guide"].str.split("+")))
    assert result.graph.directed == list(CHAIN)
    assert result.effects.loc["d", "b"] == pytest.approx(0, abs=0.15)


def test_a_batch_that_goes_with_a_label_is_held_fixed():
    table = experiment(GENES)
    late = np.random.default_rng(1).random(len(table)) < np.where(table["guide"] == "d", 0.9, 0.2)
    table["a"] += 3 * late
    assert ("d", "a") in analysed(table).graph.directed
    result = analysed(table.assign(batch=np.where(late, "late", "early")), covariates="batch")
    assert result.graph.directed == list(CHAIN)
    with pytest.warns(jc.CausalWarning, match="effects of 'd' are not tested"):
        result = analysed(table.assign(batch=1 * (table["guide"] == "d")), covariates="batch")
    assert result.pvalues.loc["d"].isna().all() and result.qvalues.loc["a", "b"] < 1e-6


GUIDES = {"a1": "a", "a2": "a", "b1": "b"}
ACTS = {"a1": {"a": -3}, "a2": {"a": -2}, "b1": {"b": -3}}


@pytest.mark.filterwarnings("error")
def test_guides_of_one_target_are_pooled():
    result = analysed(experiment(list(GUIDES), ACTS), GUIDES)
    assert result.diagnostics.loc["a", ["instruments", "rows"]].tolist() == [
        ("guide=a1", "guide=a2"),
        400,
    ]
    assert result.instruments["shift"].tolist() == pytest.approx([-3, -2, -3], abs=0.4)
    assert result.off_target.empty


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"a2": {}}, "'guide=a2' do not move their targets"),
        ({"a2": {"a": 2}}, "Left out 'guide=a2'.*opposite"),
        ({"a2": {"a": -2, "d": 2}}, "act directly .'guide=a2' on 'd'"),
        ({"b1": {}}, "instruments of 'b' do not clearly move them"),
        ({"b1": {"d": 2}}, "instruments of 'b' move other variables but not"),
    ],
)
def test_instruments_that_misbehave_are_named(change, message):
    with pytest.warns(jc.CausalWarning) as issued:
        result = analysed(experiment(list(GUIDES), ACTS | change), GUIDES)
    assert list(result.warnings) == [str(warning.message) for warning in issued]
    assert pd.Series(result.warnings).str.contains(message).any()
    assert result.effects.loc["a", "b"] == pytest.approx(0.8, abs=0.15)


def test_a_snp_goes_to_the_candidate_that_it_moves():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(500, 4)), columns=GENES)
    snps = pd.DataFrame(rng.binomial(2, 0.4, (500, 3)), columns=["s1", "s2", "s3"])
    table["b"] += snps["s1"]
    table["c"] += 0.7 * table["b"]
    result = jc.total_effects(table, snps, {"s1": ["a", "b"], "s2": "b"}, alpha=0.01)
    assert result.diagnostics["instruments"].to_dict() == {"b": ("s1", "s2")}
    assert result.graph.directed == [("b", "c")]
    with pytest.warns(jc.CausalWarning, match="second of their candidates: 's1' on 'c'"):
        assert np.isnan(jc.total_effects(table, snps, {"s1": ["b", "c"]}).pvalues.loc["b", "c"])
    with pytest.warns(jc.CausalWarning) as issued:
        jc.total_effects(table, snps.assign(s3=snps["s1"]), {"s1": "b", "s3": "a"})
    assert any("'a' and 'b' are not tested" in str(warning.message) for warning in issued)


def test_a_gene_that_is_never_seen_is_left_out():
    with pytest.warns(jc.CausalWarning, match="constant variables 'd'"):
        result = analysed(experiment(GENES).assign(d=0))
    assert result.effects.shape == (4, 3) and not result.diagnostics.loc["d", "measured"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": True}, "depth must be"),
        ({"depth": "umis"}, "depth: there is no"),
        ({"depth": "a"}, "number above 0"),
        ({"targets": {"e": "a"}}, "no row has the label 'e'"),
        ({"control": "contrl"}, "'contrl'.*Did you mean 'control'"),
        ({"control": None}, "'control'.*name it in control="),
        ({"targets": None}, "targets is empty"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(jc.InputError, match=message):
        analysed(experiment(GENES, rows=20), **options)


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
@pytest.mark.parametrize(
    ("labels", "rows", "controls"),
    [(["a"], 1, 1000), (["a"], 50, 50), (GENES, 1, 500), (GENES, 20, 6)],
)
def test_lopsided_designs_test_every_pair(labels, rows, controls):
    result = analysed(experiment(labels, {"a": {"a": -30}}, rows=rows, controls=controls))
    assert result.to_frame().notna().all(axis=None)
    assert result.pvalues.loc["a", "b"] < 0.01 and result.effects.loc["a", "b"] == pytest.approx(
        0.8, abs=0.15
    )


def test_labels_that_move_everything_are_suspected_of_being_batches():
    acts = {
        name: dict.fromkeys(GENES, size) for name, size in zip(GENES, (-2, -1, 1, 2), strict=True)
    }
    with pytest.warns(jc.CausalWarning, match="100% of the pairs of targets"):
        analysed(experiment(GENES, acts, edges={}))


def test_few_labels_need_a_control():
    with pytest.raises(jc.InputError, match="4 labels are too few"):
        analysed(experiment(GENES, controls=0), control=None)


def test_progress_is_told_and_can_stop_the_run():
    def stop(progress):
        if progress.stage == "Testing effects":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analysed(experiment(GENES), progress=stop)


def test_a_screen_with_nothing_to_find_displays(tmp_path):
    result = analysed(experiment(GENES, edges={}))
    assert repr(result).startswith("Found no effect of 4 targets on 4 variables")
    result.save(tmp_path / "r.causal")
    assert jc.load(tmp_path / "r.causal")._repr_html_().count("<img") == 2


def test_the_simulated_totals_are_those_of_holding_a_gene_fixed():
    truth = jc.simulate.screen(8, loops=2)
    assert len(truth.graph.undirected) == 2
    for j in range(8):
        cut = truth.effects.to_numpy().copy()
        cut[:, j] = 0
        np.testing.assert_allclose(
            truth.total_effects.iloc[j], np.linalg.inv(np.eye(8) - cut)[j], atol=1e-12
        )
