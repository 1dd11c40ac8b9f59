from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jupyter_causal as jc
from jupyter_causal.engine.instruments import columns
from jupyter_causal.engine.sample.mixed_model import RandomEffect

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")

QUICK = {"method": "asymptotic"}


def wells(each=6, cells=30, seed=0):
    """Whole wells are treated. a and b are unrelated, and only b varies between wells."""
    rng = np.random.default_rng(seed)
    well = np.repeat(np.arange(2 * each), cells)
    noise, treated = rng.standard_normal((2, len(well))), well < each
    b = noise[1] + rng.standard_normal(2 * each)[well]
    label = np.where(treated, "a", "none")
    return pd.DataFrame({"a": noise[0] + 4 * treated, "b": b, "drug": label, "well": well})


def by_wells(data):
    return jc.peel(data, "drug", targets="labels", control="none", groups="well", n_jobs=1)


def test_a_treatment_of_whole_groups_is_tested_on_their_means():
    data = wells()
    means = data.groupby("well")["b"].mean()
    test = jc.edge_test(by_wells(data), ("a", "b"), **QUICK)
    assert test.instrument_pvalue == pytest.approx(
        stats.ttest_ind(means[:6], means[6:])[1], rel=0.05
    )


def test_with_few_groups_both_tests_keep_their_level():
    tests = [
        jc.edge_test(by_wells(wells(4, seed=seed)), ("a", "b"), n_resamples=99, n_jobs=1)
        for seed in range(40)
    ]
    for name in ("pvalue", "instrument_pvalue"):
        assert stats.kstest([getattr(test, name) for test in tests], "uniform").pvalue > 0.01


def test_a_test_is_the_mixed_model_with_its_outcome_s_own_heritability():
    rng = np.random.default_rng(0)
    matrix = jc.kinship(jc.simulate.genetics(2, 200, sibship=10).markers)
    effect = RandomEffect.of_kinship(matrix.to_numpy())
    snp, age, *noise = rng.standard_normal((5, 200))
    polygenic = effect.vectors @ (np.sqrt(effect.eigenvalues) * noise[2])
    a = 2 * snp + noise[0]
    data = pd.DataFrame({"a": a, "b": 0.6 * a + noise[1] + 2 * polygenic + age, "snp": snp})
    fit = jc.peel(data.assign(age=age), "snp", covariates="age", kinship=matrix)
    design = effect.rotate(np.c_[a, age, np.ones(200)])
    plain = effect.coefficient(effect.rotate(data[["b"]].to_numpy()), design)
    assert plain.heritability[0] > fit.heritability + 0.1
    test = jc.edge_test(fit, ("a", "b"))
    found = *test.table.loc[0, ["estimate", "stderr"]], test.null_law[2]
    assert found == pytest.approx([plain.estimate[0], plain.stderr[0], plain.df[0]], rel=0.01)
    assert stats.kstest(2 * test.null, stats.f(1, plain.df[0]).cdf).pvalue > 0.01


@pytest.fixture(scope="module")
def families():
    return jc.simulate.genetics(sibship=25, shared_environment=0.8)


def test_groups_are_a_block_kinship_and_a_saved_fit_keeps_it(families, tmp_path):
    codes = pd.factorize(families.families)[0]
    block = jc.peel(families.data, "snp*", kinship=np.equal.outer(codes, codes).astype(float))
    grouped = jc.peel(families.data.assign(family=codes), "snp*", groups="family")
    assert grouped._model.factor.shape[1] < 100
    grouped.save(tmp_path / "fit.causal")
    tables = [
        jc.edge_table(f, **QUICK).to_frame() for f in (block, jc.load(tmp_path / "fit.causal"))
    ]
    pd.testing.assert_frame_equal(*tables, rtol=1e-4)
    assert "a random intercept for each value of family" in grouped.methods()


def test_a_released_fit_with_groups_gives_its_saved_tests():
    folder = Path(__file__).parents[2] / "storage" / "released" / "v1"
    then = jc.load(folder / "edge_table_instruments.causal")
    now = jc.edge_table(jc.load(folder / "peeling_fit_grouped.causal"), **then.options)
    for name in ("estimate", "statistic", "instrument_pvalue", "instrument_lower"):
        assert list(now.table[name]) == pytest.approx(list(then.table[name]), nan_ok=True)


def test_relatives_are_noticed_and_the_kinship_mends_the_arrows(families):
    plain, true = jc.peel(families.data, "snp*"), set(families.graph.directed)
    for result in plain, jc.edge_table(plain, **QUICK):
        assert "related-rows" in [note.code for note in result.notes if note.level == "invalid"]
    [remedy] = [note.remedy for note in plain.notes if note.code == "related-rows"]
    assert "invalid" not in {note.level for note in jc.peel(families.data, "snp*", **remedy).notes}
    arrows = set(
        jc.peel(families.data, "snp*", kinship=jc.kinship(families.markers)).graph.directed
    )
    assert set() < arrows <= true
    assert set(plain.graph.directed) - true


def test_a_shortlist_allows_for_the_groups(families, monkeypatch):
    data = pd.concat([families.data, families.markers.iloc[:, :300].add_prefix("snp_")], axis=1)
    data = data.assign(family=families.families)
    whole = jc.peel(data, "snp*", groups="family")
    monkeypatch.setattr(columns, "MOST_UNSCREENED", 100)
    short = jc.peel(data, "snp*", groups="family")
    assert len(short._model.factor) < 100
    assert (short.diagnostics["instruments"] == whole.diagnostics["instruments"]).mean() >= 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": "wel"}, "Did you mean 'well'"),
        ({"groups": [1, 2]}, "name of a column"),
        ({"groups": "well", "refine": False}, "no place for groups"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.peel(wells(), "drug", control="none", **options)
