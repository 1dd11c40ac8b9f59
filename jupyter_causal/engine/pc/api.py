"""The public functions `pc` and `independence_test`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.files import PathLike
from jupyter_causal.basics.names import Names, Pair, one_name, repeated, some_names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import probability, whole_number
from jupyter_causal.basics.shared_options import (
    Auto,
    Inverse,
    Kernel,
    MissingOrPairwise,
    TestName,
    documented,
)
from jupyter_causal.engine.lagged.window import window_knowledge
from jupyter_causal.engine.pc.additive.nacco import AdditiveTest, with_null
from jupyter_causal.engine.pc.additive.settings import Settings
from jupyter_causal.engine.pc.choosing import prepared
from jupyter_causal.engine.pc.columns import Columns, columns_for, name_of, needs_numbers
from jupyter_causal.engine.pc.lagged import GivenOwnPast, lagged_tests
from jupyter_causal.engine.pc.misfit import check_fit
from jupyter_causal.engine.pc.mixed.contrasts import MixedTest
from jupyter_causal.engine.pc.partial import PartialCorrelationTest
from jupyter_causal.engine.pc.plugin import TestFunction
from jupyter_causal.engine.pc.results import IndependenceResult, PCResult
from jupyter_causal.engine.pc.search import Plan, default_budget, measure_rows, run_pc
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.rows import Structure, opened, prepare
from jupyter_causal.engine.sample.subsamples import is_refit
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.transforms import SeriesTransform, Transform, has_differences
from jupyter_causal.tables.roles.arguments import Covariates


@documented
def pc(
    data: Data | Covariance,
    *,
    test: TestName | TestFunction = "fisher-z",
    alpha: float = 0.01,
    max_depth: int | None = None,
    max_tests: int | None = None,
    required: Iterable[Pair] = (),
    forbidden: Iterable[Pair] = (),
    tiers: Sequence[Names] | PathLike | None = None,
    variables: Names | None = None,
    covariates: Covariates = None,
    missing: MissingOrPairwise = "error",
    transform: SeriesTransform = None,
    time: Names | None = None,
    lags: int | Auto = 0,
    groups: str | None = None,
    trend: bool = False,
    seasons: float | None = None,
    n_resamples: int | None = None,
    threshold: float | None = None,
    kernel: Kernel = "gaussian",
    degree: int = 2,
    inverse: Inverse = "principal",
    components: int | None = 3,
    n_clusters: int | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> PCResult:
    """Learn a causal graph from conditional independences with the PC algorithm.

    An edge is removed when some set of neighbours makes its ends independent. Colliders are then
    found by a majority of the separating sets, and Meek's rules direct what follows from them.
    The order and the names of the columns play no part, and the graph has no directed cycle.

    Parameters
    ----------
    data : table or Covariance
        There may be more variables than rows.
    alpha : float
        The level of each test. A smaller one gives fewer edges.
    max_depth : int, optional
        The most variables to condition on. By default only `max_tests` limits it.
    max_tests : int, optional
        The budget of conditional tests for the edges, and again for the colliders. A search that
        would pass it stops at the last whole level, with a warning and ``complete=False``. The
        default is 20 million for "fisher-z", less for slower tests, and more for many variables.
    required, forbidden
        With lags, a cause may be an earlier value, as in ``("x[t-1]", "y")``.
    groups
        Rows are compared only within their group.
    missing
        "pairwise" leaves a row out of only the tests that need its missing value.
    n_resamples : int, optional
        Additive test: the most permutations for one test. By default 10 / alpha, at least 999.

    Returns
    -------
    PCResult
        With `graph`, `separating_sets` and `conflicts`.

    See Also
    --------
    score_search : More accurate where relations are linear.
    independence_test : One of the tests on its own.
    stability : Which of the edges are firm.

    Notes
    -----
    PC assumes no hidden common cause, no feedback, and that effects along different paths do not
    cancel (faithfulness). `alpha` is a tuning parameter, and not an error rate for the graph.

    With `lags`, each earlier value is a node that can only be a cause, and every test is also given
    the past of both its series. Each lagged edge that is left then gets a test, adjusted for all
    that could have been left, and a grade.

    References
    ----------
    Colombo and Maathuis (2014), "Order-independent constraint-based causal structure learning",
    JMLR 15. Harris and Drton (2013), "PC algorithm for nonparanormal graphical models", JMLR 14.
    Lee, Liu, Li and Zhao (2020), "Learning causal networks via additive faithfulness", JMLR 21.

    Examples
    --------
    >>> import numpy as np
    >>> import jupyter_causal as jc
    >>> a, b, noise, more = np.random.default_rng(0).normal(size=(4, 500))
    >>> data = {"a": a, "b": b, "c": a + b + noise, "d": a + b + noise + more}
    >>> result = jc.pc(data)
    >>> result.graph.directed
    [('a', 'c'), ('b', 'c'), ('c', 'd')]
    >>> result.separating_sets["a", "d"]
    ('c',)
    """
    notes, name, job = Notes(pc), name_of(test), Job(n_jobs, progress)
    alpha = probability("alpha", alpha)
    max_depth = None if max_depth is None else whole_number("max_depth", max_depth)
    max_tests = None if max_tests is None else whole_number("max_tests", max_tests, 1)
    asked = Settings(
        n_resamples=n_resamples,
        threshold=threshold,
        kernel=kernel,
        degree=degree,
        inverse=inverse,
        components=components,
        n_clusters=n_clusters,
        seed=seed,
    )
    settings = asked.checked(name, alpha)
    settings.check_reach(alpha)
    sample = prepare(
        data,
        notes,
        variables=variables,
        covariates=covariates,
        missing=missing,
        transform=transform,
        structure=Structure(time, lags, groups, trend, seasons),
        numeric=needs_numbers(name),
        pairwise=True,
    )
    columns, past, lagged = columns_for(sample, name, notes), sample.past, None
    knowledge = window_knowledge(required, forbidden, tiers, sample.variables, past, notes)
    with job:
        ready = prepared(columns, test, settings, job, notes)
        searched = GivenOwnPast.of(ready, past) if past else ready
        budget = max_tests or default_budget(searched, callable(test))
        plan = Plan(alpha, max_depth, budget, knowledge, settings.n_resamples)
        found = run_pc(searched, sample.variables, past, plan, job, notes)
        if found.complete and name not in ("additive", "custom"):
            check_fit(found.graph, ready, notes, past)
        if past and not is_refit():
            lagged = lagged_tests(found.graph, columns, ready, settings, job, notes)
    idle_alpha = ["alpha"] if threshold is not None and alpha != 0.01 else []
    return PCResult(
        graph=found.graph,
        conflicts=tuple(found.conflicts),
        ambiguous=tuple(found.ambiguous),
        levels=pd.DataFrame(found.levels),
        complete=found.complete,
        n=sample.n,
        _separations=tuple(found.separations),
        _weakest=tuple(map(tuple, found.weakest)),  # type: ignore[arg-type]
        _lagged=lagged,
        _sample=sample.roles,
        borderline=tuple(found.borderline),
        kinds=_kinds(columns),
        ignored=(*idle_alpha, *_ignored(asked, columns)),
        options={
            "test": name,
            "alpha": alpha,
            "max_depth": max_depth,
            "max_tests": max_tests,
            "required": sorted(knowledge.required),
            "forbidden": sorted(knowledge.forbidden),
            "tiers": [list(tier) for tier in knowledge.tiers] or None,
            **sample.options,
            **(asdict(settings) if name == "additive" else {}),
        },
        **notes.fields(),
    )


@documented
def independence_test(
    data: Data | Covariance,
    x: str,
    y: str,
    given: Names = (),
    *,
    test: TestName | TestFunction = "fisher-z",
    covariates: Covariates = None,
    missing: MissingOrPairwise = "error",
    transform: Transform = None,
    n_resamples: int | None = None,
    threshold: float | None = None,
    kernel: Kernel = "gaussian",
    degree: int = 2,
    inverse: Inverse = "principal",
    components: int | None = 3,
    n_clusters: int | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> IndependenceResult:
    """Test whether two variables are independent given some others.

    Parameters
    ----------
    data : table or Covariance
        Only the columns named are used.
    x, y : str
        The two variables.
    given : list of str
        The variables to condition on, by name or glob.
    missing
        For one test, "pairwise" is "drop".
    n_resamples : int, optional
        Additive test: the number of permutations, 999 by default.

    Returns
    -------
    IndependenceResult
        With `pvalue`, `statistic`, `statistic_name` and `null_distribution`.

    See Also
    --------
    pc : A graph from many such tests.
    check_graph : All the tests that a graph implies.

    Notes
    -----
    A large p-value does not show independence: the test may lack power against the form that the
    dependence takes.

    References
    ----------
    Kalisch and Bühlmann (2007), "Estimating high-dimensional directed acyclic graphs with the
    PC-algorithm", JMLR 8. Lee, Liu, Li and Zhao (2020), "Learning causal networks via additive
    faithfulness", JMLR 21.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> cells = jc.datasets.sachs(log=True)
    >>> jc.independence_test(cells, "praf", "pmek", ["PKA", "PKC"]).pvalue < 0.01
    True
    """
    notes, name, job = Notes(independence_test), name_of(test), Job(n_jobs, progress)
    asked = Settings(
        n_resamples=n_resamples,
        threshold=threshold,
        kernel=kernel,
        degree=degree,
        inverse=inverse,
        components=components,
        n_clusters=n_clusters,
        seed=seed,
    )
    settings = asked.checked(name)
    data, known = opened(data, notes)
    x, y = one_name("x", x, known), one_name("y", y, known)
    given = some_names("given", given, known)
    if twice := repeated([x, y, *given]):
        raise InputError(f"x, y and given must all differ, but {listed(twice)} is named twice.")
    sample = prepare(
        data,
        notes,
        variables=[x, y, *given],
        covariates=covariates,
        missing="drop" if missing == "pairwise" else missing,
        transform=transform,
        numeric=needs_numbers(name),
        pairwise=True,
    )
    columns = columns_for(sample, name, notes, len(given))
    with job:
        ready = prepared(columns, test, settings, job, notes)
        place = ready.names.index
        row = (*sorted([place(x), place(y)]), *sorted(map(place, given)))
        job.report("Testing")
        if isinstance(ready, AdditiveTest):
            statistic, pvalue, null = with_null(ready, row, job)
        else:
            ((statistic,), (pvalue,)), null = measure_rows(ready, [row]), np.empty(0)
        correlation = None
        if isinstance(ready, PartialCorrelationTest | MixedTest):
            members = np.array([row])
            correlation = ready.correlations(members[:, 0], members[:, 1], members[:, 2:]).item()
    if math.isnan(statistic) and math.isnan(pvalue):
        raise InputError(
            f"The test of {listed([x, y])} given {listed(given)} has no answer. That happens "
            f"when {ready.unanswered}."
        )
    return IndependenceResult(
        x=x,
        y=y,
        given=tuple(given),
        statistic=float(statistic),
        pvalue=float(pvalue),
        correlation=correlation,
        n=sample.n,
        _null=null[:10_000].copy(),
        kinds=_kinds(columns),
        ignored=_ignored(asked, columns),
        options={
            "test": name,
            **sample.options,
            "missing": missing,
            **(asdict(settings) if name == "additive" else {}),
        },
        **notes.fields(),
    )


def _kinds(columns: Columns) -> dict[str, str]:
    return {name: columns.kinds[name] for name in columns.sample.variables if name in columns.kinds}


def _ignored(asked: Settings, columns: Columns) -> tuple[str, ...]:
    options, ranked = columns.sample.options, columns.test in ("spearman", "kendall")
    idle = {
        "missing": isinstance(columns.source, Covariance) and options["missing"] != "error",
        "transform": ranked and options["transform"] and not has_differences(options["transform"]),
    }
    return (*asked.ignored(columns.test), *(name for name in idle if idle[name]))
