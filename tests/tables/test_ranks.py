import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats

from jupyter_causal.tables.convert.ranks import midranks, normal_scores

CELLS = st.sampled_from([-np.inf, -2.5, -1.0, 0.0, 0.5, 3.0, np.nan])


@given(arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=CELLS))
def test_ranks_and_scores_are_scipys(values):
    ranks = stats.rankdata(values, axis=0, nan_policy="omit")
    np.testing.assert_array_equal(midranks(values), ranks)
    scores = stats.norm.ppf(ranks / (np.sum(~np.isnan(values), axis=0) + 1))
    np.testing.assert_allclose(normal_scores(values), scores)
    np.testing.assert_allclose(normal_scores(values[:, 0]), scores[:, 0])


@given(arrays(float, st.integers(0, 9), elements=CELLS), st.integers(1, 5))
def test_a_sparse_column_has_the_dense_scores_less_that_of_zero(stored, zeros):
    dense = normal_scores(np.r_[stored, np.zeros(zeros)])
    expected = dense[: len(stored)] - dense[-1]
    np.testing.assert_allclose(normal_scores(stored, zeros), expected, atol=1e-12)
