"""A result that was loaded from a file can be worked with."""

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from tests.storage.same import assert_same
from tests.storage.test_released_files import FOLDER

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")
ALONE = {"n_jobs": 1, "progress": False}


@pytest.fixture(scope="module")
def chain():
    rng = np.random.default_rng(0)
    z, noise = rng.normal(size=(300, 3)), rng.exponential(size=(300, 3))
    values = (z + noise) @ np.array([[1, 0.8, 0.64], [0, 1, 0.8], [0, 0, 1]])
    return pd.DataFrame(np.hstack([values, z]), columns=["a", "b", "c", "z1", "z2", "z3"])


@pytest.fixture
def reloaded(tmp_path):
    def reloaded(result):
        result.save(tmp_path / "result.causal")
        loaded = jc.load(tmp_path / "result.causal")
        assert_same(loaded, result)
        assert repr(loaded) == repr(result)
        pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame())
        return loaded

    return reloaded


def test_a_loaded_fit_can_be_tested(chain, reloaded):
    fit = jc.peel(chain, "z*", **ALONE)
    loaded = reloaded(fit)
    for test, subject in [
        (jc.edge_test, [("a", "c")]),
        (jc.pathway_test, ["a", "b", "c"]),
        (jc.edge_table, None),
    ]:
        before, after = (test(f, subject, n_resamples=20, **ALONE) for f in (fit, loaded))
        assert_same(reloaded(after), before)


def test_a_loaded_ordering_set_can_be_queried(chain, reloaded):
    orderings = jc.ordering_set(chain[["a", "b", "z1", "z2"]], **ALONE)
    loaded = reloaded(orderings)
    assert list(loaded) == list(orderings)
    assert loaded.size > 0
    assert next(iter(orderings)) in loaded
    assert loaded.sample(1) == orderings.sample(1)


def test_resampled_results_keep_their_resamples(chain, reloaded):
    reloaded(jc.joint_ida(chain, "a", "c", covariates="z1", n_resamples=2))
    reloaded(jc.stability(chain, "peel", instruments="z*", n_resamples=2))


def test_a_lack_of_memory_is_not_called_damage(monkeypatch):
    def fail(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr(np, "frombuffer", fail)
    with pytest.raises(jc.InputError, match="not enough memory") as raised:
        jc.load(FOLDER / "v1/peeling_fit.causal")
    assert "damaged" not in str(raised.value)
