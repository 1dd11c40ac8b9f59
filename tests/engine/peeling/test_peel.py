import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal

import jupyter_causal as jc
from tests.engine.peeling import oracle

TRUTH = jc.simulate.peeling(6, 8, 400, graph="hub", effects={("Y2", "Y3"): -0.7})
DATA = TRUTH.data
Y, X = DATA[TRUTH.graph.nodes], DATA[TRUTH.instruments]


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("tuning", ["ebic", "cv"])
def test_recovers_a_known_network_without_a_warning(tuning, refine):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = jc.peel(DATA, "X*", tuning=tuning, refine=refine)
    assert fit.graph == TRUTH.graph
    assert fit.layers == [["Y1"], ["Y2", "Y4", "Y5", "Y6"], ["Y3"]]
    for (cause, effect), weight in TRUTH.graph.weights.items():
        assert fit.effects.at[cause, effect] == pytest.approx(weight, abs=0.15)
    assert list(fit.diagnostics["instruments"]) == [(f"X{j}",) for j in range(1, 7)]


@pytest.mark.parametrize("seed", range(4))
def test_agrees_with_the_plain_version(seed):
    truth = jc.simulate.peeling(9, 9, 500, seed=seed)
    y, x = truth.data[truth.graph.nodes], truth.data[truth.instruments]
    u, w = oracle.fit(x.to_numpy(), y.to_numpy())
    fit = jc.peel(y, x, refine=False)
    sd_y, sd_x = y.std().to_numpy(), x.std().to_numpy()
    np.testing.assert_allclose(fit.effects, u * sd_y / sd_y[:, None], atol=1e-9)
    np.testing.assert_allclose(fit.interventions, w * sd_y / sd_x[:, None], atol=1e-9)


def test_cross_validation_ignores_units_column_order_and_workers():
    units = pd.Series(np.geomspace(1e-6, 1e6, DATA.shape[1]), DATA.columns)
    fit = jc.peel(DATA, "X*", tuning="cv", n_jobs=1)
    other = jc.peel(((DATA + 50) * units).iloc[:, ::-1], "X*", tuning="cv", n_jobs=2)
    back = other.effects.mul(units[Y.columns], axis=0) / units[Y.columns]
    assert_frame_equal(back.loc[Y.columns, Y.columns], fit.effects, rtol=1e-6)
    assert jc.edge_test(other, [("Y4", "Y5")]).pvalue == jc.edge_test(fit, [("Y4", "Y5")]).pvalue


def test_every_way_to_give_the_tables(tmp_path):
    expected = jc.peel(DATA, "X*").effects
    Y.to_csv(tmp_path / "y.csv", index=False)
    X.to_csv(tmp_path / "x.csv", index=False)
    labelled = DATA.rename(index="s{}".format)
    for data, instruments in [
        (DATA, TRUTH.instruments),
        (DATA, X.columns),
        (DATA, X),
        (Y, X.to_numpy()),
        (Y, X.sample(frac=1, random_state=0)),
        (labelled[Y.columns], labelled[X.columns].iloc[::-1]),
        (DATA.convert_dtypes(), "X*"),
        (Y, X > 0),
        (pl.from_pandas(Y), pl.from_pandas(X)),
        (tmp_path / "y.csv", str(tmp_path / "x.csv")),
        (TRUTH, "X?"),
    ]:
        assert_frame_equal(jc.peel(data, instruments).effects, expected)


def test_ids_in_only_one_table_are_not_ignored_silently():
    with pytest.warns(jc.CausalWarning, match="matched by position"):
        jc.peel(Y.rename(index="s{}".format), X)


def test_covariates_are_regressed_out():
    age = np.random.default_rng(0).standard_normal(len(DATA))
    data = DATA.assign(Y4=DATA.Y4 + 3 * age, Y5=DATA.Y5 + 3 * age, age=age, months=12 * age)
    with pytest.warns(jc.CausalWarning, match="correlated in 1 pair.*'Y4' and 'Y5'"):
        jc.peel(data, "X*", variables="Y*", refine=False)
    fit = jc.peel(data, "X*", covariates=["age", "months"])
    assert fit.graph == TRUTH.graph
    assert not fit.warnings
    design = np.column_stack([np.ones(len(data)), data[["Y1", "X4", "age"]]])
    assert fit.effects.at["Y1", "Y4"] == pytest.approx(np.linalg.lstsq(design, data.Y4)[0][1])


@pytest.mark.parametrize(
    ("data", "instruments", "options", "message"),
    [
        (
            DATA.assign(tissue=["liver", "lung", "skin", "blood"] * 100),
            "X*",
            {},
            "Not numeric: 'tissue'",
        ),
        (DATA.assign(day=pd.Timestamp(0)), "X*", {}, "Not numeric: 'day'"),
        (DATA.assign(tags=[["a"]] * 400), "X*", {}, "Not numeric: 'tags'"),
        (DATA.assign(Y2=0.1), "X*", {}, "Constant.*'Y2'"),
        (DATA.rename(columns={"Y2": "Y1"}), "X*", {}, "several columns named 'Y1'"),
        (DATA.assign(X2=DATA.X2.shift()), "X*", {}, "Missing.*'X2'.*missing='drop'"),
        (DATA.assign(Y3=DATA.Y3.shift(fill_value=np.inf)), "X*", {}, "Infinite.*'Y3'"),
        (DATA.assign(Y3=DATA.Y3 * 1e200), "X*", {}, "'Y3' are too large"),
        (Y, X.iloc[:-1], {}, "400 rows but instruments has 399"),
        (Y.rename(index=str), X.rename(index="s{}".format), {}, "only data has the ids '0'"),
        (Y, (Y * 2), {}, "both have columns named 'Y1'"),
        (DATA.head(5), "X*", {}, "Too few rows"),
        (DATA, ["X1", "x2"], {}, "no variable named 'x2'. Did you mean 'X2'"),
        (DATA, "snp*", {}, "'snp\\*' matches none"),
        (DATA, [], {}, "instruments is empty"),
        (DATA, "X*", {"variables": ["Y1", "X1"]}, "'X1' cannot have two roles"),
        (DATA, "X*", {"variables": "Y1"}, "at least 2 variables"),
        (DATA.assign(c=DATA.Y2), "X*", {"covariates": "c"}, "determine 'Y2' exactly"),
        (DATA, "X*", {"tuning": "bic"}, "Did you mean 'ebic'"),
        (DATA, "X*", {"seed": -1}, "seed"),
        (DATA, "X*", {"refine": "no"}, "refine must be True or False"),
        (DATA, "X*", {"factors": "many"}, "factors must be 'auto' or a whole number"),
        (DATA, "X*", {"factors": 3}, "factors can be at most 2 with 6 variables"),
        (DATA, "X*", {"n_jobs": 0}, "n_jobs"),
        (np.zeros(5), "X*", {}, "not a 1-D array"),
    ],
)
def test_bad_input_is_named(data, instruments, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.peel(data, instruments, **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.assign(Xcopy=1 - 2 * DATA.X2), "identical.*not identified: 'X2' = 'Xcopy'"),
        (DATA.assign(Xsum=DATA.X7 + DATA.X8), "'X7', 'X8' and 'Xsum' are collinear"),
        (DATA[[*Y, "X1", "X2"]], "fewer instruments \\(2\\) than variables.*'Y3'"),
        (DATA.assign(Y6=np.exp(DATA.Y6)), "residuals of 'Y6' are far from normal"),
        (DATA.assign(Y6=DATA.Y5), "determine 'Y6' exactly"),
        (DATA.assign(Y6=DATA.X6), "determine 'Y6' exactly"),
        (DATA.assign(Y6=DATA.Y6.shift(3)), "Dropped 3 of 400 rows.*'Y6'"),
    ],
)
def test_doubtful_input_gives_a_fit_that_keeps_its_warning(data, message):
    with pytest.warns(jc.CausalWarning, match=message) as caught:
        fit = jc.peel(data, "X*", missing="drop")
    assert fit.warnings == tuple(str(warning.message) for warning in caught)
    assert caught[0].filename == __file__
    assert np.isfinite(fit.effects.to_numpy()).all()


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
def test_unrefined_edges_of_a_variable_with_no_instrument_are_undirected():
    fit = jc.peel(DATA.assign(Y6=DATA.Y6 - DATA.X6), "X*", refine=False)
    assert fit.graph.undirected == [("Y1", "Y6")]
    assert not fit.effects["Y6"].any()
    assert fit.to_frame().set_index("effect").at["Y6", "estimate"] == pytest.approx(1, abs=0.15)


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
@pytest.mark.parametrize("tuning", ["ebic", "cv"])
@pytest.mark.parametrize("shape", [(5, 40, 12), (30, 5, 15), (2, 1, 10)])
def test_tiny_and_wide_tables_finish(shape, tuning):
    fit = jc.peel(jc.simulate.peeling(*shape).data, "X*", tuning=tuning)
    assert sum(map(len, fit.layers)) == shape[0]
    assert np.isfinite(fit.effects.to_numpy()).all()


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
def test_a_faint_effect_seen_through_one_of_two_snps_is_not_reversed():
    backwards = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        snps = pd.DataFrame(rng.standard_normal((300, 2)), columns=["snp1", "snp2"])
        gene = snps.sum(axis=1) + rng.standard_normal(300)
        fit = jc.peel(snps.assign(gene=gene, trait=0.2 * gene + rng.standard_normal(300)), "snp*")
        backwards += ("trait", "gene") in fit.graph.directed
    assert backwards <= 2


def test_mean_shd_is_at_most_half_the_papers():
    with warnings.catch_warnings(action="ignore", category=jc.CausalWarning):
        for graph, papers in (("random", 8.7), ("hub", 0.6)):
            truths = [jc.simulate.peeling(75, 100, 300, graph=graph, seed=s) for s in range(20)]
            errors = [jc.peel(t.data, "X*").graph.compare(t.graph).shd for t in truths]
            assert np.mean(errors) <= papers / 2


def test_geuvadis_genes_get_their_own_snp(shared_data):
    with pytest.warns(jc.CausalWarning) as caught:
        fit = jc.peel(
            shared_data / "geuvadis_expression.csv", shared_data / "geuvadis_genotypes.csv"
        )
    assert any("No instrument of their own" in str(warning.message) for warning in caught)
    own = [f"snp_{gene}" in snps for gene, snps in fit.diagnostics["instruments"].items()]
    assert np.mean(own) >= 0.9
    assert all(fit.diagnostics.at[cause, "instruments"] for cause, _ in fit.graph.directed)
