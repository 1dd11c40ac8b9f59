import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.multitest import multipletests

import jupyter_causal as jc
from jupyter_causal.engine.perturbation import perturb
from jupyter_causal.engine.perturbation.hypotheses import as_terms
from jupyter_causal.engine.perturbation.ratios import null_law, tail
from jupyter_causal.views.display import report_of
from tests.engine.peeling import oracle

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")

EMPTY = {("Y1", f"Y{j}"): 0 for j in range(2, 6)}
FIGURE_1 = EMPTY | {("Y1", "Y2"): 0.5, ("Y2", "Y3"): 0.5, ("Y3", "Y4"): 0.5, ("Y1", "Y4"): -0.1}


def simulated(effects=FIGURE_1, n=1500, seed=0):
    return jc.simulate.peeling(5, 5, n, graph="hub", effects=effects, seed=seed).data


@pytest.fixture(scope="module", params=["refined", "peeled"])
def fit(request):
    return jc.peel(simulated(), "X*", refine=request.param == "refined")


@pytest.fixture(scope="module")
def peeled():
    return jc.peel(simulated(), "X*", refine=False)


@pytest.mark.parametrize("test", [jc.edge_test, jc.pathway_test])
@pytest.mark.parametrize("edges", [[("Y2", "Y1")], [("Y4", "Y5"), ("Y5", "Y3")]])
def test_example_1_is_not_testable(fit, test, edges):
    result = test(fit, edges)
    assert (result.testable, result.pvalue, result.n_used) == (False, 1, 0)
    assert "cycle" in result.reason


def test_a_joint_test_keeps_the_testable_edges_and_says_so(fit):
    with pytest.warns(jc.CausalWarning, match="'Y2 -> Y1' would close a cycle"):
        result = jc.edge_test(fit, [("Y2", "Y1"), ("Y5", "Y3")])
    assert result.pvalue == jc.edge_test(fit, ("Y5", "Y3")).pvalue


def test_the_paper_s_asymptotic_test_is_the_f_test_on_the_ancestors(peeled):
    data = simulated()
    model = sm.OLS(data.Y3, sm.add_constant(data[["X3", "Y1", "Y2", "Y5"]])).fit()
    one = jc.edge_test(peeled, [("Y5", "Y3")], method="asymptotic")
    assert one.pvalue == pytest.approx(model.pvalues.Y5)
    assert one.statistic == pytest.approx(model.tvalues.Y5**2 / 2)
    assert list(one.to_frame().loc[0, ["estimate", "stderr"]]) == pytest.approx(
        [model.params.Y5, model.bse.Y5]
    )
    two = jc.edge_test(peeled, [("Y5", "Y3"), ("Y1", "Y3")], method="asymptotic")
    assert two.pvalue == pytest.approx(model.f_test("Y5 = 0, Y1 = 0").pvalue)


def test_the_law_of_several_terms_matches_simulation_and_tends_to_chi_squared():
    tested, dof = np.array([1.0, 8, 20]), np.array([30.0, 60, 45])
    sums = (tested * np.random.default_rng(0).f(tested, dof, (200_000, 3))).sum(axis=1) / 2
    assert tail(np.quantile(sums, 0.95), null_law(tested, dof)) == pytest.approx(0.05, abs=0.003)
    assert tail(20, null_law(tested, dof * 1e5)) == pytest.approx(stats.chi2.sf(40, 29), rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_perturbation_equals_the_plain_version_on_the_same_noise(peeled, seed):
    model, data = peeled._model, simulated()
    x, y = (oracle.standardise(data.filter(like=letter).to_numpy()) for letter in "XY")
    noise = np.random.default_rng(seed).standard_normal(y.shape)
    noise -= noise.mean(axis=0)
    # The same noise in the coordinates of the factor, whose rows have squared length dof.
    z = np.hstack([x, y]) * math.sqrt(model.dof / len(x))
    triangle = np.linalg.cholesky(np.hstack([z, noise]).T @ np.hstack([z, noise]))
    plan = perturb.Plan.of(model, as_terms([[("Y5", "Y3"), ("Y1", "Y3")]], model), 1.0, 0)
    ours = perturb.perturbed_ratios(plan, triangle[10:], perturb.work_space(model))

    moved = z[:, 5:] + noise * model.noise
    v = oracle.first_stage(x, moved, model.dof)
    assert ours[0] == pytest.approx(oracle.ratio(x, moved, noise[:, 2], v, [4, 0], 2, model.dof))


@pytest.mark.parametrize("n", [12, 14, 60])
def test_the_short_noise_has_the_inner_products_of_full_noise(n):
    model = jc.peel(simulated(n=n), "X*", refine=False)._model
    rng = np.random.default_rng(0)
    products = np.array([(e := perturb.draw_noise(model, rng)) @ e.T for _ in range(3000)])
    for j in range(5):
        assert stats.kstest(products[:, j, j], stats.chi2(n - 1).cdf).pvalue > 1e-3
    assert products[:, 0, 4].var() == pytest.approx(n - 1, rel=0.12)


def test_the_pvalue_counts_usable_perturbations_and_ignores_workers(fit):
    result = jc.edge_test(fit, [("Y5", "Y3")], n_resamples=333, n_jobs=1)
    assert result.pvalue == (1 + np.sum(result.null >= result.statistic)) / (1 + result.n_used)
    assert (jc.edge_test(fit, [("Y5", "Y3")], n_resamples=333, n_jobs=3).null == result.null).all()
    assert jc.edge_test(fit, [("Y5", "Y3")], n_resamples=333, seed=1).null[0] != result.null[0]


@pytest.mark.parametrize("refine", [True, False])
def test_null_pvalues_are_uniform(refine):
    pvalues = []
    for seed in range(200):
        fit = jc.peel(
            simulated(EMPTY | {("Y1", "Y2"): 1, ("Y1", "Y3"): 1}, 200, seed), "X*", refine=refine
        )
        pvalues.append(
            jc.edge_test(fit, [("Y2", "Y3")], n_resamples=99, seed=seed, n_jobs=1).pvalue
        )
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    assert np.mean(np.array(pvalues) <= 0.05) <= 0.05 + 2 * math.sqrt(0.05 * 0.95 / 200)


@pytest.mark.parametrize("refine", [True, False])
def test_a_weak_edge_is_found_as_often_as_a_known_structure_allows(refine):
    # With the structure known, the t statistic has mean 0.2 sqrt(300 x 1.5) = 4.2: power 0.99.
    tests = [
        jc.edge_test(
            jc.peel(simulated(EMPTY | {("Y1", "Y5"): 0.2}, 300, seed), "X*", refine=refine),
            [("Y1", "Y5")],
            n_resamples=50,
            n_jobs=1,
        )
        for seed in range(100)
    ]
    assert np.mean([test.pvalue <= 0.05 for test in tests]) >= 0.95
    assert np.mean([test.n_used for test in tests]) >= 45


def test_an_instrument_that_also_acts_on_the_effect_makes_no_false_edge():
    data = simulated(EMPTY)
    fit = jc.peel(data.assign(Y2=data.Y2 + data.X1), "X*")
    assert jc.edge_test(fit, [("Y1", "Y2")], method="asymptotic").pvalue > 0.01


def test_a_pathway_is_as_weak_as_its_weakest_edge(fit):
    assert jc.pathway_test(fit, ["Y1", "Y2", "Y3", "Y4"]).pvalue < 0.01
    broken = jc.pathway_test(fit, ["Y1", "Y2", "Y5"])
    assert broken.pvalue == jc.edge_test(fit, [("Y2", "Y5")]).pvalue > 0.05


@pytest.mark.parametrize("adjust", ["holm", "bonferroni", "fdr"])
def test_the_table_has_the_single_tests_and_their_adjustment(fit, adjust):
    edges = [("Y1", "Y2"), ("Y5", "Y3"), ("Y1", "Y4"), ("Y3", "Y1"), ("Y1", "Y3")]
    table = jc.edge_table(fit, edges, adjust=adjust).to_frame()
    assert list(table["pvalue"]) == [jc.edge_test(fit, [edge]).pvalue for edge in edges]
    np.testing.assert_allclose(
        table["adjusted_pvalue"],
        multipletests(table["pvalue"], method=adjust.replace("fdr", "fdr_bh"))[1],
    )


def test_selected_edges_are_adjusted_for_every_pair_and_can_still_be_significant():
    fit = jc.peel(jc.simulate.peeling(30, graph="hub").data, "X*")
    result = jc.edge_table(fit, n_resamples=200)
    table = result.to_frame()
    assert (table["adjusted_pvalue"] >= (870 - len(table)) * table["pvalue"]).all()
    assert table["significant"].all()
    assert table["extrapolated"].all()
    assert "all 870 ordered pairs" in " ".join(repr(result).split())
    with pytest.warns(jc.CausalWarning, match="unadjusted p-values are too small"):
        jc.edge_table(fit, adjust="none", method="asymptotic")


def test_a_fit_with_no_edges_has_an_empty_table():
    result = jc.edge_table(jc.peel(simulated(EMPTY), "X*"))
    assert result.to_frame().empty
    assert "no edges" in result._repr_html_()


def test_with_no_usable_perturbation_there_is_no_pvalue(peeled, monkeypatch):
    monkeypatch.setattr(perturb, "perturbed_ratios", lambda plan, *_: np.nan)
    for test in (jc.edge_test, jc.pathway_test):
        with pytest.warns(jc.CausalWarning, match="No perturbation was usable"):
            result = test(peeled, [("Y1", "Y2")])
        assert math.isnan(result.pvalue)
        assert "no p-value" in result._repr_html_()
    assert not jc.edge_table(peeled).to_frame()["significant"].any()


def test_a_direction_that_no_instrument_supports_is_flagged():
    data = simulated(EMPTY | {("Y1", "Y2"): 1})
    fit = jc.peel(data.assign(Y1=data.Y1 - data.X1, Y2=data.Y2 - data.X1), "X*", refine=False)
    with pytest.warns(jc.CausalWarning, match="No instrument acts on 'Y1' alone"):
        result = jc.edge_test(fit, [("Y2", "Y1")])
    assert "do not confirm the direction" in repr(result)
    assert not report_of(result).pictures[1].edges[0].directed


def test_a_cross_validated_fit_can_be_tested():
    result = jc.edge_test(jc.peel(simulated(), "X*", tuning="cv"), [("Y1", "Y2")], n_resamples=200)
    assert result.pvalue == 1 / (1 + result.n_used) < 0.01


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([("Y1", "y2")], {}, "Did you mean 'Y2'"),
        ([("X1", "Y2")], {}, "no variable named 'X1'"),
        ([("Y1", "Y1")], {}, "itself"),
        ([], {}, "empty"),
        (["Y1", "Y2", "Y3"], {}, "pairs"),
        ([("Y1", "Y2")], {"n_resamples": 0}, "n_resamples"),
        ([("Y1", "Y2")], {"n_resamples": 10**9}, "max_resamples"),
        ([("Y1", "Y2")], {"method": "bootstrap"}, "method"),
        ([("Y1", "Y2")], {"perturbation_size": 2}, "at most 1"),
        ([("Y2", "Y1")], {"progress": "yes"}, "progress"),
    ],
)
def test_bad_input_is_named(fit, edges, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.edge_test(fit, edges, **options)


def test_what_cannot_be_tested_is_refused():
    with pytest.raises(jc.InputError, match="result of peel"):
        jc.edge_test(simulated(), [("Y1", "Y2")])
    wide = jc.peel(jc.simulate.peeling(20, n=15).data, "X*")
    free = wide.layers[-1][0]
    with pytest.raises(jc.InputError, match="Too few rows"):
        jc.edge_test(wide, [(name, free) for name in wide.graph.nodes if name != free])
    copied = jc.peel(simulated().assign(Y5=lambda data: data.Y4), "X*")
    with pytest.raises(jc.InputError, match="exactly"):
        jc.edge_test(copied, [("Y4", "Y5")])
