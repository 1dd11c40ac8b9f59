"""Every kind of result survives a file, and can be worked with afterwards."""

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


ANALYSES = {
    "pc": lambda data: jc.pc(data, **ALONE),
    "independence_test": lambda data: jc.independence_test(data, "a", "c", ["b"]),
    "peel_glm": lambda data: jc.peel_glm(data, "z*", **ALONE),
    "joint_ida": lambda data: jc.joint_ida(data, ["a", "b"], "c"),
    "resampled joint_ida": lambda data: jc.joint_ida(
        data, "a", "c", covariates="z1", n_resamples=2
    ),
    "score_search": lambda data: jc.score_search(data, factors=1, tiers=["z*", "a"]),
    "stability": lambda data: jc.stability(data, "peel", instruments="z*", n_resamples=2),
    "check_graph": lambda data: jc.check_graph(data, jc.CausalGraph(["a", "b", "c"], [("a", "b")])),
    "effect_screen": lambda data: jc.effect_screen(data, "c"),
    "regression_test": lambda data: jc.regression_test(data, "b", ["a"]),
    "ordering_test": lambda data: jc.ordering_test(data[["a", "b"]], ["a", "b"]),
    "effect_interval": lambda data: jc.effect_interval(data[["a", "b", "z1"]], "a", "b"),
    "check": lambda data: jc.check(data, "z*"),
    "compare": lambda data: jc.compare(jc.pc(data, **ALONE), jc.pc(data, alpha=0.2, **ALONE)),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_other_results(chain, reloaded, name):
    assert reloaded(ANALYSES[name](chain)).version == jc.__version__


def test_a_lack_of_memory_is_not_called_damage(monkeypatch):
    def fail(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr(np, "frombuffer", fail)
    with pytest.raises(jc.InputError, match="not enough memory") as raised:
        jc.load(FOLDER / "v1/peeling_fit.causal")
    assert "damaged" not in str(raised.value)
