from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from statsmodels.tsa.api import VAR

import jupyter_causal as jc
from tests.engine.effects.series import Process

QUIET = {"progress": False, "n_jobs": 1}
TIMED = {"time": "t", "lags": 2, **QUIET}
WEIGHTS = np.zeros((3, 3, 3))
WEIGHTS[0][np.triu_indices(3, 1)] = 0.6, 0.3, -0.5
WEIGHTS[1] = [[0.5, 0.2, 0], [0, 0.4, 0.3], [-0.2, 0, 0.3]]
WEIGHTS[2, 0, 2] = 0.2
PROCESS = Process(["c", "a", "b"], WEIGHTS)
NAMES = PROCESS.names
SKEWED, GAUSSIAN = PROCESS.table(0, 1500), PROCESS.table(0, 400, errors="gaussian")


def words(result):
    return " ".join(repr(result).split())


def wide(frame, column, moved):
    rows = frame[frame["intervention"] == moved]
    return rows.pivot(index="step", columns="outcome", values=column)[NAMES].to_numpy()


def cholesky(frame, order, moved, horizon):
    """The orthogonalised response of statsmodels to a shock of one unit."""
    found = VAR(frame[list(order)].to_numpy()).fit(2).irf(horizon)
    at, back = order.index(moved), [order.index(name) for name in NAMES]
    return found.orth_irfs[:, back, at] / found.orth_irfs[0, at, at]


@pytest.mark.parametrize("known", ["tiers", "graph", "parents"])
def test_with_a_known_order_it_is_the_cholesky_response_of_statsmodels(known):
    dag = jc.CausalGraph(NAMES, [("c", "a"), ("c", "b"), ("a", "b")])
    options = {
        "tiers": {"tiers": [[name] for name in NAMES]},
        "graph": {"graph": dag},
        "parents": {"parents": {"a": ["c"]}},
    }[known]
    data = GAUSSIAN.assign(b=GAUSSIAN.b * 1e6)
    found = jc.joint_ida(
        data.sample(frac=1, random_state=0), "a", "*", horizon=6, **options, **TIMED
    )
    expected = cholesky(data, NAMES, "a", 6)
    np.testing.assert_allclose(wide(found.to_frame(), "effect", "a"), expected, 1e-7, 1e-12)
    np.testing.assert_allclose(
        wide(found.cumulative(), "max", "a"), expected.cumsum(0), 1e-7, 1e-12
    )
    assert found.n == 398 and found.orderings is None


def test_the_past_of_other_series_is_kept_when_parents_are_given():
    found = jc.joint_ida(GAUSSIAN, "c", "b", parents={"c": []}, horizon=4, **TIMED).to_frame()
    np.testing.assert_allclose(found["effect"], cholesky(GAUSSIAN, NAMES, "c", 4)[:, 2])


def test_gaussian_series_give_the_mean_and_range_over_every_cholesky_order():
    found = jc.joint_ida(GAUSSIAN, "a", "*", horizon=4, **TIMED)
    every = np.array([cholesky(GAUSSIAN, order, "a", 4) for order in permutations(NAMES)])
    assert found.n_orderings == 6
    for column, summary in ("min", np.min), ("max", np.max), ("effect", np.mean):
        np.testing.assert_allclose(
            wide(found.to_frame(), column, "a"), summary(every, 0), atol=1e-9
        )


def test_the_band_has_the_width_of_the_spread_between_samples():
    samples = PROCESS.table(1, 400, groups=150, errors="gaussian").groupby("firm")
    spread = np.std([cholesky(data, NAMES, "a", 3)[:, 2] for _, data in samples], axis=0)
    found = jc.joint_ida(GAUSSIAN, "a", "b", parents={"a": "c"}, horizon=3, level=0.9, **TIMED)
    np.testing.assert_allclose(np.diff(found.bands, axis=0).ravel(), 2 * 1.645 * spread, rtol=0.25)


@pytest.mark.parametrize("causes", [["a"], ["c", "a"], ["b", "c"], ["b", "a", "c"]])
def test_skewed_noise_gives_the_order_and_the_response_of_the_equations(causes):
    found = jc.joint_ida(SKEWED, causes, "*", horizon=4, **TIMED)
    assert list(found.orderings) == [tuple(NAMES)]
    for moved in causes:
        truth = PROCESS.response(moved, causes, 4)[NAMES]
        np.testing.assert_allclose(wide(found.to_frame(), "effect", moved), truth, atol=0.1)


@pytest.mark.parametrize("roles", [{"covariates": "b"}, {"variables": ["a", "c"]}])
def test_a_glob_passes_over_columns_with_other_roles(roles):
    found = jc.joint_ida(GAUSSIAN, "a", "*", parents={"a": "c"}, horizon=1, **roles, **TIMED)
    assert found.outcomes == ("a", "c")


def test_step_0_is_the_effect_that_has_no_horizon():
    dag = jc.CausalGraph(NAMES, [], [("c", "a"), ("c", "b"), ("a", "b")])
    now = jc.joint_ida(SKEWED, ["c", "a"], "b", graph=dag, **TIMED)
    later = jc.joint_ida(SKEWED, ["c", "a"], "b", graph=dag, horizon=0, **TIMED)
    assert later.parents == now.parents and len(now.parents) == 6
    np.testing.assert_allclose(later.responses[:, 0, :, 0], now.effects, atol=1e-10)
    assert "within a time step" in words(now)


def test_effects_within_groups_are_those_of_a_regression_with_their_indicators():
    panel = PROCESS.table(0, 3, groups=80)
    found = jc.joint_ida(panel.drop(columns="t"), "a", "b", parents={"a": "c"}, groups="firm")
    fit = smf.ols("b ~ a + c + C(firm)", panel).fit(cov_type="HC1")
    assert found.effects.iat[0, 0] == pytest.approx(fit.params["a"])
    assert found.stderr.iat[0, 0] == pytest.approx(fit.bse["a"])


def test_a_short_panel_with_gaps_gives_the_true_response():
    panel = PROCESS.table(0, 10, groups=8000, gaps=0.05)
    found = jc.joint_ida(panel, "a", "*", groups="firm", parents={"a": "c"}, horizon=3, **TIMED)
    truth = PROCESS.response("a", ["a"], 3)[NAMES]
    np.testing.assert_allclose(wide(found.to_frame(), "effect", "a"), truth, atol=0.05)


@pytest.mark.parametrize("search", ["pc", "score"])
def test_a_search_gives_the_graph_within_a_step(search):
    found = jc.joint_ida(SKEWED, "a", "b", search=search, horizon=2, **TIMED)
    again = jc.joint_ida(
        SKEWED,
        "a",
        "b",
        graph=getattr(jc, search.replace("score", "score_search"))(SKEWED, **TIMED),
        horizon=2,
    )
    assert found.graph.lagged and found.n_orderings is None
    pd.testing.assert_frame_equal(again.to_frame(), found.to_frame())
    assert "takes the graph within a step as true" in words(found)


def test_where_no_order_fits_the_band_spans_them_all():
    shock = np.random.default_rng(0).standard_exponential(len(SKEWED)) ** 2
    with pytest.warns(jc.CausalWarning, match="band spans them all"):
        found = jc.joint_ida(
            SKEWED.assign(a=SKEWED.a + shock, b=SKEWED.b - shock), "a", "b", horizon=2, **TIMED
        )
    assert found.n_orderings == 6 and found.orderings is None
    with pytest.warns(jc.CausalWarning, match="that the background knowledge allows"):
        found = jc.joint_ida(SKEWED, "a", "b", required=[("b", "c")], horizon=2, **TIMED)
    assert found.n_orderings == 3


def test_too_many_orders_give_way_to_a_graph():
    with pytest.warns(jc.CausalWarning, match="score search learned a graph instead"):
        found = jc.joint_ida(GAUSSIAN, "a", "b", horizon=2, max_parent_sets=3, **TIMED)
    assert found.graph is not None and found.options["search"] == "score"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 3, "lags": 0}, "horizon needs lags"),
        ({"horizon": 3, "n_resamples": 10}, "n_resamples cannot be used with horizon"),
        ({"correlation": "spearman"}, "cannot be used with time or groups"),
    ],
)
def test_an_error_has_a_remedy_that_works(options, message):
    with pytest.raises(jc.InputError, match=message) as error:
        jc.joint_ida(GAUSSIAN, "a", "b", **TIMED | options)
    assert len(jc.joint_ida(GAUSSIAN, "a", "b", **TIMED | options | error.value.remedy).to_frame())


def test_the_display_gives_the_peak_on_its_scale_and_draws_the_band(tmp_path):
    hostile = "<b>$\\x$"
    levels = np.exp(SKEWED[NAMES].sub(SKEWED[NAMES].mean()).cumsum() / 100).rename(
        columns={"b": hostile}
    )
    found = jc.joint_ida(levels, "c", "a", lags=2, transform="log-diff", horizon=5, **QUIET)
    frame = found.to_frame()
    assert words(found).startswith(
        "One more percentage point of growth in c changes the growth of a by "
        f"{frame.effect[1]:.3g} percentage points after 1 step"
    )
    ax = found.plot(Figure().add_subplot())
    assert ax.lines[0].get_ydata().tolist() == frame["effect"].tolist()
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(heights) == {*frame["lower"], *frame["upper"]}
    assert "Berger and Boos (1994)" in found.methods() and "The last 2 values" in found.methods()
    every = jc.joint_ida(levels, "c", "*", lags=2, transform="log-diff", horizon=5, **QUIET)
    assert "<b>$" not in every._repr_html_()
    every.save(tmp_path / "response.causal")
    assert repr(jc.load(tmp_path / "response.causal")) == repr(every)
