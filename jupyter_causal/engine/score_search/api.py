"""The public function `score_search`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.files import PathLike
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Names, Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice, number, whole_number
from jupyter_causal.basics.seeds import checked_seed, stream
from jupyter_causal.basics.shared_options import (
    Auto,
    Missing,
    documented,
)
from jupyter_causal.engine.lagged.evidence import lagged_evidence, with_evidence
from jupyter_causal.engine.lagged.window import window_knowledge
from jupyter_causal.engine.order_search import Network, Problem, most_factors, with_factors
from jupyter_causal.engine.order_search.factors import partialled, residuals
from jupyter_causal.engine.order_search.search import Watcher
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.linear import LinearSample, linear_sample
from jupyter_causal.engine.sample.rows import Structure, prepare
from jupyter_causal.engine.sample.subsamples import is_refit
from jupyter_causal.engine.score_search import searching
from jupyter_causal.engine.score_search.edges import graph_and_edges
from jupyter_causal.engine.score_search.result import ScoreResult
from jupyter_causal.engine.statistics.graph_fit import warn_if_rejected
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.transforms import SeriesTransform
from jupyter_causal.tables.roles.arguments import Covariates


@documented
def score_search(
    data: Data | Covariance,
    *,
    penalty: float | Auto = "auto",
    factors: int | Auto = 0,
    covariates: Covariates = None,
    required: Iterable[Pair] = (),
    forbidden: Iterable[Pair] = (),
    tiers: Sequence[Names] | PathLike | None = None,
    variables: Names | None = None,
    missing: Missing = "error",
    transform: SeriesTransform = None,
    time: Names | None = None,
    lags: int | Auto = 0,
    groups: str | None = None,
    trend: bool = False,
    seasons: float | None = None,
    restarts: int | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> ScoreResult:
    """Learn a causal graph by searching causal orders for the best penalised likelihood.

    Each variable in turn moves to its best place in the order, and takes its direct causes from
    the earlier ones. Relations are taken to be linear. Where variables have more than two or three
    neighbours, the graph is far more accurate than PC's.

    Parameters
    ----------
    data : table or Covariance
        Text and categorical columns are categories: their indicators enter and leave together.
    penalty : "auto" or float
        The cost of a coefficient, as a multiple of BIC's log n. A larger one gives fewer edges.
        "auto" is 2, raised where there are so many pairs that chance would give edges.
    required, forbidden
        With lags, a cause may be an earlier value, as in ``("x[t-1]", "y")``.
    groups
        Rows are compared only within their group.
    restarts : int, optional
        Stop after this many restarts in a row that find nothing better. By default from 30 for
        few variables down to 3 for many.
    n_jobs
        One search uses one core.

    Returns
    -------
    ScoreResult
        With `graph`, a CPDAG. With lags it also has lagged edges, each with a test and a grade.

    See Also
    --------
    pc : For curved relations, ratings and ranks.
    stability : Which of the edges are firm.
    check_graph : Whether the data reject the graph.

    Notes
    -----
    The search is the best order score search (BOSS), on a Gaussian likelihood. It assumes no hidden
    common cause beyond `factors`, and no feedback within a step.

    With `lags` the model is a structural vector autoregression: each series may also take any
    earlier value as a cause. With `groups` as well, the bias of short panels is corrected.

    References
    ----------
    Andrews, Ramsey, Sanchez-Romero, Camchong and Kummerfeld (2023), "Fast scalable and accurate
    discovery of DAGs using the best order score search and grow-shrink trees", NeurIPS 36.
    Andrews, Ramsey and Cooper (2019), "Learning high-dimensional directed acyclic graphs with
    mixed data-types", PMLR 104.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> example = jc.simulate.joint_ida(n=2000, graph="example")
    >>> jc.score_search(example.data).graph == example.graph.to_cpdag()
    True
    """
    notes, job = Notes(score_search), Job(n_jobs, progress)
    auto = isinstance(penalty, str) and choice("penalty", penalty, Auto)
    penalty = auto or number("penalty", penalty, 0)
    auto = isinstance(factors, str) and choice("factors", factors, Auto)
    factors = auto or whole_number("factors", factors)
    if restarts is not None:
        restarts = whole_number("restarts", restarts)
        enforce("max_restarts", restarts, "restarts")
    rng = stream(seed, "score search")

    def watch(network: Network) -> None:
        job.report("Searching orders", note=counted(int(network.selected.sum()), "edge"))

    with job:
        sample = prepare(
            data,
            notes,
            variables=variables,
            covariates=covariates,
            missing=missing,
            transform=transform,
            structure=Structure(time, lags, groups, trend, seasons),
            numeric=False,
        )
        linear, past = linear_sample(sample, notes, job), sample.past
        knowledge = window_knowledge(required, forbidden, tiers, sample.variables, past, notes)
        p, n = len(sample.variables), linear.correlation.n
        if isinstance(factors, int) and factors > most_factors(p, n):
            raise InputError(
                f"factors={factors} is too many for {p:,} variables and {counted(n, 'row')}: each "
                f"needs 3 variables and 10 rows. Use at most {most_factors(p, n)}.",
                remedy={"factors": most_factors(p, n)},
            )
        cost = searching.coefficient_cost(penalty, n, p, len(past))
        patience = searching.default_restarts(p) if restarts is None else restarts
        problem = searching.problem_of(linear, cost, knowledge)
        job.report("Searching orders")
        network = searching.searched(problem, patience, rng, watch=watch)
        columns = list(linear.correlation.names[problem.starts[problem.fixed] :])
        loadings = np.empty((len(columns), 0))
        if factors:
            count = None if isinstance(factors, str) else factors
            problem, network, loadings = _net_of_factors(problem, linear, network, count, watch)
        graph, edges = graph_and_edges(problem, network, linear.names, sample, knowledge)
        owners = [linear.names[at] for at in linear.owners]
        warn_if_rejected(graph, problem.gram, n, owners, notes, past)
        if past and not is_refit():
            evidence = lagged_evidence(graph, sample, notes, job, linear=linear)
            edges = with_evidence(edges, evidence.drop(columns=["given", "statistic"]))
    labels = [f"factor {at + 1}" for at in range(loadings.shape[1])]
    return ScoreResult(
        graph=graph,
        edges=edges,
        score=_empty_score(linear) - network.score,
        cost=cost,
        loadings=pd.DataFrame(loadings, columns, labels),
        n=sample.n,
        _sample=sample.roles,
        options={
            "penalty": penalty,
            "factors": factors,
            "required": sorted(knowledge.required),
            "forbidden": sorted(knowledge.forbidden),
            "tiers": [list(tier) for tier in knowledge.tiers] or None,
            **sample.options,
            "restarts": restarts,
            "seed": checked_seed(seed),
        },
        **notes.fields(),
    )


def _net_of_factors(
    problem: Problem, sample: LinearSample, plain: Network, count: int | None, watch: Watcher
) -> tuple[Problem, Network, Array]:
    """The problem with the factors taken out, its network, and the loadings."""
    if sample.scores is not None and sample.n < len(problem.gram):
        rows = sample.scores / np.sqrt(sample.n)
    else:
        values, vectors = np.linalg.eigh(problem.gram)
        rows = vectors * np.sqrt(values.clip(0))
    network, factors = with_factors(problem, rows, plain, count, watch)
    errors = residuals(problem, rows, factors.slopes)
    with partialled(problem.gram, rows, errors, factors):
        return replace(problem, gram=problem.gram.copy()), network, factors.loadings


def _empty_score(sample: LinearSample) -> float:
    """The misfit with no edges. It is 0 but for the correlations of a category's indicators."""
    blocks = (sample.owners == at for at in np.flatnonzero(sample.sizes > 1) if at >= sample.fixed)
    matrix, n = sample.correlation.matrix, sample.correlation.n
    return float(n * sum(np.linalg.slogdet(matrix[np.ix_(own, own)])[1] for own in blocks))
