"""The public function `check_graph`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, joined, listed, nearest
from jupyter_causal.basics.limits import require_memory
from jupyter_causal.basics.names import Names, some_names
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.basics.options import choice, probability
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.basics.shared_options import (
    Auto,
    MissingOrPairwise,
    TestName,
    documented,
)
from jupyter_causal.engine.graph_check.directions import best_order, is_class
from jupyter_causal.engine.graph_check.result import GraphCheck
from jupyter_causal.engine.graph_check.testing import Findings, findings_by, robust_findings
from jupyter_causal.engine.lagged.window import past_of, window, window_claims, window_order
from jupyter_causal.engine.pc.additive.settings import Settings
from jupyter_causal.engine.pc.choosing import prepared
from jupyter_causal.engine.pc.columns import columns_for, levels_of_discrete, needs_numbers
from jupyter_causal.engine.pc.plugin import TestFunction
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.engine.sample.linear import linear_sample
from jupyter_causal.engine.sample.rows import Structure, opened, prepare
from jupyter_causal.engine.sample.short_panel import Bootstrap, note_noise
from jupyter_causal.engine.statistics.multiplicity import adjusted
from jupyter_causal.graphs.markov import Claim
from jupyter_causal.tables.convert.coding import is_categorical
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.matrices import Table
from jupyter_causal.tables.convert.transforms import SeriesTransform
from jupyter_causal.tables.roles.arguments import Covariates

CheckTest = Literal["auto", "robust", TestName]
_BYTES_FOR_A_TEST = 200


@documented
def check_graph(
    data: Data | Covariance,
    graph: Any,
    *,
    test: CheckTest | TestFunction = "auto",
    alpha: float = 0.05,
    hidden: Names | None = None,
    covariates: Covariates = None,
    missing: MissingOrPairwise = "error",
    transform: SeriesTransform = None,
    time: Names | None = None,
    lags: int | Auto = 0,
    groups: str | None = None,
    trend: bool = False,
    seasons: float | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> GraphCheck:
    """Test whether the data reject a graph, and list the independences that fail.

    Each pair with no edge must be independent given the direct causes of the later one. All these
    are tested, with Holm's adjustment for their number. A graph that passes may still be wrong:
    others fit equally well, and a needless edge is never a failure.

    Parameters
    ----------
    data : table or Covariance
        Columns that are not in the graph are left out.
    graph : CausalGraph, result, networkx graph or path
        A DAG, a CPDAG or anything between. A result brings its test, covariates, transform, time,
        lags and groups.
    test
        "robust" tests partial correlations, and allows for skewed or heavy-tailed errors. "auto" is
        "mixed" if some variable is a category or has few values, and otherwise "robust".
    alpha : float
        The chance of rejecting a true graph.
    hidden : list of str, optional
        Nodes of the graph that were not measured.
    lags
        By default the graph's. With more, the absence of longer lags is tested too.
    groups
        Rows are compared only within their group.
    missing
        "pairwise" leaves a row out of only the tests that need its missing value.

    Returns
    -------
    GraphCheck
        With `rejected`, `pvalue` and `failures`.

    See Also
    --------
    independence_test : One such test.
    stability : Which edges of a learned graph are firm.

    Notes
    -----
    The tests are those of the local Markov property. With lags, each series must also be
    independent of every earlier value that is not one of its direct causes.

    A graph that was learned from the same rows passes more easily than one stated beforehand.

    References
    ----------
    Shipley (2000), "A new inferential test for path models based on directed acyclic graphs",
    Structural Equation Modeling 7.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> example = jc.simulate.joint_ida(graph="example")
    >>> jc.check_graph(example.data, example.graph).rejected
    False
    >>> fewer = [edge for edge in example.graph.directed if edge != ("X3", "X6")]
    >>> check = jc.check_graph(example.data, jc.CausalGraph(example.graph.nodes, fewer))
    >>> check.failures.loc[0, ["x", "y", "given"]].tolist()
    ['X3', 'X6', ('X2',)]
    """
    notes, job = Notes(check_graph), Job(n_jobs, progress)
    alpha, seed = probability("alpha", alpha), checked_seed(seed)
    name = "custom" if callable(test) else choice("test", test, CheckTest)
    data, columns = opened(data, notes)
    given = GivenGraph.of(graph)
    hidden = some_names("hidden", hidden, given.graph.nodes)
    observed = _observed(given, hidden, columns, notes)
    if name == "auto":
        test = name = _suitable_test(data, observed, given, missing)
    sampled = partial(
        prepare,
        data,
        variables=observed,
        covariates=given.covariates(covariates, columns, notes),
        transform=given.transform(transform, data),
        structure=given.structure(Structure(time, lags, groups, trend, seasons)),
    )
    robust = name == "robust"
    sample = sampled(
        notes, missing=missing, numeric=needs_numbers(name) and not robust, pairwise=not robust
    )
    if sample.lags < given.graph.max_lag:  # BIC chose fewer.
        sample = sample.with_lags(given.graph.max_lag)
    pairs = math.comb(len(observed), 2) + len(observed) * len(sample.past)
    require_memory(_BYTES_FOR_A_TEST * pairs, f"the tests of {pairs:,} pairs")
    past = past_of(given.graph.nodes, sample.lags)
    whole = window(given.graph, past)
    fitted = bool(whole.undirected) and (given.free_lines or not is_class(whole))
    if fitted and hidden:
        raise InputError(
            "With hidden nodes, graph must be a DAG or a CPDAG. Direct its undirected edges."
        )

    with job:
        order = window_order(whole, past)
        if fitted:
            with quiet():
                complete = "drop" if missing == "pairwise" else missing
                rows = sampled(Notes(), missing=complete, numeric=False)
                rows = rows.with_lags(sample.lags) if rows.lags != sample.lags else rows
                order = [*past, *best_order(whole, linear_sample(rows, Notes(), job), order, seed)]
        if robust:
            tester: Any = linear_sample(sample, notes, job)
            if (wide := tester.sizes[tester.fixed :] > 1).any():
                categories = np.array(tester.names[tester.fixed :])[wide]
                raise InputError(
                    f"test='robust' is for numbers, unlike {listed(categories)}. Use test='mixed'.",
                    remedy={"test": "mixed"},
                )
            drawn = Bootstrap.of(tester.correction, sample.past, tester.correlation, notes)
            measure: Callable[[Any, Claim], Findings] = partial(robust_findings, bootstrap=drawn)
        else:
            # A permutation p-value must be able to pass the smallest adjusted level.
            draws = max(999, math.ceil(2 * pairs / alpha)) if name == "additive" else None
            settings = Settings(n_resamples=draws, seed=seed).checked(name)
            tester = prepared(columns_for(sample, name, notes), test, settings, job, notes)
            measure = findings_by
            if any(note.code == "short-panel-corrected" for note in notes.fields()["notes"]):
                note_noise(notes, {"test": "robust"})
        names = list(tester.names)
        claims = window_claims(whole, order, names, past)
        findings = list(job.map(measure, tester, claims, stage="Testing"))

    tests, measured = _table(names, claims, findings), set(names)
    rank = {node: at for at, node in enumerate(order)}
    lines = [(a, b) if rank[a] < rank[b] else (b, a) for a, b in whole.undirected]
    if unanswered := sum(len(claim.others) for claim in claims) - len(tests):
        notes.caution(
            "unanswered-tests",
            f"{counted(unanswered, 'test')} had no answer.",
            f"{counted(unanswered, 'test')} had no answer: there are too few rows for so many "
            "direct causes, or those determine one of the pair.",
        )
    return GraphCheck(
        graph=given.graph,
        n_untested=pairs - sum(measured >= {*edge} for edge in whole.directed + lines) - len(tests),
        fitted_directions=tuple(lines) if fitted else (),
        n=sample.n,
        _tests=tests,
        _sets=tuple(tuple(sorted(names[at] for at in claim.given)) for claim in claims),
        _sample=sample.roles,
        options={"test": name, "alpha": alpha, "hidden": hidden, **sample.options, "seed": seed},
        **notes.fields(),
    )


def _observed(given: GivenGraph, hidden: list[str], columns: list[str], notes: Notes) -> list[str]:
    """The nodes to test. Warns of what the graph's source knows to be missing from it."""
    known = set(columns)
    observed = [node for node in given.graph.nodes if node not in hidden]
    if absent := [node for node in observed if node not in known]:
        raise InputError(
            f"data has no column for {listed(absent)} of the graph.{nearest(absent[0], columns)} "
            "Name nodes that were not measured in hidden."
        )
    left_out = {
        "instruments that are correlated or have several targets": given.has_instruments,
        "its hidden factors": given.n_factors,
        "the hidden causes of its confounded edges": given.confounded,
    }
    if causes := [words for words, present in left_out.items() if present]:
        notes.caution(
            "causes-outside-graph",
            "The fit allows for common causes that these tests do not.",
            f"The fit allows for common causes that are not in its graph: {joined(causes)}. These "
            "tests do not, so they can fail though the fit is right.",
        )
    return observed


def _suitable_test(
    data: pd.DataFrame | Covariance, observed: list[str], given: GivenGraph, missing: str
) -> TestName | Literal["robust"]:
    if isinstance(data, Covariance):
        return "robust"
    if given.options.get("test") in ("spearman", "kendall", "mixed", "additive"):
        return given.options["test"]
    frame = data[observed]
    if any(is_categorical(column) for _, column in frame.items()):
        return "mixed"
    numbers = frame.select_dtypes(["number", "bool"])
    if levels_of_discrete(Table(tuple(numbers), numbers.to_numpy(float, na_value=np.nan))):
        return "mixed"
    return "fisher-z" if missing == "pairwise" else "robust"


def _table(names: list[str], claims: list[Claim], findings: list[Findings]) -> pd.DataFrame:
    counts = [len(claim.others) for claim in claims]
    others = np.concatenate([np.empty(0, int), *(claim.others for claim in claims)])
    own = np.repeat(np.array([claim.variable for claim in claims], int), counts)
    found = Findings(*np.hstack([Findings.none(0), *findings]))
    answered = ~np.isnan(found.pvalue)
    tests = pd.DataFrame(
        {
            "x": pd.Categorical.from_codes(others, names),
            "y": pd.Categorical.from_codes(own, names),
            "given": np.repeat(np.arange(len(claims)), counts),
            **found._asdict(),
            "adjusted": adjusted(found.pvalue, int(answered.sum()), "holm"),
        }
    )
    # Where p-values are too small to tell apart, the larger dependence is the worse.
    order = np.lexsort([-np.abs(found.statistic), -np.abs(found.correlation), found.pvalue])
    return tests.iloc[order[: answered.sum()]].reset_index(drop=True)
