"""PLINK and VCF files. files/make.R wrote them from genotypes.csv, with PLINK and bcftools."""

import gzip
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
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
        (vcf("1 5 . G A . . . GT 0/1 0/2 0/0"), "Line 3 has '0/2'.*ALT lists 1 allele"),
        (vcf("1 5 . G . . . . GT 0/0 0/1 0/0"), "names allele 1, but ALT lists 0"),
        (vcf("1 5 . G A,T . . . GT 0/1 3/. 0/0"), "names allele 3"),
        (vcf("1 5 . G A . . . DS 0,5 1 2"), "'0,5'.*each needs a dosage"),
        (struct.pack("<4I", 20, 20, 6, 10) + b"bgen" + bytes(40), "BGEN.*plink2 --bgen"),
        (vcf(), "no variants"),
        (vcf().replace("\tFORMAT\ta\tb\tc", ""), "no samples"),
        (gzip.compress((FILES / "plink.vcf").read_bytes(), mtime=0)[:-9], "truncated"),
        ((FILES / "bcftools.bcf").read_bytes(), "BCF file.*bcftools view"),
        ((FILES / "plink.bed").read_bytes(), "needs 'table.fam'"),
    ],
    ids=range(14),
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


def bgzip(*texts):
    """One BGZF block for each text, as in section 4.1 of the SAM specification."""
    blocks = []
    for data in map(str.encode, texts):
        body = zlib.compress(data, wbits=-15)
        head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
        blocks.append(head + body + struct.pack("<II", zlib.crc32(data), len(data)))
    return b"".join(blocks)


@pytest.mark.parametrize("text", [vcf("1 5 . G A . . . GT 0/1 0/0 1/1"), "a\n1\n0\n2\n"])
def test_a_bgzip_file_that_is_cut_between_blocks(told, text):
    assert told(bgzip(text[:9], text[9:], ""))[0].iloc[:, 0].tolist() == [1, 0, 2]
    for cut in (bgzip(text), bgzip(text, "", text), bgzip(text) + bytes(100)):
        with pytest.raises(jc.InputError, match="truncated"):
            told(cut)


@pytest.mark.parametrize(
    ("chromosomes", "region", "found"),
    [
        ("23 24 26 X Y MT", "23", "23"),
        ("23 24 26 X Y MT", "chrX", "X"),
        ("23 24 26 X Y MT", "26", "26"),
        ("chr23 chrM", "MT", "chrM"),
        ("22 23 24", "X", "23"),
        ("22 X", "23", "X"),
        ("23 29 30", "X", None),
        ("24 X", "23", None),
    ],
)
def test_23_stands_for_x_only_in_a_human_file(told, chromosomes, region, found):
    content = vcf(*(f"{c} 5 {c} G A . . . GT 0/1 0/0 1/1" for c in chromosomes.split()))
    if found is None:
        with pytest.raises(jc.InputError, match="no variant in that region"):
            told(content, region=region)
    else:
        frame, remarks = told(content, region=region)
        assert list(frame) == [found]
        assert ("human PLINK" in remarks) == ({region, found} == {"X", "23"})


def test_a_declared_chromosome_without_variants_is_not_replaced(told):
    content = vcf("X 5 . G A . . . GT 0/1 0/0 1/1").replace("#CHROM", "##contig=<ID=23>\n#CHROM")
    with pytest.raises(jc.InputError, match="no variant in that region"):
        told(content, region="23")


@pytest.mark.parametrize(
    ("line", "layer", "counts", "remark"),
    [
        ("A . . . GT 1 0/1 0", None, [2, 1, 0], "count 0 or 2"),
        ("A . . . GT:DP |1:9 |0|1:9 ./.:0", None, [2, 1, -7], "count 0 or 2"),
        ("T,A . . . GT 2 1/2 1", None, [2, 1, 0], "count 0 or 2"),
        ("A . . . GT:DS 1:0.75 0/1:1 0:0.125", "DS", [1.5, 1, 0.25], "count 0 or 2"),
        ("A . . . GT:DS 1:1.75 0/1:1 0:0.125", "DS", [1.75, 1, 0.125], ""),
        ("A . . . GT 1 0 ./.", None, [1, 0, -7], ""),
        ("A . . . GT 1/1 0/1 .", None, [2, 1, -7], ""),
        ("A . . . GT 1/1 0/1/1/1 0/0", None, [2, 3, 0], "differ in ploidy"),
        ("A . . . DS 1 2 0", "DS", [1, 2, 0], "sex as a covariate"),
    ],
)
def test_haploid_males_are_on_the_scale_of_females(told, line, layer, counts, remark):
    frame, remarks = told(
        vcf("1 4 . G C . . . GT:DS 0/1:1 0/0:0 1/1:2", f"X 5 . G {line}"), layer=layer
    )
    assert frame.fillna(-7)["X:5:G:A"].tolist() == counts
    assert frame["1:4:G:C"].tolist() == [1, 0, 2]
    assert remark in remarks if remark else not remarks


@pytest.mark.parametrize(
    ("fields", "counts"),
    [
        ("GT:NOTE\t0/1:low depth\t0/0\t1/1:a b c", [1, 0, 2]),
        ("GT:NOTE\t0/1:x\t\t", [1, -7, -7]),
        ("GT\t|0|1\t/0/0\t1|1\t\t", [1, 0, 2]),
        ("GT\t0/1 \t 0/0\t1/1 ", [1, 0, 2]),
        ("GT\t0/1 0/0 1/1", [1, 0, 2]),
        ("DP:DS\t3:1e0\t3\t.:+2", [1, -7, 2]),
    ],
)
def test_fields_as_the_specification_allows_them(told, fields, counts):
    content = f"{vcf()}1\t5\trs1;rs2\tG\tA\t.\t.\tNOTE=a b\t{fields}\n"
    assert told(content, variables="rs2")[0].fillna(-7).to_dict("list") == {"rs1;rs2": counts}


def test_a_sample_major_bed_file(told, tmp_path):
    from bed_reader import to_bed

    names = {"iid": list(TRUTH.index), "sid": list(TRUTH)}
    to_bed(tmp_path / "g.bed", TRUTH.to_numpy(float), names, major="individual")
    same(told(tmp_path / "g.bed")[0], TRUTH)
    same(told(tmp_path / "g.bed", variables=["rs5", "rs2"])[0], TRUTH[["rs5", "rs2"]])


@pytest.fixture
def pgen(tmp_path):
    """The same genotypes for PLINK 2, with the lists of PLINK 1."""
    from pgenlib import PgenWriter

    with PgenWriter(bytes(path := tmp_path / "g.pgen"), 10, 6, False) as writer:
        for name in TRUTH:
            writer.append_biallelic(TRUTH[name].fillna(-9).to_numpy("int8"))
    for suffix in (".bim", ".fam"):
        shutil.copy(FILES / f"plink{suffix}", path.with_suffix(suffix))
    return path


def test_a_pgen_file(told, pgen, monkeypatch):
    monkeypatch.setattr(genotypes, "_CELLS_AT_ONCE", 25)
    same(told(pgen)[0], TRUTH)
    same(told(pgen, region="1:2000-3000")[0], TRUTH[["rs2", "rs3"]])
    pgen.with_suffix(".psam").write_text("#IID\tSEX\n" + "".join(f"{i}\tNA\n" for i in TRUTH.index))
    sites = "\n".join("\t".join(line.split("\t")[:8]) for line in (FILES / "plink.vcf").open())
    pgen.with_suffix(".pvar.zst").write_bytes(pa.compress(sites.encode(), "zstd", asbytes=True))
    pgen.with_suffix(".bim").unlink()
    same(told(pgen, variables=["rs5", "rs1"])[0], TRUTH[["rs5", "rs1"]])


def test_a_pgen_file_that_is_cut_or_from_another_set(told, pgen):
    pgen.write_bytes(pgen.read_bytes()[:-2])
    with pytest.raises(jc.InputError, match="truncated"):
        told(pgen)
    pgen.with_suffix(".fam").write_text("0 a 0 0 0 -9\n")
    with pytest.raises(jc.InputError, match="does not fit 1 sample"):
        told(pgen)


def test_dosages_and_several_alleles_in_a_pgen_file(told, tmp_path):
    from pgenlib import PgenWriter

    path = tmp_path / "g.pgen"
    path.with_suffix(".psam").write_text("#FID IID\nf a\nf b\nf c\n")
    path.with_suffix(".pvar").write_text("#CHROM POS ID REF ALT\n1 5 rs1 G A\n")
    with PgenWriter(bytes(path), 3, 1, False, dosage_present=True) as writer:
        writer.append_dosages(np.array([0.5, 1.9375, -9], "float32"))
    assert told(path)[0]["rs1"].fillna(-7).to_dict() == {"a": 0.5, "b": 1.9375, "c": -7}
    assert told(path, layer="GT")[0]["rs1"].fillna(-7).tolist() == [-7, 2, -7]
    path.with_suffix(".pvar").write_text("#CHROM POS ID REF ALT\n1 5 rs1 G A,T\n1 6 rs2 G A\n")
    with PgenWriter(bytes(path), 3, 2, False, allele_ct_limit=3) as writer:
        writer.append_alleles(np.array([0, 2, 1, 2, 2, 2], "int32"), allele_ct=3)
        writer.append_biallelic(np.array([2, 0, 1], "int8"))
    expected = {"rs1_A": [0, 1, 0], "rs1_T": [1, 1, 2], "rs2": [2, 0, 1]}
    assert told(path)[0].to_dict("list") == expected
