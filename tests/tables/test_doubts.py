"""The warnings that every method gives about a table."""

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from benchmarks.validate_rows import (
    DEPENDENT,
    INDEPENDENT,
    is_warned,
    network,
    panel,
    series,
    shuffled,
)
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.diagnostics.dependence import DEPENDENCE
from jupyter_causal.tables.roles.assignment import assign_roles, observed_roles

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def said(data, **options):
    observed_roles(data, notes := Notes(), **options)
    return " ".join(notes)


@pytest.mark.parametrize("design", INDEPENDENT)
def test_independent_rows_draw_no_warning(design):
    assert not any(is_warned(INDEPENDENT[design], n, 0) for n in (60, 600))


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ("every row twice, shuffled", "300 of 600 rows repeat"),
        ("a tenth of the rows twice", "60 of 600 rows repeat"),
        ("random walks", "Neighbouring rows are correlated"),
        ("autocorrelation 0.5", "Neighbouring rows are correlated"),
        ("random walks with dates, shuffled", "In the order of 'day'"),
        ("firms (0.5), with ids, shuffled", "same 'firm' (120 groups)"),
        ("firms (0.5), no ids, by year", "Rows that are 120 apart"),
        ("firms (0.9), no ids, shuffled", "sets of about 5"),
    ],
)
def test_dependent_rows_are_named(design, words, rng):
    assert words in said(DEPENDENT[design](rng, 600), variables="x*")


def test_ids_are_found_in_the_index_and_among_the_variables(rng):
    firms = panel(rng, 300, 0.6).sample(frac=1, random_state=0).rename(columns={"firm": "k"})
    assert "same 'k'" in said(firms)
    assert "same 'k'" in said(firms.set_index("k"))
    assert "order of their ids" in said(series(rng, 300, 0.9).sample(frac=1, random_state=0))


def test_the_ties_of_an_analysed_measurement_are_no_groups(rng):
    sizes = rng.integers(2, 12, 50)
    kind = rng.permutation(np.repeat(np.arange(50), sizes))
    data = network(rng, len(kind)) + 2 * rng.normal(size=(50, 8))[kind]
    data["volume"] = rng.lognormal(size=50)[kind]
    assert "same 'volume'" not in said(data)
    assert "same 'volume'" in said(data, variables="x*")


REMEDIES = {
    "firms": (lambda rng: panel(rng, 400, 0.6), {"groups": "firm"}),
    "firms in the index": (lambda rng: panel(rng, 400, 0.6).set_index("firm"), {"groups": "firm"}),
    "a series": (lambda rng: series(rng, 400, 0.8), {"lags": "auto"}),
    "dated rows, shuffled": (
        lambda rng: shuffled(rng, series(rng, 400, 0.8).assign(year=range(1600, 2000))),
        {"time": "year", "lags": "auto"},
    ),
    "quarters": (
        lambda rng: series(rng, 400, 0.8).assign(
            year=1900 + np.arange(400) // 4, quarter=1 + np.arange(400) % 4
        ),
        {"time": ["year", "quarter"], "lags": "auto"},
    ),
    "a panel": (
        lambda rng: panel(rng, 400, 0.6, 20).assign(year=2000 + np.arange(400) % 20),
        {"time": "year", "groups": "firm", "lags": "auto"},
    ),
}


@pytest.mark.parametrize("design", REMEDIES)
def test_following_the_remedy_removes_the_false_edges(design, rng):
    draw, remedy = REMEDIES[design]
    data = draw(rng)
    (note,) = [note for note in jc.score_search(data, n_jobs=1).notes if note.code in DEPENDENCE]
    assert note.remedy == remedy
    assert "verage" not in note.detail
    mended = jc.score_search(data, n_jobs=1, **remedy)
    assert mended.graph.nodes == list(data.filter(like="x"))
    assert not [note for note in mended.notes if note.level == "invalid"]
    # Of the 28 unrelated pairs, chance may join one.
    edges = mended.to_frame()
    assert (edges["cause"] != edges["effect"]).sum() <= 1


def test_a_remedy_leaves_out_the_variables_that_it_cannot_take(rng):
    firms = panel(rng, 300, 0.6).assign(size=lambda f: rng.normal(size=60)[f["firm"]])
    for options in {}, {"variables": ["x0", "x1", "x2", "firm"]}:
        notes = jc.pc(firms, n_jobs=1, **options).notes
        (remedy,) = [note.remedy for note in notes if note.code == "grouped-rows"]
        assert {"firm", "size"}.isdisjoint(jc.pc(firms, n_jobs=1, **remedy).graph.nodes)


def test_rows_listed_under_several_labels_are_to_be_joined(rng):
    cells = network(rng, 300).assign(label=["control", "x0", "x1"] * 100)
    twice = cells[cells["label"] == "x0"].head(40)
    joined = cells.assign(label=cells["label"].mask(cells.index.isin(twice.index), "x0+x1"))
    for data, warned in (pd.concat([cells, twice.assign(label="x1")]), True), (joined, False):
        assign_roles(data, "label", None, None, "error", notes := Notes(), control="control")
        assert ("in one cell, as 'A+B'" in " ".join(notes)) == warned


def test_only_a_series_is_offered_lags(rng):
    def remedy(data):
        observed_roles(data, notes := Notes())
        (note,) = [note for note in notes.fields()["notes"] if note.code in DEPENDENCE]
        return note.remedy

    noise = network(rng, 600)
    assert remedy(noise.assign(x7=noise["x7"] + noise["x0"].shift(fill_value=0))) == {
        "lags": "auto"
    }
    assert remedy(DEPENDENT["six batches in a row, no ids"](rng, 600)) is None


def test_rows_sorted_by_their_treatment_are_independent(rng):
    label = np.repeat(list("abcdef"), 100)
    data = network(rng, 600) + 3 * np.repeat(rng.normal(size=(6, 8)), 100, axis=0)
    assert "Neighbouring" in said(data)
    for given, control in (label, "a"), (pd.get_dummies(label, drop_first=True), None):
        assign_roles(data, given, None, None, "error", notes := Notes(), control=control)
        assert not list(notes)


@pytest.mark.parametrize(
    "method",
    [
        lambda data: jc.pc(data, n_jobs=1),
        lambda data: jc.joint_ida(data, "x0", "x1", n_jobs=1),
        lambda data: jc.ordering_set(data, n_jobs=1),
        lambda data: jc.peel(data, np.random.default_rng(1).normal(size=(200, 3)), n_jobs=1),
    ],
)
def test_the_methods_keep_the_warning(method, rng):
    assert "independent rows" in " ".join(method(series(rng, 200, 1).iloc[:, :3]).warnings)


def test_numbers_that_are_labels(rng):
    data, level = network(rng, 400), rng.integers(1, 5, 400)
    zigzag = data.assign(k=level, x0=data["x0"] + np.array([0, 0, 2, -1, 1])[level])
    assert "'k': 'x0' goes up and down" in said(zigzag)
    assert "adjust for each level" in said(zigzag, covariates="k")
    assert "by its name" in said(data.assign(origin=level))
    assert "unordered Categorical" in said(data.assign(k=pd.Categorical(level)))
    assign_roles(zigzag, "k", None, None, "error", notes := Notes())
    assert "control=" in " ".join(notes)
    assert not said(data.assign(k=level, x0=data["x0"] + np.array([0, 0, 0, 0, 3])[level]))
    assert not said(data.assign(k=pd.Categorical(level, ordered=True)))


def test_a_correlation_matrix_is_not_rows(rng):
    data = network(rng, 100)
    for matrix in data.corr(), data.cov().to_numpy(), data.corr().round(2).iloc[::-1]:
        assert "jc.Covariance" in said(matrix)
    assert not said(data.head(8).abs())


def test_samples_in_columns(rng):
    levels = 5 * rng.normal(size=(40, 1))
    table = pd.DataFrame(levels + rng.normal(size=(40, 12)), [f"w{i}" for i in range(40)])
    assert "all columns are nearly the same" in said(table)
    assert not said(table.T)
    plain = table - levels
    assert not said(plain)
    assert "transpose=True" in said(plain.add_prefix("sample_"))
    assert "transpose=True" in said(plain.rename_axis("gene_id"))
    assert "transpose=True" in said(plain.rename(lambda name: f"ENSG0000000{name[1:]}"))
