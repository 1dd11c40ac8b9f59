import numpy as np
import pytest

import jupyter_causal as jc

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def test_an_effects_own_children_do_not_inflate_its_estimate():
    errors = []
    for seed in range(3):
        truth = jc.simulate.genetics(n=5000, family="bernoulli", seed=seed)
        table = jc.edge_table(jc.peel_glm(truth.data, "snp*"), truth.graph.directed).to_frame()
        for row in table.dropna(subset="estimate").itertuples():
            true = truth.graph.weights[row.cause, row.effect]
            errors.append(np.sign(true) * (row.estimate - true) / row.stderr)
    assert abs(np.mean(errors)) < 3 / np.sqrt(len(errors))
