import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.engine.sample.rows import Structure, prepare

SERIES = jc.simulate.series(3, 200).data
PANEL = jc.simulate.series(3, 12, groups=30, gaps=0.1).data
NAMES = ["X1", "X2", "X3"]


def prepared(data, transform=None, missing="error", **structure):
    notes = Notes()
    with quiet():
        sample = prepare(
            data, notes, transform=transform, missing=missing, structure=Structure(**structure)
        )
    return sample, {note.code: note for note in notes.fields()["notes"]}


def test_lags_and_differences_are_those_of_a_lookup_by_group_and_time():
    data = PANEL.assign(X1=np.exp(PANEL["X1"]), X2=PANEL["X2"].mask(PANEL.index == 40))
    options = {"time": "time", "groups": "group", "lags": 2}
    sample, _ = prepared(data.sample(frac=1, random_state=0), {"X1": "log-diff"}, "drop", **options)
    full = pd.MultiIndex.from_product([range(1, 31), range(1, 13)])
    grid = data.dropna().set_index(["group", "time"]).reindex(full)
    grid["X1"] = np.log(grid["X1"]).groupby(level=0).diff()
    shifted = [grid.groupby(level=0).shift(lag).add_suffix(f"[t-{lag}]") for lag in (1, 2)]
    expected = pd.concat([grid, *shifted], axis=1).dropna()
    pd.testing.assert_frame_equal(
        sample.source.reset_index(drop=True), expected.reset_index(drop=True)
    )
    assert sample.steps.tolist() == (expected.index.get_level_values(1) - 1).tolist()


def test_the_time_may_be_an_index_or_the_order_of_the_rows():
    kept = SERIES.drop(index=50)
    expected = prepared(kept, time="time", lags=1)[0].source.to_numpy()
    dates = pd.period_range("1950Q1", periods=200, freq="Q").delete(50)
    for data, time in [
        (kept.set_index("time"), "time"),
        (kept[NAMES].set_axis(dates)[::-1], None),
        (kept[NAMES].set_axis(dates.astype(str))[::-1], None),
        (kept[NAMES], None),
    ]:
        np.testing.assert_array_equal(prepared(data, time=time, lags=1)[0].source, expected)
    assert len(expected) == 197


@pytest.mark.parametrize("lags", [1, 2, 4])
def test_bic_finds_the_longest_lag(lags):
    truth = jc.simulate.series(6, 1000, lags=lags, across=2)
    sample, notes = prepared(truth.data, time="time", lags="auto")
    assert sample.lags == sample.options["lags"] == truth.graph.max_lag == lags
    assert f"chose {lags} lag" in notes["lags-chosen"].summary


def test_the_correction_recovers_the_slopes_of_a_short_panel():
    rng = np.random.default_rng(0)
    levels, values = rng.normal(size=(2000, 2)), [np.zeros((2000, 2))]
    for _ in range(8):
        values.append(values[-1] @ [[0.6, 0.3], [0, 0.4]] + levels + rng.normal(size=(2000, 2)))
    index = pd.MultiIndex.from_product([range(8), range(2000)], names=["year", "firm"])
    data = pd.DataFrame(np.vstack(values[1:]), index, ["x", "y"])
    sample, _ = prepared(data, time="year", groups="firm", lags=1)
    table = sample.table(Notes()).values
    table = table - table.mean(axis=0)
    slopes = np.linalg.lstsq(table[:, 2:], table[:, :2], rcond=None)[0]
    np.testing.assert_allclose(slopes, [[0.6, 0.3], [0, 0.4]], atol=0.03)


STEPS = np.arange(200)[:, None]


@pytest.mark.parametrize(
    ("code", "values", "options", "remedy"),
    [
        ("autocorrelation", SERIES[NAMES], {"lags": 0}, {"lags": "auto"}),
        ("unit-root", SERIES[NAMES].cumsum(), {}, {"transform": dict.fromkeys(NAMES, "diff")}),
        (
            "unit-root",
            np.exp(SERIES[NAMES].cumsum() / 50),
            {"transform": "log"},
            {"transform": dict.fromkeys(NAMES, "log-diff")},
        ),
        (
            "unit-root",
            np.exp((SERIES[NAMES].cumsum() + 10 * STEPS) / 400),
            {},
            {"transform": dict.fromkeys(NAMES, "log-diff")},
        ),
        ("trend", SERIES[NAMES] + STEPS / 4, {}, {"trend": True}),
        ("seasonality", SERIES[NAMES] + 3 * (STEPS % 6 == 2), {}, {"seasons": 6}),
        ("seasonality", SERIES[NAMES] + 6 * np.sin(STEPS * np.pi / 15), {}, {"seasons": 30}),
    ],
)
def test_each_note_has_a_remedy_that_mends_it(code, values, options, remedy):
    data, options = values.assign(time=STEPS), {"time": "time", "lags": 2} | options
    assert prepared(data, **options)[1][code].remedy == remedy
    assert {note.level for note in prepared(data, **options | remedy)[1].values()} <= {"info"}


def test_groups_with_no_time_are_examined_for_memory_in_the_order_of_their_rows():
    data = jc.simulate.series(3, 40, groups=10).data.sort_values("time").drop(columns="time")
    assert prepared(data, groups="group")[1]["autocorrelation"].level == "caution"
    assert not prepared(data.sample(frac=1, random_state=0), groups="group")[1]


def test_blocks_bring_their_own_past_and_lose_no_row():
    options = {"transform": "diff", "lags": 2}
    sample, _ = prepared(SERIES[NAMES].set_axis(np.arange(200)[::-1]), **options)
    halves = sample.subsamples(0)
    drawn = halves.drawn(3)
    assert halves.block == 14
    assert {*np.bincount(drawn // 14)} <= {0, 14, 200 % 14}
    part, _ = prepared(halves.frame.iloc[halves.rows(3)], **options)
    np.testing.assert_array_equal(part.source, sample.source.iloc[drawn[drawn >= 3] - 3])


def test_a_panel_is_drawn_by_whole_groups():
    halves = prepared(PANEL, "diff", time="time", groups="group", lags=1)[0].subsamples(0)
    sizes = PANEL["group"].iloc[halves.rows(0)].value_counts()
    assert len(sizes) == 15
    assert (sizes == PANEL["group"].value_counts()[sizes.index]).all()


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (PANEL, {"time": "time"}, "repeated times: 1, 2, 3, 4 and 8 more. .* groups="),
        (PANEL, {"groups": "group", "lags": 1}, "A panel needs the time"),
        (PANEL, {"time": "time", "groups": "group", "lags": 12}, "too short for 12 lags"),
        (PANEL.assign(size=PANEL["group"] ** 2), {"groups": "group"}, "Nothing varies .* 'size'"),
        (PANEL, {"time": "group", "groups": "group"}, "both time and groups"),
        (SERIES[:6], {"time": "time", "lags": 1}, "too short: they have 6 rows"),
        (SERIES, {"time": "tiem"}, "Did you mean 'time'"),
        (SERIES, {"time": SERIES["time"]}, "not values"),
        (SERIES, {"time": "time", "variables": ["time", "X1"]}, "two roles"),
        (SERIES, {"time": "time", "seasons": 150}, "two whole cycles"),
        (SERIES.assign(time=SERIES["time"].mask(SERIES.index == 3)), {"time": "time"}, "Missing"),
        (SERIES.rename(columns={"X2": "X1[t-1]"}), {"time": "time", "lags": 1}, "Rename it"),
        (jc.Covariance(SERIES.cov(), 200), {"lags": 1}, "lags needs the rows"),
    ],
)
def test_bad_series_are_named(data, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.score_search(data, **options)


def test_a_method_with_no_time_refuses_differences():
    with pytest.raises(jc.InputError, match="needs rows in order of time"):
        jc.independence_test(SERIES, "X1", "X2", transform={"X1": "log-diff"})
