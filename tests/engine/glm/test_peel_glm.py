import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import jupyter_causal as jc
from jupyter_causal.engine.peeling.structure.ancestors import completed, peel_structure
from tests.engine.glm import designs
from tests.engine.glm.oracle import reference_fit

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def fit(data, instruments="X*", **options):
    return jc.peel_glm(data, instruments, **{"n_jobs": 1, "progress": False} | options)


def f_score(design, runs=5, **options):
    draws = [jc.simulate.peeling_glm(**design, seed=seed) for seed in range(runs)]
    fits = [fit(truth.data, variables="Y*", **options) for truth in draws]
    return np.mean([a.graph.compare(b.graph).f_score for a, b in zip(fits, draws, strict=True)])


@pytest.fixture(scope="module")
def mixed():
    return designs.every_family(0)


@pytest.fixture(scope="module")
def mixed_fit(mixed):
    return fit(mixed[0], trials={"doses": 8})


def test_the_matrix_of_appendix_a2_peels_as_printed():
    total = np.diag([2.06, 1.84, 1.77, 1.76, 1.96])
    total[0, 1], total[0, 3], total[1, 2], total[2, 3] = 0.35, -0.35, 0.46, 0.39
    structure = peel_structure(total.T)
    assert structure.owner.tolist() == [0, 1, 2, 3, 4]
    printed = [[1, 2], [1, 3], [1, 4], [2, 3], [2, 4], [3, 4]]
    assert (np.argwhere(structure.ancestors) + 1).tolist() == printed


def test_the_model_of_appendix_a1_is_recovered():
    rng, n = np.random.default_rng(0), 5000
    data, hidden = designs.instruments(rng, n, 5), rng.standard_normal(n)
    parents = {1: {}, 2: {1: 1.5}, 3: {2: 1.5}, 4: {1: -1.5, 3: 1.5}, 5: {}}
    for j, effects in parents.items():
        odds = 2 * data[f"X{j}"] + hidden + sum(u * data[f"Y{k}"] for k, u in effects.items())
        data[f"Y{j}"] = rng.random(n) < expit(odds)
    assert fit(data).graph.directed == [("Y1", "Y2"), ("Y1", "Y4"), ("Y2", "Y3"), ("Y3", "Y4")]


def test_a_network_of_every_family_is_recovered(mixed, mixed_fit):
    assert mixed_fit.graph == mixed[1]
    families = ["gaussian", "bernoulli", "multinomial", "poisson", "binomial"]
    assert mixed_fit.families == dict(zip(mixed[1].nodes, families, strict=True))
    assert list(mixed_fit.edges.sort_values("effect")["scale"]) == [*["log odds"] * 3, "log rate"]
    assert mixed_fit.layers == [[name] for name in mixed[1].nodes]
    assert mixed_fit.confounding.empty and not mixed_fit.warnings


def test_effects_are_those_of_statsmodels_in_the_users_units(mixed):
    data = mixed[0].assign(age=np.random.default_rng(0).normal(40, 9, len(mixed[0])) + mixed[0].X2)
    found = fit(data, trials={"doses": 8}, deconfound="none", covariates="age")
    reference, *others = found.diagnostics.at["kind", "levels"]
    assert reference == data.kind.mode()[0]
    classes = data.kind.map([reference, *others].index).to_numpy()
    causes = {
        "level": data[[]],
        "smoker": data[["level"]],
        "kind": data[["smoker"]],
        "visits": pd.get_dummies(data.kind)[others],
        "doses": data[["visits"]],
    }
    for j, (name, x) in enumerate(causes.items(), 1):
        y = classes if name == "kind" else data[name].to_numpy(float)
        x = x.join(data[[f"X{j}", "age"]]).to_numpy(float)
        expected = reference_fit(found.families[name], y, x, 8).params
        estimates = found.coefficients.query("effect == @name")["estimate"].to_numpy()
        assert estimates == pytest.approx(expected[1:-2].ravel(), rel=1e-5)
        strongest = max(np.atleast_1d(expected[-2]), key=abs)
        assert found.interventions.at[f"X{j}", name] == pytest.approx(strongest, rel=1e-5)
    assert found.diagnostics["dispersion"].to_numpy() == pytest.approx([25, 1, 1, 1, 1], rel=0.1)


@pytest.mark.parametrize("deconfound", ["residual", "predictor"])
def test_for_gaussian_data_both_corrections_are_two_stage_least_squares(deconfound):
    rng = np.random.default_rng(1)
    data, (hidden, first, second) = designs.instruments(rng, 900, 2), rng.normal(size=(3, 900))
    # With orthogonal instruments, the first stage is the same with or without X2.
    data["X2"] = reference_fit("gaussian", data.X2, data.X1).resid_response
    data["a"] = data.X1 + hidden + first
    data["b"] = 0.8 * data.a + data.X2 + 2 * hidden + second
    data["a"] -= reference_fit("gaussian", data.a, data.X2).params.iloc[1] * data.X2
    ratio = data.b.cov(data.X1) / data.a.cov(data.X1)
    found = fit(data, deconfound=deconfound)
    assert found.effects.at["a", "b"] == pytest.approx(ratio, rel=1e-6)
    assert found.edges["confounded"].tolist() == [deconfound == "residual"]
    assert fit(data, deconfound="none").effects.at["a", "b"] > 1.3


@pytest.mark.parametrize("family", ["bernoulli", "poisson"])
@pytest.mark.parametrize("graph", ["hub", "chain", "random"])
def test_the_papers_designs_score_at_least_as_in_table_2(family, graph):
    paper = {"bernoulli": (0.96, 0.87, 0.74), "poisson": (0.995, 0.95, 0.92)}[family]
    least = paper[["hub", "chain", "random"].index(graph)]
    # One run is noisier than the paper's mean of ten: allow two of its standard errors, 0.01.
    assert f_score({"p": 100, "graph": graph, "family": family}, runs=1) >= least - 0.02


@pytest.mark.parametrize("pool", [True, False])
def test_deconfounding_helps_with_confounders_and_costs_nothing_without(pool):
    assert f_score({"p": 20}, pool=pool) > f_score({"p": 20}, pool=pool, deconfound="none")
    clean = {"p": 20, "confounded": False}
    assert f_score(clean, pool=pool) >= f_score(clean, pool=pool, deconfound="none") - 0.01


def test_a_hub_whose_effects_are_mostly_missed_at_first_is_not_taken_for_a_confounder():
    found = fit(jc.simulate.peeling_glm(100, graph="hub", seed=3).data)
    assert np.count_nonzero(found.instrument_effects.loc["X1"]) < 50
    assert found.ancestors.loc["Y1"].sum() > 90
    assert not found.diagnostics["shared_confounder"].any()


def test_a_hidden_factor_does_not_take_the_place_of_a_large_hub():
    assert f_score({"p": 300, "graph": "hub", "family": "poisson"}, runs=1) >= 0.98


def test_replicates_help():
    design = {"p": 4, "replicates": 5}
    assert f_score(design, 30, groups="group") > f_score(design, 30)


def test_cross_validation_finds_the_graph_and_keeps_subjects_together():
    assert f_score({"p": 8, "n": 1000, "replicates": 5}, 2, tuning="cv", groups="group") > 0.9


def test_genes_and_a_disease_status_are_recovered():
    data, truth = designs.genes_and_disease(0)
    found = fit(data, "snp*")
    assert found.graph == truth
    assert found.families == dict.fromkeys(truth.nodes, "gaussian") | {"disease": "bernoulli"}
    assert found.effects.loc[["G2", "G4"], "disease"].to_numpy() == pytest.approx([1, -1], abs=0.35)
    assert found.diagnostics["shared_confounder"].mean() > 0.9


@pytest.mark.parametrize("seed", range(6))
def test_a_disease_with_no_instrument_is_never_made_the_cause_of_its_genes(seed):
    found = fit(designs.genes_and_disease(seed, genes=9, own_snps=False)[0], "snp*")
    assert not found.ancestors.loc["disease"].any()
    assert any("No instrument" in note and "'disease'" in note for note in found.warnings)


def test_only_effects_too_faint_to_be_seen_are_filled_in():
    faint, plain = np.array([[20.0, 18], [5, 0]]), np.array([[20.0, 18], [12, 0]])
    assert completed(faint, 16.0)[1].tolist() == [5, 4]
    assert completed(plain, 16.0)[1].tolist() == [12, 0]


def test_an_instrument_with_two_targets_is_no_edge():
    rng = np.random.default_rng(2)
    data = designs.instruments(rng, 3000, 4)
    data["a"] = data.X1 + data.X2 + data.X3 + rng.standard_normal(3000)
    data["b"] = rng.random(3000) < expit(data.X3 + data.X4)
    found = fit(data)
    assert found.edges.empty
    assert found.interventions.loc["X3"].to_numpy() == pytest.approx([1, 1], abs=0.15)


@pytest.mark.parametrize(
    "kind", ["independent", "one confounder", "confounded pairs", "overdispersed counts"]
)
def test_confounding_seldom_makes_arrows_and_overdispersion_seldom_any_edge(kind):
    fits = [fit(designs.no_edges(seed, kind), variables="Y*") for seed in range(10)]
    # A confounded pair is linked, and stays a line unless its instruments rule out an effect.
    false = [len(each.graph.directed if "confound" in kind else each.edges) for each in fits]
    assert np.mean(false) <= 0.4


def test_groups_allow_for_instruments_that_are_constant_within_a_subject():
    data = designs.no_edges(0, "subjects")
    grouped = fit(data, groups="subject")
    assert len(grouped.edges) <= 1 and "independent rows" not in " ".join(grouped.warnings)
    assert len(fit(data, variables="Y*").edges) > 5


@pytest.mark.parametrize("family", ["bernoulli", "poisson"])
@pytest.mark.parametrize("confounding", [0, 0.7])
def test_an_only_instrument_with_a_second_target_makes_no_edge_and_no_arrow(family, confounding):
    rng = np.random.default_rng(3)
    # A slight hidden cause lets an edge, with opposite confounding, fit as well as the truth.
    data, hidden = designs.instruments(rng, 3000, 3), confounding * rng.standard_normal(3000)

    def draw(eta):
        if family == "bernoulli":
            return rng.random(3000) < expit(eta)
        return rng.poisson(np.exp(1 + eta / 3))

    data["a"], data["b"] = draw(data.X1 + hidden), draw(0.7 * data.X1 + data.X2 + hidden)
    data["c"] = draw(data.a / data.a.std() / 2 + data.X3)
    found = fit(data)
    assert found.edges[["cause", "effect", "evidence"]].values.tolist() == [
        ["a", "c", "likelihood"]
    ]
    assert list(found.diagnostics["guessed"]) == [True, False, False]


def test_an_edge_that_no_instrument_reaches_is_open():
    rng = np.random.default_rng(4)
    data = designs.instruments(rng, 1000, 1).assign(a=rng.random(1000) < 0.5)
    data["b"] = rng.random(1000) < expit(2 * data.a - 1)
    found = fit(data.assign(c=rng.random(1000) < expit(2 * data.X1)))
    assert list(found.edges["evidence"]) == ["open"] and not found.ancestors.any(axis=None)


@pytest.mark.parametrize("family", ["bernoulli", "poisson"])
def test_ordinary_snps_give_right_arrows_and_most_links(family):
    right = arrows = linked = edges = 0
    for seed in range(3):
        truth = jc.simulate.genetics(family=family, pleiotropy=0.2, seed=seed)
        graph, true = fit(truth.data, "snp*").graph, set(truth.graph.directed)
        right, arrows = right + len(true & set(graph.directed)), arrows + len(graph.directed)
        links = {frozenset(pair) for pair in [*graph.directed, *graph.undirected]}
        linked, edges = linked + sum(frozenset(edge) in links for edge in true), edges + len(true)
    assert right >= 0.9 * arrows and right > 0.4 * edges and linked > 0.85 * edges


@pytest.mark.parametrize("tuning", ["ebic", "cv"])
def test_units_labels_column_order_and_workers_change_nothing(tuning):
    data, _ = designs.every_family(1, n=600)
    options = {"trials": {"doses": 8}, "tuning": tuning}
    first = fit(data, **options)
    assert fit(data, n_jobs=2, **options).edges.equals(first.edges)
    changed = data.assign(
        level=data.level * 1e-6 - 3,
        X3=data.X3 * -1e5,
        smoker=np.where(data.smoker, "yes", "no"),
        kind=data.kind.map({"a": "z", "b": "y", "c": "x"}).astype("category"),
    )
    second = fit(changed.iloc[:, ::-1], **options)
    assert second.graph == first.graph
    assert list(second.edges.standardised) == pytest.approx(list(first.edges.standardised))
    expected = 1e6 * first.effects.at["level", "smoker"]
    assert second.effects.at["level", "smoker"] == pytest.approx(expected)


def test_a_fit_is_saved_and_loaded(mixed_fit, tmp_path):
    mixed_fit.save(tmp_path / "fit.causal")
    loaded = jc.load(tmp_path / "fit.causal")
    assert repr(loaded) == repr(mixed_fit) and loaded.options == mixed_fit.options
    for name in ("edges", "coefficients", "confounding", "diagnostics"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(mixed_fit, name))


def test_an_exception_in_the_callback_stops_the_fit(mixed):
    def stop(progress):
        if progress.stage == "Parents":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(mixed[0], progress=stop)
