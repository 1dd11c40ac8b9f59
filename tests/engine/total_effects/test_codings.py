"""One experiment has one answer however it is coded, and replicates are what `groups` says."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jupyter_causal as jc
from benchmarks.screens import as_doses, count_screen, grouped_screen
from benchmarks.validate_screens import rates_of
from benchmarks.validate_total_effects import by_label

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")

CODINGS = {
    "one and two": lambda on, rng: on + 1,
    "zero if treated": lambda on, rng: 1 - on,
    "yes and no": lambda on, rng: np.where(on, "yes", "no"),
    "treated": lambda on, rng: np.where(on, "treated", "untreated"),
    "treated comes first": lambda on, rng: np.where(on, "treated", "unexposed"),
    "doses": lambda on, rng: on * rng.choice([0.5, 1], on.shape),
    "doses left": lambda on, rng: 1 - on * rng.choice([0.5, 1], on.shape),
    "guide counts": lambda on, rng: (
        on * rng.integers(8, 300, on.shape) + rng.poisson(0.1, on.shape)
    ),
}


@pytest.mark.parametrize("coding", CODINGS)
def test_a_coding_gives_the_answer_of_labels(coding):
    table = jc.simulate.screen(4, 40, controls=100).data
    on = pd.get_dummies(table["target"], dtype=int).drop(columns="control").add_prefix("on ")
    coded = pd.DataFrame(
        CODINGS[coding](on.to_numpy(), np.random.default_rng(0)), columns=on.columns
    )
    result = jc.total_effects(table.iloc[:, 1:], coded, {name: name[3:] for name in on})
    expected = by_label(table)
    pd.testing.assert_frame_equal(result.pvalues, expected.pvalues)
    pd.testing.assert_frame_equal(result.shifts, expected.shifts)


def test_several_guides_a_cell_as_text_or_as_a_matrix():
    table, targets, truth = count_screen(np.random.default_rng(0), guides=3, cells=60)
    text = jc.total_effects(table, "guide", targets, control="NT*")
    guides = table.pop("guide").str.get_dummies("|")
    matrix = jc.total_effects(table, guides, targets, control="NT*")
    pd.testing.assert_frame_equal(matrix.pvalues, text.pvalues)
    pd.testing.assert_frame_equal(matrix.calibration.pvalues, text.calibration.pvalues)
    false, found = rates_of(matrix, truth)
    assert false < 0.15 and found > 0.7 and "all other rows" in matrix.methods()


def test_a_cell_with_no_guide_is_no_control_beside_control_guides():
    table = jc.simulate.screen(4, 60, controls=100).data
    guides = pd.get_dummies(table.pop("target"), dtype=int).add_prefix("sg-")
    guides.loc[guides.index[guides["sg-G1"] == 1][:30]] = 0
    targets = {f"sg-{gene}": gene for gene in table} | {"sg-control": "non-targeting"}
    assert jc.total_effects(table, guides, targets).n_control == 100


def test_the_guides_and_symbols_of_an_anndata():
    anndata = pytest.importorskip("anndata")
    table = jc.simulate.screen(4, 40, controls=100).data
    on = pd.get_dummies(table["target"], dtype=float)
    counts = on * np.random.default_rng(0).integers(8, 300, on.shape)
    guides = [f"{name}-1" for name in on]
    var = pd.DataFrame(
        {
            "symbol": [*table.columns[1:], *guides],
            "feature_types": ["Gene Expression"] * 4 + ["CRISPR Guide Capture"] * 5,
        },
        [*(f"ENSG{j}" for j in range(4)), *guides],
    )
    data = anndata.AnnData(np.hstack([table.iloc[:, 1:], counts]), var=var)
    result = jc.total_effects(data, "guides", "labels")
    assert list(result.effects.index) == list(var.index[:4])
    np.testing.assert_allclose(result.pvalues, by_label(table).pvalues)


def test_dream4_as_doses(shared_data):
    table = pd.read_csv(shared_data / "dream4_1.csv")
    expected = by_label(table.drop(columns="kind")).edges
    pd.testing.assert_frame_equal(jc.total_effects(*as_doses(table)).edges, expected)


def test_wells_are_the_replicates():
    table, _ = grouped_screen(np.random.default_rng(0), 4, False, labels=1)
    result = by_label(table, groups="well")
    means = table.groupby(["target", "well"]).mean()
    treated, control = means.loc["G1"], means.loc["control"]
    np.testing.assert_allclose(result.shifts.loc["G1"], treated.mean() - control.mean())
    student = stats.ttest_ind(treated, control).pvalue[1:]
    pvalues = result.pvalues.loc["G1"][1:]
    np.testing.assert_allclose(pvalues[student < 0.2], student[student < 0.2], rtol=1e-6)
    assert (pvalues >= student - 1e-9).all()
    assert result.n_groups == 8 and "8 groups of well" in result.methods()


def test_donors_with_every_label_are_compared_within_themselves():
    table, truth = grouped_screen(np.random.default_rng(0), 6, True)
    assert rates_of(by_label(table.drop(columns="well")), truth)[0] > 0.5
    false, found = rates_of(by_label(table, groups="well"), truth)
    assert false < 0.2 and found == 1


def test_three_donors_get_the_paired_test():
    table, _ = grouped_screen(np.random.default_rng(0), 3, True, labels=1)
    means = table.groupby(["target", "well"]).mean().drop(columns="G1")
    paired = stats.ttest_rel(means.loc["G1"], means.loc["control"]).pvalue
    pvalues = by_label(table, groups="well").pvalues.loc["G1"][1:]
    np.testing.assert_allclose(pvalues[-10:], paired[-10:], rtol=1e-6)


def test_one_well_a_label_is_refused():
    table, _ = grouped_screen(np.random.default_rng(0), 1, False, labels=2)
    with pytest.raises(jc.InputError, match="Add replicates"):
        by_label(table, groups="well")


def test_labels_among_relatives():
    table, truth = grouped_screen(np.random.default_rng(0), 8, False, cells=8, labels=2)
    wells = pd.get_dummies(table.pop("well")).to_numpy(float)
    result = by_label(table, kinship=wells @ wells.T)
    false, found = rates_of(result, truth)
    assert false < 0.2 and found == 1 and "mixed model" in result.methods()
    assert rates_of(by_label(table), truth)[0] > 0.3
