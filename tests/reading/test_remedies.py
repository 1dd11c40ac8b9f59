"""Following the reader's advice must lead to the right table."""

from pathlib import Path

import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.reading import read_noting, read_request
from jupyter_causal.reading.request import Request

FILES = Path(__file__).parent / "files"
ROWS = "1.5,2\n2.5,7\n4.5,3\n0.5,5\n"
TABLE = {"a": [1.5, 2.5, 4.5, 0.5], "b": [2, 7, 3, 5]}


def followed(path, **options):
    """The table after every remedy is applied, and the codes of the notes that had one."""
    codes = []
    for _ in range(6):
        notes = Notes()
        try:
            with quiet():
                frame = read_request(Request.checked(path, notes, **{"transpose": False} | options))
        except jc.InputError as error:
            code, text, remedy = "error", str(error), error.remedy
        else:
            note = next((note for note in notes.fields()["notes"] if note.remedy), None)
            if note is None:
                return frame, codes
            code, text, remedy = note.code, note.detail, note.remedy
        assert all(f"{name}={value!r}" in text for name, value in remedy.items()), text
        codes.append(code)
        options |= remedy
    raise AssertionError(f"The advice goes round in circles: {codes}")


@pytest.mark.parametrize(
    ("content", "codes"),
    [
        (f"a,b\n{ROWS}9,17\n", ["total-row"]),
        (f"a,b\nkg,cm\n{ROWS}9,17\nSource: the lab\n", ["total-row"]),
        (f"a,b\n9\n{ROWS}9,17\n", ["error", "total-row"]),
        ("a,b\n1.5,2\n9\n2.5,7\n4.5,3\n1,2,3\n0.5,5\n", ["error", "error"]),
        ("a,b\nkg,cm\n1.5,2\n2.5,7\n9\n4.5,3\n0.5,5\nMean,4.25\n", ["error", "lines-kept"]),
        (f'a,b\nkg,cm\n{ROWS}3,"4\n', ["error", "lines-kept"]),
        ("a,b\n7.5,1.5,2\n8.5,2.5,7\n8.5,4.5,3\n9.5,0.5,5\n", ["error"]),
    ],
)
def test_lines_that_are_not_data_all_end_up_left_out(tmp_path, content, codes):
    (path := tmp_path / "table.csv").write_text(content)
    frame, met = followed(path)
    assert (frame.to_dict("list"), met) == (TABLE, codes)


def test_missing_value_codes_add_up(tmp_path):
    (path := tmp_path / "table.csv").write_text(f"a,b\n{ROWS}-999,9999\nn.d.,1\n")
    frame, codes = followed(path, missing_values=["n.d."])
    assert codes == ["missing-value-code"] * 2
    assert frame.dropna().to_dict("list") == TABLE


def test_row_numbers_become_the_index(tmp_path):
    (path := tmp_path / "table.csv").write_text("t,a\n" + "".join(f"{k},5\n" for k in range(10)))
    frame, codes = followed(path)
    assert (list(frame), codes) == (["a"], ["row-numbers"])


def test_naming_one_annotation_does_not_bring_back_the_others(tmp_path):
    samples = [f"s{k}" for k in range(8)]
    table = pd.DataFrame(0.5, pd.Index(["A", "B", "C"], name="gene"), ["start", "hg38", *samples])
    table[["start", "hg38"]] = 10**6
    table.to_csv(path := tmp_path / "table.csv")
    frame, codes = followed(path, transpose=True)
    assert (list(frame.index), codes) == (samples, ["unlike-samples"])


def test_variants_in_rows_are_turned_over(tmp_path):
    pd.read_csv(FILES / "plink.traw", sep="\t").to_csv(path := tmp_path / "t.csv", index=False)
    truth = pd.read_csv(FILES / "genotypes.csv", index_col=0)
    frame, codes = followed(path)
    assert codes == ["variables-in-rows"]
    assert frame.fillna(-1).to_dict("list") == truth.fillna(-1).to_dict("list")


def test_an_analysis_is_offered_no_reading_option(tmp_path):
    (path := tmp_path / "table.csv").write_text(f"a,b\n{ROWS}9,17\n")
    with quiet():
        read_noting(path, notes := Notes())
    assert [(n.code, n.level, n.remedy) for n in notes.fields()["notes"]] == [
        ("total-row", "caution", None)
    ]
    path.write_text(f"a,b\n{ROWS}9\n")
    with pytest.raises(jc.InputError, match="skip_lines") as refusal:
        jc.pc(path)
    assert refusal.value.remedy is None
