"""Ambiguous and broken files, the options that settle them, row ids and limits."""

import gzip
import io
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading import delimited, sources
from jupyter_causal.tables.convert.frames import as_frame
from jupyter_causal.tables.convert.joining import side_by_side
from jupyter_causal.tables.convert.matrices import checked_table
from tests.fuzzing import damaged
from tests.reading.test_forms import CLEAN, IDS, QUIET, ROWS, TOLD, read, workbook, zipped

__all__ = ["read"]
pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("a;b\n1,234;5\n", "'1,234' in line 2 can mean 1234 or 1.234", {"decimal": ","}, [1.234]),
        ("a;b\n1.234;5\n", "decimal=", {"decimal": ","}, [1234]),
        ('a,b\n"1,234",5\n', "decimal=", {"decimal": "."}, [1234]),
        ("a\n1,5\n2,25\n", "decimal=','", {"decimal": ","}, [1.5, 2.25]),
        ("a\n1,5\n2\n3\n", "decimal=','", {"decimal": ","}, [1.5, 2, 3]),
        ("a;b\n1,5;1\n2.5;1\n", "line 3.*line 2", {"decimal": ","}, [1.5, "2.5"]),
        ("x,y\na,b\n1,2\n", "header_line=2", {"header_line": 2}, [1]),
        ("a,b\nx,y\n1,2\n", r"skip_lines=\[2\]", {"skip_lines": [2]}, [1]),
        ("a,b\n1,2\n3\n5,6\n", r"line 3 .*skip_lines=\[3\]", {"skip_lines": 3}, [1, 5]),
        ("a,b\n1,2\n3,4\n5", "line 4 .* 1 cell", {"skip_lines": 4}, [1, 3]),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3 .* 3 cells", {"skip_lines": 3}, [1, 6]),
        ('a,b\n1,2\n3,"4\n5,6\n', "Line 3 opens a quote", {"skip_lines": 3}, [1, 5]),
        ("a,b\n1.5,2,3\n1.5,4,5\n", "one name fewer", {"index": True}, [2, 4]),
        (workbook(u=[["a"], [1]], v=[["a"], [2]]), "'u' and 'v'.*sheet=", {"sheet": "v"}, [2]),
    ],
)
def test_the_message_names_the_option_that_settles_it(read, content, message, options, expected):
    with pytest.raises(jc.InputError, match=message):
        read(content)
    assert read(content, **options)["a"].tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no data below"),
        ("a,b,a \n1,2,3\n", "Several columns are named 'a'"),
        ('a,b\n1,"x\n2,y"\n3,z\n', "Line 2 opens a quote"),
        ("a,b\n1,2,\n3,4,\n5,6,7\n", "one name fewer"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "commas need quotes"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", "missing value needs NA"),
        ("body mass age at death\n1 2\n3 4\n", "names that hold spaces need quotes"),
        (CLEAN.encode("utf-16")[:-1], "damaged"),
        (CLEAN + "\0" * 50, "not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "truncated"),
        (QUIET["xlsx"][:-99], "truncated"),
        (QUIET["Parquet"][:-9], "truncated"),
        (workbook(data=[["a", "b"], [1, "=A2*2"]]), "formula in cell B2"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), r"\.xls"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"MATLAB 5.0 MAT-file" + bytes(99), "MATLAB"),
        ("<!DOCTYPE html>\n<p>Sign in</p>", "web page"),
    ],
)
def test_broken_files(read, content, message):
    with pytest.raises(jc.InputError, match=f"table.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimal": ";"}, "decimal must be"),
        ({"separator": "::"}, "separator must be"),
        ({"encoding": "rot13"}, "encoding='rot13' is unknown"),
        ({"header_line": -1}, "header_line must be"),
        ({"header_line": 10**12}, "empty from header_line"),
        ({"index": "dosis"}, "Did you mean 'dose'"),
        ({"index": 0}, "index must be"),
        ({"sheet": "a"}, "sheet does not apply"),
        ({"transpose": "yes"}, "transpose must be"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(jc.InputError, match=message):
        read(CLEAN, **options)


def test_bad_paths(tmp_path):
    (tmp_path / "cells.csv").touch()
    for path, message in [
        (tmp_path / "cell.csv", "no such file.*Did you mean 'cells.csv'"),
        (tmp_path, "folder"),
        (tmp_path / ("x" * 999), "too long"),
        (io.StringIO(), "path must be"),
    ]:
        with pytest.raises(jc.InputError, match=message):
            jc.read_table(path)


@pytest.mark.parametrize(
    ("content", "remark", "expected"),
    [
        ("1.5,2\n3.5,4\n", "header_line=1", {"V1": [1.5, 3.5], "V2": [2, 4]}),
        ("S1,1.5\nS2,2.5\n", "header_line=1", {"V1": [1.5, 2.5]}),
        ("NA,NA\n1.5,2\n", "header_line=1", {"V1": [-7, 1.5], "V2": [-7, 2]}),
        ("0,1\n0.5,1.5\n2.5,3.5\n", "header_line=0", {"0": [0.5, 2.5], "1": [1.5, 3.5]}),
        ("country,2001,2002\nPeru,1,2\n", "row ids", {"2001": [1], "2002": [2]}),
        ("a,,c\n1,2,3\n", "'V2'", {"a": [1], "V2": [2], "c": [3]}),
        ("a,b\n<0.1,1\n2,3\n4,5\n", "'<0.1' in line 2", {"a": ["<0.1", 2, 4], "b": [1, 3, 5]}),
        ("a,b\nND,ND\n2,3\n4,5\n", "'ND' in line 2", {"a": ["ND", 2, 4], "b": ["ND", 3, 5]}),
        ("a,b\n1,5 g\n2,5 kg\n", "'5 g' in line 2", {"a": [1, 2], "b": ["5 g", "5 kg"]}),
        ("a,b\n1,2\n3,-999\n2,4\n", "-999 lies far", {"a": [1, 3, 2], "b": [2, -999, 4]}),
        ("a\n1\n2\n4\n7\n", "line 5 is the sum", {"a": [1, 2, 4, 7]}),
        (
            "t,a\n" + "".join(f"{k},5\n" for k in range(10)),
            "counts the rows",
            {"t": list(range(10)), "a": [5] * 10},
        ),
        ("Trial\ncountry,2001,2002\nPeru,1,2\n", "line 1", {"2001": [1], "2002": [2]}),
        ("My trial\nid,p44/42\nS1,1\nS2,2\n", "line 1", {"p44/42": [1, 2]}),
        ("By lab 7\n\nid a b\nS1 1 2\nS2 3 4\n", "line 1", {"a": [1, 3], "b": [2, 4]}),
        ("a\n1\n\n3\n", "1 empty row", {"a": [1, 3]}),
        ("a;b\n1.200;0,5\n", "thousands", {"a": [1200], "b": [0.5]}),
    ],
)
def test_doubts_are_told(read, content, remark, expected):
    with pytest.warns(jc.CausalWarning) as told:
        assert read(content).fillna(-7).to_dict("list") == expected
    assert any(remark in str(warning.message) for warning in told)


def test_types_of_columns(read):
    frame = read(
        "big,yes,maybe,arm,day,when\n"
        "9007199254740993,TRUE,true,none,2024-01-02,01/02/2024\n"
        "1,FALSE,NA,drug,,03/04/2024\n"
    )
    assert frame["big"].tolist() == [2**53 + 1, 1]
    assert frame["yes"].tolist() == [True, False]
    np.testing.assert_array_equal(frame["maybe"], [1, np.nan])
    assert frame["arm"].tolist() == ["none", "drug"]
    assert frame["day"].tolist() == [pd.Timestamp(2024, 1, 2), pd.NaT]
    assert frame["when"].tolist() == ["01/02/2024", "03/04/2024"]


def test_own_missing_values_however_spelt(read):
    frame = read("a,b\n-999.0,n.d.\n1,2\n", missing_values=[-999, "N.D."])
    np.testing.assert_array_equal(frame, [[np.nan, np.nan], [1, 2]])


def test_a_number_in_a_sheet_is_never_taken_for_thousands(read):
    frame = read(workbook(data=[["a", "b"], [1.234, "0,5"]]))
    assert frame.to_numpy().tolist() == [[1.234, 0.5]]


DAYS = [pd.Timestamp(2024, 1, 2), pd.Timestamp(2024, 1, 15)]


@pytest.mark.parametrize(
    ("name", "cells", "index"),
    [
        ("mouse", ["m1", "NA"], ["m1", "NA"]),
        ("code", ["007", "012"], ["007", "012"]),
        ("PatientID", ["17", "4"], [17, 4]),
        ("id", ["5", "5"], [5, 5]),
        ("year", ["1999", "2000"], [1999, 2000]),
        ("t", ["2024-01-02", "2024-01-15"], DAYS),
        ("t", ["20240102", "20240115"], DAYS),
        ("t", ["02.01.2024", "15.01.2024"], DAYS),
        ("t", ["1/2/2024", "1/15/2024"], DAYS),
        ("t", ["1/2/2024", "1/3/2024"], ["1/2/2024", "1/3/2024"]),
        ("dose", ["1", "2"], None),
        ("lipid", ["1", "2"], None),
        ("BID", ["10", "20"], None),
        ("ID1", ["1", "2"], None),
        ("index", ["1.5", "2.5"], None),
        ("arm", ["drug", "drug"], None),
    ],
)
def test_which_first_columns_are_ids(read, name, cells, index):
    content = f"{name},x\n{cells[0]},1.5\n{cells[1]},2.5\n"
    frame = read(content)
    assert list(frame) == ([name, "x"] if index is None else ["x"])
    assert frame.index.tolist() == (index or [0, 1])
    assert list(read(content, index=False)) == [name, "x"]


def test_transposing(read):
    content = "gene,symbol,s1,s2\n7157,TP53,1,2\n672,BRCA1,3,4\n"
    with pytest.warns(jc.CausalWarning, match="left out 'symbol'"):
        assert read(content, transpose=True).to_dict("list") == {"7157": [1, 2], "672": [3, 4]}
    content = "Name,symbol,s1,s2\nE1,TP53,1,2\nE2,BRCA1,3,4\n"
    assert list(read(content, transpose=True, index="symbol")) == ["TP53", "BRCA1"]
    with pytest.raises(jc.InputError, match="Several rows are named 'A'"):
        read("g,s1,s2\nA,1,2\nA,3,4\n", transpose=True)


@pytest.mark.parametrize(
    "content",
    [
        "#1.2\n2\t2\nName\tDescription\ts1\ts2\nA\tx\t1\t2\nB\ty\t3\t4\n",
        '!Series_title\t"x"\n!Sample_title\t"a"\t"b"\n!Sample_rank\t"1"\t"2"\n!table_begin\n'
        '"ID_REF"\t"s1"\t"s2"\n"A"\t1\t2\n"B"\t3\t4\n!table_end\n',
    ],
    ids=["GCT", "GEO series matrix"],
)
def test_expression_matrices(read, content):
    expected = {"A": {"s1": 1, "s2": 2}, "B": {"s1": 3, "s2": 4}}
    assert read(content, transpose=True).to_dict() == expected


def test_an_analysis_keeps_the_remarks_and_points_at_the_word(tmp_path):
    (tmp_path / "t.csv").write_text("id,a,b\nx,1,2\ny,3,low\nz,5,7\n")
    notes = Notes()
    with pytest.raises(jc.InputError, match="'b' holds 'low'"):
        checked_table(tmp_path / "t.csv", notes)
    assert any("row ids" in note for note in notes)


def joined(first, second):
    return side_by_side(as_frame(first, Notes()), as_frame(second, Notes()), "instruments")


def test_two_files_are_matched_by_id(tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second"
    first.write_text("day,y\n02.01.2024,1\n15.01.2024,2\n")
    second.write_bytes(workbook(data=[["date", "z"], [DAYS[1], 20], [DAYS[0], 10]]))
    assert joined(first, second).to_dict("list") == {"y": [1, 2], "z": [10, 20]}
    first.write_text("sample,y\n7,1\n8,2\n")
    pd.DataFrame({"sample": ["8", "7"], "z": [20, 10]}).to_parquet(second)
    assert joined(first, second).to_dict("list") == {"y": [1, 2], "z": [10, 20]}
    second.write_text("sample,z\n7,10\n9,20\n")
    with pytest.raises(jc.InputError, match="only data has the ids '8'"):
        joined(first, second)


def test_the_real_files(shared_data):
    paths = [shared_data / f"geuvadis_{name}.csv" for name in ("expression", "genotypes")]
    expected = pd.concat([pd.read_csv(p, engine="pyarrow") for p in paths], axis=1)
    pd.testing.assert_frame_equal(joined(*paths), expected, check_exact=True)
    with pytest.warns(jc.CausalWarning, match="holds dates"):
        returns = jc.read_table(shared_data / "industry_returns.csv")
    assert returns.shape == (1258, 12)
    assert returns.loc["2019-01-03", "Hlth"] == -2.13


@pytest.mark.parametrize("form", ["clean", "gzip", "zip", "xlsx", "Parquet"])
@pytest.mark.parametrize(("limit", "size"), [("max_rows", 4), ("max_columns", 4)])
def test_limits_on_the_shape_are_exact(read, monkeypatch, form, limit, size):
    monkeypatch.setattr(jc.limits, limit, size)
    assert read(QUIET[form]).shape == (4, 4)
    monkeypatch.setattr(jc.limits, limit, size - 1)
    with pytest.raises(jc.InputError, match=limit):
        read(QUIET[form])


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        ("a\n" + "1\n" * 5000, "max_rows"),
        ("1," * 2**20, "max_columns"),
        ("1 " * 2**20, "max_columns"),
    ],
    ids=["tall", "wide", "wide with spaces"],
)
def test_far_too_much_is_refused_before_it_is_split(read, monkeypatch, content, limit):
    monkeypatch.setattr(jc.limits, limit, 10)
    monkeypatch.delattr(delimited, "split")
    with pytest.raises(jc.InputError, match=limit):
        read(content)


def test_limits_apply_after_transposing(read, monkeypatch):
    monkeypatch.setattr(jc.limits, "max_columns", 1)
    assert read("gene,a,b,c,d\nA,1,2,3,4\n", transpose=True).shape == (4, 1)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b"1,2\n" * 50_000, mtime=0),
        workbook(data=ROWS * 200),
        pd.DataFrame(np.zeros((50_000, 2)), columns=["a", "b"]).to_parquet(),
        zipped(b"1,2\n" * 50_000),
    ],
    ids=["gzip", "xlsx", "Parquet", "zip"],
)
def test_limits_on_bytes(read, monkeypatch, content):
    for limit, size in [("max_decompressed_bytes", 50_000), ("max_file_bytes", len(content) - 1)]:
        monkeypatch.setattr(jc.limits, limit, size)
        with pytest.raises(jc.InputError, match=limit):
            read(content)


def test_a_large_stream_is_measured_before_it_is_kept(read, monkeypatch):
    monkeypatch.setattr(sources, "_CHUNK", 2**16)
    monkeypatch.setattr(sources, "_KEPT_UNCHECKED", 64)
    assert read(QUIET["gzip"]).shape == (4, 4)
    content = gzip.compress(bytes(2**20), mtime=0) * 100
    monkeypatch.setattr(jc.limits, "max_decompressed_bytes", 50 * 2**20)
    tracemalloc.start()
    with pytest.raises(jc.InputError, match="max_decompressed_bytes"):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**21


SAMPLES = [*QUIET.values(), *IDS.values(), *(content for content, _ in TOLD.values())]
WORDS = [*'",;\t \n#.-|(', "NA", "1e999", "9" * 30, "Total", "2024-13-45", "٣", "inf", "\n\n"]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "transpose": st.booleans(),
        "index": st.sampled_from([True, False, "dose", "V1"]),
        "header_line": st.integers(0, 3),
        "decimal": st.sampled_from(".,"),
    },
)


def gives_a_table_or_an_error(read, content, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", jc.CausalWarning)
        try:
            frame = read(content, **options)
        except jc.InputError as error:
            assert "table.csv" in str(error)
            return
    assert frame.size
    assert frame.columns.is_unique
    assert all(isinstance(name, str) and name for name in frame)


@settings(max_examples=500)
@given(st.sampled_from(SAMPLES), st.just({}) | OPTIONS, st.data())
def test_fuzzed_files(read, sample, options, data):
    content = sample.encode() if isinstance(sample, str) else sample
    pieces = [word.encode() for word in WORDS]
    gives_a_table_or_an_error(read, data.draw(damaged(content, pieces)), options)


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*WORDS, *"12a,,\n\n"]), max_size=25), st.just({}) | OPTIONS)
def test_fuzzed_text(read, words, options):
    gives_a_table_or_an_error(read, "".join(words), options)


def test_a_row_of_dashes_with_no_id_is_units(tmp_path):
    (tmp_path / "t.csv").write_text("sample,a,b\n,-,-\ns0,1.5,2\ns1,2.5,3\n")
    with pytest.warns(jc.CausalWarning) as caught:
        table = jc.read_table(tmp_path / "t.csv")
    assert list(table.index) == ["s0", "s1"]
    assert any("looks like units" in str(warning.message) for warning in caught)
