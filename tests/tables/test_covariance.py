import numpy as np
import pandas as pd
import pytest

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
