"""`ordering_set`: all orderings that the goodness-of-fit test does not reject."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import number, probability, resamples, whole_number
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.basics.shared_options import (
    Auto,
    Basis,
    Missing,
    documented,
)
from jupyter_causal.engine.orderings.basis import BasisExpansion, TestFunctions, checked_expansion
from jupyter_causal.engine.orderings.confidence_set import OrderingSet
from jupyter_causal.engine.orderings.diagnostics import check_independence
from jupyter_causal.engine.orderings.fixed_causes import adjusted_sample
from jupyter_causal.engine.orderings.lattice import MAX_VARIABLES, best_path, members_of
from jupyter_causal.engine.orderings.regressions import model_matrix, working_bytes
from jupyter_causal.engine.orderings.resampling import Resampler
from jupyter_causal.engine.orderings.search import OverBudget, beam_search, search, search_best
from jupyter_causal.engine.orderings.steps import Steps, cutoff, first_resamples, ordering_pvalue
from jupyter_causal.engine.runtime.job import Job
from jupyter_causal.engine.runtime.progress import ProgressOption
from jupyter_causal.engine.sample.rows import Structure
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.matrices import Array, Table
from jupyter_causal.tables.convert.transforms import SeriesTransform
from jupyter_causal.tables.roles.arguments import Covariates

MAX_TESTS = 1_000_000
MAX_MEMORY = 2.0
# The record, and the sorting of it into a lattice.
_BYTES_PER_TEST = 300


@documented
def ordering_set(
    data: Data,
    *,
    alpha: float = 0.05,
    n_resamples: int | None = None,
    basis: Basis | None = None,
    basis_size: int | None = None,
    test_functions: TestFunctions | None = None,
    variables: Names | None = None,
    max_tests: int = MAX_TESTS,
    max_memory: float = MAX_MEMORY,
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
) -> OrderingSet:
    """Find every causal ordering of the variables that the data do not rule out.

    The model is that each variable is a function of earlier ones plus independent noise, with no
    hidden common cause. Orderings can be told apart when the noise is not Gaussian or the
    functions are not linear. In large samples the set holds a given true ordering with
    probability 1 - `alpha`.

    With `lags`, it is a set for the order within a time step. The past of every series then enters
    every regression linearly, as do `covariates` and the means of `groups`.

    Parameters
    ----------
    alpha : float
        The chance of leaving out the true ordering.
    n_resamples : int, optional
        Bootstrap draws for every test. By default their number adapts, and tests near the
        cut-off get the most.
    max_tests : int
        Stop with an error before the search passes this many regression tests.

    Returns
    -------
    OrderingSet

    See Also
    --------
    effect_interval : An interval for an effect that holds over the whole set.
    ordering_test : The test that is inverted.
    score_search : One best graph, for many more variables.

    Notes
    -----
    An empty set rejects the model itself. A set of nearly all orderings says that the data cannot
    tell them apart. Neither shows that there are no effects.

    References
    ----------
    Wang, Kolar and Drton, "Confidence sets for causal orderings", Algorithm 2.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> study = jc.simulate.orderings(4, 2000, coefficients="moderate")
    >>> orderings = jc.ordering_set(study.data, progress=False)
    >>> ["Y1", "Y2", "Y3", "Y4"] in orderings, ["Y4", "Y3", "Y2", "Y1"] in orderings
    (True, False)
    """
    alpha, seed = probability("alpha", alpha), checked_seed(seed)
    n_resamples = None if n_resamples is None else resamples(n_resamples)
    expansion = checked_expansion(basis, basis_size, test_functions)
    max_tests = whole_number("max_tests", max_tests, 1)
    max_memory = number("max_memory", max_memory, 0)
    job, notes = Job(n_jobs, progress), Notes(ordering_set)
    structure = Structure(time, lags, groups, trend, seasons)
    sample, fit = adjusted_sample(data, notes, variables, covariates, structure, missing, transform)
    table, p = fit.table, len(sample.variables)
    if p > MAX_VARIABLES:
        raise InputError(
            f"ordering_set takes at most {MAX_VARIABLES} variables, and about 20 is practical; "
            f"data has {p:,}. Choose some with variables=."
        )
    cut, expansion = cutoff(alpha, p), expansion.for_rows(table.n - fit.rank, p, notes)
    first = _checked_draws(n_resamples, alpha, p, notes)
    spare = _spare_bytes(table, expansion, max_memory)
    budget = min(max_tests, int(spare / 2 / _BYTES_PER_TEST))

    with job:
        resampler = Resampler(model_matrix(fit, expansion, notes), seed)
        steps = Steps(job, resampler.keeping(job, first, spare / 2), cut, n_resamples)
        try:
            rows = _invert(steps, budget, notes)
        except OverBudget as stop:
            limit = "max_tests" if budget == max_tests else "max_memory"
            raise InputError(
                f"The search would pass its budget of {budget:,} regression tests, set by {limit}. "
                f"It stopped after {steps.n_tests:,}, with {stop.placed} of {p} positions done: "
                "the data rule out too few orderings, as when the noise is close to Gaussian or "
                f"rows are few. Choose fewer variables, or raise alpha or {limit}."
            ) from None
        best = rows[best_path(p, steps.before[rows], steps.added[rows], steps.pvalues[rows])][1:]
        if steps.pvalues[best].min() >= cut:
            regressions = members_of(steps.before[best], p), steps.added[best]
            check_independence(
                resampler.design, table.names, *regressions, "the best ordering", notes
            )
        covariance = np.cov(fit.innovations, rowvar=False)

    names = sample.variables
    return OrderingSet(
        variables=tuple(names),
        alpha=alpha,
        steps=steps.to_frame(rows),
        n_tests=steps.n_tests,
        n_rows=table.n,
        covariance=pd.DataFrame(covariance, list(table.names), list(table.names)).loc[names, names],
        options={"alpha": alpha, "n_resamples": n_resamples, **expansion.options}
        | sample.options
        | {"seed": seed},
        absorbed=fit.rank,
        _sample=sample.roles,
        **notes.fields(),
    )


def _invert(steps: Steps, budget: int, notes: Notes) -> Array:
    """Search, and return the rows of the steps that the result needs."""

    def not_rejected(rows: Array | slice = slice(None)) -> Array:
        if steps.adaptive:
            return steps.sides(steps.cut, rows) >= 0
        return steps.pvalues[rows] >= steps.cut

    search(steps, not_rejected, budget, "Testing orderings")
    if steps.adaptive:
        steps.refine(steps.cut)
    if steps.lattice(steps.pvalues >= steps.cut):
        return steps.lattice(not_rejected()).steps

    try:
        search_best(steps, budget)
    except OverBudget:
        notes.info(
            "search-cut-short",
            "The search for the least rejected ordering was cut short.",
            "The set is empty, and the search for the least rejected ordering ran out of budget, "
            "so a better one may exist. To finish it, raise max_tests or max_memory.",
        )
    exceeded = steps.lattice(steps.exceeded)
    if not exceeded:
        best = beam_search(steps, budget)
    else:
        if steps.adaptive:
            steps.refine(exceeded.bottleneck(steps.pvalues[exceeded.steps]))
        best = best_path(steps.p, steps.before, steps.added, steps.pvalues)
    return np.union1d(steps.lattice(not_rejected()).steps, best)


def _checked_draws(n_resamples: int | None, alpha: float, p: int, notes: Notes) -> int:
    """The draws that a step may get during the search."""
    cut = max(cutoff(alpha, p), 1e-18)
    if n_resamples is None:
        enforce("max_resamples", first_resamples(cut), f"resamples (needed for alpha={alpha:g})")
        return first_resamples(cut)
    if 1 / (n_resamples + 1) >= cut:
        smallest = ordering_pvalue(1 / (n_resamples + 1), p)
        raise InputError(
            f"n_resamples={n_resamples} is too few for alpha={alpha:g} with {p} variables: no "
            f"ordering could get a p-value below {smallest:.3g}. Use at least "
            f"{math.floor(1 / cut):,}, or leave n_resamples out so that it adapts.",
            remedy={"n_resamples": None},
        )
    if cut * (n_resamples + 1) < 5:
        notes.caution(
            "few-resamples",
            "With so few resamples the set can change greatly with the seed.",
            f"With n_resamples={n_resamples} a handful of draws decides each test, so the set can "
            "change greatly with the seed. Leave n_resamples out so that it adapts.",
            remedy={"n_resamples": None},
        )
    return n_resamples


def _spare_bytes(table: Table, expansion: BasisExpansion, max_memory: float) -> float:
    """What `max_memory` leaves after the design and two workers' blocks of products."""
    p = len(table.names)
    needed = working_bytes(table, expansion, p * expansion.size)
    if needed >= max_memory * 1e9:
        raise InputError(
            f"{table.n:,} rows of {p} variables need about {needed / 1e9:.2g} GB before the search "
            f"starts, more than max_memory={max_memory:g}. Raise max_memory, or use fewer rows or "
            f"variables{' or a smaller basis_size' if expansion.basis else ''}."
        )
    return max_memory * 1e9 - needed
