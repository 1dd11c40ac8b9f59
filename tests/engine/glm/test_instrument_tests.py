"""The tests through the instruments, against two-stage least squares and on designs that lure."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import jupyter_causal as jc
from jupyter_causal.engine.peeling.glm.score_test import adjustment, edge_scores
from jupyter_causal.engine.peeling.glm.testing import instrument_tests, model_of
from jupyter_causal.engine.runtime import Job
from tests.engine.glm import designs

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def fit(data, instruments="X*", **options):
    return jc.peel_glm(data, instruments, n_jobs=1, progress=False, **options)


def run(found, *edges, alpha=0.05):
    with Job(1, False) as job:
        return instrument_tests(model_of(found), [edges], job, alpha)[0]


def chain(seed, family="gaussian", n=1000, direct=0.0, mediator_instrument=1.0):
    """a -> m -> b, with one hidden cause of all three: holding m fixed links X1 to b."""
    rng = np.random.default_rng(seed)
    data, hidden = designs.instruments(rng, n, 3), rng.standard_normal(n)

    def draw(eta):
        if family == "gaussian":
            return eta + rng.standard_normal(n)
        return rng.random(n) < expit(1.5 * eta) if family == "bernoulli" else counts(eta)

    def counts(eta):
        return rng.poisson(np.exp(1 + 0.3 * eta))

    a = draw(data.X1 + hidden)
    m = draw(0.8 * stats.zscore(1.0 * a) + mediator_instrument * data.X2 + hidden)
    b = draw(0.8 * stats.zscore(1.0 * m) + direct * a + data.X3 + hidden)
    return data.assign(a=a, m=m, b=b)


def with_rows(model, data):
    """The network of `model` on fresh rows of `chain`, which is much cheaper than a new fit."""
    x, outcomes = stats.zscore(data[["X1", "X2", "X3"]].to_numpy()).T, []
    for outcome in model.outcomes:
        y = data[outcome.name].to_numpy(float)[None]
        response = replace(outcome.response, y=y)
        outcomes.append(replace(outcome, response=response, columns=stats.zscore(y, axis=1)))
    pushes = tuple(x[["amb".index(name)]] for name in model.variables)
    return replace(model, outcomes=tuple(outcomes), instruments=x, pushes=pushes)


def two_stage(y, x, z):
    """Slopes, residuals and the sandwich covariance, by the textbook's formulas."""
    predicted = z @ np.linalg.lstsq(z, x)[0]
    bread = np.linalg.inv(predicted.T @ x)
    slopes = bread @ predicted.T @ y
    errors = y - x @ slopes
    return slopes, errors, bread @ (predicted.T * errors**2) @ predicted @ bread.T


def test_for_gaussian_data_the_statistic_is_sargans_and_the_estimate_two_stage_least_squares():
    data = chain(0, direct=0.3).assign(one=1.0)
    found = fit(data, variables=["a", "m", "b"])
    model, y, z = model_of(found), data.b.to_numpy(), data[["one", "X1", "X2", "X3"]].to_numpy()
    errors = two_stage(y, data[["one", "X3", "m"]].to_numpy(), z)[1]
    sargan = len(y) * np.var(z @ np.linalg.lstsq(z, errors)[0]) / np.var(errors)
    scores = edge_scores(model, 0, 1, adjustment(model, 0, 1))
    spread = np.var(scores.errors) * np.sum(scores.instruments**2)
    assert scores.totals[0] ** 2 / spread == pytest.approx(sargan, rel=1e-5)

    slopes, _, covariance = two_stage(y, data[["one", "X3", "m", "a"]].to_numpy(), z)
    test = run(found, ("a", "b"))
    assert test.estimate == pytest.approx(slopes[-1], rel=1e-3)
    assert test.stderr == pytest.approx(covariance[-1, -1] ** 0.5, rel=0.1)
    assert 0.8 * sargan < test.statistic <= sargan * (1 + 1e-5)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1))


@pytest.mark.parametrize("family", ["gaussian", "bernoulli", "poisson"])
def test_a_confounded_mediator_leaves_the_statistic_standard_normal(family):
    model = model_of(fit(chain(0, family)))
    allowed = adjustment(model, 0, 1)
    assert allowed.mediators.tolist() == [2]
    held = replace(allowed, held=allowed.mediators, mediators=allowed.held)
    ours, naive = [], []
    for seed in range(1, 151):
        fresh = with_rows(model, chain(seed, family))
        for kept, how in ((ours, allowed), (naive, held)):
            scores = edge_scores(fresh, 0, 1, how)
            kept.append(scores.totals[0] / scores.covariance(None)[0, 0] ** 0.5)
    # With confounded counts the mean is 0 to first order only. At 0.35 the size would be 0.065.
    # The other bound is three standard errors.
    assert abs(np.mean(ours)) < 0.35 and abs(np.std(ours) - 1) < 0.18
    assert np.mean(naive) < -0.5


def test_a_mediator_that_selection_missed_is_still_allowed_for():
    model = model_of(fit(chain(0), deconfound="none"))
    missed = replace(model, related=np.zeros((3, 3), bool), ancestors=np.zeros((3, 3), bool))
    assert adjustment(missed, 0, 1).suspects.tolist() == [2]


@pytest.mark.parametrize("family", ["gaussian", "bernoulli", "poisson"])
def test_the_interval_is_what_the_test_does_not_reject(family):
    found = fit(chain(1, family))
    test = run(found, ("a", "m"))
    assert test.pvalue < 1e-3 and 0 < test.lower < test.estimate < test.upper
    assert run(found, ("a", "m"), alpha=test.pvalue).lower == pytest.approx(
        0, abs=test.stderr / 100
    )
    backwards = run(found, ("m", "a"))
    assert backwards.testable
    assert (backwards.lower < 0 < backwards.upper) == (backwards.pvalue > 0.05)


def test_units_change_the_estimate_and_not_the_p_value():
    data = chain(2)
    first = run(fit(data), ("a", "m"))
    second = run(fit(data.assign(a=data.a * -100, m=data.m * 5, X1=-data.X1)), ("a", "m"))
    assert second.statistic == pytest.approx(first.statistic)
    assert (second.lower, second.upper) == pytest.approx(
        (first.upper / -20, first.lower / -20), rel=1e-3
    )


def test_what_instruments_cannot_settle_is_not_testable_and_says_why():
    found = fit(chain(0, mediator_instrument=0).drop(columns="X2"))
    bare, blocked = run(found, ("m", "b")), run(found, ("a", "b"))
    assert (bare.testable, bare.pvalue, blocked.testable, blocked.pvalue) == (False, 1, False, 1)
    assert "No instrument acts on 'm' alone" in bare.reason
    assert "may pass through 'm'" in blocked.reason
    partly = run(found, ("a", "m"), ("m", "b"))
    assert (partly.testable, partly.df, partly.reason) == (True, 1, bare.reason)


def test_classes_and_joint_hypotheses_add_degrees_of_freedom():
    found = fit(designs.every_family(0)[0], trials={"doses": 8})
    classes = run(found, ("smoker", "kind"))
    assert classes.df == 2 and classes.pvalue < 1e-10 and np.isnan(classes.estimate)
    absent = [("level", "kind"), ("visits", "level"), ("doses", "smoker")]
    joint = run(found, *absent)
    assert joint.df == 4 and joint.pvalue > 0.01
    assert joint.statistic == pytest.approx(sum(run(found, e).statistic for e in absent), rel=0.25)
    # One instrument cannot separate the effects of two classes.
    assert "may pass through 'kind'" in run(found, ("smoker", "visits")).reason
    doses = run(found, ("visits", "doses"), alpha=0.001)
    assert doses.lower < 0.2 < doses.upper
    assert doses.upper - doses.lower == pytest.approx(2 * 3.29 * doses.stderr, rel=0.05)


def test_a_rare_treatment_that_misses_a_rare_outcome_is_no_evidence():
    rng = np.random.default_rng(0)
    data = designs.instruments(rng, 600, 2).assign(X1=1.0 * (np.arange(600) % 20 == 0))
    data["a"] = 3 * data.X1 + rng.standard_normal(600)
    data["b"] = (rng.random(600) < 0.04) & (data.X1 == 0)
    assert run(fit(data), ("a", "b")).pvalue > stats.binom.pmf(0, 30, data.b.mean()) / 2


def test_copies_of_a_subjects_row_add_no_evidence():
    data = chain(3, n=400)
    copies = data.loc[data.index.repeat(4)].reset_index(names="subject")
    once, often = run(fit(data), ("a", "m")), run(fit(copies, groups="subject"), ("a", "m"))
    assert often.statistic == pytest.approx(once.statistic, rel=1e-3)


def test_a_saved_fit_gives_the_same_test_and_an_old_one_asks_for_a_new_fit(tmp_path, request):
    found = fit(chain(0, "poisson"))
    found.save(tmp_path / "fit.causal")
    assert run(jc.load(tmp_path / "fit.causal"), ("a", "b")) == run(found, ("a", "b"))
    old = jc.load(request.config.rootpath / "tests/storage/released/v1/peeling_glm_fit.causal")
    with pytest.raises(jc.InputError, match="Fit it again"):
        model_of(old)


def test_the_public_tests_accept_the_fit():
    found = fit(chain(1, "poisson"))
    table = jc.edge_table(found, [("a", "m"), ("a", "b"), ("m", "a")], progress=False).to_frame()
    first = run(found, ("a", "m"))
    assert table.loc[0, ["pvalue", "lower", "upper"]].tolist() == [
        first.pvalue,
        first.lower,
        first.upper,
    ]
    assert list(table["significant"]) == list(table["identified"]) == [True, False, False]
    test = jc.edge_test(found, [("a", "b")], progress=False)
    assert test.pvalue == table.at[1, "pvalue"] == pytest.approx(stats.chi2.sf(test.statistic, 1))
    assert (test.statistic_name, test.null_distribution) == ("score statistic", "chi-squared(1)")
    path = jc.pathway_test(found, ["a", "m", "b"], progress=False)
    assert path.pvalue == max(first.pvalue, run(found, ("m", "b")).pvalue) < 1e-3


@pytest.mark.parametrize("family", ["bernoulli", "poisson"])
def test_the_estimate_is_right_where_the_cause_itself_carries_the_confounder(family):
    rng = np.random.default_rng(5)
    data, hidden = designs.instruments(rng, 20_000, 2), rng.standard_normal(20_000)
    data["a"] = data.X1 + hidden
    eta = 0.8 * data.a + data.X2 + hidden
    data["b"] = (
        rng.poisson(np.exp(eta / 4)) if family == "poisson" else rng.logistic(size=20_000) < eta
    )
    test = run(fit(data), ("a", "b"))
    truth = 0.2 if family == "poisson" else 0.8
    assert test.estimate == pytest.approx(truth, abs=3 * test.stderr) and test.stderr < truth / 20
    assert test.upper - test.lower == pytest.approx(2 * 1.96 * test.stderr, rel=0.05)


def test_an_effects_own_children_do_not_inflate_its_estimate():
    errors = []
    for seed in range(3):
        truth = jc.simulate.genetics(n=5000, family="bernoulli", seed=seed)
        table = jc.edge_table(fit(truth.data, "snp*"), truth.graph.directed).to_frame()
        for row in table.dropna(subset="estimate").itertuples():
            true = truth.graph.weights[row.cause, row.effect]
            errors.append(np.sign(true) * (row.estimate - true) / row.stderr)
    assert abs(np.mean(errors)) < 3 / np.sqrt(len(errors))


def readings(family, rng, **levels):
    """Noisy measurements of hidden levels."""
    for name, level in levels.items():
        seen = stats.zscore(np.asarray(level)) + 0.7 * rng.standard_normal(len(level))
        yield name, seen > 0 if family == "bernoulli" else rng.poisson(5 * np.exp(seen / 3))


@pytest.mark.parametrize("family", ["bernoulli", "poisson"])
@pytest.mark.parametrize("back", [0.0, 0.4, -0.5], ids=["noise", "feedback", "cancelling"])
def test_a_noisy_mediator_or_a_loop_makes_no_direct_effect(family, back):
    rng = np.random.default_rng(6)
    data, errors = designs.instruments(rng, 10_000, 3), rng.standard_normal((10_000, 3))
    effects = np.array([[0, 0.8, 0], [0, 0, 0.6], [0, back, 0]])
    a, m, b = ((0.7 * data.to_numpy() + errors) @ np.linalg.inv(np.eye(3) - effects)).T
    data = data.assign(**dict(readings(family, rng, a=a, m=m, b=b)))
    found = fit(data, targets={"X1": "a", "X2": "m", "X3": "b"})
    # A regression takes a for a cause of b.
    assert abs(stats.linregress(*partial_residuals(data)).rvalue) * 100 > 5
    assert ("a", "b") not in found.graph.directed and run(found, ("a", "b")).pvalue > 0.01
    assert back or set(found.graph.directed) == {("a", "m"), ("m", "b")}


def partial_residuals(data):
    held = data[["m", "X3"]].assign(one=1).to_numpy(float)
    ends = data[["a", "b"]].to_numpy(float)
    return (ends - held @ np.linalg.lstsq(held, ends)[0]).T
