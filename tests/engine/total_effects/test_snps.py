import numpy as np
import pandas as pd
import pytest
from glimix_core.lmm import LMM
from ivmodels import KClass
from ivmodels.tests import conditional_likelihood_ratio_test
from numpy_sugar.linalg import economic_qs
from scipy import stats

import jupyter_causal as jc
from benchmarks.validate_relatives import albinism_pvalues, many_snps, scores, targets_of
from jupyter_causal.engine.total_effects.conditional_lr import ReducedForm
from tests.engine.sample.test_mixed_model import needs_glimix

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def of_exposure(table, **options):
    targets = dict.fromkeys(table.filter(like="snp"), "exposure")
    return jc.total_effects(table, "snp*", targets, **options)


@pytest.mark.parametrize(("count", "strength"), [(2, 3), (5, 2), (30, 6)])
def test_the_conditional_likelihood_ratio_and_liml_are_those_of_ivmodels(count, strength):
    table = many_snps(np.random.default_rng(0), count, strength, [0.3])
    z, (x, y) = table.filter(like="snp").to_numpy(float), table[["exposure", "y0"]].to_numpy().T
    basis, pair = np.linalg.qr(z - z.mean(axis=0))[0], np.column_stack([x - x.mean(), y - y.mean()])
    slopes, df = basis.T @ pair, len(z) - count - 1
    (xx, xy), (_, yy) = (pair.T @ pair - slopes.T @ slopes) / df
    reduced = ReducedForm(slopes[:, :1], slopes[:, 1:], xx, xy, yy)
    expected = conditional_likelihood_ratio_test(z, x[:, None], y, np.zeros(1))[1]
    assert reduced.pvalues(1e12) == pytest.approx([expected], rel=0.01, abs=1e-6)
    assert reduced.estimates() == pytest.approx(KClass("liml").fit(x[:, None], y, z).coef_)


@pytest.mark.parametrize("sibship", [1, 10])
def test_many_weak_snps_find_the_effect_and_not_the_confounding(sibship):
    table = many_snps(np.random.default_rng(1), 40, 8, [0.4, 0], 1000, 2, sibship)
    result = of_exposure(table, groups="family" if sibship > 1 else None)
    assert result.pvalues.loc["exposure", "y0"] < 1e-6
    assert result.effects.loc["exposure", "y0"] == pytest.approx(0.4, abs=0.2)
    assert result.pvalues.loc["exposure", "y1"] > 0.01
    assert result.graph.directed == [("exposure", "y0")]


def test_many_snps_that_do_nothing_keep_the_level():
    rng = np.random.default_rng(0)
    results = [of_exposure(many_snps(rng, 30, 1, [0], 300)) for _ in range(30)]
    pvalues = [result.pvalues.loc["exposure", "y0"] for result in results]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


@pytest.fixture(scope="module")
def families():
    truth = jc.simulate.genetics(20, 300, sibship=15, shared_environment=0.8)
    return truth, jc.kinship(truth.markers)


def test_relatives_need_their_kinship_or_their_families(families):
    truth, kinship = families
    data, targets = truth.data.assign(family=truth.families), targets_of(truth)
    plain = jc.total_effects(truth.data, "snp*", targets)
    assert scores(plain, truth)[1] > 0.15
    [note] = [note for note in plain.notes if note.code == "related-rows"]
    for options in note.remedy, {"kinship": kinship}, {"groups": "family"}:
        result = jc.total_effects(data, "snp*", targets, variables="G*", **options)
        assert scores(result, truth)[1] < 0.08
        assert not [note for note in result.notes if note.level == "invalid"]
        assert "mixed model" in result.methods()


@needs_glimix
def test_a_locus_has_the_pvalue_of_glimix_core(families):
    truth, kinship = families
    target = targets_of(truth)["snp1"]
    result = jc.total_effects(truth.data, "snp*", {"snp1": target}, kinship=kinship, noise="normal")
    design, spectrum = np.column_stack([truth.data["snp1"], np.ones(300)]), economic_qs(kinship)
    for gene in result.pvalues.columns.drop(target)[:4]:
        peer = LMM(truth.data[gene].to_numpy(), design, spectrum, restricted=True)
        peer.fit(verbose=False)
        expected = 2 * stats.norm.sf(abs(peer.beta[0]) / peer.beta_covariance[0, 0] ** 0.5)
        assert result.locus_pvalues.loc[target, gene] == pytest.approx(expected, rel=0.1)


def test_a_kinship_is_matched_by_id(families, tmp_path):
    truth, kinship = families
    ids = [f"id{i}" for i in range(300)]
    data, kinship = truth.data.set_axis(ids)[:250], pd.DataFrame(kinship.to_numpy(), ids, ids)

    def pvalues(matrix):
        return jc.total_effects(data, "snp*", targets_of(truth), kinship=matrix).pvalues

    shuffled = kinship.sample(frac=1, random_state=0).sample(frac=1, random_state=1, axis=1)
    shuffled.to_csv(tmp_path / "kinship.csv")
    expected = pvalues(kinship.to_numpy()[:250, :250])
    pd.testing.assert_frame_equal(pvalues(shuffled), expected)
    pd.testing.assert_frame_equal(pvalues(tmp_path / "kinship.csv"), expected)
    for wrong, cause in [
        (kinship.iloc[5:, 5:], "lacks 5 rows"),
        (kinship.to_numpy(), "only one of the two has ids"),
        (1 - kinship, "distances"),
        (truth.markers, "must be square"),
        (kinship.mask(kinship > 1), "missing"),
        ("instrument", "no file"),
    ]:
        with pytest.raises(jc.InputError, match=cause):
            pvalues(wrong)


def test_a_locus_is_seen_where_its_genes_cannot_be_told_apart_and_the_true_one_ranks_first():
    rng = np.random.default_rng(0)
    marker = rng.integers(2, size=120)
    table = pd.DataFrame(marker[:, None] + rng.normal(0, 0.5, (120, 3)), columns=list("abc"))
    table = table.assign(y=table["b"] + rng.normal(0, 0.5, 120), m1=marker, m2=marker, m3=marker)
    result = jc.total_effects(table, "m*", {"m1": "a", "m2": "b", "m3": "c"})
    assert result.significant().empty
    assert (result.locus_pvalues["y"] < 1e-6).all()
    ranked = result.loci.to_frame().query("effect == 'y'")
    assert ranked["locus"].nunique() == 1
    assert ranked.set_index("rank")["candidate"][1] == "b"


def test_albinism_in_related_mice(shared_data):
    _, loci = albinism_pvalues(shared_data, step=15, kinship="instruments")
    assert (loci < 0.05).mean() <= 0.06
