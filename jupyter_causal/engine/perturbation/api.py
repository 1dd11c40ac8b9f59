"""The public tests."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice
from jupyter_causal.basics.shared_options import (
    documented,
)
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.engine.perturbation import hypotheses
from jupyter_causal.engine.perturbation.multiplicity import beyond_resolution
from jupyter_causal.engine.perturbation.results import EdgeTable, EdgeTest, PathwayTest
from jupyter_causal.engine.perturbation.testers import Tester, tester_of, variables_of
from jupyter_causal.engine.perturbation.testing import Outcome, Settings
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.statistics.multiplicity import ADJUSTMENTS, adjusted
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array

Test = TypeVar("Test", bound=EdgeTest)
_OF_ONE_EDGE = ("estimate", "stderr", "lower", "upper", "standardised")


@documented
def edge_test(
    fit: PeelingFit,
    edges: Iterable[Pair],
    *,
    method: str = "perturbation",
    n_resamples: int = 1000,
    perturbation_size: float = 1.0,
    alpha: float = 0.05,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> EdgeTest:
    """Test whether an edge, or any of several, is present.

    The null hypothesis is that all the direct effects are zero. Choose the edges before looking
    at the fit; for those that the fit suggests, use `edge_table`.

    Parameters
    ----------
    fit : result of peel or peel_glm
    edges : list of (cause, effect)
    method : {"perturbation", "asymptotic"}
        Refit on perturbed data, or take the estimated structure as known. A `peel_glm` fit is
        always tested through its instruments, with no resampling.
    n_resamples : int
        The number of perturbations.
    alpha : float
        The level at which the display calls a result significant. Intervals have 1 - `alpha`.

    Returns
    -------
    EdgeTest

    References
    ----------
    Li, Shen and Pan, "Inference for a large directed graphical model with interventions",
    Algorithm 1 and Proposition 5.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> fit = jc.peel(jc.simulate.peeling(4, graph="hub").data, "X*")
    >>> jc.edge_test(fit, [("Y1", "Y2")]).pvalue < 0.01
    True
    >>> jc.edge_test(fit, [("Y2", "Y1")]).testable
    False
    """
    settings, notes = (
        Settings.checked(method, n_resamples, perturbation_size, alpha, seed),
        Notes(edge_test),
    )
    pairs = hypotheses.checked_edges("edges", edges, variables_of(fit))
    with Job(n_jobs, progress) as job:
        tester = tester_of(fit, job, notes)
        testable, obstacles = _testable(tester, pairs)
        reason = _cycle_reason(tester, testable) if testable else obstacles
        outcome = (
            Outcome(reason=reason) if reason else tester.outcomes([testable], settings, _running)[0]
        )
        if outcome.testable and (left_out := obstacles or outcome.reason):
            notes.caution(
                "untestable-edges",
                "Some edges cannot be tested, and the test covers the others.",
                f"{left_out} The test covers the other edges.",
            )
        table = _table(tester, pairs, dict.fromkeys(testable, outcome))
    if outcome.testable and len(testable) > 1:
        joint = {name: f"joint_{name}" for name in ("statistic", "pvalue")}
        table = table.drop(columns=list(_OF_ONE_EDGE)).rename(columns=joint)
    return _result(EdgeTest, outcome, fit, tester, table, settings, notes)


@documented
def pathway_test(
    fit: PeelingFit,
    pathway: Iterable[str] | Iterable[Pair],
    *,
    method: str = "perturbation",
    n_resamples: int = 1000,
    perturbation_size: float = 1.0,
    alpha: float = 0.05,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> PathwayTest:
    """Test whether every edge of a pathway is present.

    The null hypothesis is that some edge is missing, so the p-value is the largest of the edges'.
    The options are those of `edge_test`.

    Parameters
    ----------
    fit : result of peel or peel_glm
    pathway : list of names, or of (cause, effect)
        The variables in order, or any set of edges that must all be there.

    Returns
    -------
    PathwayTest

    References
    ----------
    Li, Shen and Pan, equation (12).

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> chain = {("Y1", "Y2"): 1, ("Y2", "Y3"): 1, ("Y1", "Y3"): 0}
    >>> fit = jc.peel(jc.simulate.peeling(3, effects=chain).data, "X*")
    >>> jc.pathway_test(fit, ["Y1", "Y2", "Y3"]).pvalue < 0.01
    True
    """
    settings, notes = (
        Settings.checked(method, n_resamples, perturbation_size, alpha, seed),
        Notes(pathway_test),
    )
    pairs = hypotheses.checked_pathway(pathway, variables_of(fit))
    with Job(n_jobs, progress) as job:
        tester = tester_of(fit, job, notes)
        if reason := _testable(tester, pairs)[1] or _cycle_reason(tester, pairs):
            outcomes = [Outcome(reason=reason)] * len(pairs)
        else:
            outcomes = tester.outcomes([[pair] for pair in pairs], settings, _running)
        table = _table(tester, pairs, dict(zip(pairs, outcomes, strict=True)))
    # An edge with no p-value leaves the pathway without one.
    weakest = max(
        outcomes, key=lambda o: (not o.testable, np.nan_to_num(o.pvalue, nan=2), -o.statistic)
    )
    return _result(PathwayTest, weakest, fit, tester, table, settings, notes)


@documented
def edge_table(
    fit: PeelingFit,
    edges: Iterable[Pair] | None = None,
    *,
    adjust: str = "holm",
    method: str = "perturbation",
    n_resamples: int = 1000,
    perturbation_size: float = 1.0,
    alpha: float = 0.05,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> EdgeTable:
    """Test each of many edges, with p-values adjusted for their number.

    Each row has the effect and its interval. The other options are those of `edge_test`.

    Parameters
    ----------
    fit : result of peel or peel_glm
    edges : list of (cause, effect), optional
        Edges chosen in advance. By default the fit's own, adjusted for all the pairs searched.
    adjust : {"holm", "bonferroni", "fdr", "none"}
        Control the chance of any false edge, or with "fdr" the expected share of false ones.

    Returns
    -------
    EdgeTable

    References
    ----------
    Li, Shen and Pan, Section 6.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> fit = jc.peel(jc.simulate.peeling(4, graph="hub").data, "X*")
    >>> jc.edge_table(fit).to_frame()["significant"].tolist()
    [True, True, True]
    """
    settings, notes = (
        Settings.checked(method, n_resamples, perturbation_size, alpha, seed),
        Notes(edge_table),
    )
    names = variables_of(fit)
    choice("adjust", adjust, ADJUSTMENTS)
    if edges is None:
        pairs = list(zip(fit.edges["cause"], fit.edges["effect"], strict=True))
        family_size = len(names) * (len(names) - 1)
        if adjust == "none":
            notes.invalid(
                "selected-edges",
                "The fit chose these edges, so unadjusted p-values are too small.",
                "The fit chose these edges from the same data, so unadjusted p-values are too "
                "small. Use adjust='holm', or name edges that were chosen in advance.",
                remedy={"adjust": "holm"},
            )
    else:
        pairs = hypotheses.checked_edges("edges", edges, names)
        family_size = len(pairs)

    def running(pvalues: Array) -> str:
        return f"{np.sum(pvalues <= alpha):,} of {len(pvalues):,} with raw p ≤ {alpha:g}"

    with Job(n_jobs, progress) as job:
        tester = tester_of(fit, job, notes)
        testable = [[pair] for pair in _testable(tester, pairs)[0]]
        outcomes = tester.outcomes(testable, settings, running) if testable else []
        by_edge = {pair: outcome for (pair,), outcome in zip(testable, outcomes, strict=True)}
        table = _table(tester, pairs, by_edge)
    needed = alpha / (1 if adjust == "none" else family_size)
    tails = np.array([beyond_resolution(by_edge.get(p, Outcome()), needed) for p in pairs], float)
    table["pvalue"] = np.where(np.isnan(tails), table["pvalue"], tails)
    column = adjusted(table["pvalue"].to_numpy(), family_size, adjust)
    table.insert(table.columns.get_loc("pvalue") + 1, "adjusted_pvalue", column)
    table.insert(table.columns.get_loc("pvalue") + 2, "significant", column <= alpha)
    table["extrapolated"] = ~np.isnan(tails)
    return EdgeTable(
        table=table,
        network=_network(fit),
        basis=tester.basis,
        fitted=_fitted(fit),
        family_size=family_size,
        selected=edges is None,
        options=settings.as_options(adjust=adjust),
        **notes.fields(),
    )


def _running(pvalues: Array) -> str:
    return "no p-value yet" if np.isnan(pvalues).any() else f"p = {pvalues.max():.3g}"


def _testable(tester: Tester, edges: Sequence[Pair]) -> tuple[list[Pair], str]:
    """The edges that can be tested alone, and why the others cannot."""
    reasons = []
    if backwards := hypotheses.reversed_edges(tester.ancestors, edges):
        reasons.append(
            f"{hypotheses.arrows(backwards)} would close a cycle, because the fit has the effect "
            "as an ancestor of the cause."
        )
    if confounded := tester.inseparable(edges):
        reasons.append(
            f"The ends of {hypotheses.arrows(confounded)} share a hidden cause, and the cause has "
            "no instrument to tell an effect from it."
        )
    left_out = {*backwards, *confounded}
    return [edge for edge in edges if edge not in left_out], " ".join(reasons)


def _cycle_reason(tester: Tester, edges: Sequence[Pair]) -> str:
    cycle = hypotheses.joint_cycle(tester.ancestors, edges)
    return (
        f"With the fit's ancestral relations, the edges close the cycle {cycle}." if cycle else ""
    )


def _table(tester: Tester, pairs: Sequence[Pair], tested: dict[Pair, Outcome]) -> pd.DataFrame:
    outcomes, evidence = [tested.get(pair, Outcome()) for pair in pairs], tester.evidence(pairs)
    table = pd.DataFrame(list(pairs), columns=["cause", "effect"])
    for name in (*_OF_ONE_EDGE, "statistic", "pvalue"):
        table[name] = np.array([getattr(outcome, name) for outcome in outcomes], float)
    table["testable"] = np.array([outcome.testable for outcome in outcomes], bool)
    table["identified"] = np.array([grade == "instrument" for grade in evidence], bool)
    table["evidence"] = np.array(evidence, object)
    table["n_used"] = np.array([len(outcome.null) for outcome in outcomes], int)
    return table


def _result(
    kind: type[Test],
    outcome: Outcome,
    fit: PeelingFit,
    tester: Tester,
    table: pd.DataFrame,
    settings: Settings,
    notes: Notes,
) -> Test:
    return kind(
        pvalue=outcome.pvalue,
        statistic=outcome.statistic,
        testable=outcome.testable,
        reason="" if outcome.testable else outcome.reason,
        n_used=len(outcome.null),
        null=outcome.null,
        null_law=outcome.law,
        statistic_name=outcome.statistic_name,
        null_distribution=outcome.null_distribution,
        table=table,
        network=_network(fit),
        basis=tester.basis,
        fitted=_fitted(fit),
        options=settings.as_options(),
        **notes.fields(),
    )


def _fitted(fit: PeelingFit) -> dict[str, Any]:
    sizes = {"n": fit.n, "n_instruments": fit.n_instruments, "n_factors": fit.n_factors}
    return fit.options | sizes


def _network(fit: PeelingFit) -> CausalGraph:
    sure = fit.edges[fit.edges["identified"]]
    weights = dict(
        zip(zip(sure["cause"], sure["effect"], strict=True), sure["standardised"], strict=True)
    )
    return CausalGraph(fit.graph.nodes, list(weights), fit.graph.undirected, weights=weights)
