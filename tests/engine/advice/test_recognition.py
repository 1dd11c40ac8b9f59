"""`check` recognises screens, genotypes, relatives, series and panels, and its lines model them."""

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from benchmarks.validate_rows import in_batches, panel, series
from tests.engine.advice.lines import flagged, run

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def cells(rng):
    """Counts of 12 genes, and guides for two of them and for three that are not measured."""
    target = rng.choice(["NT", "NT", "g0", "g1", "u1", "u2", "u3"], 700)
    means = rng.lognormal(size=(700, 1), sigma=0.3) * np.geomspace(2, 20, 12)
    means[target == "g0", 0] /= 5
    counts = pd.DataFrame(rng.poisson(means)).add_prefix("g")
    return counts.assign(
        guide=pd.Series(target) + rng.choice(["_sg1", "_sg2"], 700),
        target=target,
        rep=rng.choice(["a", "b"], 700),
        n_umis=counts.sum(axis=1) + rng.poisson(50, 700),
        percent_mito=rng.random(700),
    )


def test_a_screen_has_its_guides_control_batches_and_depth(cells):
    advice = jc.check(cells)
    genes = [f"g{j}" for j in range(12)]
    assert (advice.variables, advice.categories) == (genes, [])
    first = advice.recommendations[0]
    assert first.method == "total_effects"
    assert {key: first.options[key] for key in ("instruments", "targets", "control")} == {
        "instruments": ["guide"],
        "targets": "target",
        "control": "NT",
    }
    assert first.options["covariates"] == ["rep"]
    assert "'n_umis'" in flagged(advice)["counts"]
    assert "'u1'" in flagged(advice)["targets"]
    assert set(run(first, cells=cells).to_frame()["effect"]) <= set(genes)
    assert jc.check(cells, "guide").recommendations[0].options == first.options


def test_guides_alone_name_their_targets(cells):
    cells = cells.drop(columns="target")
    first = jc.check(cells).recommendations[0]
    assert first.options["targets"]["g0_sg2"] == "g0"
    assert first.options["control"] == ["NT_sg1", "NT_sg2"]
    assert "g0" in set(run(first, cells=cells).to_frame()["cause"])


def test_a_treatment_is_not_a_screen(cells):
    arms = cells.filter(regex=r"g\d").assign(arm=["control", "drug"] * 350)
    assert "experiments" not in flagged(jc.check(arms))


def test_genotypes_become_instruments_and_relatives_get_kinship():
    people = jc.simulate.genetics(20, 300).data
    first = jc.check(people).recommendations[0]
    assert (first.method, first.options) == ("peel", {"instruments": ["snp*"]})
    families = jc.simulate.genetics(20, 300, sibship=25, shared_environment=0.8)
    data = families.data
    advice = jc.check(data)
    assert "related" in flagged(advice)["independent rows"]
    assert advice.recommendations[0].options["kinship"] == "instruments"
    assert "related-rows" not in [n.code for n in run(advice.recommendations[0], data=data).notes]
    matrix = jc.kinship(families.markers)
    assert "--kinship matrix" in jc.check(data, kinship=matrix).recommendations[0].line


@pytest.mark.parametrize(("groups", "suits"), [(9, False), (10, True)])
def test_the_glm_is_advised_only_with_enough_groups(groups, suits):
    data = jc.simulate.peeling(3).data.assign(site=lambda frame: frame.index % groups)
    data["Y1"] = (data["Y1"] > 0).astype(int)
    advice = {r.method: r for r in jc.check(data, "X*", groups="site").recommendations}
    assert advice["peel_glm"].suits == suits
    assert not suits or run(advice["peel_glm"], data=data).options["groups"] == "site"


QUARTERS = pd.period_range("1960Q1", periods=200, freq="Q")
TIMES = {
    "year and quarter": lambda table: table.assign(quarter=QUARTERS.quarter, year=QUARTERS.year),
    "labels": lambda table: table.assign(when=QUARTERS.astype(str), year=QUARTERS.year),
    "years by another name": lambda table: table.assign(fy=range(1820, 2020)),
    "dates": lambda table: table.assign(d=QUARTERS.start_time),
    "an index with no name": lambda table: table.set_axis(QUARTERS.start_time),
    "a named index": lambda table: table.set_axis(pd.Index(range(1800, 2000), name="year")),
}


@pytest.mark.parametrize("dated", TIMES)
def test_a_series_gets_its_time_and_lags_and_time_is_no_variable(dated, rng):
    data = TIMES[dated](series(rng, 200, 0.6).iloc[:, :3]).sample(frac=1, random_state=0)
    first = jc.check(data).recommendations[0]
    graph = run(first, data=data).graph
    assert graph == jc.CausalGraph(["x0", "x1", "x2"], lagged=[(x, x, 1) for x in graph.nodes])


def test_wandering_series_are_differenced(rng):
    walks = series(rng, 300, 1).iloc[:, :3]
    first = jc.check(walks).recommendations[0]
    assert first.options == {"lags": "auto", "transform": "diff"}
    assert run(first, walks=walks).to_frame().empty


def test_a_panel_gets_its_groups_and_loses_what_never_varies_within_them(rng):
    firms = panel(rng, 400, 0.5, 8).iloc[:, -4:].assign(year=lambda f: 2000 + f.index % 8)
    firms["founded"] = rng.normal(size=50)[firms["firm"]]
    first = jc.check(firms).recommendations[0]
    assert first.options == {
        "time": "year",
        "groups": "firm",
        "lags": "auto",
        "variables": ["x5", "x6", "x7"],
    }
    graph = run(first, firms=firms).graph
    assert (graph.nodes, graph.directed, graph.undirected) == (["x5", "x6", "x7"], [], [])
    assert jc.check(firms, groups="firm", time="year").recommendations[0].line
    with pytest.raises(jc.InputError, match="repeated times"):
        jc.check(firms, time="year")


def test_batches_durations_and_survey_years_are_not_series(rng):
    stacked = in_batches(rng, 600).drop(columns="batch")
    assert "lags" not in jc.check(stacked).recommendations[0].options
    survey = series(rng, 300, 0).assign(time=rng.exponential(size=300))
    survey["year"] = rng.integers(2000, 2010, 300)
    options = jc.check(survey).recommendations[0].options
    assert options["covariates"] == ["year"]
    assert "lags" not in options
