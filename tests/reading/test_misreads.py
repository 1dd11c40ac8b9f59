"""Files that would give a wrong table with no word of it."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl.worksheet.formula import ArrayFormula

import jupyter_causal as jc
from tests.reading.test_forms import workbook

GENES = ["a", "b", "c", "d"]
SAMPLES = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 12))).add_prefix("S")
PLACES = np.array([11868, 29552, 135894, 160446])


@pytest.mark.parametrize(
    ("annotations", "left_out"),
    [
        (
            {"#chr": "chr1", "start": PLACES, "end": PLACES + 1, "gene_id": GENES},
            "'start' and 'end'",
        ),
        (
            {"Geneid": GENES, "Chr": ["1;1", 1, 1, 1], "Start": ["5;9", 7, 8, 9], "Length": PLACES},
            "'Chr', 'Start' and 'Length'",
        ),
        ({"CHR": 1, "SNP": GENES, "cM": 0.0, "POS": PLACES, "MAF": 0.3}, "'cM', 'POS' and 'MAF'"),
        (
            {"symbol": GENES, "Entrez_Gene_Id": PLACES, "gene length (bp)": PLACES},
            "'Entrez_Gene_Id'",
        ),
    ],
    ids=["BED", "featureCounts", "dosages", "cBioPortal"],
)
def test_annotations_are_no_samples(told, annotations, left_out):
    table = pd.DataFrame(annotations).join(SAMPLES)
    for content in (
        table.to_csv(sep="\t", index=False),
        workbook(t=[list(table), *table.to_numpy().tolist()]),
    ):
        frame, remarks = told(content, transpose=True)
        pd.testing.assert_frame_equal(frame, SAMPLES.set_axis(GENES).T)
        assert left_out in remarks


@pytest.mark.parametrize(
    ("name", "values"),
    [("hg38", PLACES + 0.5), ("exons2", [1, 2, 1, 3]), ("conservation", [0.1, 0.2, 0.7, 0.4])],
    ids=["by size", "by being whole", "by its name"],
)
def test_a_column_unlike_the_samples_is_doubted_and_can_be_named(told, name, values):
    content = SAMPLES.assign(**{name: values}).set_axis(GENES).to_csv()
    frame, remarks = told(content, transpose=True)
    assert len(frame) == 13
    assert f"kept {name!r} among the samples" in remarks
    frame, remarks = told(content, transpose=True, annotations=[name])
    assert (list(frame.index), remarks) == (list(SAMPLES), "")


def test_samples_may_have_the_names_of_annotations(told):
    frame, remarks = told("gene,start,mid,end\na,1,2,3\n", transpose=True, annotations=[])
    assert (frame["a"].tolist(), remarks) == ([1, 2, 3], "")


@pytest.mark.parametrize("spread", [0.1, 1.0])
def test_counts_of_unequal_depth_draw_no_doubt(told, spread):
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.outer(rng.lognormal(3, 2, 200), rng.lognormal(0, spread, 40)))
    content = pd.DataFrame(counts).add_prefix("S").add_prefix("g", axis=0).to_csv()
    assert told(content, transpose=True)[1] == ""


RNG = np.random.default_rng(1)


@pytest.mark.parametrize(
    ("values", "doubted"),
    [
        (np.r_[RNG.binomial(2, 0.3, 200), -9], True),
        (np.r_[RNG.integers(20, 80, 200), -9], True),
        (np.r_[RNG.normal(0, 2, 200), [-9] * 5], True),
        (np.r_[RNG.integers(-9, 10, 200)], False),
        (np.r_[np.round(RNG.normal(0, 2.5, 200), 1), -9], False),
    ],
    ids=["genotypes", "ages", "a phenotype", "a scale from -9 to 9", "a low reading"],
)
def test_minus_nine(told, values, doubted):
    table = pd.DataFrame({"x": np.linspace(0, 1, len(values)), "y": values})
    for content, options in (
        (table.to_csv(index=False), {}),
        (table.to_parquet(), {}),
        (table.T.to_csv(), {"transpose": True, "header_line": 1}),
    ):
        assert (
            "-9 lies far from the other values of 'y'" in told(content, **options)[1]
        ) == doubted
        frame, _ = told(content, missing_values=[-9], **options)
        np.testing.assert_array_equal(frame["y"], np.where(values == -9, np.nan, values))


def test_a_star_is_missing_only_among_numbers(told):
    frame, _ = told("a\tstars\n1.5\t*\n*\t**\n2\tns\n")
    assert frame.fillna(-7).to_dict("list") == {"a": [1.5, -7, 2], "stars": ["*", "**", "ns"]}


def test_an_accent_typed_in_two_ways_is_one_label(told):
    assert told("x,town\n1,Köln\n2,Ko\u0308ln\n")[0]["town"].nunique() == 1


def test_details_that_happen_to_grow_are_no_triangle(told):
    frame, _ = told("Version,1\nSize,2,4\nRange,1,2,3\n\na,b,c,d,e\n1,2,3,4,5\n2,1,4,3,6\n")
    assert list(frame) == [*"abcde"]


def test_a_comma_in_a_quoted_word_is_no_separator(told):
    frame, _ = told('"dose" "arm"\n1 "drug, low"\n2 "drug, high"\n')
    assert frame.to_dict("list") == {"dose": [1, 2], "arm": ["drug, low", "drug, high"]}


def test_the_decimal_option_leaves_a_sheets_numbers_alone(told):
    rows = [["a", "b", 0.5], [1.234, "0,5", 1.5], [2e-7, 2.5, "1.200,5"]]
    frame, _ = told(workbook(t=rows), decimal=",", header_line=1)
    assert frame.to_dict("list") == {"a": [1.234, 2e-7], "b": [0.5, 2.5], "0.5": [1.5, 1200.5]}


def rewritten(content, *changes):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            member = old.read(name).replace(b" />", b"/>").replace(b"<v></v>", b"<v/>")
            for before, after in changes:
                member = member.replace(before, after)
            new.writestr(name, member)
    return stream.getvalue()


PLAIN = workbook(t=[["a", "b"], [1, "=A2*2"], [2, 4]])


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (workbook(t=[["a", "b"], [1, ArrayFormula("B2", "=A2*2")], [2, 4]]), "B2 has no stored"),
        (rewritten(PLAIN, (b"<f>A2*2</f>", b'<f t="shared" si="0"/>')), "B2 has no stored"),
        (rewritten(PLAIN, (b"<v/>", b"<v>0</v>")), "never computed and read as 0"),
    ],
    ids=["array", "shared", "zero, as XlsxWriter leaves it"],
)
def test_formulas_that_were_never_computed(told, content, remark):
    assert remark in told(content)[1]


def test_a_computed_zero_is_not_doubted(told):
    content = rewritten(PLAIN, (b"<v/>", b"<v>0</v>"), (b'fullCalcOnLoad="1"', b""))
    frame, remarks = told(content)
    assert (frame["b"].tolist(), remarks) == ([0, 4], "")


MATRIX = pd.DataFrame([[1, 0.5, -0.25], [0.5, 2, 0.1], [-0.25, 0.1, 3]], [*"abc"], [*"abc"])


@pytest.mark.parametrize(
    ("content", "n"),
    [
        ("100\na b c\n1.0\n .5 2\n -.25 .1 3\n", 100),
        ("/covariance\r\n100\r\na\tb\tc\r\n1\t\r\n0.5\t2\t\r\n-0.25\t0.1\t3\t\r\n\r\n", 100),
        ("100,,\na,b,c\n1,,\n0.5,2,\n-0.25,0.1,3\n".encode("utf-16"), 100),
        ("a,b,c\n1\n0.5,2\n-0.25,0.1,3", None),
        (";a;b;c\na;1\nb;0,5;2\nc;-0,25;0,1;3\n", None),
        ("Table 2\n\n100\na\xa0b c\n1\n.5 2\n-.25 .1 3\nNote: rounded\n", 100),
        ("```\nsep=,\nOur study, 2024\n,a,b,c\na,1\nb,0.5,2\nc,-0.25,0.1,3\n```\n", None),
        ("# From a paper\na 1\nb 0.5 2\nc −0.25 0.1 3\n", None),
    ],
)
def test_lower_triangles(told, content, n):
    frame, _ = told(content)
    pd.testing.assert_frame_equal(frame, MATRIX)
    assert frame.attrs.get("n") == n


def test_tetrads_own_files(told, shared_data):
    cites = jc.Covariance(shared_data / "tetrad/cites.cov.txt")
    assert (cites.n, cites.frame.loc["ABILITY", "SEX"]) == (164, -0.1)
    assert told(shared_data / "tetrad/hitters.txt")[0]["Salary"].isna().sum() == 59


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("9\na b c d e\n1\n0 1\n0 0 1\n0 0 0 1\n0 0 1\n", "line 7 should have 5 numbers"),
        ("9\na b c d\n1\n0 1\n0 0 1\n", "names 4 variables, but its triangle has 3 rows"),
        (",a,b,c\nc,1\nb,0,1\na,0,0,1\n", "not named as the columns"),
    ],
)
def test_broken_triangles(told, content, message):
    with pytest.raises(jc.InputError, match=message):
        told(content)
