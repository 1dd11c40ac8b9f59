"""Coding, missing values, transforms, joins and the forms that a table may take."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.convert.blocks import take_rows
from jupyter_causal.tables.convert.matrices import checked_table
from jupyter_causal.tables.roles.assignment import assign_roles, observed_roles

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")
IDS = [f"s{i}" for i in range(12)]
GENES = pd.DataFrame(np.random.default_rng(0).lognormal(size=(12, 3)), IDS, ["a", "b", "c"])
COUNTS = [0, 1, 0, 2] * 3


def roles(instruments, covariates=None, missing="error", data=GENES):
    notes = Notes()
    tables = [
        t and pd.DataFrame(t, IDS) if isinstance(t, dict) else t for t in (instruments, covariates)
    ]
    return assign_roles(data, tables[0], None, tables[1], missing, notes), " ".join(notes)


@pytest.mark.parametrize(
    ("spelt", "how"),
    [
        (["GG", "AG", "GG", "AA"], "copies of A"),
        (["A/A", "G/A", "A/A", "G/G"], "copies of G"),
        (["AA", "AB", "AA", "BB"], "copies of B"),
        (["C C", "C T", "C C", "T T"], "copies of T"),
        (["0/0", "1|0", "0|0", "1/2"], "alleles other than 0"),
        (["0", "1", "0", "2"], "as written"),
    ],
)
def test_spelt_genotypes_become_allele_counts(spelt, how):
    found, said = roles({"rs1": spelt * 3})
    assert found.frame["rs1"].tolist() == COUNTS
    assert f"allele counts: 'rs1' ({how})" in said


@pytest.mark.parametrize(
    "calls",
    [
        ["0/0", "./.", "0/1", "1/1"],
        ["GG", "--", "AG", "AA"],
        ["0", ".", "1", "2"],
        [0, -9, 1, 2],
        [0, -127, 1, 2],
        [0, np.nan, 1, 2],
        pd.array([0, None, 1, 2], "Int8"),
    ],
)
def test_no_calls_are_imputed_with_the_mean_and_counted(calls):
    column = pd.Series(calls).iloc[[0, 1, 2, 3] + [0] * 7 + [3]].set_axis(IDS)
    found, said = roles({"rs1": column}, missing="impute")
    assert found.frame["rs1"].tolist()[:4] == pytest.approx([0, 5 / 11, 1, 2])
    assert (found.imputed, len(found.frame)) == (1, 12)
    assert "Imputed 1 missing value" in said


def test_minus_nine_is_doubted_but_kept_and_other_codings_are_not_doubted():
    found, said = roles(
        {"rs1": [0, -9, 1, 2] * 3, "rs2": [-1, 0, 1, 2] * 3, "z": [-9, -3, 1, 2] * 3}
    )
    assert "-9 stands among values from 0 to 2 in 'rs1', like" in said
    assert found.frame["rs1"].min() == -9


def test_variables_are_never_imputed():
    gappy = GENES.assign(a=GENES["a"].mask(GENES.index == "s3"))
    batch = ["x", None, "y", "z"] + ["x"] * 8
    found, said = roles({"rs1": COUNTS}, {"batch": batch}, "impute", gappy)
    assert "Dropped 1 of 12 rows" in said
    assert found.covariates == ["batch"]
    assert (found.imputed, found.frame.at["s1", "batch"]) == (1, pytest.approx(0.1))
    with pytest.raises(jc.InputError, match="missing='impute' fills in"):
        roles({"rs1": [np.nan, *COUNTS[1:]]})
    with pytest.raises(jc.InputError, match=r"Too few rows: 4 of 12 .* missing='impute'"):
        roles({"rs1": [np.nan] * 8 + COUNTS[8:]}, missing="drop")


@pytest.mark.parametrize("batch", [list("yxyz") * 3, pd.Categorical([2, 1, 2, 3] * 3)])
def test_a_category_as_covariate_is_an_indicator_for_each_other_level(batch):
    found, said = roles({"rs1": COUNTS}, {"batch": batch})
    first, second, _, third = batch[:4]
    assert found.covariates == [f"batch={second}", f"batch={third}"]
    assert found.compact(found.covariates)[:4].tolist() == [[0, 0], [1, 0], [0, 0], [0, 1]]
    assert f"2 indicators against '{first}'" in said
    assert found.options["covariates"] == ["batch"]


def test_two_levels_and_ordered_categories_are_variables():
    size = pd.Categorical(["low", "high", "mid"] * 4, ["low", "mid", "high"], ordered=True)
    smokes = pd.Categorical(["yes", "no"] * 6, ["yes", "no"])
    with pytest.warns(jc.CausalWarning, match="'sex' \\('f' = 0, 'm' = 1\\)"):
        table = checked_table(GENES.assign(sex=["m", "f"] * 6, size=size, smokes=smokes), Notes())
    assert table.values[:3, 3:].tolist() == [[1, 0, 0], [0, 2, 1], [1, 1, 0]]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (IDS, "12 different labels"),
        (["1.5", "2.5", "*"] * 4, "numbers as text, such as '\\*'"),
        ([[1]] * 12, "holds lists"),
        (pd.date_range("2020", periods=12), "Not numeric: 'x'"),
    ],
)
def test_what_is_no_category_is_refused(column, message):
    with pytest.raises(jc.InputError, match=message):
        roles({"rs1": COUNTS}, {"x": column})


@pytest.mark.parametrize(
    ("transform", "function"),
    [
        ("log", np.log),
        ("log1p", np.log1p),
        ("normal-scores", lambda x: stats.norm.ppf(stats.rankdata(x, axis=0) / 13)),
    ],
)
def test_transforms_spare_covariates_and_columns_of_two_values(transform, function):
    data = GENES.assign(a=[1, 1, 2, 5] * 3, flag=[0, 1] * 6, age=range(12))
    found = observed_roles(data, Notes(), covariates="age", transform=transform)
    np.testing.assert_allclose(found.frame[["a", "b", "c"]], function(data[["a", "b", "c"]]))
    assert found.frame[["flag", "age"]].equals(data[["flag", "age"]])


def test_a_transform_for_some_columns_and_its_refusals():
    data = GENES.assign(c=COUNTS)
    table = checked_table(data, Notes(), transform={"[ab]": "log"})
    np.testing.assert_allclose(table.values, np.c_[np.log(data[["a", "b"]]), COUNTS])
    with pytest.raises(jc.InputError, match="above 0, unlike some of 'c'. 'log1p' allows"):
        checked_table(data, Notes(), transform="log")
    with pytest.raises(jc.InputError, match="Did you mean 'normal-scores'"):
        checked_table(data, Notes(), transform="normal_scores")


def test_tables_that_share_most_ids():
    snps = pd.DataFrame({"rs1": [*COUNTS, 1]}, [*IDS, "other"]).iloc[:1:-1]
    with pytest.raises(jc.InputError, match="missing='drop' to use the 10 rows that they share"):
        roles(snps)
    found, said = roles(snps, missing="drop")
    assert found.frame["rs1"].to_dict() == dict(zip(IDS[2:], COUNTS[2:], strict=True))
    assert "left out 2 that only data has ('s0' and 's1') and 1 that only instruments" in said
    with pytest.raises(jc.InputError, match="Give both the same ids"):
        roles(snps.rename(lambda name: name if name == "s2" else f"_{name}"), missing="drop")
    with pytest.raises(jc.InputError, match="Transpose instruments"):
        roles(snps.T)


@pytest.mark.parametrize("transform", [None, "log1p", "normal-scores"])
def test_sparse_counts_give_what_dense_ones_do(transform):
    counts = np.random.default_rng(0).poisson(0.8, (60, 4)).astype(float)
    counts[5, 1] = np.nan
    thin, full = (
        observed_roles(form, Notes(), missing="drop", transform=transform)
        for form in (sparse.csr_matrix(counts), counts)
    )
    assert thin.is_sparse(thin.variables)
    shift = thin.sparse(thin.variables).toarray() - full.compact(full.variables)
    assert np.ptp(shift, axis=0).max() < 1e-6
    assert transform == "normal-scores" or np.abs(shift).max() < 1e-6
    rows = np.array([7, 0, 30, 2])
    np.testing.assert_array_equal(take_rows(thin.frame, rows), thin.compact(thin.variables)[rows])


def test_anndata_annotations_can_be_named_but_are_not_variables():
    anndata = pytest.importorskip("anndata")
    obs = pd.DataFrame({"guide": ["ctl", "a", "b"] * 4, "a": 1.0, "depth": range(12)}, IDS)
    cells = anndata.AnnData(sparse.csr_matrix(GENES), obs, pd.DataFrame(index=GENES.columns))
    np.testing.assert_array_equal(checked_table(cells, Notes()).values, GENES)
    found = assign_roles(
        cells, "guide", None, "depth", "error", Notes(), targets="labels", control="ctl"
    )
    assert list(found.frame) == ["a", "b", "c", "guide=a", "guide=b", "depth"]


def test_tuples_name_the_columns_of_a_multiindex():
    values = np.random.default_rng(0).normal(size=(200, 4)).cumsum(axis=1)
    data = pd.DataFrame(values, columns=pd.MultiIndex.from_product([["t0", "t1"], ["x", "y"]]))
    assert observed_roles(data, Notes(), covariates=("t0", "x")).covariates == ["('t0', 'x')"]
    assert checked_table(data, Notes(), variables=(("t0", "y"), ("t1", "x"))).n == 200
    assert len(jc.joint_ida(data, [("t0", "x")], ("t1", "y"), n_jobs=1).to_frame())


def test_genotypes_and_sparse_counts_are_not_widened():
    rng = np.random.default_rng(0)
    genes = pd.DataFrame(rng.normal(size=(2000, 3)))
    snps = pd.DataFrame(rng.integers(0, 3, (2000, 5000), np.int8)).add_prefix("rs")
    counts = sparse.random_array((40_000, 300), density=0.01, random_state=rng)
    labels = rng.integers(0, 300, 40_000)
    roles({"rs1": COUNTS})
    tracemalloc.start()
    try:
        found = assign_roles(genes, snps, None, None, "error", Notes())
        found.check()
        assert found.compact(found.instruments).dtype == np.int8
        found = assign_roles(counts, labels, None, None, "error", Notes(), control=0)
        assert found.sparse(found.instruments).nnz == np.count_nonzero(labels)
        assert tracemalloc.get_traced_memory()[1] < 0.75 * 8 * snps.size
    finally:
        tracemalloc.stop()
