"""Relatives and groups: the design effects against dense algebra, and fits on families."""

import numpy as np
import pytest

import jupyter_causal as jc
from jupyter_causal.engine.regression.design_effects import Groups, Relatives, leading_components
from tests.engine.glm import designs

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def fit(data, instruments="snp*", **options):
    return jc.peel_glm(data, instruments, n_jobs=1, progress=False, **options)


def blocks(count, size):
    return np.kron(np.eye(count), np.ones((size, size)))


@pytest.fixture(scope="module")
def families():
    return jc.simulate.genetics(20, 400, family="poisson", sibship=20, shared_environment=0.8)


@pytest.mark.parametrize("kind", ["groups", "kinship"])
def test_the_variance_of_a_score_is_estimated_without_bias(kind):
    rng, n, weights = np.random.default_rng(0), 300, np.ones((1, 300))
    siblings = (blocks(60, 5) + np.eye(n)) / 2
    rows = Groups(np.arange(n) // 5) if kind == "groups" else Relatives.of(siblings, weights)
    covariance = 0.8 * siblings + 0.2 * np.eye(n)
    z, *errors = rng.multivariate_normal(np.zeros(n), covariance, 201, method="cholesky")
    z, errors = z[None] - z.mean(), [e[None] - e.mean() for e in errors]
    exact = (z @ covariance @ z.T).item()
    sandwich = [rows.covariance(z, e, weights).item() for e in errors]
    modelled = [rows.inflation(rows.correlation(z), e)[0] * e.var() * (z**2).sum() for e in errors]
    assert exact > 1.4 * (z**2).sum()
    assert [np.mean(sandwich), np.mean(modelled)] == pytest.approx([exact, exact], rel=0.06)


def test_efficient_instruments_are_those_of_generalised_least_squares():
    rng, groups = np.random.default_rng(1), Groups(np.arange(40) // 4)
    z, errors = rng.standard_normal((2, 1, 40)) + rng.standard_normal((2, 1, 10))[..., groups.index]
    (h,) = groups.correlation(errors)
    expected = np.linalg.solve(h * blocks(10, 4) + (1 - h) * np.eye(40), z[0])
    assert groups.efficient(z, errors)[0] == pytest.approx(expected / np.mean(expected**2) ** 0.5)


@pytest.mark.parametrize(
    ("kinship", "count"),
    [
        (np.eye(300), 0),
        (blocks(60, 5), 0),
        (blocks(3, 100), 3),
        (blocks(3, 100) / 2 + blocks(60, 5), 3),
    ],
)
def test_a_few_populations_become_covariates_and_many_families_do_not(kinship, count):
    assert leading_components(np.linalg.eigvalsh(kinship), 10) == count


def test_relatives_are_noticed_and_the_remedy_and_both_options_mend_it(families):
    data = families.data
    (note,) = [note for note in fit(data).notes if note.code == "related-rows"]
    assert note.level == "invalid"
    pairs = designs.pairs_by_kind(families.graph)["unrelated"]

    def size(data, **options):
        found = fit(data, **options)
        assert any(note.code == "related-rows" for note in found.notes) == (not options)
        table = jc.edge_table(found, pairs, progress=False).to_frame().query("testable")
        return (table["pvalue"] <= 0.05).mean()

    assert size(data) > 0.15
    # About 150 dependent tests: 0.1 is over two standard errors above the level.
    assert size(data, **note.remedy) < 0.1
    assert size(data, kinship=jc.kinship(families.markers)) < 0.1
    assert size(data.assign(family=families.families), groups="family") < 0.1


def test_a_fit_with_kinship_says_so_and_tests_alike_in_any_row_order_and_once_saved(tmp_path):
    truth = jc.simulate.genetics(5, 200, family="poisson", sibship=5, populations=3)
    kinship, edges = jc.kinship(truth.markers), truth.graph.directed
    found = fit(truth.data, kinship=kinship)
    assert "allowed for by a kinship matrix" in found.methods()
    found.save(tmp_path / "fit.causal")
    others = jc.load(tmp_path / "fit.causal"), fit(truth.data.iloc[::-1], kinship=2 * kinship)
    expected = jc.edge_test(found, edges).pvalue
    assert expected < 1
    assert [jc.edge_test(each, edges).pvalue for each in others] == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("instruments", "options", "message"),
    [
        ("snp*", {"tuning": "cv"}, "tuning='cv' cannot be used with kinship"),
        ("snp*", {"groups": "family"}, "kinship or groups, not both"),
        ("snp?", {}, "needs at least 20 markers, not 9"),
    ],
)
def test_what_kinship_cannot_do_is_refused(families, instruments, options, message):
    data = families.data.assign(family=families.families)
    with pytest.raises(jc.InputError, match=message):
        fit(data, instruments, variables="G*", kinship="instruments", **options)


def test_the_note_offers_no_remedy_that_would_be_refused(families):
    found = fit(families.data, "snp1*", variables=["G1", "G2"])
    assert [note.remedy for note in found.notes if note.code == "related-rows"] == [None]
