import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from tests.engine.pc.oracle import linear_sample

FRAME = linear_sample(0, 4, 100, 0.5).set_axis(list("abcd"), axis=1)
AB = [("a", "b")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": "fisherz"}, "Did you mean 'fisher-z'"),
        ({"alpha": 1}, "alpha"),
        ({"max_depth": -1}, "max_depth"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"variables": ["a"]}, "at least 2"),
        ({"required": [("a", "e")]}, "required: there is no variable named 'e'"),
        ({"required": AB, "forbidden": AB}, "both required and forbidden"),
        ({"required": [*AB, ("b", "c"), ("c", "a")]}, "form a cycle"),
        ({"required": AB, "tiers": [["b"], ["a"]]}, "'a' -> 'b' leads from a later tier"),
        ({"required": [*AB, ("b", "c")], "tiers": ["c", "d", "a"]}, "'a' -> 'b' -> 'c' leads"),
        ({"tiers": [["a"], ["a", "b"]]}, "more than one tier"),
        ({"tiers": "ab"}, "list of lists"),
        ({"test": lambda data, x, y, given: True}, "must return a p-value"),
        ({"test": lambda data, x, y, given: np.nan}, "must return a p-value"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.pc(FRAME, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("a", "a"), "must all differ"), (("a", "b", "b"), "must all differ"), (("a", "B"), "'b'")],
)
def test_bad_questions_are_named(arguments, message):
    with pytest.raises(jc.InputError, match=message):
        jc.independence_test(FRAME, *arguments)


def test_too_few_rows_for_the_conditioning_set():
    with pytest.raises(jc.InputError, match="at least 6"):
        jc.independence_test(FRAME[:5], "a", "b", ["c", "d"])


def test_ranks_need_rows():
    with pytest.raises(jc.InputError, match="needs the rows"):
        jc.pc(jc.Covariance(FRAME.cov(), 100), test="kendall")


def test_only_the_named_columns_are_checked():
    frame = FRAME.assign(label="text", d=np.nan)
    assert jc.independence_test(frame, "a", "b", "c").n == 100
    assert jc.pc(frame, variables=["c", "a", "b"]).graph.nodes == ["c", "a", "b"]


def test_missing_rows_are_refused_or_dropped_aloud():
    frame = FRAME.assign(a=FRAME["a"].mask(FRAME.index < 3))
    with pytest.raises(jc.InputError, match="missing='drop'"):
        jc.pc(frame)
    with pytest.warns(jc.CausalWarning, match="Dropped 3"):
        result = jc.pc(frame, missing="drop")
    assert result.n == 97 and "Dropped 3" in result.warnings[0]


def with_sum(n, p, noise):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((n, p))).add_prefix("v")
    return frame.assign(total=frame["v0"] + frame["v1"] + noise * rng.standard_normal(n))


@pytest.mark.parametrize("shape", [(200, 5), (60, 100)], ids=["tall", "wide"])
def test_collinear_columns_are_named(shape):
    with pytest.raises(jc.InputError, match="Collinear columns: 'total', 'v0' and 'v1'"):
        jc.pc(with_sum(*shape, 0))
    with pytest.warns(jc.CausalWarning, match="Nearly collinear columns: 'total', 'v0' and 'v1'"):
        jc.pc(with_sum(*shape, 1e-3))


@pytest.mark.parametrize("test", ["fisher-z", "spearman", "kendall"])
def test_a_copied_column_is_named(test):
    frame = FRAME.assign(copy=-3 * FRAME["a"] + 1)
    with pytest.raises(jc.InputError, match="'a' and 'copy'"):
        jc.pc(frame, test=test)
    with pytest.raises(jc.InputError, match="'a' and 'copy'"):
        jc.independence_test(frame, "a", "b", ["copy"], test=test)


def test_kendall_warns_of_few_rows():
    with pytest.warns(jc.CausalWarning, match="only 50 rows"):
        jc.independence_test(FRAME[:50], "a", "b", "c", test="kendall")


def test_rank_tests_warn_of_ties():
    with pytest.warns(jc.CausalWarning, match="tied values in 'c'"):
        jc.independence_test(FRAME.assign(c=FRAME["c"] > 0), "a", "b", "c", test="spearman")
