import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from jupyter_causal.engine.statistics.multiplicity import adjusted


@pytest.mark.parametrize("method", ["holm", "bonferroni", "fdr"])
def test_unlisted_and_missing_pvalues_count_as_one(method):
    listed = np.random.default_rng(0).random(12) ** 6
    expected = multipletests([*listed, *[1] * 8], method=method.replace("fdr", "fdr_bh"))[1]
    found = adjusted(np.r_[np.nan, listed], 20, method)
    np.testing.assert_allclose(found, [np.nan, *expected[:12]])
