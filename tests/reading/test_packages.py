"""Files of statistics packages and spreadsheets. files/make.R wrote them from one table."""

import io
import sys
import warnings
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
