"""The public tests."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import Notes
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.options import choice
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.engine.perturbation import hypotheses
from jupyter_causal.engine.perturbation.multiplicity import beyond_resolution
from jupyter_causal.engine.perturbation.results import EdgeTable, EdgeTest, PathwayTest
from jupyter_causal.engine.perturbation.testing import Outcome, Settings, run_tests
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.statistics.multiplicity import ADJUSTMENTS, adjusted
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.matrices import Array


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
    fit : result of peel
    edges : list of (cause, effect)
    method : {"perturbation", "asymptotic"}
        Refit on perturbed data, or take the estimated structure as known.
    n_resamples : int
        The number of perturbations.
    perturbation_size : float
        The added noise as a share of the errors' standard deviation, at most 1.
    alpha : float
        The level at which the display calls a result significant.
    seed : int
    n_jobs : int
    progress : bool or function, optional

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
    model, notes = hypotheses.model_of(fit), Notes()
    settings = Settings.checked(method, n_resamples, perturbation_size, alpha, seed)
    pairs = hypotheses.checked_edges("edges", edges, model)
    backwards = hypotheses.reversed_edges(fit, pairs)
    testable = [pair for pair in pairs if pair not in backwards]
    reason = _cycle_reason(fit, testable) if testable else _reversed_reason(backwards)
    if reason:
        testable = []
    elif backwards:
        notes.warn(f"{_reversed_reason(backwards)} The test covers the other edges.")
    hypotheses.warn_of_assumptions(fit, testable, notes)
    with Job(n_jobs, progress) as job:
        outcomes = run_tests(model, [testable] * bool(testable), settings, job, notes, _running)
    outcome = outcomes[0] if outcomes else Outcome()
    table = _table(fit, pairs, dict.fromkeys(testable, outcome))
    if len(testable) > 1:
        joint = {name: f"joint_{name}" for name in ("statistic", "pvalue")}
        table = table.drop(columns=["estimate", "stderr"]).rename(columns=joint)
    return EdgeTest(**_verdict(outcome, reason), **_common(fit, table, settings, notes))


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
    fit : result of peel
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
    model, notes = hypotheses.model_of(fit), Notes()
    settings = Settings.checked(method, n_resamples, perturbation_size, alpha, seed)
    pairs = hypotheses.checked_pathway(pathway, model)
    reason = _reversed_reason(hypotheses.reversed_edges(fit, pairs)) or _cycle_reason(fit, pairs)
    testable = [] if reason else pairs
    hypotheses.warn_of_assumptions(fit, testable, notes)
    with Job(n_jobs, progress) as job:
        outcomes = run_tests(model, [[pair] for pair in testable], settings, job, notes, _running)
    # An edge with no p-value leaves the pathway without one.
    weakest = max(
        outcomes, key=lambda o: (np.nan_to_num(o.pvalue, nan=2), -o.statistic), default=Outcome()
    )
    table = _table(fit, pairs, dict(zip(testable, outcomes, strict=True)))
    return PathwayTest(**_verdict(weakest, reason), **_common(fit, table, settings, notes))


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

    One set of perturbations serves all rows. The other options are those of `edge_test`.

    Parameters
    ----------
    fit : result of peel
    edges : list of (cause, effect), optional
        Edges chosen in advance. By default the fit's own, adjusted for all the pairs searched.
    adjust : {"holm", "bonferroni", "none"}
        How to control the chance of any false edge.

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
    model, notes = hypotheses.model_of(fit), Notes()
    settings = Settings.checked(method, n_resamples, perturbation_size, alpha, seed)
    choice("adjust", adjust, ADJUSTMENTS)
    if edges is None:
        pairs = list(zip(fit.edges["cause"], fit.edges["effect"], strict=True))
        family_size = len(model.variables) * (len(model.variables) - 1)
        if adjust == "none":
            notes.warn(
                "The fit chose these edges from the same data, so unadjusted p-values are too "
                "small. Use adjust='holm', or name edges that were chosen in advance."
            )
    else:
        pairs = hypotheses.checked_edges("edges", edges, model)
        family_size = len(pairs)
    backwards = set(hypotheses.reversed_edges(fit, pairs))
    testable = [pair for pair in pairs if pair not in backwards]
    hypotheses.warn_of_assumptions(fit, testable, notes)

    def running(pvalues: Array) -> str:
        return f"{np.sum(pvalues <= alpha):,} of {len(pvalues):,} with raw p ≤ {alpha:g}"

    with Job(n_jobs, progress) as job:
        outcomes = run_tests(model, [[pair] for pair in testable], settings, job, notes, running)
    by_edge = dict(zip(testable, outcomes, strict=True))
    table = _table(fit, pairs, by_edge)
    needed = alpha / (1 if adjust == "none" else family_size)
    tails = np.array([beyond_resolution(by_edge.get(p, Outcome()), needed) for p in pairs], float)
    table["pvalue"] = np.where(np.isnan(tails), table["pvalue"], tails)
    column = adjusted(table["pvalue"].to_numpy(), family_size, adjust)
    table.insert(table.columns.get_loc("pvalue") + 1, "adjusted_pvalue", column)
    table.insert(table.columns.get_loc("pvalue") + 2, "significant", column <= alpha)
    table["extrapolated"] = ~np.isnan(tails)
    common = _common(fit, table, settings, notes, adjust=adjust)
    return EdgeTable(family_size=family_size, selected=edges is None, **common)


def _running(pvalues: Array) -> str:
    return "no usable perturbation yet" if np.isnan(pvalues).any() else f"p = {pvalues.max():.3g}"


def _reversed_reason(backwards: Sequence[Pair]) -> str:
    if not backwards:
        return ""
    return (
        f"{hypotheses.arrows(backwards)} would close a cycle, because the fit has the effect as an "
        "ancestor of the cause."
    )


def _cycle_reason(fit: PeelingFit, edges: Sequence[Pair]) -> str:
    cycle = hypotheses.joint_cycle(fit, edges)
    return (
        f"With the fit's ancestral relations, the edges close the cycle {cycle}." if cycle else ""
    )


def _table(fit: PeelingFit, pairs: Sequence[Pair], tested: dict[Pair, Outcome]) -> pd.DataFrame:
    outcomes = [tested.get(pair, Outcome()) for pair in pairs]
    table = pd.DataFrame(list(pairs), columns=["cause", "effect"])
    for name in ("estimate", "stderr", "statistic", "pvalue"):
        table[name] = np.array([getattr(outcome, name) for outcome in outcomes], float)
    table["testable"] = np.array([pair in tested for pair in pairs], bool)
    table["identified"] = np.array(hypotheses.confirmed(hypotheses.model_of(fit), pairs), bool)
    table["n_used"] = np.array([len(outcome.null) for outcome in outcomes], int)
    return table


def _verdict(outcome: Outcome, reason: str) -> dict[str, Any]:
    return {
        "pvalue": outcome.pvalue,
        "statistic": outcome.statistic,
        "testable": not reason,
        "reason": reason,
        "n_used": len(outcome.null),
        "null": outcome.null,
        "null_law": outcome.law,
    }


def _common(
    fit: PeelingFit, table: pd.DataFrame, settings: Settings, notes: Notes, **options: Any
) -> dict[str, Any]:
    sure = fit.edges[fit.edges["identified"]]
    weights = dict(
        zip(zip(sure["cause"], sure["effect"], strict=True), sure["standardised"], strict=True)
    )
    return {
        "table": table,
        "network": CausalGraph(
            fit.graph.nodes, list(weights), fit.graph.undirected, weights=weights
        ),
        "options": settings.as_options(**options),
        "warnings": tuple(notes),
    }
