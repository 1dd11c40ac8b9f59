"""Screens of counts: depth, unmeasured targets, the calibration check and the graph."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse, stats

import jupyter_causal as jc
from benchmarks.screens import count_screen
from benchmarks.validate_screens import rates_of
from benchmarks.validate_total_effects import pairs
from jupyter_causal.views import colours
from jupyter_causal.views.reports import report_of

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def drawn(seed=0, **design):
    return count_screen(np.random.default_rng(seed), **{"targets": 5, "depth": 0.5, **design})


def analysed(table, targets, **options):
    return jc.total_effects(table, "guide", targets, control="NT*", **options)


def notes_of(result):
    return {note.code: note for note in result.notes}


@pytest.fixture(scope="module")
def screen():
    table, targets, truth = drawn()
    return table, targets, truth, analysed(table, targets)


def test_depth_that_goes_with_a_guide_is_no_effect(screen):
    table, targets, truth, result = screen
    false, found = rates_of(result, truth)
    assert false < 0.15 and found > 0.7
    assert result.calibration.passed and result.calibration.kind == "guides"
    assert "depth" in notes_of(result) and "sequencing depth" in result.methods()
    plain = analysed(table, targets, depth=False)
    assert rates_of(plain, truth)[0] > 0.5
    assert plain.depth is None and "depth" not in plain.methods()


def test_counts_are_tested_alike_raw_logged_or_sparse(screen):
    table, targets, _, result = screen
    genes = table.columns[:-1]
    thin = pd.DataFrame.sparse.from_spmatrix(sparse.csc_array(table[genes]), columns=genes)
    for data, transform in (np.log1p(table[genes]), None), (table[genes], "log1p"), (thin, None):
        other = analysed(data.assign(guide=table["guide"]), targets, transform=transform)
        pd.testing.assert_frame_equal(other.pvalues, result.pvalues, rtol=1e-3)


def test_an_abundant_gene_does_not_move_the_others_through_the_total():
    rng = np.random.default_rng(0)
    label = rng.permutation(np.repeat(["G0", "control"], 300))
    means = np.r_[300, np.full(19, 10)] * rng.lognormal(0, 0.3, (600, 1))
    means[label == "G0", :2] *= [0.2, 0.5]
    table = pd.DataFrame(rng.poisson(means)).add_prefix("G").assign(guide=label)
    result = jc.total_effects(table, "guide", "labels", control="control", alpha=0.01)
    assert pairs(result.significant()) == {("G0", "G1")}
    assert result.effects.loc["G0", "G1"] == pytest.approx(5 / 240, rel=0.1)


def test_columns_that_describe_cells_are_no_genes_and_depth_is_found(screen):
    table, targets, *_ = screen
    rng, genes = np.random.default_rng(0), table.columns[:-1]
    late = rng.random(len(table)) < np.where(table["guide"] == "G1-1", 0.9, 0.3)
    cells = table.assign(
        n_umis=50 * table[genes].sum(axis=1), percent_mito=rng.random(len(table)),
        batch=np.where(late, 2, rng.choice([1, 3], len(table))),
    )  # fmt: skip
    result = analysed(cells, targets)
    assert list(result.effects.columns) == list(genes) and result.depth.column == "n_umis"
    mended = analysed(cells, targets, **notes_of(result)["unadjusted-batches"].remedy)
    assert mended.options["covariates"] == ["batch"] and len(mended._sample.covariates) == 2
    assert "unadjusted-batches" not in notes_of(mended)
    shares = cells[genes].div(cells["n_umis"] / cells["n_umis"].mean(), axis=0)
    means = shares.groupby(cells["guide"].str[:2]).mean()
    np.testing.assert_allclose(
        result.shifts.loc["G2"], means.loc["G2"] - means.loc["NT"], atol=1e-9
    )


def test_an_unmeasured_target_has_the_tests_and_shifts_of_a_measured_one():
    table = jc.simulate.screen(8, seed=1).data
    whole = jc.total_effects(table, "target", "labels", control="control", noise="normal")
    hub = whole.diagnostics["effects"].idxmax()
    slipped = table.replace({"target": {hub: f"{hub}x"}})
    with pytest.warns(jc.CausalWarning, match=f"'{hub}x' .nearest: '{hub}'"):
        result = jc.total_effects(slipped, "target", "labels", control="control", noise="normal")
    assert result.effects.loc[f"{hub}x"].isna().all()
    np.testing.assert_allclose(result.shifts.loc[f"{hub}x"], whole.shifts.loc[hub])
    np.testing.assert_allclose(
        np.log(result.pvalues.loc[f"{hub}x"].drop(hub)), np.log(whole.pvalues.loc[hub].drop(hub)),
        rtol=0.15,
    )  # fmt: skip
    assert (f"{hub}x", hub) in result.graph.directed


def test_a_label_with_no_target_is_named(screen):
    table, targets, *_ = screen
    result = analysed(table, {g: gene for g, gene in targets.items() if g != "G2-1"})
    assert "'guide=G2-1'" in notes_of(result)["no-target"].detail


def test_each_control_guide_is_tested_against_the_others():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(1600, 6))).add_prefix("G")
    table["guide"] = rng.permutation(np.repeat(["G0", "NT1", "NT2", "NT3"], 400))
    check = analysed(table, "labels", noise="normal").calibration
    own, others = (table[table["guide"].isin(g)].iloc[:, :6] for g in (["NT2"], ["NT1", "NT3"]))
    welch = stats.ttest_ind(own, others, equal_var=False).pvalue
    np.testing.assert_allclose(np.log(check.pvalues.loc["NT2"]), np.log(welch), rtol=0.05)
    median = np.median(stats.chi2.isf(check.pvalues, 1))
    assert check.inflation == pytest.approx(median / 0.455, rel=0.02)
    assert len(check.to_frame()) == check.n_tests == 18
    assert "Inflation" in check.plot(Figure().add_subplot()).get_title()
    one = analysed(table.replace({"guide": {"NT2": "NT1", "NT3": "NT1"}}), "labels").calibration
    assert one.kind == "held-out" and one.passed


def test_controls_that_differ_make_the_result_invalid_and_the_remedy_mends_it():
    table, targets, _ = drawn(clones=0.25)
    assert notes_of(analysed(table, targets))["miscalibrated"].level == "invalid"
    table, targets, _ = drawn(mean=5)
    shallow, genes = table["guide"].isin(["NT1", "NT2", "NT3"]), table.columns[:-1]
    table.loc[shallow, genes] = np.random.default_rng(0).binomial(table.loc[shallow, genes], 0.5)
    remedy = notes_of(analysed(table, targets, depth=False))["miscalibrated"].remedy
    assert analysed(table, targets, **remedy).calibration.passed


def assert_every_effect_has_a_path(result):
    graph = nx.DiGraph(pairs(result.edges))
    assert all(nx.has_path(graph, *pair) for pair in pairs(result.significant()))
    return graph


def test_only_effects_with_no_path_become_uncertain_edges():
    table = jc.simulate.screen(25, 12, loops=4, factors=2).data
    result = jc.total_effects(table, "target", "labels", control="control")
    assert_every_effect_has_a_path(result)
    edges = result.edges
    assert edges["uncertain"].any()
    assert pairs(edges[~edges["uncertain"]]) == pairs(result.significant().query("direct"))
    graph = nx.DiGraph()
    graph.add_nodes_from(result.graph.nodes)
    for row in edges.itertuples():
        assert not (row.uncertain and nx.has_path(graph, row.cause, row.effect))
        graph.add_edge(row.cause, row.effect)


def test_papalexi_from_its_raw_counts(shared_data):
    result = jc.total_effects(
        shared_data / "papalexi.parquet", "guide", "target", control="non-targeting"
    )
    assert result.effects.shape == (25, 299) and result.diagnostics["measured"].sum() == 9
    assert result.calibration.inflation <= 1.1 and len(result.calibration.pvalues) == 9
    graph = assert_every_effect_has_a_path(result)
    assert nx.has_path(graph, "IFNGR1", "STAT1") and nx.has_path(graph, "IFNGR2", "STAT1")

    chart, scene, _ = report_of(result).pictures
    chart.draw(ax := Figure().add_subplot())
    assert ax.collections[0].get_array().shape[1] == result.significant()["effect"].nunique()
    inks = {(edge.source, edge.target): edge.ink for edge in scene.edges}
    assert tuple(result.clearest(1).loc[0, ["cause", "effect"]]) in inks
    assert inks["IFNGR1", "STAT1"] == inks["JAK2", "STAT1"] == colours.BLUE


def test_the_heat_map_has_the_sign_of_the_effect_and_is_pale_where_there_is_none(screen):
    result = screen[-1]
    colour = result.plot(Figure().add_subplot()).collections[0]
    values, limit = colour.get_array().reshape(result.effects.shape), colour.norm.vmax
    significant = result.adjusted_pvalues.to_numpy() <= 0.05
    assert (np.sign(values) == np.sign(result.effects.to_numpy()))[significant].all()
    assert np.abs(values[~significant]).max() <= 0.201 * limit
