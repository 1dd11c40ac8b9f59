"""The public functions `pc` and `independence_test`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np

from jupyter_causal.basics.errors import InputError, Notes, listed
from jupyter_causal.basics.names import Names, Pair, one_name, repeated, some_names
from jupyter_causal.basics.options import probability, whole_number
from jupyter_causal.engine.pc.additive.nacco import AdditiveTest, with_null
from jupyter_causal.engine.pc.additive.settings import Settings
from jupyter_causal.engine.pc.choosing import columns_of, name_of, prepared, source_for
from jupyter_causal.engine.pc.partial import PartialCorrelationTest
from jupyter_causal.engine.pc.plugin import TestFunction
from jupyter_causal.engine.pc.results import IndependenceResult, PCResult
from jupyter_causal.engine.pc.search import measure_rows, run_pc
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.graphs.knowledge import checked_knowledge
from jupyter_causal.tables.covariance import Covariance
from jupyter_causal.tables.frames import Data, as_frame


def pc(
    data: Data,
    *,
    test: str | TestFunction = "fisher-z",
    alpha: float = 0.01,
    max_depth: int | None = None,
    required: Iterable[Pair] = (),
    forbidden: Iterable[Pair] = (),
    tiers: Sequence[Names] | None = None,
    variables: Names | None = None,
    missing: str = "error",
    n_resamples: int | None = None,
    threshold: float | None = None,
    kernel: str = "gaussian",
    degree: int = 2,
    inverse: str = "principal",
    components: int | None = 3,
    n_clusters: int | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> PCResult:
    """Learn a causal graph from conditional independences with the PC algorithm.

    An edge is removed when some set of neighbours makes its ends independent. Colliders are then
    found by a majority of the separating sets, and Meek's rules direct what follows from them.
    The order of the columns plays no part, and the graph never has a directed cycle.

    Parameters
    ----------
    data : DataFrame, 2-D array, path or Covariance
        One row per observation. There may be more variables than rows.
    test : {"fisher-z", "spearman", "kendall", "additive"} or function
        "fisher-z" is for linear relations, the rank tests for monotone transformations of normal
        variables, and "additive" for curves of any shape. A function is called as
        ``test(data, x, y, given)`` with a DataFrame and names, possibly from several threads,
        and returns a p-value.
    alpha : float
        The level of each test. A smaller one gives fewer edges.
    max_depth : int, optional
        The most variables to condition on. By default there is no limit.
    required : list of (cause, effect)
        Edges that the graph must have.
    forbidden : list of (cause, effect)
        Edges that it must not have. Forbid both directions to rule out any edge.
    tiers : list of lists of str, optional
        Groups of variables, earliest first. No variable causes one in an earlier tier.
    variables : list of str, optional
        The columns to use, by name or glob. By default, all.
    missing : {"error", "drop"}
        Whether rows with missing values are refused or left out.
    n_resamples : int, optional
        Additive test: the most permutations for one test. By default 10 / alpha, at least 999.
    threshold : float, optional
        Additive test: call a pair independent if the statistic, which lies between 0 and 1, is
        below this. It replaces the permutations and `alpha`.
    kernel : {"gaussian", "polynomial"}
        Additive test: the kernel. The Gaussian bandwidth is the mean distance between values.
    degree : int
        Additive test: the degree of the polynomial kernel.
    inverse : {"principal", "ridge"}
        Additive test: whether small eigenvalues are left out or shrunk.
    components : int or None
        Additive test: eigenfunctions kept for each of the pair. None is the paper's rule, which
        keeps about a dozen and has less power against smooth relations.
    n_clusters : int, optional
        Additive test: permute within this many k-means clusters, as the paper does. That
        rejects too often given several common causes; the default clusters are finer.
    seed : int
        For the additive test's permutations.
    n_jobs : int
        Workers; -1 uses every core.
    progress : bool or function, optional
        False for no progress display, or a callback.

    Returns
    -------
    PCResult
        With `graph`, `separating_sets` and `conflicts`.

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
    notes, name, job = Notes(), name_of(test), Job(n_jobs, progress)
    alpha = probability("alpha", alpha)
    max_depth = None if max_depth is None else whole_number("max_depth", max_depth)
    settings = Settings(
        n_resamples=n_resamples,
        threshold=threshold,
        kernel=kernel,
        degree=degree,
        inverse=inverse,
        components=components,
        n_clusters=n_clusters,
        seed=seed,
    ).checked(name, alpha)
    settings.check_reach(alpha)
    source = source_for(data, name, variables, missing, notes)
    columns = columns_of(source)
    knowledge = checked_knowledge(required, forbidden, tiers, columns)
    options = {
        "test": name,
        "alpha": alpha,
        "max_depth": max_depth,
        "required": sorted(knowledge.required),
        "forbidden": sorted(knowledge.forbidden),
        "tiers": [list(tier) for tier in knowledge.tiers] or None,
        "missing": missing,
        **(asdict(settings) if name == "additive" else {}),
    }
    with job:
        ready = prepared(source, test, settings, job, notes)
        return run_pc(ready, columns, knowledge, options, job, notes)


def independence_test(
    data: Data,
    x: str,
    y: str,
    given: Names = (),
    *,
    test: str | TestFunction = "fisher-z",
    missing: str = "error",
    n_resamples: int | None = None,
    threshold: float | None = None,
    kernel: str = "gaussian",
    degree: int = 2,
    inverse: str = "principal",
    components: int | None = 3,
    n_clusters: int | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> IndependenceResult:
    """Test whether two variables are independent given some others.

    Parameters
    ----------
    data : DataFrame, 2-D array, path or Covariance
        Only the columns named are used.
    x, y : str
        The two variables.
    given : list of str
        The variables to condition on, by name or glob.
    test : {"fisher-z", "spearman", "kendall", "additive"} or function
        As in `pc`.
    missing : {"error", "drop"}
        Whether rows with missing values are refused or left out.
    n_resamples : int, optional
        Additive test: the number of permutations, 999 by default.
    threshold : float, optional
        Additive test: compare the statistic with this instead of permuting. There is then no
        p-value.
    kernel : {"gaussian", "polynomial"}
        Additive test: the kernel. The Gaussian bandwidth is the mean distance between values.
    degree : int
        Additive test: the degree of the polynomial kernel.
    inverse : {"principal", "ridge"}
        Additive test: whether small eigenvalues are left out or shrunk.
    components : int or None
        Additive test: eigenfunctions kept for each of the pair. None is the paper's rule, which
        keeps about a dozen and has less power against smooth relations.
    n_clusters : int, optional
        Additive test: permute within this many k-means clusters, as the paper does. That
        rejects too often given several common causes; the default clusters are finer.
    seed : int
        For the additive test's permutations.
    n_jobs : int
        Workers; -1 uses every core.
    progress : bool or function, optional
        False for no progress display, or a callback.

    Returns
    -------
    IndependenceResult
        With `pvalue` and `statistic`.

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
    notes, name, job = Notes(), name_of(test), Job(n_jobs, progress)
    settings = Settings(
        n_resamples=n_resamples,
        threshold=threshold,
        kernel=kernel,
        degree=degree,
        inverse=inverse,
        components=components,
        n_clusters=n_clusters,
        seed=seed,
    ).checked(name)
    data = data if isinstance(data, Covariance) else as_frame(data, notes)
    known = columns_of(data)
    x, y = one_name("x", x, known), one_name("y", y, known)
    given = some_names("given", given, known)
    if twice := repeated([x, y, *given]):
        raise InputError(f"x, y and given must all differ, but {listed(twice)} is named twice.")
    source = source_for(data, name, [x, y, *given], missing, notes, len(given))
    with job:
        ready = prepared(source, test, settings, job, notes)
        place = ready.names.index
        row = (*sorted([place(x), place(y)]), *sorted(map(place, given)))
        job.report("Testing")
        if isinstance(ready, AdditiveTest):
            statistic, pvalue, null = with_null(ready, row, job)
        else:
            ((statistic,), (pvalue,)), null = measure_rows(ready, [row]), np.empty(0)
    if math.isnan(statistic) and math.isnan(pvalue):
        raise InputError(
            f"The test of {listed([x, y])} given {listed(given)} has no answer. That happens "
            f"when {ready.unanswered}."
        )
    correlation = None
    if isinstance(ready, PartialCorrelationTest):
        members = np.array([row])
        correlation = ready.correlations(members[:, 0], members[:, 1], members[:, 2:]).item()
    return IndependenceResult(
        x=x,
        y=y,
        given=tuple(given),
        statistic=float(statistic),
        pvalue=float(pvalue),
        correlation=correlation,
        n=ready.n,
        _null=null[:10_000].copy(),
        options={
            "test": name,
            "missing": missing,
            **(asdict(settings) if name == "additive" else {}),
        },
        warnings=tuple(notes),
    )
