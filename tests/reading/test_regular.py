"""Streaming a regular file must give the table, remarks or error of splitting it whole."""

import gzip
import random
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from jupyter_causal.reading import chunks, regular
from jupyter_causal.reading.formats import text

ROWS = 420
COLUMNS = {
    "fractions": lambda draw, k: repr(round(draw.gauss(0, 9), 6)),
    "three decimals": lambda draw, k: f"{draw.uniform(1, 999):.3f}",
    "genotypes": lambda draw, k: draw.choice("0012"),
    "with gaps": lambda draw, k: draw.choice(["NA", "1", "25", "7"]),
    "sparse": lambda draw, k: draw.choice(["", "", "1.5"]),
    "counter": lambda draw, k: str(k),
    "padded ids": lambda draw, k: f"{k:05}",
    "ids": lambda draw, k: f"S{k}",
    "quoted": lambda draw, k: draw.choice(['"a, b"', '"say ""no"""', '"é.;"', "c"]),
    "dates": lambda draw, k: str(np.datetime64("2020-01-01") + k),
    "truths": lambda draw, k: draw.choice(["TRUE", "FALSE"]),
    "thousands": lambda draw, k: draw.choice(['"1,234"', "12"]),
}
ODD_CELLS = [
    *("", " ", " 2 ", "\xa03", "NA", "nA", "NaN", "+nan", "nan(1)", "inf", "-Infinity", "1e999"),
    *("+1", "1.0", "1.", ".5", "1e3", "1.234", "1,5", '"1,5"', '"7"', ' "7"', "0x10", "1_0", "-0"),
    *("9007199254740993", "9" * 30, "-9", "-999.0", "*", ".", "--", "<0.1", "(2)", "5 kg", "#REF!"),
    *("# c", "#", "#1", "Total", "S3", '"', 'a"b', '"a"b', '"a\nb"', '"a\\"b"', "é", "\ufeff1"),
    *("\x0c", "\r", "\0", "```", "\udce9", "\t1"),
]
ODD_LINES = ["", "{gaps}", "# note", "Total{gaps}", "see the notes", "{row}{sep}", "{row}{sep}1"]
ABOVE = ["", "", "", "\ufeff", "A title\n\n", "# made in 2024\n", "Größe \udcb5g\n"]
BELOW = ["\n", "\n", "", "\n\n\n", "\nSource: the lab\n", "\nTotal{gaps}\n"]
OPTIONS = [
    *[{}] * 6,
    *({"decimal": mark} for mark in ".,"),
    *({"index": index} for index in (False, True, "c1")),
    *({"skip_lines": lines} for lines in ([], [3], [360], [ROWS])),
    {"missing_values": ["-999", "<0.1"]},
    {"transpose": True},
    {"header_line": 0},
    {"encoding": "cp1252"},
]


def made_up_file(draw):
    sep = draw.choice([",", ",", ";", "\t", " ", "|"])
    kinds = draw.choices(list(COLUMNS), [5, 2, 4, *[1] * 9], k=draw.randint(1, 7))
    rows = [[COLUMNS[kind](draw, k) for kind in kinds] for k in range(ROWS)]
    if sep != "," and draw.random() < 0.3:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if sep == " ":
        rows = [[cell or "NA" for cell in row] for row in rows]

    def somewhere():
        return draw.choice([draw.randrange(ROWS), *draw.sample(range(325, 395), 4)])

    for _ in range(draw.choice([0, 1, 1, 2, 3])):
        rows[somewhere()][draw.randrange(len(kinds))] = draw.choice(ODD_CELLS)
    ending, joint = draw.choice(["", "", "", sep]), sep + draw.choice(["", "", "", " "])
    lines = [joint.join(row) + ending for row in rows]
    fill = {"gaps": sep * (len(kinds) - 1), "sep": sep, "row": lines[0]}
    if draw.random() < 0.2:
        lines.insert(somewhere(), draw.choice(ODD_LINES).format(**fill))
    names = [f"c{j}" for j in range(len(kinds))]
    names[:1] = draw.choice([["c0"], ["c0"], ["id"], [""], []])
    content = draw.choice(ABOVE) + "\n".join([sep.join(names), *lines])
    content += draw.choice(BELOW).format(**fill)
    return content.replace("\n", draw.choice(["\n", "\r\n"])).encode("utf-8", "surrogateescape")


def outcome(path, options):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        try:
            found = jc.read_table(path, **options)
        except jc.InputError as error:
            found = str(error)
    return found, [str(warning.message) for warning in told]


def both_ways(path, options, folded):
    """Check that they agree, and say whether the file was streamed."""
    streamed = []

    def noted(*arguments):
        streamed.append(regular.regular_grid(*arguments))
        return streamed[0]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regular, "_SMALLEST", 0)
        patch.setattr(regular, "_SMALLEST_PIECE", 2000)
        patch.setattr(chunks, "_LINES_A_COLUMN", folded)
        patch.setattr(text, "regular_grid", noted)
        fast, fast_remarks = outcome(path, options)
        patch.setattr(text, "regular_grid", lambda *_: None)
        slow, slow_remarks = outcome(path, options)
    assert fast_remarks == slow_remarks
    if isinstance(slow, str):
        assert fast == slow
    else:
        pd.testing.assert_frame_equal(fast, slow, check_exact=True)
    return any(streamed)


def test_both_ways_agree_on_any_file(tmp_path):
    streamed = []

    @settings(max_examples=80)
    @given(st.integers(0, 2**32), st.sampled_from([0, 1000]))
    def agree(seed, folded):
        draw = random.Random(seed)
        (tmp_path / "t.csv").write_bytes(made_up_file(draw))
        streamed.append(both_ways(tmp_path / "t.csv", draw.choice(OPTIONS), folded))

    agree()
    assert np.mean(streamed) > 0.4


@pytest.mark.parametrize(
    "options",
    [{}, {"sep": ";", "decimal": ","}, {"sep": " ", "na_rep": "NA", "index_label": False}],
    ids=["pandas", "German", "R"],
)
def test_common_files_are_read_by_pyarrow_alone(tmp_path, monkeypatch, options):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(1500, 30)), [f"S{k}" for k in range(1500)])
    table = table.add_prefix("g").assign(count=rng.poisson(3, 1500), arm="drug, 5 mg", dose=2.0)
    table.iloc[700, 3] = np.nan
    (tmp_path / "t.gz").write_bytes(gzip.compress(table.to_csv(**options).encode(), 1))
    monkeypatch.delattr(chunks.ChunkReader, "_split")
    monkeypatch.delattr(text, "find_table")
    found, _ = outcome(tmp_path / "t.gz", {})
    pd.testing.assert_frame_equal(found, table, check_exact=True)
    np.testing.assert_array_equal(found.select_dtypes("float"), table.select_dtypes("float"))


@pytest.fixture(scope="module")
def genotype_file(tmp_path_factory):
    counts = np.random.default_rng(0).integers(0, 3, (20_000, 200), np.uint8)
    body = np.full((20_000, 400), ord(","), np.uint8)
    body[:, ::2], body[:, -1] = counts + ord("0"), ord("\n")
    path = tmp_path_factory.mktemp("large") / "g.csv"
    path.write_bytes(",".join(f"rs{j}" for j in range(200)).encode() + b"\n" + body.tobytes())
    return path, counts


def test_reading_takes_little_more_than_the_table(genotype_file):
    path, counts = genotype_file
    tracemalloc.start()
    table = jc.read_table(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(table, counts)
    assert peak < 1.5 * table.memory_usage().sum()


def test_a_table_that_will_not_fit_is_refused_before_it_is_read(genotype_file, monkeypatch):
    monkeypatch.setattr(jc.limits, "max_memory_bytes", 20_000_000)
    monkeypatch.delattr(chunks.ChunkReader, "read")
    with pytest.raises(jc.InputError, match="not enough memory.* 20 MB is allowed"):
        jc.read_table(genotype_file[0])
