"""One table, saved in the ways people save it, must come back as that table."""

import bz2
import csv
import gzip
import io
import lzma
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import jupyter_causal as jc

TABLE = pd.DataFrame(
    {
        "gène": [1.5, -0.25, 2.125, 0.5],
        "body mass": [1200.25, 980.5, 1500.0, 1100.75],
        "dose": [3.0, np.nan, 7.0, 2.0],
        "count": [4, 0, -2, 11],
    }
)
WITH_IDS = TABLE.set_axis(["S1", "S2", "S3", "S4"])
CLEAN = TABLE.to_csv(index=False, lineterminator="\n")
GERMAN = TABLE.to_csv(index=False, lineterminator="\n", sep=";", decimal=",")
TABS = CLEAN.replace(",", "\t")
SPACES = TABLE.to_csv(index=False, lineterminator="\n", sep=" ", na_rep="NA")
HEADER, BODY = CLEAN.split("\n", 1)


def zipped(content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("t.csv", content)
    return stream.getvalue()


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell != cell else cell for cell in row])
    book.save(stream)
    return stream.getvalue()


ROWS = [list(TABLE.columns), *TABLE.to_numpy().tolist()]
QUIET = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "Excel's Unicode text": TABS.replace("\n", "\r\n").encode("utf-16"),
    "decomposed accent": CLEAN.replace("è", "e\u0300"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "empty lines": "\n\n" + CLEAN.replace("\n", "\n  \n") + ",,,\n,,,\n",
    "padded": CLEAN.replace(",", " ,\xa0"),
    "quoted after a space": "".join(
        '"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()
    ),
    "name on two lines": CLEAN.replace("body mass", '"body\nmass"'),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "trailing separator in the header": HEADER + ",\n" + BODY,
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": SPACES.replace(".", ","),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "thousands points": GERMAN.replace("1200", "1.200").replace("1500", "1.500"),
    "thousands spaces": GERMAN.replace("1200", "1\u202f200"),
    "thousands commas": TABS.replace("1200", "1,200"),
    "thousands apostrophes": CLEAN.replace("1200", "1'200"),
    "sep line": "sep=;\n" + GERMAN,
    "tabs": TABS,
    "aligned": " " + SPACES.replace(" ", "   ").replace("body   mass", "body mass"),
    "Markdown": "```\n|"
    + f"{HEADER}|\n|---,---,---,--:|\n".replace(",", "|")
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.splitlines())
    + "```\n",
    "NumPy's header": f"# {CLEAN}",
    "NumPy's header and spaces": "# " + SPACES.replace('"gène"', "gène"),
    "typographic minus": CLEAN.replace("-", "−"),
    "exponents": CLEAN.replace("1.5,", "+15E-1,").replace("980.5", "9.805D+02"),
    **{
        f"missing {w}": CLEAN.replace(",,", f",{w},")
        for w in ("NA", "NaN", "n/a", "#N/A", ".", "-", "NULL")
    },
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "xlsx": workbook(data=ROWS),
    "xlsx away from the corner": workbook(data=[[], *([None, *row] for row in ROWS)]),
    "xlsx with numbers as text": workbook(data=csv.reader(GERMAN.splitlines(), delimiter=";")),
    "Parquet": TABLE.rename(columns={"dose": " dose "}).to_parquet(),
}
TOLD = {
    "cp1252": (CLEAN.encode("cp1252"), "cp1252.*'gène'"),
    "title": ("Trial of 2024, first arm\n\n" + CLEAN, "line 1 .*Trial"),
    "title with no gap": ("Results of the trial\n" + GERMAN, "line 1 .*Results"),
    "title as wide as the table": ("Results of the trial\n\n" + SPACES, "line 1 .*Results"),
    "title from a spreadsheet": ("Trial,,,\n,,,\nRows:,4,,\n" + CLEAN, "line 1 .* to line 3"),
    "year as title": ("2024\n" + CLEAN, "line 1 .*2024"),
    "details": ("Instrument\tX-100\nRun\t7\nDate\t2024-01-02\n" + TABS, "to line 3"),
    "many comments": ("# note, with; signs\n" * 400 + CLEAN, "to line 400"),
    "comment among the data": (CLEAN.replace("\n0.5", "\n# rerun\n0.5"), "comments"),
    "group names": ("Blood,,Drug,\n" + CLEAN, "line 1 .*Blood"),
    "repeated group names": ("Blood,Blood,Drug,Drug\n" + CLEAN, "line 1 .*Blood"),
    "units": (f"{HEADER}\nmg/l,(kg),ml,-\n{BODY}", "line 2 .*units"),
    "total": (CLEAN + "Total,4781.5,12,13\n", "line 6 .*total"),
    "footnotes": (CLEAN + "\nSource: the lab, 2024\n* estimated\n", "line 7 .* to line 8"),
    "row of bare separators": (CLEAN.replace("\n0.5", "\n,,,\n0.5"), "1 empty row, from line 5"),
    "formula error": (CLEAN.replace(",,", ",#DIV/0!,"), "errors .*'dose'"),
    "accounting": (CLEAN.replace("-0.25", "(0.25)"), "brackets in 'gène'"),
    "unit in every cell": (re.sub(r"(\d{3}\.\d+)", r"\1 kg", CLEAN), "unit 'kg'"),
    "xlsx title": (workbook(data=[["Trial"], [], *ROWS]), "line 1 .*Trial"),
    "xlsx notes first": (workbook(notes=[["Read me"]], data=ROWS), "sheet 'data'"),
}
IDS = {
    "pandas": WITH_IDS.to_csv(),
    "R's write.csv": WITH_IDS.to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "R's write.table": WITH_IDS.to_csv(sep=" ", na_rep="NA", index_label=False),
    "R with tabs": WITH_IDS.to_csv(sep="\t", index_label=False),
    "R with decimal commas": WITH_IDS.to_csv(sep=";", decimal=",", index_label=False),
    "R under a title": "My own trial\n" + WITH_IDS.to_csv(index_label=False),
    "saved twice by pandas": WITH_IDS.to_csv(index_label="Unnamed: 0"),
    "Parquet column": WITH_IDS.rename_axis("Unnamed: 0").reset_index().to_parquet(),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("forms") / "table.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return jc.read_table(path, **options)

    return read


def same(frame, expected):
    pd.testing.assert_frame_equal(frame, expected, check_exact=True, check_dtype=False)
    assert all(dtype.kind in "if" for dtype in frame.dtypes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", QUIET)
def test_forms_that_leave_no_doubt(read, form):
    same(read(QUIET[form]), TABLE)


@pytest.mark.parametrize("form", TOLD)
def test_forms_with_something_left_out_or_guessed(read, form):
    content, remark = TOLD[form]
    with pytest.warns(jc.CausalWarning, match=remark) as told:
        same(read(content), TABLE)
    assert len(told) == 1


@pytest.mark.parametrize("form", IDS)
def test_forms_with_row_ids(read, form):
    with pytest.warns(jc.CausalWarning) as told:
        same(read(IDS[form]), WITH_IDS)
    assert "row ids (S1, S2, ...)" in str(told[-1].message)


@pytest.mark.filterwarnings("error")
def test_genes_in_rows(read):
    flipped = WITH_IDS.T
    rows = [["gene", *flipped.columns], *flipped.reset_index().to_numpy().tolist()]
    for content in (
        flipped.to_csv(),
        flipped.to_csv(sep="\t", index_label="gene_id"),
        flipped.to_csv(sep=";", decimal=",", index_label=False),
        flipped.to_parquet(),
        workbook(data=rows),
    ):
        same(read(content, transpose=True), WITH_IDS)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Größe", "µg", "côté", "°C"]),
        ("cp1250", ["stężenie", "długość", "ciśnienie", "płeć"]),
        ("cp1251", ["возраст", "давление", "масса тела", "рост"]),
        ("cp932", ["年齢", "体重", "血圧の値", "サンプル"]),
        ("gb18030", ["年龄", "体重", "血压", "样本编号"]),
        ("mac_roman", ["Größe", "température", "durée", "Länge"]),
    ],
)
def test_legacy_code_pages(read, encoding, names):
    content = (",".join(names) + "\n" + BODY).encode(encoding)
    with pytest.warns(jc.CausalWarning, match="encoding="):
        assert list(read(content)) == names
    assert list(read(content, encoding=encoding)) == names


def test_one_pasted_character_does_not_spoil_the_other_names(read):
    with pytest.warns(jc.CausalWarning, match="mixed with cp1252"):
        frame = read("Größe,durée,".encode() + "µg\n1,2,3\n".encode("cp1252"))
    assert list(frame) == ["Größe", "durée", "µg"]


NUMBERS = st.floats(allow_infinity=False, allow_nan=False) | st.integers(-2000, 2000).map(float)
NAMES = st.sampled_from(["a", "b c", "x,y", "p44/42", 'the "best"', "NA", "g", "m", "é;", "X1"])


@settings(max_examples=300)
@given(
    st.lists(NAMES, min_size=1, max_size=5, unique=True),
    st.integers(2, 6),
    st.sampled_from(",;\t| "),
    st.sampled_from(".,"),
    st.sampled_from([None, "", "sample", False]),
    st.data(),
)
def test_what_pandas_writes_comes_back_exactly_or_asks_for_the_decimal_mark(
    read, names, n, separator, decimal, label, data
):
    # Alone, these names are no different from a missing value or from a header of two names.
    assume(len(names) > 1 or names[0] not in ("NA", "x,y"))
    row = st.lists(NUMBERS, min_size=len(names), max_size=len(names))
    frame = pd.DataFrame(data.draw(st.lists(row, min_size=n, max_size=n)), columns=names)
    if label is not None:
        frame.index = pd.Index([f"S{k}" for k in range(n)], name=label or None)
    text = frame.to_csv(sep=separator, decimal=decimal, index=label is not None, index_label=label)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jc.CausalWarning)
        try:
            found = read(text)
        except jc.InputError as error:
            assert "decimal=" in str(error)
            found = read(text, decimal=decimal)
    same(found, frame)
