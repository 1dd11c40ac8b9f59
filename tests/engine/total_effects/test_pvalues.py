"""The tests of total_effects against slow, obvious versions and against true nulls."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jupyter_causal as jc
from benchmarks.screens import linked_genetics, null_screen
from benchmarks.validate_total_effects import by_label, f_score, marginal_test, pairs
from jupyter_causal.engine.total_effects.saddlepoint import column_pvalues

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def test_large_groups_get_welchs_test_and_the_ratio_of_shifts():
    table = jc.simulate.screen(4, 2000, controls=3000, factors=1, strength=0.3).data
    table.loc[table["target"] == "G1", ["G2", "G3"]] *= 3
    result = by_label(table, noise="normal")
    control = table[table["target"] == "control"].drop(columns="target")
    for target in "G1", "G2":
        own = table[table["target"] == target].drop(columns="target")
        shifts, others = own.mean() - control.mean(), control.columns != target
        np.testing.assert_allclose(result.effects.loc[target], shifts / shifts[target])
        welch = stats.ttest_ind(own, control, equal_var=False).pvalue[others]
        np.testing.assert_allclose(
            np.log(result.pvalues.loc[target][others]), np.log(welch), rtol=0.03
        )
        left = [rows - np.outer(rows[target], shifts / shifts[target]) for rows in (own, control)]
        stderr = np.sqrt(sum(rows.var() / len(rows) for rows in left)) / abs(shifts[target])
        np.testing.assert_allclose(result.stderr.loc[target], stderr, rtol=0.06, atol=1e-12)
    pvalues = result.to_frame()["pvalue"]
    np.testing.assert_allclose(result.to_frame()["qvalue"], stats.false_discovery_control(pvalues))


def test_a_snp_gets_two_stage_least_squares_given_its_neighbours():
    rng = np.random.default_rng(0)
    first, age, hidden = rng.binomial(2, 0.3, 2000), *rng.normal(size=(2, 2000))
    second = np.where(rng.random(2000) < 0.6, first, rng.binomial(2, 0.3, 2000))
    a, b = (snp + hidden + age + rng.normal(size=2000) for snp in (first, second))
    c = 0.5 * a + b - hidden + (1 + first) * rng.normal(size=2000)
    table = pd.DataFrame({"a": a, "b": b, "c": c, "s1": first, "s2": second, "age": age})
    result = jc.total_effects(table, "s*", {"s1": "a", "s2": "b"}, covariates="age")
    given = [second, age, np.ones(2000)]
    z, x = np.column_stack([first, *given]), np.column_stack([a, *given])
    weights = np.linalg.solve(z.T @ x, z.T)
    stderr = np.linalg.norm(weights[0] * (c - x @ weights @ c))
    assert result.effects.loc["a", "c"] == pytest.approx(weights[0] @ c)
    assert result.stderr.loc["a", "c"] == pytest.approx(stderr, rel=0.02)
    assert result.graph.directed == [("a", "c"), ("b", "c")]


@pytest.mark.parametrize("shift", [-0.35, 0.8, 2.0])
def test_the_saddlepoint_follows_the_exact_bootstrap_into_the_tail(shift):
    values = np.repeat([0.0, 1, 2, 6], [160, 28, 9, 3])
    shares = np.bincount(values.astype(int)) / 200

    def sums(count):
        law = np.ones(1)
        for _ in range(count):
            law = np.convolve(law, shares)
        return law, np.arange(len(law)) / count

    (own, means), (rest, baselines) = sums(20), sums(180)
    beyond = np.subtract.outer(means, baselines) / shift >= 1
    weights, counts = np.array([1 / 20, -1 / 180]), np.array([20.0, 180])
    found = column_pvalues(values[None], weights, counts, np.array([shift]))[0]
    assert found == pytest.approx(2 * own @ beyond @ rest, rel=0.2)


@pytest.mark.parametrize(
    ("noise", "rows", "controls", "noisy"),
    [
        ("normal", 1, 0, 0),
        ("lognormal", 1, 0, 0),
        ("lognormal", 1, 100, 0),
        ("counts", 2, 0, 0),
        ("counts", 10, 300, 0),
        ("t(3)", 3, 12, 0),
        ("normal", 5, 300, 0.1),
    ],
)
def test_null_pvalues_hold_in_the_tail(noise, rows, controls, noisy):
    table = null_screen(np.random.default_rng(0), noise, rows, controls, noisy=noisy)
    pvalues = by_label(table).to_frame()["pvalue"]
    assert 0.003 < (pvalues < 0.05).mean() < 0.06
    assert (pvalues < 1e-3).sum() <= stats.poisson.ppf(0.999, 1e-3 * len(pvalues))
    assert pvalues.min() > 1e-6


def test_counts_taken_for_normal_would_not_hold():
    table = null_screen(np.random.default_rng(0), "counts", 1, 300)
    assert len(by_label(table, noise="normal").significant()) > 20
    assert by_label(table).significant().empty
    depth = np.random.default_rng(1).normal(size=len(table))
    assert by_label(table.assign(depth=depth), covariates="depth").significant().empty


def false_share(result, truth):
    found = result.significant()
    return np.mean(
        [truth.loc[pair] == 0 for pair in zip(found["cause"], found["effect"], strict=True)]
    )


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"controls": 0},
        {"rows": 1, "controls": 0, "strength": 20},
        {"counts": True, "rows": 150},
    ],
)
def test_false_discoveries_with_hidden_factors_and_feedback(design):
    truths = [jc.simulate.screen(40, factors=3, loops=3, seed=seed, **design) for seed in range(4)]
    results = [by_label(truth.data) for truth in truths]
    assert (
        np.mean([false_share(r, t.total_effects) for r, t in zip(results, truths, strict=True)])
        < 0.08
    )
    assert (
        np.mean([r.graph.compare(t.graph).f_score for r, t in zip(results, truths, strict=True)])
        > 0.6
    )


def test_a_linked_marker_gets_no_credit_for_its_neighbours_effects():
    table, targets, truth = linked_genetics(0, p=20, n=2000)
    result = jc.total_effects(table, "m*", targets)
    assert false_share(result, truth.total_effects) < 0.15
    assert result.graph.compare(truth.graph).recall > 0.7


def test_rare_alleles_and_outliers_make_no_finding():
    rng = np.random.default_rng(0)
    genes = pd.DataFrame(rng.lognormal(0, 1.5, (300, 100))).add_prefix("G")
    snps = pd.DataFrame(rng.binomial(2, 0.02, (300, 40))).add_prefix("s")
    pvalues = jc.total_effects(genes, snps, dict(zip(snps, genes, strict=False))).pvalues
    assert pvalues.min(axis=None) > 1e-5


@pytest.mark.parametrize("rows", [1, 2])
def test_lone_rows_of_heavy_tailed_noise_give_few_tiny_pvalues(rows):
    screens = (null_screen(np.random.default_rng(seed), "t(3)", rows, 300) for seed in range(4))
    pvalues = np.concatenate([by_label(table).pvalues.to_numpy().ravel() for table in screens])
    assert (pvalues < 1e-3).mean() < 2e-3


def test_a_target_that_is_zero_in_all_controls_has_a_finite_strength():
    table = null_screen(np.random.default_rng(0), "normal", 5, 40, labels=6, p=8)
    table.loc[table["target"] != "G1", "G1"] = 0
    assert np.isfinite(by_label(table).instruments["strength"]).all()


def test_dream4_beats_the_marginal_test(shared_data):
    scores = []
    for number in 1, 2:
        table = pd.read_csv(shared_data / f"dream4_{number}.csv").drop(columns="kind")
        truth = pairs(pd.read_csv(shared_data / f"dream4_{number}_edges.csv"))
        found = pairs(by_label(table).edges), marginal_test(table)
        scores.append([f_score(edges, truth) for edges in found])
    ours, marginal = np.mean(scores, axis=0)
    assert ours > max(marginal, 0.53)


def test_the_light_tunnel(shared_data):
    result = jc.total_effects(
        shared_data / "light_tunnel.csv", "experiment", "labels", control="reference"
    )
    truth = jc.CausalGraph.read(shared_data / "light_tunnel_edges.csv")
    wanted = {edge for edge in truth.directed if edge[0] in result.effects.index}
    assert len(wanted) == 21 and wanted <= set(result.graph.directed)
    assert result.significant()["direct"].sum() <= 22
