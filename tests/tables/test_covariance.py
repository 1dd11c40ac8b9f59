import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal import Covariance, InputError

GOOD = pd.DataFrame([[4, 1, 0], [1, 2, 1], [0, 1, 3.0]], list("abc"), list("abc"), float)


@pytest.mark.parametrize(
    "frame", [GOOD, GOOD.iloc[::-1], GOOD.reset_index(), GOOD.reset_index(drop=True)]
)
def test_rows_are_matched_to_columns(frame):
    pd.testing.assert_frame_equal(Covariance(frame, 10).frame, GOOD)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (GOOD.iloc[:2], "square"),
        (GOOD.rename(index={"a": "z"}), "'a' and 'z'"),
        (GOOD.assign(b=["x", "y", "z"]), "not numeric in 'b'"),
        (GOOD.replace(3, np.nan), "missing or infinite values in 'c'"),
        (GOOD.replace(3, 0), "variance of 'c'"),
        (GOOD.assign(a=[4, 0.5, 0]), "not symmetric for 'a' and 'b'"),
        (GOOD.replace(1, 2.6), "outside -1 to 1 for 'b' and 'c'"),
        (GOOD.replace(1, 2.4), "negative variance"),
    ],
)
def test_impossible_matrices_are_refused(frame, message):
    with pytest.raises(InputError, match=message):
        Covariance(frame, 10)


def test_sample_size_is_checked():
    with pytest.raises(InputError, match="n must be"):
        Covariance(GOOD, 2)


def test_a_triangle_is_mirrored_and_a_file_states_its_size(tmp_path):
    full = pd.DataFrame([[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]], [*"abc"], [*"abc"])
    for blank in np.tri(3, k=-1, dtype=bool), np.tri(3, k=-1, dtype=bool).T:
        pd.testing.assert_frame_equal(jc.Covariance(full.mask(blank), 50).frame, full)
    (path := tmp_path / "m.cov.txt").write_text("100\na b c\n1.0\n.5 1.0\n.25 .5 1.0\n")
    pd.testing.assert_frame_equal(jc.Covariance(path).frame, full)
    assert jc.Covariance(path).n == 100
    with pytest.warns(jc.CausalWarning, match="states a sample size of 100"):
        assert jc.Covariance(path, 80).n == 80
    with pytest.raises(jc.InputError, match="needs n"):
        jc.Covariance(full)
