"""Tests of one regression (Algorithm 1) and of one ordering (Section 4.1)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jupyter_causal.basics.errors import InputError, joined, listed
from jupyter_causal.basics.names import Names, one_name, some_names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import resamples
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.basics.shared_options import (
    Auto,
    Basis,
    Missing,
    documented,
)
from jupyter_causal.engine.orderings.basis import TestFunctions, checked_expansion
from jupyter_causal.engine.orderings.diagnostics import check_independence
from jupyter_causal.engine.orderings.fixed_causes import adjusted_sample
from jupyter_causal.engine.orderings.regressions import model_matrix, regressions
from jupyter_causal.engine.orderings.resampling import Resampler
from jupyter_causal.engine.orderings.results import OrderingTest, RegressionTest
from jupyter_causal.engine.orderings.steps import ordering_pvalue, step_pvalue
from jupyter_causal.engine.runtime.job import Job
from jupyter_causal.engine.runtime.progress import ProgressOption
from jupyter_causal.engine.sample.rows import Structure
from jupyter_causal.tables.convert.frames import Data, as_frame
from jupyter_causal.tables.convert.transforms import SeriesTransform
from jupyter_causal.tables.roles.arguments import Covariates

_USUAL_LEVEL = 0.05


@documented
def regression_test(
    data: Data,
    response: str,
    regressors: Names,
    *,
    n_resamples: int = 10_000,
    basis: Basis | None = None,
    basis_size: int | None = None,
    test_functions: TestFunctions | None = None,
    covariates: Covariates = None,
    time: Names | None = None,
    lags: int | Auto = 0,
    groups: str | None = None,
    trend: bool = False,
    seasons: float | None = None,
    missing: Missing = "error",
    transform: SeriesTransform = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> RegressionTest:
    """Test whether a variable is a function of some others plus independent noise.

    That holds if the regressors include all the response's direct causes and none of its
    effects. The statistic is the largest product of the residual with a test function of a
    regressor, and a residual bootstrap gives its p-value.

    Parameters
    ----------
    response : str
        The supposed effect.
    regressors : list of str
        Its supposed causes, by name or glob.
    n_resamples : int
        Bootstrap draws. The p-value is at least 1 / (`n_resamples` + 1).

    Returns
    -------
    RegressionTest

    See Also
    --------
    ordering_test : This test at every position of an ordering.
    independence_test : Whether two variables are independent given others.

    Notes
    -----
    The test sees only dependence that moves the residual's mean. With linear relations it has no
    power against a wrong direction if the noise is Gaussian, though its level still holds.

    References
    ----------
    Wang, Kolar and Drton, "Confidence sets for causal orderings", Algorithm 1.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> data = jc.simulate.orderings(2, 2000, coefficients="moderate").data  # Y1 causes Y2
    >>> jc.regression_test(data, "Y2", ["Y1"], progress=False).pvalue > 0.05
    True
    >>> jc.regression_test(data, "Y1", ["Y2"], progress=False).pvalue > 0.05
    False
    """
    n_resamples, seed = resamples(n_resamples), checked_seed(seed)
    expansion = checked_expansion(basis, basis_size, test_functions)
    job, notes = Job(n_jobs, progress), Notes(regression_test)
    frame = as_frame(data, notes)
    response = one_name("response", response, list(frame.columns))
    regressors = some_names("regressors", regressors, list(frame.columns))
    if not regressors:
        raise InputError("regressors is empty. Name at least one variable.")
    if response in regressors:
        raise InputError(f"regressors includes the response, {response!r}. Leave it out.")
    names, structure = [*regressors, response], Structure(time, lags, groups, trend, seasons)
    sample, fit = adjusted_sample(frame, notes, names, covariates, structure, missing, transform)
    table = fit.table
    expansion = expansion.for_rows(table.n - fit.rank, len(table.names), notes)

    members = np.array([[name != response for name in table.names]])
    responses = np.array([table.names.index(response)])
    with job:
        design = model_matrix(fit, expansion, notes, response)
        moments = next(regressions(design, members, responses)).moments.reshape(len(regressors), -1)
        count = Resampler(design, seed).count(job, members, responses, 0, n_resamples, "Resampling")
        if step_pvalue(count[0], n_resamples) >= _USUAL_LEVEL:
            check_independence(design, table.names, members, responses, "this regression", notes)
    largest = dict(zip(sorted(regressors), np.abs(moments).max(axis=1).tolist(), strict=True))
    return RegressionTest(
        response=response,
        regressors=tuple(regressors),
        pvalue=step_pvalue(int(count[0]), n_resamples),
        statistics=tuple(largest[name] for name in regressors),
        n_rows=table.n,
        options={"n_resamples": n_resamples, **expansion.options, **sample.options, "seed": seed},
        **notes.fields(),
    )


@documented
def ordering_test(
    data: Data,
    ordering: Sequence[str],
    *,
    n_resamples: int = 10_000,
    basis: Basis | None = None,
    basis_size: int | None = None,
    test_functions: TestFunctions | None = None,
    covariates: Covariates = None,
    time: Names | None = None,
    lags: int | Auto = 0,
    groups: str | None = None,
    trend: bool = False,
    seasons: float | None = None,
    missing: Missing = "error",
    transform: SeriesTransform = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> OrderingTest:
    """Test whether the data fit one causal ordering, chosen before looking at them.

    Each variable after the first gets a `regression_test` on all before it. If the ordering is
    right these p-values are independent, so the smallest of p - 1 follows Beta(1, p - 1).

    Parameters
    ----------
    ordering : list of str
        The variables, causes first. Columns that it does not name are left out, with a warning.
    n_resamples : int
        Bootstrap draws. The p-value is at least about (p - 1) / `n_resamples`.

    Returns
    -------
    OrderingTest

    See Also
    --------
    ordering_set : Every ordering that this test does not reject.
    check_graph : A test of a graph's missing edges.

    Notes
    -----
    An ordering that passes may still be wrong. With linear relations and Gaussian noise all pass.

    References
    ----------
    Wang, Kolar and Drton, "Confidence sets for causal orderings", Section 4.1.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> data = jc.simulate.orderings(3, 2000, coefficients="moderate").data
    >>> jc.ordering_test(data, ["Y3", "Y2", "Y1"], progress=False).pvalue < 0.05
    True
    """
    n_resamples, seed = resamples(n_resamples), checked_seed(seed)
    expansion = checked_expansion(basis, basis_size, test_functions)
    job, notes = Job(n_jobs, progress), Notes(ordering_test)
    if isinstance(ordering, set | frozenset):
        raise InputError("ordering must be a list or a tuple: a set has no order.")
    frame = as_frame(data, notes)
    names = some_names("ordering", ordering, list(frame.columns))
    if len(names) < 2:
        raise InputError("ordering must name at least two variables, causes first.")
    structure = Structure(time, lags, groups, trend, seasons)
    sample, fit = adjusted_sample(frame, notes, names, covariates, structure, missing, transform)
    used = {*names, *sample.options["covariates"], *structure.checked().columns}
    if unused := [name for name in frame.columns if name not in used]:
        notes.caution(
            "columns-left-out",
            f"The ordering leaves out {joined(unused, 3)}.",
            f"The ordering leaves out {listed(unused)}. The test assumes that nothing left out "
            "is a common cause of the rest.",
            columns=unused,
        )
    table, p = fit.table, len(names)
    expansion = expansion.for_rows(table.n - fit.rank, p, notes)
    if (smallest := ordering_pvalue(step_pvalue(0, n_resamples), p)) > _USUAL_LEVEL:
        notes.caution(
            "few-resamples",
            "There are too few resamples for the test to reject.",
            f"With n_resamples={n_resamples} and {p} variables the p-value cannot fall below "
            f"{smallest:.2g}. Raise n_resamples.",
            remedy={"n_resamples": max(10_000, 200 * p)},
        )

    places = np.array([names.index(name) for name in table.names])
    members, responses = places < np.arange(1, p)[:, None], places.argsort()[1:]
    with job:
        design = model_matrix(fit, expansion, notes)
        statistics = [
            float(batch.statistic[0]) for batch in regressions(design, members, responses)
        ]
        count = Resampler(design, seed).count(job, members, responses, 0, n_resamples, "Resampling")
        if ordering_pvalue(step_pvalue(count.min(), n_resamples), p) >= _USUAL_LEVEL:
            check_independence(design, table.names, members, responses, "this ordering", notes)
    return OrderingTest(
        ordering=tuple(names),
        step_pvalues=tuple(step_pvalue(count, n_resamples).tolist()),
        step_statistics=tuple(statistics),
        n_rows=table.n,
        options={"n_resamples": n_resamples, **expansion.options, **sample.options, "seed": seed},
        **notes.fields(),
    )
