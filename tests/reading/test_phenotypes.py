"""Phenotype and covariate files in PLINK's form get the ids that the genotype readers give."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.reading import read_noting
from jupyter_causal.reading.frames import ANNOTATIONS

N = 12
NUMBERS = [str(1001 + k) for k in range(N)]
PEOPLE = {
    "no families": (["0"] * N, NUMBERS),
    "a family each": (NUMBERS, NUMBERS),
    "leading zeros": (["7"] * 6 + ["8"] * 6, [f"{k:03}" for k in range(N)]),
    "text": ([f"F{k}" for k in range(N)], [f"P{k}" for k in range(N)]),
    "shared IIDs": ([f"F{k // 3}" for k in range(N)], ["1", "2", "3"] * 4),
}
TRAIT = np.arange(N) ** 2 / 8


def written(path, header, *columns):
    rows = [" ".join(map(str, row)) for row in zip(*columns, TRAIT, strict=True)]
    path.write_text("\n".join([header, *rows, ""]).lstrip())
    return path


@pytest.mark.parametrize("header", ["FID IID y", "#FID IID y", "fid iid y", ""])
@pytest.mark.parametrize("people", PEOPLE)
def test_the_ids_are_those_of_the_genotypes(told, tmp_path, header, people):
    families, ids = PEOPLE[people]
    to_bed(tmp_path / "g.bed", np.zeros((N, 1), "int8"), {"fid": families, "iid": ids})
    frame, _ = told(written(tmp_path / "traits.pheno", header, families, ids))
    assert frame.index.is_unique
    pd.testing.assert_index_equal(frame.index, told(tmp_path / "g.bed")[0].index)
    name = "y" if header else "V2" if people == "text" else "V3"
    assert frame.to_dict("list") == {name: list(TRAIT)}


def test_other_layouts_and_formats(told, tmp_path):
    expected = pd.DataFrame({"y": TRAIT}, pd.Index(map(int, NUMBERS), name="IID"))
    expected.reset_index().assign(FID=0)[["FID", "IID", "y"]].to_parquet(tmp_path / "e")
    for path in (
        written(tmp_path / "a", "#IID y", NUMBERS),
        written(tmp_path / "b", "IID FID y", NUMBERS, [0] * N),
        written(tmp_path / "c", "#FID IID SID y", NUMBERS, NUMBERS, [0] * N),
        tmp_path / "e",
        expected.reset_index().assign(FID=0)[["y", "IID", "FID"]].to_csv(index=False),
    ):
        pd.testing.assert_frame_equal(told(path)[0], expected)
    assert list(told(written(tmp_path / "d", "", NUMBERS, NUMBERS))[0].index) == list(
        expected.index
    )
    assert list(told(tmp_path / "b", variables=["y", "FID"])[0]) == ["y", "FID"]
    assert list(told(tmp_path / "b", index=False)[0]) == ["IID", "FID", "y"]


def test_a_headless_table_of_numbers_keeps_its_columns(told, tmp_path):
    assert told(written(tmp_path / "t.txt", "", [1, 2] * 6, NUMBERS))[0].shape == (N, 3)
    assert told(written(tmp_path / "t.cov", "", TRAIT, TRAIT))[0].shape == (N, 3)


def test_minus_nine_is_missing_unless_other_values_are_as_low(told):
    frame, remarks = told("FID IID z cold\n0 a -9 -9\n0 b -2.5 -12\n0 c 3 4\n")
    assert frame.fillna(99).to_dict("list") == {"z": [99, -2.5, 3], "cold": [-9, -12, 4]}
    assert "-9 in 'z' as missing" in remarks
    assert "kept -9 in 'cold'" in remarks


def test_an_analysis_can_name_the_family_but_does_not_test_it(tmp_path):
    path = written(tmp_path / "t", "FID IID y", *PEOPLE["leading zeros"])
    with quiet():
        frame = read_noting(path, Notes(), with_obs=True)
    assert (list(frame["FID"]), frame.attrs[ANNOTATIONS]) == (["7"] * 6 + ["8"] * 6, ("FID",))


@pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")
def test_shuffled_phenotypes_are_matched_to_genotypes(tmp_path):
    rng, ids = np.random.default_rng(0), np.arange(1001, 1301)
    snps = rng.binomial(2, 0.4, (300, 2))
    to_bed(tmp_path / "g.bed", snps.astype("int8"), {"iid": ids.astype(str), "sid": ["rs1", "rs2"]})
    a, b = (snps + rng.normal(size=snps.shape)).T
    traits = pd.DataFrame({"FID": ids, "IID": ids, "a": a, "b": a + b})
    traits.iloc[rng.permutation(300)].to_csv(tmp_path / "t.txt", sep=" ", index=False)
    fit = jc.peel(tmp_path / "t.txt", tmp_path / "g.bed", n_jobs=1)
    assert (list(fit.graph.nodes), list(fit.graph.directed)) == (["a", "b"], [("a", "b")])
