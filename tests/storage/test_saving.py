import dataclasses
import io
import json
import math
import os
import pickle
import subprocess
import sys
import zipfile
from typing import Any

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from jupyter_causal.engine.result import SAVED_TYPES, Result
from jupyter_causal.tables.convert.matrices import Table
from tests.fuzzing import damaged
from tests.storage.same import assert_same

DOCUMENT = "jupyter_causal.json"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Box(Result):
    content: Any
    added_later: int = 7


@pytest.fixture(scope="module", autouse=True)
def registered():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(SAVED_TYPES, "test box", Box)
        yield


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("saved") / "box.causal"


def box(content):
    return Box(content=content, options={"seed": 3}, warnings=("doubt",), version="0.0.9")


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_members(path, contents):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, content)


def edited(path, edit):
    box(np.arange(4.0)).save(path)
    contents = members(path)
    document = json.loads(contents[DOCUMENT])
    edit(document)
    write_members(path, {**contents, DOCUMENT: json.dumps(document)})
    return path


def fields(document):
    return document["result"]["object"]["fields"]


MIXED = pd.DataFrame(
    {
        "float": [0.1, np.nan, -np.inf],
        "small": np.array([1, 2, 3], dtype=np.int8),
        "flag": [True, False, True],
        "text": ["a", None, "=é\n"],
        "objects": [("a", "b"), (), 10**30],
        "pairs": [("a", "b"), ("c", "d"), ("e", "f")],
        "nullable": pd.array([1, None, 2**60 + 1], dtype="Int64"),
        "maybe": pd.array([True, None, False], dtype="boolean"),
        "string": pd.array(["x", None, ""], dtype="string"),
        "grade": pd.Categorical(["low", None, "high"], ["low", "high"], ordered=True),
        "day": pd.to_datetime(["2024-01-02", None, "1999-12-31"]),
        "zoned": pd.to_datetime(["2024-01-02", None, "2024-07-01"]).tz_localize("Europe/Paris"),
        "quarter": pd.PeriodIndex(["2024Q1", None, "1999Q4"], freq="Q"),
    }
)
CONTENTS = {
    "huge integer": [math.factorial(3000), -(2**53) - 1, 2**53],
    "floats": [math.nan, math.inf, -math.inf, -0.0, 5e-324, 0.1 + 0.2, 1.0],
    "tuple keys": {("a", "b"): ("c",), (): [], 1: None, "tuple": {"tuple": [1]}},
    "sets": [{1, "a"}, frozenset({frozenset({"a", "b"})})],
    "odd text": ["\ud800", "\0", "基因"],
    "arrays": [
        np.array(2.5),
        np.empty((0, 3)),
        np.asfortranarray(np.arange(6.0).reshape(2, 3)),
        np.array([True, False]),
        np.array([2**64 - 1], dtype=np.uint64),
        np.array(["ab", "é"]),
        np.float32([0.1]),
    ],
    "mixed frame": MIXED,
    "no rows": MIXED.iloc[:0],
    "no columns": MIXED[[]],
    "nothing": [pd.DataFrame(), pd.DataFrame([], columns=["cause", "effect"])],
    "indexes": [MIXED.set_index(name) for name in MIXED],
    "two levels": MIXED.set_index(["text", "small"]),
    "repeated labels": MIXED.set_axis(["a", "a", "b"])[["float", "float", "text"]],
    "matrix": pd.DataFrame(np.eye(2, dtype=bool), ["a", "b"], ["a", "b"]).rename_axis(columns="to"),
    "series": [MIXED[name] for name in MIXED] + [pd.Series([1], name=("a", 2))],
    "table": Table(("a", "b"), np.arange(6.0).reshape(3, 2)),
    "graph": jc.CausalGraph(list("cba"), [("a", "b")], [("b", "c")], weights={("a", "b"): 0.1}),
    "nested": (box(1), box([box(None)])),
}


@pytest.mark.parametrize("name", CONTENTS)
def test_round_trip_is_exact(name, path):
    box(CONTENTS[name]).save(path)
    assert_same(jc.load(path), box(CONTENTS[name]))


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
KEYS = st.text(max_size=3) | st.tuples(st.integers(), st.text(max_size=3))
VALUES = st.recursive(
    SCALARS, lambda v: st.lists(v) | st.lists(v).map(tuple) | st.dictionaries(KEYS, v), max_leaves=9
)


@given(VALUES)
def test_any_plain_value_round_trips(path, value):
    box(value).save(path)
    assert_same(jc.load(path).content, value)


def test_numpy_scalars_and_strided_arrays_keep_their_values(path):
    box([np.float64(0.1), np.int32(2), np.True_, np.arange(6, dtype=">i4")[::2]]).save(path)
    loaded = jc.load(path).content
    assert_same(loaded, [0.1, 2, True, np.int32([0, 2, 4])])
    assert loaded[3].flags.writeable


def test_the_file_is_as_documented(path):
    box(np.array([1.5, -2.0])).save(path)
    contents = members(path)
    array = {"member": "arrays/0", "dtype": "<f8", "shape": [2], "order": "C"}
    note = {"code": "saved-warning", "level": "caution", "summary": "doubt", "detail": "doubt"}
    note |= {"columns": {"tuple": []}, "remedy": None}
    saved_fields = {
        "options": {"dict": [["seed", 3]]},
        "notes": {"tuple": [{"object": {"kind": "note", "fields": note}}]},
        "warnings": {"tuple": ["doubt"]},
        "version": "0.0.9",
        "content": {"array": array},
        "added_later": 7,
    }
    assert json.loads(contents[DOCUMENT]) == {
        "format": "jupyter_causal",
        "format_version": 1,
        "written_by": jc.__version__,
        "result": {"object": {"kind": "test box", "fields": saved_fields}},
    }
    assert contents["arrays/0"] == bytes.fromhex("000000000000f83f 00000000000000c0")


def test_saving_what_was_loaded_gives_the_same_bytes(path, tmp_path):
    box(MIXED).save(path)
    jc.load(path).save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == path.read_bytes()


def test_a_field_added_later_takes_its_default(path):
    assert jc.load(edited(path, lambda d: fields(d).pop("added_later"))).added_later == 7


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch, failure):
    box("old").save(tmp_path / "fit")

    def fail(_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((jc.InputError, KeyboardInterrupt)):
        box("new").save(tmp_path / "fit")
    assert os.listdir(tmp_path) == ["fit"]
    assert jc.load(tmp_path / "fit").content == "old"


def test_overwriting_keeps_permissions_and_links(tmp_path):
    box("old").save(tmp_path / "fit")
    (tmp_path / "fit").chmod(0o600)
    (tmp_path / "link").symlink_to("fit")
    box("new").save(tmp_path / "link")
    assert jc.load(tmp_path / "fit").content == "new"
    assert (tmp_path / "fit").stat().st_mode & 0o777 == 0o600


def test_bad_destinations_and_contents(tmp_path):
    with pytest.raises(jc.InputError, match="folder does not exist"):
        box(1).save(tmp_path / "absent" / "fit")
    with pytest.raises(jc.InputError, match="is a folder"):
        box(1).save(tmp_path)
    with pytest.raises(jc.InputError, match="path must be"):
        box(1).save(None)
    for content in (object(), np.array([None])):
        with pytest.raises(TypeError, match="cannot be saved"):
            box(content).save(tmp_path / "fit")
    assert not os.listdir(tmp_path)


def test_every_truncation_is_refused(path):
    box(np.arange(4.0)).save(path)
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(jc.InputError, match="truncated"):
            jc.load(path)


def test_foreign_files_are_refused(path):
    arrays = io.BytesIO()
    np.savez(arrays, a=np.ones(2))
    for content in (b"a,b\n1,2\n", pickle.dumps({"a": 1}), arrays.getvalue()):
        path.write_bytes(content)
        with pytest.raises(jc.InputError, match="not a result that jupyter_causal saved"):
            jc.load(path)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d.update(format_version=2, written_by="9.0"), "version 2.*9.0.*upgrade"),
        (lambda d: d["result"]["object"].update(kind="this.s"), "kind 'this.s'.*upgrade"),
        (lambda d: fields(d).update(novel=1), "field 'novel'.*upgrade"),
        (lambda d: fields(d).update(content={"tensor": 1}), "tagged 'tensor'.*upgrade"),
        (lambda d: fields(d).pop("content"), "damaged"),
        (lambda d: fields(d)["content"]["array"].update(dtype="|O"), "damaged"),
        (lambda d: fields(d)["content"]["array"].update(shape=[10**12]), "damaged"),
        (lambda d: fields(d).update(added_later=fields(d)["content"]), "damaged"),
        (lambda d: d.update(result=[1]), "holds no result"),
    ],
)
def test_newer_and_malformed_documents(path, edit, message):
    with pytest.raises(jc.InputError, match=message):
        jc.load(edited(path, edit))
    assert "this" not in sys.modules


def test_deep_nesting_is_refused(path):
    write_members(path, {DOCUMENT: "[" * 100_000})
    with pytest.raises(jc.InputError, match="damaged"):
        jc.load(path)


@pytest.mark.parametrize("limit", ["max_file_bytes", "max_decompressed_bytes"])
def test_limits(path, monkeypatch, limit):
    box(np.zeros(100_000)).save(path)
    monkeypatch.setattr(jc.limits, limit, 500)
    with pytest.raises(jc.InputError, match=limit):
        jc.load(path)


def test_a_fresh_session_finds_the_class(path):
    result = jc.independence_test(jc.datasets.sachs(log=True).data, "praf", "PIP3")
    result.save(path)
    code = "import sys, jupyter_causal as jc; print(jc.load(sys.argv[1]).pvalue)"
    assert float(subprocess.check_output([sys.executable, "-c", code, path])) == result.pvalue


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    path = tmp_path_factory.mktemp("rich") / "rich"
    names = ("two levels", "series", "table", "graph", "matrix", "tuple keys", "floats")
    original = box([CONTENTS[name] for name in names])
    original.save(path)
    return original, path.read_bytes(), members(path)


@settings(max_examples=200)
@given(st.data())
def test_fuzzed_bytes_give_the_same_result_or_an_error(path, rich, data):
    original, content, _ = rich
    path.write_bytes(data.draw(damaged(content)))
    try:
        loaded = jc.load(path)
    except jc.InputError:
        return
    assert_same(loaded, original)


def places(value):
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@settings(max_examples=200)
@given(st.randoms(use_true_random=True), SCALARS)
def test_fuzzed_documents_give_a_result_or_an_error(path, rich, random, scalar):
    contents = rich[2]
    document = json.loads(contents[DOCUMENT])
    (parent, key), (other, its_key) = random.sample(list(places(document)), 2)
    parent[key] = random.choice([scalar, [], {}, json.loads(json.dumps(other[its_key]))])
    if random.random() < 0.2:
        del parent[key]
    write_members(path, {**contents, DOCUMENT: json.dumps(document)})
    try:
        assert isinstance(jc.load(path), Box)
    except jc.InputError as error:
        assert "box.causal" in str(error)
