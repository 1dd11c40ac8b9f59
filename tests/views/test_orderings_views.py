import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jupyter_causal as jc
from jupyter_causal.views.display import report_of

QUIET = {"progress": False, "n_jobs": 1}
NAMES = ["<b>a</b>", r"$\bad{$", "c"]
NOISE = np.random.default_rng(0).standard_exponential((3000, 3))
CHAIN = pd.DataFrame((NOISE * [1, 2, 5]).cumsum(axis=1), columns=NAMES)
CURVED = CHAIN.assign(c=CHAIN.c + 5 * CHAIN[NAMES[0]] ** 2)


def test_a_set_shows_what_is_ruled_out_the_heat_map_and_the_ancestors():
    found = jc.ordering_set(CHAIN.iloc[:, ::-1], alpha=0.01, **QUIET)
    report = report_of(found)
    assert "rule out all but 1 of the 6 orderings" in report.headline
    assert "'<b>a</b>' is first and 'c' is last" in report.remarks[0]
    ax = found.plot(Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == NAMES
    assert ax.images[0].get_array().filled(0).tolist() == [[0, 1, 1], [0, 0, 1], [0, 0, 0]]
    edges = {(edge.source, edge.target) for edge in report.pictures[1].edges}
    assert edges == {(NAMES[0], NAMES[1]), (NAMES[1], NAMES[2])}
    positions = report.sections[0].frame
    assert positions.to_numpy().tolist() == [[n, k, k, k] for k, n in enumerate(NAMES, 1)]


def test_an_uninformative_set_is_explained():
    report = report_of(jc.ordering_set(jc.simulate.orderings(4, errors="gaussian").data, **QUIET))
    assert "say little" in report.headline and "Gaussian" in report.remarks[0]


def test_an_empty_set_is_explained_with_its_best_ordering():
    found = jc.ordering_set(CURVED, **QUIET)
    report = report_of(found)
    assert "No ordering of the 3 variables fits" in report.headline
    assert "hidden common cause" in report.remarks[0]
    assert ", ".join(found.best.ordering) in report.remarks[1] and "p ≤" in report.remarks[1]
    assert found.rejects_model and "reject the model" in report.headline
    with pytest.warns(jc.CausalWarning, match="there is no interval"):
        none = report_of(jc.effect_interval(found, NAMES[0], "c"))
    assert "no interval" in none.headline and "intervals" not in none.pictures[0].description


@pytest.mark.filterwarnings("ignore:The set of orderings is empty")
@pytest.mark.parametrize("n_resamples", [None, 2000])
def test_an_empty_set_that_more_draws_could_fill_rejects_nothing(n_resamples):
    data = jc.simulate.orderings(3, 300).data
    searched = jc.ordering_set(data, alpha=0.01, n_resamples=n_resamples, **QUIET)
    found = searched.at(searched.best.pvalue * 1.001)
    assert not found and not found.rejects_model
    headline = report_of(found).headline
    assert "too close to call" in headline and "reject the model" not in headline


def test_undecided_tests_are_stated_as_a_range_of_sizes():
    found = jc.ordering_set(
        jc.simulate.orderings(8, 300, errors="laplace").data, alpha=0.2, **QUIET
    )
    assert "from {:,} to {:,}".format(*found.size_range) in report_of(found).remarks[-1]


def test_an_interval_stands_beside_the_naive_one():
    x, noise = np.random.default_rng(0).standard_normal((2, 500))
    result = jc.effect_interval({"x": x, "y": 2 * x + noise}, "x", "y", **QUIET)
    assert "is exactly 0, or between" in report_of(result).headline
    lines = result.plot(Figure().add_subplot()).lines[1:]
    assert [tuple(line.get_xdata()) for line in lines] == [*result.intervals, result.naive]


def test_tests_give_their_verdict_and_mark_a_pvalue_at_the_floor():
    wrong = report_of(jc.ordering_test(CHAIN, NAMES[::-1], n_resamples=500, **QUIET)).headline
    right = report_of(jc.regression_test(CHAIN, "c", NAMES[:2], n_resamples=500, **QUIET)).headline
    assert wrong.startswith("The data reject") and "p ≤ 0.00399" in wrong
    assert right.startswith("The data do not reject") and "p = " in right


@pytest.mark.parametrize("data", [CHAIN, CURVED])
def test_names_stay_text_in_every_display(data):
    found = jc.ordering_set(data, **QUIET)
    for result in (
        found,
        jc.effect_interval(found, *NAMES[:2]),
        jc.ordering_test(data, NAMES, n_resamples=200, **QUIET),
        jc.regression_test(data, "c", NAMES[:2], n_resamples=200, **QUIET),
    ):
        page = result._repr_html_()
        assert "<b>a</b>" not in page and "&lt;b&gt;a" in page and "<img" in page
