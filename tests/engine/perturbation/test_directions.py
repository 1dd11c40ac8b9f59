"""The test by instruments alone, beside the likelihood's."""

import numpy as np
import pytest
import statsmodels.api as sm

import jupyter_causal as jc
from benchmarks.validate_genetics import stated_targets
from jupyter_causal.views.display import report_of
from tests.engine.instruments.test_anderson_rubin import ours
from tests.engine.peeling.test_refine import draws

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")

TARGETS = {"snp_a": "a", "snp_b": "b", "snp_c": "c"}
QUICK = {"method": "asymptotic"}


@pytest.fixture(scope="module")
def noisy():
    """a -> b -> c with slopes of 0.8, and b measured with noise."""
    snps, noise = draws(5000)
    a = snps.snp_a + noise()
    b = snps.snp_b + 0.8 * a + noise()
    data = snps.assign(a=a, b=b + 1.5 * noise(), c=snps.snp_c + 0.8 * b + noise())
    return data, jc.peel(data, "snp*", targets=TARGETS)


def codes(result):
    return {note.code for note in result.notes}


def test_a_noisy_mediator_makes_a_link_but_no_arrow(noisy):
    data, fit = noisy
    assert (fit.graph.directed, fit.graph.undirected) == ([("a", "b"), ("b", "c")], [("a", "c")])
    test = jc.edge_test(fit, ("a", "c"), directed=False, **QUICK)
    row = test.to_frame().iloc[0]
    assert test.pvalue < 1e-9
    assert not row["identified"]
    assert "likelihood-in-doubt" in codes(test)
    columns = "c", ["a"], ["b"], ["snp_a", "snp_b"], ["snp_c"]
    plain = ours(*(data[names].to_numpy() for names in columns))
    assert test.instrument_pvalue == pytest.approx(plain.pvalue)
    assert list(row[["instrument_lower", "instrument_upper"]]) == pytest.approx(
        plain.interval(0.05)
    )


def test_noise_shrinks_the_likelihood_s_interval_but_not_the_instruments(noisy):
    test = jc.edge_test(noisy[1], ("b", "c"), **QUICK)
    row = test.to_frame().iloc[0]
    assert row["upper"] < 0.5 < row["instrument_lower"] < 0.8 < row["instrument_upper"] < 1.1
    assert (row["identified"], row["reason"]) == (True, "confirmed")
    assert "estimates-differ" in codes(test)


def test_pleiotropy_passes_only_the_test_by_instruments():
    snps, noise = draws()
    data = snps.assign(a=snps.snp_a + noise(), b=snps.snp_b + 0.5 * snps.snp_a + noise())
    fit = jc.peel(data, "snp*", targets={"snp_a": "a", "snp_b": "b"})
    test = jc.edge_test(fit, ("a", "b"), **QUICK)
    ols = sm.OLS(data.b, sm.add_constant(data[["snp_a", "snp_b"]])).fit()
    assert test.instrument_pvalue == pytest.approx(ols.pvalues.snp_a, rel=1e-6, abs=0)
    assert (test.table.at[0, "identified"], test.pvalue > 0.05) == (False, True)
    assert "instruments-in-doubt" in codes(test)


def test_the_fit_and_its_tests_give_the_same_instrument_pvalues():
    fit = jc.peel(jc.simulate.genetics(factors=2, confounded_pairs=4).data, "snp*")
    table = jc.edge_table(fit, **QUICK).to_frame()
    for name in ("instrument_pvalue", "evidence", "reason"):
        assert list(table[name]) == pytest.approx(list(fit.edges[name]), nan_ok=True)
    arrows = table[table["identified"]]
    assert (arrows["instrument_lower"] * arrows["instrument_upper"] > 0).all()


def test_several_edges_share_one_instrument_pvalue(noisy):
    edges = [("a", "b"), ("b", "c")]
    each = jc.edge_table(noisy[1], edges, **QUICK).table["instrument_pvalue"]
    assert jc.pathway_test(noisy[1], edges, **QUICK).instrument_pvalue == each.max()
    assert jc.edge_test(noisy[1], edges, **QUICK).instrument_pvalue == 2 * each.min()


@pytest.mark.parametrize("design", [{"noise": 0.6}, {"feedback": 4}], ids=str)
def test_arrows_are_right_with_many_rows(design):
    right = drawn = true = 0
    for seed in range(5):
        truth = jc.simulate.genetics(n=5000, seed=seed, **design)
        arrows = jc.peel(truth.data, "snp*", targets=stated_targets(truth)).graph.directed
        right += len({*arrows} & {*truth.graph.directed, *truth.feedback})
        drawn, true = drawn + len(arrows), true + len(truth.graph.directed)
    assert right >= 0.94 * drawn
    assert right >= 0.9 * true


def test_a_confounded_link_beside_a_loop_is_tested():
    truth = jc.simulate.genetics(n=5000, feedback=4, seed=13)
    fit = jc.peel(truth.data, "snp*", targets=stated_targets(truth))
    assert ("G19", "G5") not in {*truth.graph.directed, *truth.feedback}
    assert fit.edges.set_index(["cause", "effect"]).at[("G19", "G5"), "evidence"] == "confounded"
    test = jc.edge_test(fit, [("G19", "G5")], **QUICK)
    assert test.testable
    assert not test.table["identified"].any()


@pytest.mark.parametrize("method", [jc.peel, jc.peel_glm])
def test_a_link_has_one_answer_in_either_order(method):
    snps, noise = draws(1000)
    a, u, hidden = snps.snp_a + noise(), noise(), 1.5 * noise()
    data = snps.assign(a=a, u=u, y=0.5 * a + 0.5 * u + noise())
    fit = method(data.assign(b=snps.snp_b + hidden + noise(), c=hidden + noise()), "snp*")
    for ends in ("uy", "ay", "bc", "ub"):
        one, other = (
            jc.edge_test(fit, [tuple(way)], directed=False, n_resamples=99)
            for way in (ends, ends[::-1])
        )
        assert one.to_frame().equals(other.to_frame())
        assert "the link" in report_of(one).headline
        assert method is jc.peel_glm or (one.pvalue <= 0.05) == (ends != "ub")


def test_an_untestable_edge_is_shown_with_no_pvalue(noisy):
    for result in jc.edge_test(noisy[1], ("b", "a")), jc.edge_table(noisy[1], [("b", "a")]):
        report = report_of(result)
        assert "p = " not in repr(result)
        assert report.sections[0].frame.filter(like="pvalue").isna().all(axis=None)
        assert not report.pictures[0].edges[0].values


def test_each_edge_says_why_it_is_or_is_not_an_arrow(noisy):
    fit = noisy[1]
    for result in fit, jc.edge_table(fit, **QUICK):
        lines = {(e.source, e.target): e.details[-1] for e in report_of(result).pictures[0].edges}
        assert lines["a", "b"].startswith("An arrow: the instruments of a move b (p = ")
        assert lines["a", "c"].startswith("No arrow: the instruments of a do not")


def test_effects_state_their_scale(noisy):
    data = noisy[0].assign(**np.exp(noisy[0][["a", "b", "c"]]))
    fit = jc.peel(data, "snp*", targets=TARGETS, transform="log")
    for result in fit, jc.edge_table(fit, **QUICK), jc.edge_test(fit, ("a", "b"), **QUICK):
        report = report_of(result)
        edge = next(e for e in report.pictures[-1].edges if (e.source, e.target) == ("a", "b"))
        assert any(line.startswith("1% more a changes b by about 0.") for line in edge.details)
        assert "estimate (elasticity)" in report.sections[0].frame
