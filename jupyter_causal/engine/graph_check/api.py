"""The public function `check_graph`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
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
    MissingOrPairwise,
    TestName,
    documented,
)
from jupyter_causal.engine.graph_check.directions import best_order, is_class
from jupyter_causal.engine.graph_check.result import GraphCheck
from jupyter_causal.engine.graph_check.testing import Findings, findings_by, robust_findings
from jupyter_causal.engine.pc.additive.settings import Settings
from jupyter_causal.engine.pc.choosing import prepared
from jupyter_causal.engine.pc.plugin import TestFunction
from jupyter_causal.engine.pc.sample import checked_sample, levels_of_discrete
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.engine.sample.linear import linear_sample, opened
from jupyter_causal.engine.statistics.multiplicity import adjusted
from jupyter_causal.graphs.markov import Claim, extending_order, implied_independences
from jupyter_causal.tables.convert.coding import is_categorical
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.matrices import Table
from jupyter_causal.tables.convert.transforms import Transform
from jupyter_causal.tables.roles.arguments import Covariates

_TESTS = ("auto", "robust", "fisher-z", "spearman", "kendall", "mixed", "additive")
_BYTES_FOR_A_TEST = 200


@documented
def check_graph(
    data: Data | Covariance,
    graph: Any,
    *,
    test: Literal["auto", "robust"] | TestName | TestFunction = "auto",
    alpha: float = 0.05,
    hidden: Names | None = None,
    covariates: Covariates = None,
    missing: MissingOrPairwise = "error",
    transform: Transform = None,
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
        A DAG, a CPDAG or anything between. A result brings its test, covariates and transform.
    test
        "robust" tests partial correlations, and allows for skewed or heavy-tailed errors. "auto" is
        "mixed" if some variable is a category or has few values, and otherwise "robust".
    alpha : float
        The chance of rejecting a true graph.
    hidden : list of str, optional
        Nodes of the graph that were not measured.
    missing
        "pairwise" leaves a row out of only the tests that need its missing value.

    Returns
    -------
    GraphCheck
        With `rejected`, `pvalue` and `failures`.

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
    name = "custom" if callable(test) else choice("test", test, _TESTS)
    data, columns = opened(data, notes)
    given = GivenGraph.of(graph)
    hidden = some_names("hidden", hidden, given.graph.nodes)
    observed = _observed(given, hidden, columns, notes)
    pairs = math.comb(len(observed), 2)
    require_memory(_BYTES_FOR_A_TEST * pairs, f"the tests of {pairs:,} pairs")
    if name == "auto":
        test = name = _suitable_test(data, observed, given, missing)
    covariates = given.covariates(covariates, columns, notes)
    inputs = _Inputs(data, observed, covariates, given.transform(transform, data))
    fitted = bool(given.graph.undirected) and (given.free_lines or not is_class(given.graph))
    if fitted and hidden:
        raise InputError(
            "With hidden nodes, graph must be a DAG or a CPDAG. Direct its undirected edges."
        )

    with job:
        order = extending_order(given.graph)
        if fitted:
            with quiet():
                complete = "drop" if missing == "pairwise" else missing
                order = best_order(
                    given.graph, inputs.linear(complete, Notes(check_graph), job), seed
                )
        if name == "robust":
            sample: Any = inputs.linear(missing, notes, job)
            if (wide := sample.sizes > 1).any():
                raise InputError(
                    f"test='robust' is for numbers, unlike {listed(np.array(sample.names)[wide])}. "
                    "Use test='mixed'."
                )
            tester: Any = sample
            measure: Callable[[Any, Claim], Findings] = robust_findings
        else:
            sample = inputs.for_test(name, missing, notes)
            # A permutation p-value must be able to pass the smallest adjusted level.
            draws = max(999, math.ceil(2 * pairs / alpha)) if name == "additive" else None
            settings = Settings(n_resamples=draws, seed=seed).checked(name)
            tester, measure = prepared(sample, test, settings, job, notes), findings_by
        names = list(tester.names)
        claims = implied_independences(given.graph, order, names)
        findings = list(job.map(measure, tester, claims, stage="Testing"))

    tests = _table(names, claims, findings)
    edges = given.graph.directed + given.graph.undirected
    rank = {node: at for at, node in enumerate(order)}
    lines = [(a, b) if rank[a] < rank[b] else (b, a) for a, b in given.graph.undirected]
    if unanswered := sum(len(claim.others) for claim in claims) - len(tests):
        notes.warn(
            f"{counted(unanswered, 'test')} had no answer: there are too few rows for so many "
            "direct causes, or those determine one of the pair."
        )
    return GraphCheck(
        graph=given.graph,
        n_untested=pairs - sum({*edge}.isdisjoint(hidden) for edge in edges) - len(tests),
        fitted_directions=tuple(lines) if fitted else (),
        n=sample.n,
        _tests=tests,
        _sets=tuple(tuple(sorted(names[at] for at in claim.given)) for claim in claims),
        options={"test": name, "alpha": alpha, "hidden": hidden, **sample.options, "seed": seed},
        **notes.fields(),
    )


@dataclass(frozen=True)
class _Inputs:
    data: pd.DataFrame | Covariance
    variables: list[str]
    covariates: Any
    transform: Transform

    def linear(self, missing: str, notes: Notes, job: Job) -> Any:
        return linear_sample(notes=notes, job=job, missing=missing, **vars(self))

    def for_test(self, test: str, missing: str, notes: Notes) -> Any:
        return checked_sample(test=test, notes=notes, missing=missing, **vars(self))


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
        notes.warn(
            f"The fit allows for common causes that are not in its graph: {joined(causes)}. These "
            "tests do not, so they can fail though the fit is right."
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
