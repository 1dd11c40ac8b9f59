import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.knowledge import checked_knowledge
from jupyter_causal.graphs.knowledge_file import read_knowledge

NAMES = ["age", "sex", "body mass", "x1", "x2", "y"]
FILE = """/knowledge
// Written for the first wave
addtemporal

3 y
1*- age sex
2  body.mass x*

forbiddirect
x1 x2

requiredirect
age y
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "k.txt").write_bytes(text.encode(encoding))
        return read_knowledge(tmp_path / "k.txt", NAMES, Notes())

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("end", "encoding"), [("\n", "utf-8-sig"), ("\r\n", "utf-16")])
def test_tiers_marks_and_edges(read, end, encoding):
    required, forbidden, tiers = read(FILE.replace("\n", end), encoding)
    assert tiers == [["age", "sex"], ["body mass", "x1", "x2"], ["y"]]
    assert required == [("age", "y")]
    assert set(forbidden) == {("age", "sex"), ("sex", "age"), ("sex", "y"), ("x1", "x2")}


def test_groups_commas_and_quotes(read):
    text = '/knowledge comma\nforbiddengroup\nage, body mass\nx1\nrequiredirect\n"body mass", y\n'
    assert read(text) == ([("body mass", "y")], [("age", "x1"), ("body mass", "x1")], [])
    assert read('addtemporal\n1 "body mass"\n2 x1,x2').tiers == [["body mass"], ["x1", "x2"]]


def test_other_variables_are_left_out_and_named(read):
    with pytest.warns(jc.CausalWarning, match="'Age' and 'z'.*Did you mean 'age'"):
        assert read("addtemporal\n1 Age sex\n2 y\nrequiredirect\nz y") == ([], [], [["sex"], ["y"]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "Line 1.*sections"),
        ("addtemporal\nage sex\n", "Line 2.*not a tier"),
        ("addtemporal\n1 age\nforbidirect\n", "Did you mean 'forbiddirect'"),
        ("forbiddirect\nbody mass y\n", "Line 2.*quotes"),
        ("requiredgroup\nage sex\n", "line 2 lacks"),
        ("addtemporal\n1 p\n2 q\n", "'p' and 'q', which are not variables"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(jc.InputError, match=f"k.txt.*{message}"):
        read(text)


def test_a_path_as_tiers_joins_the_other_arguments(tmp_path):
    (tmp_path / "k.txt").write_text(FILE)
    knowledge = checked_knowledge([("sex", "x1")], None, str(tmp_path / "k.txt"), NAMES)
    assert knowledge.required == {("sex", "x1"), ("age", "y")}
    assert not knowledge.allows("y", "x1") and not knowledge.allows("x1", "x2")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 6)), columns=NAMES)
    assert ("age", "y") in jc.pc(frame, tiers=tmp_path / "k.txt").graph.directed
    with pytest.raises(jc.InputError, match="no such file"):
        jc.pc(frame, tiers="absent.txt")


def test_tetrads_own_example(shared_data):
    folder = shared_data / "tetrad"
    names = (folder / "auto-mpg.data.mixed.max.3.categories.txt").read_text().split("\n")[0].split()
    tiers = read_knowledge(folder / "auto-mpg.knowledge.txt", names, Notes()).tiers
    assert tiers[0] == ["modelyear", "origin", "weight"]
    assert tiers[1:] == [["cylinders"], ["displacement"], ["horsepower"], ["acceleration", "mpg"]]
