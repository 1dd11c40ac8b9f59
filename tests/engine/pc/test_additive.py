import tracemalloc
from collections import Counter
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import jupyter_causal as jc
from jupyter_causal.engine.pc.additive.products import count_reaching, permutation_moments
from jupyter_causal.engine.pc.additive.settings import most_exceedances
from jupyter_causal.engine.pc.additive.shuffling import Shuffle, layout
from tests.engine.pc import oracle


def additive(data, given=(), **options):
    return jc.independence_test(data, "x", "y", given, test="additive", **options)


def common_causes(rng, n, k, shape=np.square, effect=0.0):
    z = rng.standard_normal((n, k))
    x, y = shape(z).sum(axis=1) + rng.standard_normal((2, n))
    return pd.DataFrame(z).add_prefix("z").assign(x=x, y=y + effect * x**2)


def awkward(n=70):
    rng = np.random.default_rng(0)
    frame = common_causes(rng, n, 1)
    return frame.assign(z1=rng.standard_t(2, n), z2=rng.integers(3, size=n))


@pytest.mark.parametrize("size", [0, 1, 3])
@pytest.mark.parametrize("degree", [None, 3])
@pytest.mark.parametrize("components", [3, None])
@pytest.mark.parametrize("inverse", ["principal", "ridge"])
def test_statistic_matches_the_dense_oracle(size, degree, components, inverse):
    frame, given = awkward(), ["z0", "z1", "z2"][:size]
    x, y, *rest = (oracle.centred_kernel(frame[name], degree) for name in ["x", "y", *given])
    dense = oracle.principal_norm if inverse == "principal" else oracle.ridge_norm
    kernel = {"kernel": "polynomial", "degree": degree} if degree else {}
    result = additive(frame, given, inverse=inverse, components=components, threshold=0.5, **kernel)
    assert result.statistic == pytest.approx(dense(x, y, rest, components), abs=1e-6)
    assert np.isnan(result.pvalue)


def test_shuffles_are_uniform_within_clusters():
    labels, still = np.array([7, 2, 7, 5, 2, 7]), 10.0 ** np.arange(6)[None]
    # The product spells the permutation out in decimal digits.
    shuffle = Shuffle(np.arange(6.0)[None], still, *layout(labels), 0.0)
    seeds = np.random.default_rng(0).integers(2**64, size=6000, dtype=np.uint64)
    counts = Counter(np.round(shuffle.null(seeds)))
    allowed = [order for order in permutations(range(6)) if (labels[list(order)] == labels).all()]
    assert set(counts) == {still[0] @ order for order in allowed}
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_pvalue_matches_slow_permutations_of_the_dense_statistic():
    rng = np.random.default_rng(1)
    z = rng.integers(2, size=40)
    frame = pd.DataFrame({"z": z, "x": z + rng.normal(size=40), "y": z + rng.normal(size=40)})
    x, y = (oracle.leading_part(oracle.centred_kernel(frame[name]), 3)[1] for name in "xy")
    means = oracle.leading_part(oracle.centred_kernel(z))[1]
    rest, reached = np.eye(40) - means @ means.T, []
    for _ in range(2000):
        order = np.arange(40)
        for level in (0, 1):
            order[z == level] = rng.permutation(order[z == level])
        reached.append(
            np.linalg.norm(x[order].T @ rest @ y, 2) >= np.linalg.norm(x.T @ rest @ y, 2)
        )
    for options in ({}, {"n_clusters": 2}):
        pvalue = additive(frame, "z", n_resamples=3999, **options).pvalue
        assert pvalue == pytest.approx(np.mean(reached), abs=0.045)


def test_stopping_early_keeps_the_decision_and_saves_work(monkeypatch):
    rng, drawn = np.random.default_rng(0), []
    count = Shuffle.exceedances
    monkeypatch.setattr(Shuffle, "exceedances", lambda s, x: drawn.append(len(x)) or count(s, x))
    for effect in np.linspace(0, 0.6, 100):
        x, noise = rng.standard_normal((2, 1, 100))
        y = effect * x + noise
        shuffle = Shuffle(x, y, *layout(np.zeros(100)), abs(np.vdot(x, y)))
        seeds = rng.integers(2**64, size=999, dtype=np.uint64)
        pvalue = (1 + count(shuffle, seeds)) / 1000
        assert shuffle.run_until_clear(seeds, most_exceedances(999, 0.01))[0] == (pvalue > 0.01)
    assert sum(drawn) < 0.6 * 100 * 999


def test_the_moments_are_those_of_all_the_permutations():
    left, right = np.random.default_rng(0).normal(size=(2, 2, 7))
    orders = [[*a, *b] for a, b in product(permutations(range(3)), permutations(range(3, 7)))]
    products = np.array([(left[:, order] @ right.T).ravel() for order in orders])
    mean, covariance, _ = permutation_moments(left, right, np.array([0, 3, 7]))
    assert mean.ravel() == pytest.approx(products.mean(axis=0))
    assert covariance == pytest.approx(np.cov(products.T, bias=True))


@pytest.mark.parametrize("shape", [(3, 3), (1, 4), (5, 2)])
def test_norms_are_counted_without_being_computed(shape):
    matrices = np.random.default_rng(0).normal(size=(500, *shape))
    assert count_reaching(matrices, 2.5) == (np.linalg.norm(matrices, 2, (1, 2)) >= 2.5).sum()


def test_permutations_are_skipped_only_where_they_would_reject():
    rng, skipped = np.random.default_rng(0), 0
    seeds = rng.integers(2**64, size=999, dtype=np.uint64)
    for effect in np.linspace(0, 0.25, 50):
        x, noise = rng.uniform(-1, 1, (2, 3, 600))
        y = effect * x + noise
        shuffle = Shuffle(x, y, *layout(np.arange(600) // 5), np.linalg.norm(x @ y.T, 2))
        if shuffle.out_of_reach(1000):
            skipped += 1
            assert shuffle.exceedances(seeds) <= 9
    assert skipped >= 10


def test_a_few_rows_that_carry_the_statistic_are_always_permuted():
    # The one large product has a chance of 1 in 50, though it lies 7 standard deviations out.
    x = np.eye(1, 50) + 0.001 * np.random.default_rng(0).normal(size=(1, 50))
    assert not Shuffle(x, x, *layout(np.zeros(50)), np.vdot(x, x)).out_of_reach(1000)


@pytest.mark.filterwarnings("ignore:Another seed")
@pytest.mark.parametrize("options", [{}, {"n_clusters": 20}, {"missing": "pairwise"}])
def test_names_places_and_units_change_no_pvalue_of_a_search(options):
    def edges(frame, names):
        rows = jc.pc(frame, test="additive", n_jobs=1, **options).to_frame().itertuples()
        return {frozenset(map(names.index, row[1:3])): (row.directed, row.pvalue) for row in rows}

    rng = np.random.default_rng(0)
    for _ in range(3):
        values = rng.normal(size=(150, 4)) + 0.7 * rng.normal(size=(150, 1))
        if "missing" in options:
            values[:5, 0] = np.nan
        other = pd.DataFrame(values * [2, -1, 1e3, -5], columns=list("zxwy"))[list("yzwx")]
        assert edges(pd.DataFrame(values, columns=list("abcd")), "abcd") == edges(other, "zxwy")


@pytest.mark.filterwarnings("ignore:Another seed")
def test_a_pair_that_seeds_decide_differently_is_marked():
    x, noise = np.random.default_rng(0).normal(size=(2, 200))

    def sloped(slope):
        return pd.DataFrame({"x": x, "y": slope * x + noise})

    slope = optimize.bisect(
        lambda slope: additive(sloped(slope), n_resamples=4999).pvalue - 0.0101, 0, 1, xtol=1e-3
    )
    results = [jc.pc(sloped(slope), test="additive", seed=seed, n_jobs=1) for seed in range(12)]
    assert {len(result.to_frame()) for result in results} == {0, 1}
    marked = [result for result in results if result.borderline == (("x", "y"),)]
    assert len(marked) >= 10 and all("Another seed" in result.warnings[0] for result in marked)
    assert not jc.pc(sloped(1), test="additive").borderline


@pytest.mark.parametrize(("shape", "k"), list(product([np.positive, np.square], [1, 3])))
def test_size_under_common_causes(shape, k):
    rng = np.random.default_rng(k)
    pvalues = [
        additive(common_causes(rng, 150, k, shape), "z*", n_resamples=39, n_jobs=1).pvalue
        for _ in range(100)
    ]
    assert np.sum(np.array(pvalues) <= 0.05) <= stats.binom.isf(0.005, 100, 0.05)


def test_power_against_a_weak_curve():
    rng = np.random.default_rng(0)
    pvalues = [
        additive(common_causes(rng, 300, 1, np.positive, 0.2), "z0", n_resamples=199).pvalue
        for _ in range(60)
    ]
    assert np.mean(np.array(pvalues) <= 0.05) >= 0.85


@pytest.mark.parametrize("options", [{}, {"n_clusters": 10}, {"inverse": "ridge"}])
def test_only_the_seed_changes_the_pvalue(options):
    frame, given = awkward(150), ["z0", "z1", "z2"]
    result = additive(frame, given, n_jobs=1, **options)
    changed = frame[frame.columns[::-1]] * [1e-4, 7, -3, 1e5, 0.1] + 11
    again = jc.independence_test(changed, "y", "x", given[::-1], test="additive", **options)
    assert again.pvalue == result.pvalue
    assert again.statistic == pytest.approx(result.statistic)
    assert additive(frame, given, seed=1, **options).pvalue != result.pvalue


def curved_network(n=400):
    a, b, *errors = np.random.default_rng(0).standard_normal((4, n))
    c = a**2 + 2 * np.cos(2 * b) + errors[0]
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": 2 * np.abs(c) + errors[1]})


def test_search_finds_curves_that_fisher_z_misses():
    frame = curved_network()
    truth = jc.CausalGraph(list("abcd"), [("a", "c"), ("b", "c"), ("c", "d")])
    states = []
    result = jc.pc(frame, test="additive", n_jobs=1, progress=states.append)
    assert result.graph == truth != jc.pc(frame).graph
    drawn = [len(state.graph.to_frame()) for state in states if state.graph]
    assert drawn[0] == 6 and drawn[-1] == 3 and drawn == sorted(drawn, reverse=True)


@pytest.mark.parametrize("threshold", [0.1, 0.25])
def test_a_threshold_separates_the_pairs_whose_statistic_is_below_it(threshold):
    def below(data, *question):
        result = jc.independence_test(data, *question, test="additive", n_resamples=1)
        return float(result.statistic < threshold)

    frame = curved_network()
    result = jc.pc(frame, test="additive", threshold=threshold)
    assert result.graph == jc.pc(frame, test=below).graph


def test_search_ignores_column_order_and_workers_and_agrees_with_single_tests():
    frame = jc.simulate.additive(6, 150, model="linear", density=0.4).data
    result = jc.pc(frame, test="additive", alpha=0.05, n_jobs=1)
    other = jc.pc(frame[frame.columns[::-1]], test="additive", alpha=0.05, n_jobs=2)
    assert other.graph == result.graph and other.levels.equals(result.levels)
    for row in result.to_frame().itertuples():
        single = jc.independence_test(frame, row.cause, row.effect, row.given, test="additive")
        assert (single.statistic, single.pvalue) == pytest.approx((row.statistic, row.pvalue))


def test_memory_is_linear_in_the_rows():
    additive(awkward(), "z0")  # Compile first.
    frame = common_causes(np.random.default_rng(0), 30_000, 2)
    tracemalloc.start()
    additive(frame, "z*", n_resamples=19)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30_000 * 8 * 500


def test_permutations_can_always_reach_alpha():
    frame = curved_network(100)[["c", "d"]]
    with pytest.raises(jc.InputError, match="Use at least 99,"):
        jc.pc(frame, test="additive", n_resamples=98)
    assert jc.pc(frame, test="additive", n_resamples=99).graph.undirected == [("c", "d")]
    assert jc.pc(frame, test="additive", alpha=5e-4).to_frame()["pvalue"].item() <= 5e-4
    with pytest.raises(jc.InputError, match="max_resamples"):
        jc.pc(frame, test="additive", alpha=1e-9)


def test_nothing_to_permute_gives_no_pvalue():
    z = np.random.default_rng(0).uniform(1, 3, 100)
    frame = pd.DataFrame({"z": z, "x": (z - 2) ** 2, "y": np.exp(2 * z)})
    with pytest.raises(jc.InputError, match="too few rows are alike"):
        additive(frame, "z")
    with pytest.warns(jc.CausalWarning, match="had no answer"):
        jc.pc(frame, test="additive")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "rbf"}, "kernel must be one of"),
        ({"inverse": "pca"}, "inverse must be one of"),
        ({"components": 0}, "components"),
        ({"threshold": 2}, "threshold"),
        ({"seed": -1}, "seed"),
        ({"degree": 3}, "without kernel='polynomial'"),
        ({"kernel": "polynomial", "degree": 50}, "at most 10"),
        ({"threshold": 0.2, "n_clusters": 9}, "with a fixed threshold"),
        ({"n_clusters": 60}, "at most 35"),
        ({"test": "fisher-z", "threshold": 0.2}, "without test='additive'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.pc(awkward(), **{"test": "additive", **options})


def test_notebook_wide_defaults_do_not_disturb_other_tests():
    assert jc.pc(awkward(), n_resamples=9, seed=1).graph == jc.pc(awkward()).graph
    assert np.isnan(additive(awkward(), threshold=0.2, n_resamples=9).pvalue)


def test_extreme_values_are_pointed_out():
    frame = awkward()
    with pytest.warns(jc.CausalWarning, match="extreme values dominate 'x',"):
        additive(frame.assign(x=np.exp(4 * frame["x"])))
    assert not additive(frame.assign(x=frame["x"] > 3), "z1").warnings


def test_unusable_data_are_refused():
    frame = awkward()
    with pytest.raises(jc.InputError, match="needs the rows"):
        jc.pc(jc.Covariance(frame.cov(), 70), test="additive")
    with pytest.raises(jc.InputError, match="at least 60"):
        additive(frame[:59], "z*")
    with pytest.raises(jc.InputError, match="'copy' and 'x'"):
        jc.pc(frame.assign(copy=2 * frame["x"]), test="additive")


@pytest.mark.parametrize(("model", "power"), [("linear", 1), ("quadratic", 2)])
def test_simulator_follows_its_graph(model, power):
    study = jc.simulate.additive(6, 5000, model=model, density=0.4, seed=1)
    errors = study.data.copy()
    assert study.graph.weights
    for (cause, effect), weight in study.graph.weights.items():
        assert 0.1 <= weight <= 1
        errors[effect] -= weight * study.data[cause] ** power
    assert np.abs(errors.T @ errors / 5000 - np.eye(6)).max(axis=None) < 0.07


def test_simulator_refuses_overflow():
    with pytest.raises(jc.InputError, match="Lower the density"):
        jc.simulate.additive(30, density=0.9)
