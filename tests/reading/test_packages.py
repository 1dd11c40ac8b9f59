"""Files of statistics packages and spreadsheets. files/make.R wrote them from one table."""

import io
import sys
import tracemalloc
import warnings
import zipfile
from datetime import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import jupyter_causal as jc
from jupyter_causal.reading import is_table_file
from tests.reading.test_misreads import rewritten

FILES = Path(__file__).parent / "files"
SURVEY = {
    "income": [1200.25, 980.5, None, 1100.75, 1.234, -0.5],
    "kids": [0, 2, 1, None, 3, 0],
    "region": ["north", "south", "east", None, "north", "east"],
    "agree": [1, 5, 3, 2, None, 4],
    "town": ["Köln", "Bern", None, "Bern", "Köln", "Graz"],
    "day": list(pd.date_range("2024-01-30", periods=6)),
}
CODES = {"region": [1, 2, 3, None, 1, 3]}
LABELLED = ["survey.dta", "survey.sav", "survey.sas7bdat", "survey.rds", "tibble.rds", "old.dta"]
OTHERS = ["survey.zsav", "survey.xpt", "survey.RData", "survey.xls", "survey.ods", "survey.xlsx"]


def cells(frame):
    return {name: [None if pd.isna(v) or v == "" else v for v in frame[name]] for name in frame}


@pytest.mark.parametrize("name", LABELLED + OTHERS)
def test_values_missing_values_labels_and_dates(told, name):
    frame, _ = told(FILES / name)
    assert is_table_file(name)
    assert list(frame.index) == [f"S{k}" for k in range(1, 7)]
    expected = dict(list(SURVEY.items())[: 4 if name == "old.dta" else 6])
    assert cells(frame) == expected | (CODES if name == "survey.xpt" else {})
    if name in LABELLED:
        assert list(frame["region"].cat.categories) == ["north", "south", "east"]
        assert not frame["region"].cat.ordered


@pytest.mark.parametrize("name", LABELLED)
def test_codes_in_place_of_labels(told, name):
    frame, _ = told(FILES / name, value_labels=False, variables=["region"])
    assert cells(frame) == CODES


def test_labels_on_some_values_are_told(told):
    frame, remarks = told(FILES / "survey.dta", missing_values=[5])
    assert "'agree' (1 is 'never')" in remarks
    assert cells(frame)["agree"] == [1, None, 3, 2, None, 4]


def test_an_ordinal_scale_and_a_portable_file(told, tmp_path):
    import pyreadstat

    table = pd.DataFrame({"DOSE": [3.0, 1, 2, 1], "Y": [0.5, np.nan, 2, 0]})
    labels = {"DOSE": {1: "low", 2: "mid", 3: "high"}}
    options = {"variable_value_labels": labels, "variable_measure": {"DOSE": "ordinal"}}
    pyreadstat.write_sav(table, tmp_path / "t.sav", **options)
    assert told(tmp_path / "t.sav")[0]["DOSE"].max() == "high"
    pyreadstat.write_por(table, tmp_path / "t.por")
    assert cells(told(tmp_path / "t.por")[0]) == cells(table)


def test_matrices_from_r(told):
    truth = pd.read_csv(FILES / "genotypes.csv", index_col=0).rename_axis(None).astype(float)
    pd.testing.assert_frame_equal(told(FILES / "matrix.rds")[0], truth)
    frame, _ = told(FILES / "sparse.rds", transpose=True)
    pd.testing.assert_frame_equal(frame.sparse.to_dense(), truth.fillna(0))


@pytest.mark.parametrize("suffix", ["xls", "ods", "xlsx"])
def test_computed_formulas(told, suffix):
    assert cells(told(FILES / f"formulas.{suffix}")[0]) == {"a": [1, 0, 2.5], "b": [2, None, 5]}


def feather(table, compression="lz4"):
    stream, options = io.BytesIO(), pa.ipc.IpcWriteOptions(compression=compression)
    with pa.ipc.new_file(stream, table.schema, options=options) as writer:
        writer.write(table)
    return stream.getvalue()


def parquet(table, **options):
    pq.write_table(table, stream := io.BytesIO(), store_schema=False, **options)
    return stream.getvalue()


def test_feather_from_pandas_and_polars(told, tmp_path):
    import polars

    table = pd.DataFrame(SURVEY).astype({"region": "category"})
    table.to_feather(tmp_path / "pandas")
    polars.from_pandas(table).write_ipc(tmp_path / "polars")
    assert cells(told(tmp_path / "pandas")[0]) == cells(told(tmp_path / "polars")[0]) == SURVEY


@pytest.mark.parametrize(
    "name", ["survey.dta", "survey.xpt", "survey.rds", "survey.xls", "survey.ods"]
)
@pytest.mark.parametrize(
    ("limit", "size"),
    [("max_rows", 5), ("max_columns", 5), ("max_decompressed_bytes", 200), ("max_file_bytes", 200)],
)
def test_limits(told, monkeypatch, name, limit, size):
    monkeypatch.setattr(jc.limits, limit, size)
    with pytest.raises(jc.InputError, match=limit):
        told(FILES / name)


def stata(table):
    table.to_stata(stream := io.BytesIO(), version=118, convert_strl=["note"])
    return stream.getvalue()


NOTES = pd.DataFrame({"a": np.arange(3000) % 7, "note": "free text " * 200})
TABLE = pa.Table.from_pandas(NOTES)
ODS = (FILES / "formulas.ods").read_bytes()
ROW = b'<table:table-row table:number-rows-repeated="900000"'
SMALL_FILES = {
    "Parquet dictionary": lambda: parquet(TABLE),
    "Parquet differences": lambda: parquet(
        TABLE, use_dictionary=False, column_encoding={"note": "DELTA_BYTE_ARRAY"}
    ),
    "Parquet fixed width": lambda: parquet(
        TABLE.cast(pa.schema({"a": pa.int64(), "note": pa.binary(2000)}))
    ),
    "Feather lz4": lambda: feather(TABLE),
    "Feather zstd": lambda: feather(TABLE, "zstd"),
    "Stata long texts": lambda: stata(NOTES),
    "ods repeats": lambda: rewritten(ODS, (b"<table:table-row ", ROW + b" ")),
    "R sequence": (FILES / "sequence.rds").read_bytes,
}


@pytest.mark.parametrize("form", SMALL_FILES)
def test_a_small_file_that_expands_past_the_limit(told, monkeypatch, form):
    content = SMALL_FILES[form]()
    assert len(content) < 200_000
    monkeypatch.setattr(jc.limits, "max_rows", 10**9)
    monkeypatch.setattr(jc.limits, "max_decompressed_bytes", 5_000_000)
    with pytest.raises(jc.InputError, match="max_decompressed_bytes"):
        told(content)
    if form.startswith(("Parquet", "Feather", "Stata")):
        monkeypatch.setattr(jc.limits, "max_decompressed_bytes", 7_000_000)
        assert told(content)[0].shape == NOTES.shape


def test_an_ods_formula_with_no_value(told):
    cell = b'<table:table-cell table:formula="of:=[.A2]*2"'
    with pytest.raises(jc.InputError, match="R2C2 has no stored value"):
        told(rewritten(ODS, (cell, cell + b"/><table:table-cell")))


@pytest.mark.parametrize(
    "name", ["survey.dta", "survey.sas7bdat", "survey.xpt", "survey.rds", "survey.ods"]
)
def test_truncated_files(told, name):
    with pytest.raises(jc.InputError, match="truncated"):
        told((FILES / name).read_bytes()[:-100])


def test_a_header_that_crashes_the_library_does_not_end_the_session(told):
    content = bytearray((FILES / "survey.sav").read_bytes())
    content[472] = 170  # The length of a value label.
    with pytest.raises(jc.InputError, match="damaged SPSS file"):
        told(bytes(content))


@pytest.mark.parametrize(
    ("name", "module", "line"),
    [
        ("survey.dta", "pyreadstat", "pyreadstat"),
        ("survey.rds", "rdata", "rdata"),
        ("survey.ods", "python_calamine", "python-calamine"),
        ("plink.bed", "bed_reader", "bed-reader"),
    ],
)
def test_a_missing_extra_gives_the_install_line(told, monkeypatch, name, module, line):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(jc.InputError, match=f"pip install {line}"):
        told(FILES / name)


@pytest.mark.filterwarnings("ignore")
def test_reading_keeps_a_filter_that_is_set_meanwhile(monkeypatch):
    import openpyxl

    def load(*arguments, load=openpyxl.load_workbook, **options):
        warnings.filterwarnings("error", "set by a cell")
        return load(*arguments, **options)

    before = list(warnings.filters)
    monkeypatch.setattr(openpyxl, "load_workbook", load)
    jc.read_table(FILES / "survey.xlsx")
    assert warnings.filters[0][1].pattern == "set by a cell"
    assert warnings.filters[1:] == before


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_several_data_sets(told, tmp_path, version):
    import pyreadstat

    tables = {"ONE": {"x": [1.5, 2, 3], "y": [3.5, 1, 5]}, "TWO": {"u": [7.5, 8]}}
    for name, table in tables.items():
        options = {"file_format_version": version, "table_name": name}
        pyreadstat.write_xport(pd.DataFrame(table), tmp_path / name, **options)
    first, second = ((tmp_path / name).read_bytes() for name in tables)
    for library in (first + second[240:], first + second):
        with pytest.raises(jc.InputError, match="data sets 'ONE' and 'TWO'.*sheet="):
            told(library)
        assert {name: cells(told(library, sheet=name)[0]) for name in tables} == tables


@pytest.mark.parametrize(
    ("form", "display", "ticks"),
    [("sav", "TIME8", 1), ("sav", "DTIME11", 1), ("xport", "TIME8.", 1), ("dta", "%tcHH:MM", 1000)],
)
def test_durations_do_not_wrap_at_a_day(told, tmp_path, form, display, ticks):
    import pyreadstat

    table = {"stay": [3600, 25 * 3600, None], "lag": [-60, 60, 0], "clock": [0, 3600, 60]}
    write, formats = getattr(pyreadstat, f"write_{form}"), dict.fromkeys(table, display)
    write(ticks * pd.DataFrame(table, dtype=float), tmp_path / "t", variable_format=formats)
    frame, remarks = told(tmp_path / "t")
    clock = table | {"clock": [time(0), time(1), time(0, 1)]}
    # An older pyreadstat leaves some of these formats as numbers.
    assert cells(frame) == (clock if "'stay' and 'lag' as seconds" in remarks else table)


@pytest.mark.parametrize("writer", ["write_rds", "write_rda"])
def test_an_ascii_r_file_from_windows(told, tmp_path, writer):
    import rdata

    table = {"x": [1.5, 2.5], "town": ["Köln", "two\r\nlines"]}
    frame = pd.DataFrame(table).astype({"town": object})
    saved = frame if writer == "write_rds" else {"table": frame}
    getattr(rdata, writer)(tmp_path / "t", saved, file_format="ascii", compression=None)
    assert cells(told((tmp_path / "t").read_bytes().replace(b"\n", b"\r\n"))[0]) == table


def r_integers(*values):
    return np.array(values, ">i4").tobytes()


def r_text(word):
    return r_integers(0x40009, len(word)) + word.encode()


def r_entry(name, value):
    """A link of a pairlist, as section 1.8 of R Internals lays it out."""
    return r_integers(0x402, 1) + r_text(name) + value


R_START, R_END = b"X\n" + r_integers(2, 0x40300, 0x20300), r_integers(254)
R_DIMENSIONS = r_entry("dim", r_integers(13, 2, 2, 1)) + R_END


def test_a_workspace_of_thousands_of_objects(told):
    scalars = b"".join(r_entry(f"k{k}", r_integers(13, 1, k)) for k in range(3000))
    matrix = r_entry("m", r_integers(0x20D, 2, 7, 8) + R_DIMENSIONS)
    limit = sys.getrecursionlimit()
    assert cells(told(b"RDX2\n" + R_START + scalars + matrix + R_END)[0]) == {"V1": [7, 8]}
    assert sys.getrecursionlimit() == limit


def test_the_memory_of_r_texts_is_foreseen(told, monkeypatch):
    shape = r_entry("dim", r_integers(13, 2, 5000, 1)) + R_END
    words = b"".join(r_text(f"word {k}") for k in range(5000))
    content = R_START + r_integers(0x210, 5000) + words + shape
    told(FILES / "matrix.rds")  # So that imports are not counted.
    tracemalloc.start()
    told(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(jc.limits, "max_memory_bytes", peak)
    with pytest.raises(jc.InputError, match="not enough memory"):
        told(content)
    monkeypatch.setattr(jc.limits, "max_memory_bytes", 2 * peak)
    assert told(content)[0].shape == (5000, 1)
    nines = R_START + r_integers(0x20D, 5000, *[9] * 5000) + shape
    monkeypatch.setattr(jc.limits, "max_memory_bytes", peak // 10)
    assert told(nines)[0].shape == (5000, 1)


@pytest.mark.parametrize("absent", [{"mimetype"}, {"mimetype", "META-INF/manifest.xml"}])
def test_an_ods_file_without_its_optional_members(told, absent):
    with zipfile.ZipFile(io.BytesIO(ODS)) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as out:
        for name in set(old.namelist()) - absent:
            out.writestr(name, old.read(name))
    assert cells(told(new.getvalue())[0]) == {"a": [1, 0, 2.5], "b": [2, None, 5]}


def test_a_valid_file_that_cannot_be_read_is_not_called_damaged(told):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("table.csv", "a,b\n1,2\n")
    entry = stream.getvalue().rindex(b"PK\x01\x02")
    locked, deflate64 = bytearray(stream.getvalue()), bytearray(stream.getvalue())
    locked[entry + 8], deflate64[entry + 10] = 1, 9
    weak_reference = R_START + r_integers(23)
    for content, cause in ((locked, "password"), (deflate64, "Unpack"), (weak_reference, "R file")):
        with pytest.raises(jc.InputError, match=cause) as refusal:
            told(bytes(content))
        assert "damaged" not in str(refusal.value)


def test_zstandard(told):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(5000, 2)), columns=["a", "b"])
    content = pa.compress(table.to_csv(index=False).encode(), "zstd", asbytes=True)
    pd.testing.assert_frame_equal(told(content)[0], table)
    with pytest.raises(jc.InputError, match="truncated"):
        told(content[:-100])
