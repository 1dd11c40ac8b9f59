from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

import jupyter_causal as jc
from benchmarks.validate_genetics import EVERYTHING, absent_pairs
from jupyter_causal.engine.peeling.linear.equations import Equations
from jupyter_causal.engine.perturbation.refined import Term, perturbed_ratios
from tests.engine.peeling import oracle
from tests.engine.peeling.test_refine import draws

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def two_pairs(n=3000):
    """a -> b, and c -> d."""
    snps, noise = draws(n)
    a, c = snps.snp_a + noise(), snps.snp_c + noise()
    return snps.assign(a=a, b=snps.snp_b + 0.5 * a + noise(), c=c, d=0.5 * c + noise())


def test_the_test_is_the_regression_on_both_ends_parents():
    data = two_pairs()
    ols = sm.OLS(data.b, sm.add_constant(data[["d", "snp_b", "a", "c"]])).fit()
    test = jc.edge_test(jc.peel(data, "snp*"), ("d", "b"), method="asymptotic", alpha=0.1)
    row = test.to_frame().loc[0, ["pvalue", "estimate", "stderr", "lower", "upper"]]
    assert list(row) == pytest.approx(
        [ols.pvalues.d, ols.params.d, ols.bse.d, *ols.conf_int(0.1).loc["d"]]
    )


def test_perturbations_equal_the_plain_version_on_the_same_noise():
    data = two_pairs(200)
    model = jc.peel(data, "snp*")._model
    rows = oracle.standardise(data.to_numpy()).T / np.sqrt(200)
    noise = np.random.default_rng(0).standard_normal((60, 200))
    noise -= noise.mean(axis=1, keepdims=True)
    equations, penalty = Equations(rows, 199, model.refinement), 1.0
    ours = perturbed_ratios(equations, Term(1, [3]), np.pad(noise, ((0, 0), (0, 1))), 1.0, penalty)

    def loss(response, columns):
        return 200 * oracle.least_squares(rows.T, response, columns)[1]

    held, tested, plain, additions = [1, 3, 5], [6], [], 0
    for e in noise:
        moved = rows[4] + e * np.sqrt(loss(rows[4], held + tested) / 195)
        gains = {i: loss(moved, held + tested) / loss(moved, [*held, *tested, i]) for i in (0, 2)}
        kept = held + [i for i, gain in gains.items() if 199 * np.log(gain) > penalty]
        plain.append((loss(e, kept) / loss(e, kept + tested) - 1) * (198 - len(kept)) / 2)
        additions += len(kept) > len(held)
    assert 0 < additions < 60
    np.testing.assert_allclose(ours, plain, atol=1e-8)


@pytest.mark.parametrize("design", [{}, EVERYTHING | {"confounded_pairs": 0}], ids=["plain", "all"])
def test_absent_edges_are_rejected_at_the_level_and_intervals_cover(design):
    rejected, covered = [], []
    for seed in range(12):
        truth = jc.simulate.genetics(seed=seed, **design)
        fit, true = jc.peel(truth.data, "snp*", n_jobs=1), truth.graph.weights
        absent = list(absent_pairs(truth, np.random.default_rng(seed), each=10))
        table = jc.edge_table(fit, [*absent, *true], adjust="none", method="asymptotic").to_frame()
        for row in table[table["testable"]].itertuples():
            if effect := true.get((row.cause, row.effect)):
                covered.append(row.lower <= effect <= row.upper)
            else:
                rejected.append(row.significant)
    for misses in (np.array(rejected), ~np.array(covered)):
        assert misses.mean() == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / len(misses)))


def test_a_sibling_selected_in_place_of_a_hub_does_not_hide_its_faint_effect():
    faint = {("Y1", f"Y{j}"): 0.2 for j in range(2, 12)}
    pvalues = []
    for seed in range(10):
        fit = jc.peel(jc.simulate.peeling(40, graph="hub", effects=faint, seed=seed).data, "X*")
        pvalues += list(jc.edge_table(fit, list(faint), method="asymptotic").table["pvalue"])
    # With the structure known, the power for each edge is 0.99.
    assert np.mean(np.array(pvalues) <= 0.05) >= 0.95


def test_a_confounded_pair_is_tested_through_its_instruments():
    snps, noise = draws()
    hidden = noise()
    data = snps.assign(a=snps.snp_a + hidden + noise(), b=snps.snp_b + hidden + noise())
    fit = jc.peel(data, "snp*")
    for cause, effect in ("ab", "ba"):
        ols = sm.OLS(data[effect], sm.add_constant(data[["snp_a", "snp_b"]])).fit()
        test = jc.edge_test(fit, (cause, effect), method="asymptotic")
        assert test.pvalue == pytest.approx(ols.pvalues[f"snp_{cause}"])
        assert list(test.table["evidence"]) == ["confounded"]


def test_a_confounded_pair_is_not_testable_from_the_end_that_has_no_instrument():
    snps, noise = draws()
    hidden = noise()
    c, d = snps.snp_b + noise(), snps.snp_c + noise()
    a, b = snps.snp_a + hidden + noise(), c + d + hidden + noise()
    fit = jc.peel(snps.assign(a=a, b=b, c=c, d=d), "snp*")
    for test in jc.edge_test(fit, ("b", "a")), jc.pathway_test(fit, ["b", "a"]):
        assert (test.testable, test.pvalue) == (False, 1)
        assert "share a hidden cause" in test.reason
    assert "share a hidden cause" in str(jc.edge_table(fit, [("b", "a")]))


def test_confounded_pairs_beside_factors_leave_the_other_pairs_at_the_level():
    rejected = []
    for seed in range(6):
        truth = jc.simulate.genetics(n=5000, factors=3, confounded_pairs=3, seed=seed)
        absent = list(absent_pairs(truth, np.random.default_rng(seed), each=20))
        fit = jc.peel(truth.data, "snp*", n_jobs=1)
        table = jc.edge_table(fit, absent, adjust="none", method="asymptotic").to_frame()
        rejected += list(table["significant"][table["testable"]])
    assert np.mean(rejected) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / len(rejected))


def test_an_open_link_is_testable_either_way_and_identified_in_neither():
    snps, noise = draws(300)
    a = noise()
    fit = jc.peel(snps.assign(a=a, b=0.4 * a + noise()), "snp*")
    with pytest.warns(jc.CausalWarning, match="No instrument acts on"):
        table = jc.edge_table(fit, [("a", "b"), ("b", "a")], method="asymptotic").to_frame()
    assert table["pvalue"][0] == pytest.approx(table["pvalue"][1])
    assert table["significant"].all()
    assert not table["identified"].any()


def test_a_fit_saved_before_refinement_is_refined_for_its_tests():
    truth = jc.simulate.genetics(factors=2)
    peeled, refined = (jc.peel(truth.data, "snp*", refine=refine) for refine in (False, True))
    old = replace(peeled, options={"tuning": "ebic", "seed": 0})
    edges = list(absent_pairs(truth, np.random.default_rng(0))) + truth.graph.directed
    then, now = (jc.edge_table(fit, edges, n_resamples=99).to_frame() for fit in (old, refined))
    np.testing.assert_allclose(then["pvalue"], now["pvalue"], rtol=1e-6)
    assert list(then["evidence"]) == list(now["evidence"])


def test_the_paper_s_test_says_when_the_instruments_are_too_weak_for_it():
    weak = jc.peel(jc.simulate.genetics().data, "snp*", refine=False)
    with pytest.warns(jc.CausalWarning, match="too weak for the paper's test"):
        jc.edge_table(weak, method="asymptotic")
    strong = jc.peel(jc.simulate.peeling(30).data, "X*", refine=False)
    assert not jc.edge_table(strong, method="asymptotic").warnings


def test_a_glm_fit_goes_through_the_same_three_functions():
    truth = jc.simulate.peeling_glm(4, n=2000)
    fit = jc.peel_glm(truth.data, "X*")
    assert jc.pathway_test(fit, ["Y1", "Y2", "Y3"]).pvalue < 0.001
    assert "uses no perturbations" in " ".join(repr(jc.edge_test(fit, ("Y2", "Y1"))).split())
    table = jc.edge_table(fit, adjust="fdr").to_frame()
    assert table["significant"].all()
    assert (table["lower"] < table["estimate"]).all()
