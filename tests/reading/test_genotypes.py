"""PLINK and VCF files. files/make.R wrote them from genotypes.csv, with PLINK and bcftools."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.reading.formats import genotypes

FILES = Path(__file__).parent / "files"
TRUTH = pd.read_csv(FILES / "genotypes.csv", index_col=0)
PLACED = ["plink.bed", "plink.traw", "plink2.traw", "plink.vcf", "bcftools.vcf.gz"]
ALL = [*PLACED, "plink.raw", "plink2.raw"]


def same(frame, expected):
    frame = frame.rename(columns=lambda name: name.removesuffix("_A"))
    small = {name: "float32" if expected[name].hasnans else "int8" for name in expected}
    pd.testing.assert_frame_equal(frame, expected.astype(small))


@pytest.mark.parametrize("name", ALL)
def test_counts_by_sample_and_variant(told, name, monkeypatch):
    monkeypatch.setattr(genotypes, "_CELLS_AT_ONCE", 25)
    same(told(FILES / name)[0], TRUTH)
    same(told(FILES / name, variables=["rs5", "rs[12]*"])[0], TRUTH[["rs5", "rs1", "rs2"]])
    with pytest.raises(jc.InputError, match="found nothing named 'rs77'"):
        told(FILES / name, variables=["rs1", "rs77"])


@pytest.mark.parametrize("name", PLACED)
def test_regions(told, name):
    same(told(FILES / name, region="chr1:2,000-3000", transpose=True)[0], TRUTH[["rs2", "rs3"]])
    same(told(FILES / name, region=["1:1000", "2:2000-"])[0], TRUTH[["rs1", "rs5", "rs6"]])
    with pytest.raises(jc.InputError, match="no variant in that region"):
        told(FILES / name, region="X")


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("limit", "size"),
    [("max_rows", 9), ("max_columns", 5), ("max_decompressed_bytes", 59), ("max_file_bytes", 20)],
)
def test_limits_hold_for_what_is_read(told, monkeypatch, name, limit, size):
    monkeypatch.setattr(jc.limits, limit, size)
    with pytest.raises(jc.InputError, match=limit):
        told(FILES / name)
    if limit != "max_rows" and not (limit == "max_file_bytes" and name == "plink.bed"):
        same(told(FILES / name, variables="rs3")[0], TRUTH[["rs3"]])


def test_an_analysis_matches_genotypes_to_expression_by_id(tmp_path):
    from bed_reader import to_bed

    rng = np.random.default_rng(0)
    snps, ids = rng.binomial(2, 0.4, (300, 2)), [f"P{k}" for k in range(300)]
    to_bed(tmp_path / "g.bed", snps.astype("int8"), {"iid": ids, "sid": ["rs1", "rs2"]})
    genes = pd.DataFrame(snps + rng.normal(size=snps.shape), ids, ["a", "b"])
    genes["b"] += genes["a"]
    fit = jc.peel(genes.iloc[::-1], tmp_path / "g.bed", n_jobs=1)
    assert list(fit.graph.directed) == [("a", "b")]


def test_a_raw_file_as_it_stands(told):
    assert "not 'SEX'" in told(FILES / "plink.raw")[1]
    assert told(FILES / "plink.raw", index="IID")[0]["SEX"].tolist() == [1, 2] * 5


def test_a_raw_file_that_was_edited_is_read_as_it_stands(told):
    table = pd.read_csv(FILES / "plink.raw", sep=" ")
    for content in (
        table.assign(age=45).to_csv(sep=" ", index=False, na_rep="NA"),
        table.to_csv(index=False),
    ):
        frame, remarks = told(content)
        assert frame["SEX"].tolist() == [1, 2] * 5
        assert "SEX and PHENOTYPE were kept as variables" in remarks


def test_ids_in_a_legacy_code_page(told):
    frame, remarks = told((FILES / "plink.vcf").read_text().replace("P0", "Jörg").encode("cp1252"))
    assert (frame.index[0], "cp1252" in remarks) == ("Jörg", True)


def test_people_of_several_families_with_one_iid(told):
    content = "FID IID PAT MAT SEX PHENOTYPE rs1_A\nx 1 0 0 0 -9 0.25\ny 1 0 0 0 -9 -9\n"
    frame, remarks = told(content)
    assert frame["rs1_A"].fillna(-7).to_dict() == {"x_1": 0.25, "y_1": -7}
    assert "FID_IID" in remarks


@pytest.mark.parametrize(
    ("labels", "ids"),
    [("0_a_1 0_b", ["a_1", "b"]), ("a_1_a_1 b_b", ["a_1", "b"]), ("x_1 y_1", ["x_1", "y_1"])],
)
def test_the_ids_of_a_traw_file(told, labels, ids):
    content = f"CHR SNP (C)M POS COUNTED ALT {labels}\n1 rs1 0 5 A G 0 1\n"
    assert list(told(content)[0].index) == ids


def vcf(*lines):
    header = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b c"
    return "\n".join(["##fileformat=VCFv4.3", header, *lines, ""]).replace(" ", "\t")


def test_every_kind_of_call(told):
    frame, remarks = told(
        vcf(
            "1 5 . G A . . . GT:DP 0|1:7 1|1 ./1:3",
            "1 6 rs2 G A,T . PASS . GT 0/2 1/2 2/2",
            "X 7 rs3 G A . q10 . GT 1 0/1/1 .",
            "X 8 rs3 G C . . . GP:DS 1,0,0:0.25 0,0,1:2 .",
            "X 9 rs4 G C . . . DP 1 2 3",
        )
    )
    assert frame.fillna(-7).to_dict("list") == {
        "1:5:G:A": [1, 2, -7],
        "rs2_A": [0, 1, 0],
        "rs2_T": [1, 1, 2],
        "rs3": [1, 2, -7],
        "rs3-1": [0.25, 2, -7],
    }
    for remark in (
        "left out 'rs4'",
        "'rs2_A' and 'rs2_T'",
        "failing a FILTER",
        "named 'rs3'",
        "DS",
    ):
        assert remark in remarks


def test_dosages_in_place_of_calls(told):
    content = vcf("1 6 rs2 G A,T . . . GT:DS 0/2:0.125,1 1/2:1,0.75 2/2:0,2")
    frame, _ = told(content, layer="DS", variables="rs2")
    assert frame.to_dict("list") == {"rs2_A": [0.125, 1, 0], "rs2_T": [1, 0.75, 2]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (vcf("1 5 . G A . . . GT 0/1 0/1"), "Line 3 has 2 genotypes, but the header names 3"),
        (vcf("1 5 . G A . . . GT 0/1 0/1 1/"), "Line 3 has '1/' for a genotype"),
        (vcf("1 5 . G A . . . GT 0/1 02-Jan 0/0"), "'02-Jan' for a genotype"),
        (vcf("1 x . G A . . . GT 0/1 0/1 0/0"), "'x' for a position"),
        (vcf(), "no variants"),
        (vcf().replace("\tFORMAT\ta\tb\tc", ""), "no samples"),
        (gzip.compress((FILES / "plink.vcf").read_bytes(), mtime=0)[:-9], "truncated"),
        ((FILES / "bcftools.bcf").read_bytes(), "BCF file.*bcftools view"),
        ((FILES / "plink.bed").read_bytes(), "needs 'table.fam'"),
    ],
    ids=range(9),
)
def test_broken_files(told, content, message):
    with pytest.raises(jc.InputError, match=message):
        told(content)


def test_a_bed_file_with_the_wrong_companion(told, tmp_path):
    for suffix in ("bed", "fam"):
        shutil.copy(FILES / f"plink.{suffix}", tmp_path)
    (tmp_path / "plink.bim").write_text("1 rs1 0 1000 A G\n")
    with pytest.raises(jc.InputError, match="does not fit 10 samples .* 1 variant"):
        told(tmp_path / "plink.bed")
