"""Files that releases have written. Add to `released/`; never change or remove what is there.

Beside each file is the table that its result gave when it was saved.
"""

import io
from pathlib import Path

import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.engine.result import SAVED_TYPES, Result

FOLDER = Path(__file__).with_name("released")
FILES = sorted(FOLDER.glob("*/*.causal"))

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_it_opens_with_its_table_and_shows(path):
    result = jc.load(path)
    then = pd.read_csv(path.with_suffix(".csv"))
    now = pd.read_csv(io.StringIO(result.to_frame().to_csv()))
    pd.testing.assert_frame_equal(now[then.columns], then)
    assert "jc-headline" in result._repr_html_()


def test_every_kind_of_result_has_a_file():
    for name in jc.__all__:
        getattr(jc, name)
    kinds = {
        cls
        for cls in SAVED_TYPES.values()
        if issubclass(cls, Result) and cls.__module__.startswith("jupyter_causal.")
    }
    assert {type(jc.load(path)) for path in FILES} == kinds


def test_a_version_1_fit_can_be_tested():
    then = jc.load(FOLDER / "v1/edge_test.causal")
    now = jc.edge_test(jc.load(FOLDER / "v1/peeling_fit.causal"), [("a", "c")], **then.options)
    assert now.statistic == pytest.approx(then.statistic)
    assert now.n_used > 0


def test_a_version_1_ordering_set_can_be_queried():
    orderings = jc.load(FOLDER / "v1/ordering_set.causal")
    assert len(list(orderings)) == orderings.size > 0
    assert orderings.sample(1)[0] in orderings
    then = jc.load(FOLDER / "v1/effect_interval.causal")
    now = jc.effect_interval(orderings, "a", "b")
    assert sum(now.intervals, ()) == pytest.approx(sum(then.intervals, ()))


def test_a_saved_refined_fit_gives_its_saved_tests():
    then = jc.load(FOLDER / "v1/edge_table_refined.causal")
    now = jc.edge_table(jc.load(FOLDER / "v1/peeling_fit_refined.causal"), **then.options)
    for column in ("estimate", "stderr", "statistic"):
        assert list(now.table[column]) == pytest.approx(list(then.table[column]))
    assert list(now.table["evidence"]) == list(then.table["evidence"])
