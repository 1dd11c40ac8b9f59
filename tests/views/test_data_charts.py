"""`plot_edge` and the inspector. Expected values come from plain regressions and group means."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jupyter_causal as jc
from jupyter_causal.views.render.live_graph import LiveGraph
from jupyter_causal.views.reports import report_of
from tests.views.legibility import scenes_of

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def plotted(result, *names, **options):
    return result.plot_edge(*names, Figure().add_subplot(), **options)


def slope(ax):
    (x0, y0), (x1, y1) = ax.lines[-1].get_xydata()
    return (y1 - y0) / (x1 - x0)


def means(ax):
    return [line.get_ydata()[0] for line in ax.lines[2::3]]


def coefficient(table, effect, *causes):
    design = np.column_stack([table[list(causes)], np.ones(len(table))])
    return np.linalg.lstsq(design, table[effect], rcond=None)[0][0]


def reloaded(result, folder):
    result.save(folder / "r.causal")
    return jc.load(folder / "r.causal")


@pytest.fixture(scope="module")
def collider():
    a, b, age, noise = np.random.default_rng(0).normal(size=(4, 400))
    logs = pd.DataFrame({"a": a + age, "b": b, "c": a - b + 3 * age + noise})
    data = np.exp(logs).assign(age=age)
    return data, logs.assign(age=age), jc.score_search(data, covariates="age", transform="log")


def test_the_scatter_has_the_slope_of_the_multiple_regression(collider, tmp_path):
    data, logs, search = collider
    expected = coefficient(logs, "c", "a", "b", "age")
    ax = plotted(search, "a", "c")
    assert slope(ax) == pytest.approx(expected)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("log(a), adjusted", "log(c), adjusted")
    loaded = reloaded(search, tmp_path)
    with pytest.raises(jc.InputError, match="holds no rows.*data="):
        plotted(loaded, "a", "c")
    assert slope(plotted(loaded, "a", "c", data=data)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        ("ax", {}, "no variable named 'x'"),
        ("aa", {}, "needs a lag"),
        ("ac", {"lag": 2}, "not among the columns"),
        ("ac", {"kind": "instrument"}, "no instrument of its own"),
        ("ac", {"kind": "box"}, "kind must be one of"),
        ("ac", {"data": pd.DataFrame({"z": [1.0, 2]})}, "none of this result's variables"),
    ],
)
def test_a_bad_request_is_refused(collider, names, options, message):
    with pytest.raises(jc.InputError, match=message):
        plotted(collider[2], *names, **options)


def test_an_arrow_is_shown_by_the_genotype_of_its_cause_s_instrument(tmp_path):
    data = jc.simulate.genetics(8, 1000).data
    fit = jc.peel(data, "snp*")
    cause, effect = fit.graph.directed[0]
    (snp,) = fit.diagnostics.loc[cause, "instruments"]
    expected = pytest.approx(data.groupby(snp)[effect].mean().tolist())
    assert means(plotted(fit, cause, effect)) == expected
    assert means(plotted(jc.edge_table(fit, method="asymptotic"), cause, effect)) == expected
    loaded = reloaded(fit, tmp_path)
    assert means(plotted(loaded, cause, effect, data=data, instruments="snp*")) == expected


def test_a_screen_shows_treated_rows_beside_the_controls(tmp_path):
    data = jc.simulate.screen(5).data
    result = jc.total_effects(data, "target", "labels", control="control")
    cause, effect = result.graph.directed[0]
    expected = pytest.approx(data.groupby("target")[effect].mean()[["control", cause]].tolist())
    assert means(plotted(result, cause, effect)) == expected
    loaded = reloaded(result, tmp_path)
    assert means(plotted(loaded, cause, effect, data=data, instruments="target")) == expected


def test_a_lagged_edge_shows_the_lagged_pair(tmp_path):
    x, y = np.random.default_rng(0).normal(size=(2, 500))
    y[2:] += x[:-2]
    data = pd.DataFrame({"x": x, "y": y})
    search = jc.score_search(data, lags=2)
    assert search.graph.lagged == [("x", "y", 2)]
    expected = pytest.approx(np.polyfit(x[:-2], y[2:], 1)[0])
    ax = plotted(search, "x", "y")
    assert (slope(ax), ax.get_xlabel()) == (expected, "x (t−2)")
    assert slope(plotted(reloaded(search, tmp_path), "x", "y", data=data)) == expected


def test_categories_are_shown_by_level():
    rng = np.random.default_rng(0)
    level = rng.integers(3, size=600)
    data = pd.DataFrame({"site": np.array([*"xyz"])[level], "y": level**2 + rng.normal(size=600)})
    data["$kind"] = np.where(rng.random(600) < 0.2 + 0.3 * level, "_one", "two")
    search = jc.pc(data, test="mixed")
    ax = plotted(search, "y", "site", data=data[["y", "site"]])
    assert means(ax) == pytest.approx(data.groupby("site")["y"].mean().tolist())
    shares = pd.crosstab(data["$kind"], data["site"], normalize="columns").to_numpy().ravel()
    bars = plotted(search, "site", "$kind", data=data).patches
    assert sorted(bar.get_height() for bar in bars) == pytest.approx(sorted(shares))


def test_the_inspector_gives_numbers_reason_and_data(collider):
    search = collider[2]
    (scene,) = scenes_of(search)
    live = LiveGraph(scene, result=search, sections=report_of(search).sections)
    inspector = live.inspector
    assert inspector.more.value.count("jc-edge") == 2
    live.click("a", "c")
    assert "a → c" in inspector.words.value and "support this direction" in inspector.words.value
    assert "gain" in inspector.more.value
    assert "<img" in inspector.chart.value and "for b and the covariates" in inspector.chart.value
    live.click("c")
    assert "400 rows" in inspector.chart.value and "2 edges" in inspector.more.value
    live.show(scene, replace(search, _sample=None))
    assert "holds no rows" in inspector.chart.value
    live.close()
