import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.engine.instruments import columns
from jupyter_causal.engine.peeling import labelling

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def noisy_target(n=1000):
    """The SNP acts on a gene that is measured badly, so that its child responds more clearly."""
    rng = np.random.default_rng(0)
    snps = pd.DataFrame(rng.binomial(2, 0.4, (n, 3)), columns=["snp", "other", "idle"])
    gene, noise = snps.snp + rng.normal(0, 0.3, n), rng.standard_normal((3, n))
    genes = {
        "gene": gene + 2 * noise[0],
        "child": gene + 0.3 * noise[1],
        "far": snps.other + noise[2],
    }
    return pd.DataFrame(genes), snps


@pytest.mark.parametrize("refine", [True, False])
def test_a_stated_instrument_stays_with_its_target_and_the_rest_are_found(refine):
    assert jc.peel(*noisy_target(), refine=refine).diagnostics.at["child", "instruments"] == (
        "snp",
    )
    with pytest.warns(jc.CausalWarning) as caught:
        fit = jc.peel(*noisy_target(), targets={"snp": "gene", "idle": "far"}, refine=refine)
    found = fit.diagnostics["instruments"].to_dict()
    assert found == {"gene": ("snp",), "child": (), "far": ("other",)}
    assert ("child", "gene") not in fit.graph.directed
    said = " ".join(str(warning.message) for warning in caught)
    assert "does not move for 1 instrument: 'idle' ('far')" in said
    assert "'snp' on 'child'. That is an off-target effect" in said


def test_with_no_targets_a_doubtful_one_is_named_and_gives_no_arrow():
    with pytest.warns(jc.CausalWarning, match="target is a guess for the instruments of 'child'"):
        fit = jc.peel(*noisy_target(20_000))
    assert not fit.graph.directed


def test_a_snp_goes_to_the_candidate_that_it_acts_on():
    genes, snps = noisy_target()
    genes["gene"] = genes["child"] + np.random.default_rng(1).standard_normal(len(genes))
    fit = jc.peel(genes, snps, targets={"snp": ["gene", "child", "far"]})
    assert fit.diagnostics["instruments"].to_dict() == {
        "gene": (),
        "child": ("snp",),
        "far": ("other",),
    }
    assert fit.graph.directed == [("child", "gene")]


def test_a_copy_of_an_instrument_passes_on_its_target():
    genes, snps = noisy_target()
    fit = jc.peel(genes, snps.assign(a_copy=snps.snp), targets={"snp": "gene"})
    assert fit.diagnostics.at["gene", "instruments"] == ("snp",)


def test_labels_with_two_guides_for_a_gene():
    rng = np.random.default_rng(0)
    guide = rng.choice(["none", "a1", "a2", "b"], 2000)
    a = rng.standard_normal(2000) - np.isin(guide, ["a1", "a2"])
    data = pd.DataFrame(
        {"a": a, "b": 0.6 * a + rng.standard_normal(2000) - (guide == "b"), "guide": guide}
    )
    fit = jc.peel(data, "guide", control="none", targets={"a1": "a", "a2": "a", "b": "b"})
    assert fit.graph.directed == [("a", "b")]
    assert list(fit.diagnostics["instruments"]) == [("guide=a1", "guide=a2"), ("guide=b",)]
    assert jc.peel(data, "guide", **fit.options).graph == fit.graph


@pytest.mark.parametrize("stated", [False, True])
def test_a_shortlist_gives_the_fit_of_all_the_instruments(stated, monkeypatch):
    truth = jc.simulate.genetics(20, 2000, block=20)
    data = truth.data.assign(age=truth.data["snp1"] + np.random.default_rng(0).normal(size=2000))
    owners = truth.interventions.abs().groupby(np.arange(400) // 20).transform("sum").idxmax(axis=1)
    options = {"covariates": "age", "targets": owners.to_dict() if stated else None}
    whole = jc.peel(data, "snp*", **options)
    monkeypatch.setattr(columns, "MOST_UNSCREENED", 100)
    monkeypatch.setattr(labelling, "_MOST_ROWS", 100)
    short = jc.peel(data, "snp*", **options)
    assert len(short._model.factor) < 20 + 60
    assert short.graph == whole.graph == truth.graph
    assert list(short.diagnostics["instruments"]) == list(whole.diagnostics["instruments"])
    assert (short.n_instruments, len(short.interventions) < 60) == (400, True)
    np.testing.assert_allclose(short.effects, whole.effects, atol=0.01)


def test_yeast_regulators_keep_their_markers(shared_data):
    targets = pd.read_csv(shared_data / "yeast_targets.csv")
    fit = jc.peel(shared_data / "yeast.csv", "m*", targets=targets)
    for gene, marker in targets.set_index("gene").loc[["AMN1", "HAP1", "GPA1"], "marker"].items():
        assert fit.diagnostics.at[gene, "instruments"] == (marker,)


def test_every_wrong_guess_among_knockouts_is_named(shared_data):
    fit = jc.peel(shared_data / "dream4_1.csv", "target", variables="G*")
    [warning] = [text for text in fit.warnings if "is a guess" in text]
    wrong = [g for g, own in fit.diagnostics["instruments"].items() if set(own) - {f"target={g}"}]
    assert wrong
    assert all(repr(gene) in warning for gene in wrong)
