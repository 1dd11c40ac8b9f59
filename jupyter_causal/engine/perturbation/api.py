"""The public tests."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice, flag
from jupyter_causal.basics.shared_options import (
    documented,
)
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.engine.perturbation import hypotheses
from jupyter_causal.engine.perturbation.directions import Level
from jupyter_causal.engine.perturbation.results import EdgeTable, EdgeTest, PathwayTest
from jupyter_causal.engine.perturbation.tabulation import about_fit, as_joint, result_of, table_of
from jupyter_causal.engine.perturbation.testers import Tester, tester_of, variables_of
from jupyter_causal.engine.perturbation.testing import Method, Outcome, Settings, beyond_resolution
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.statistics.multiplicity import adjusted
from jupyter_causal.tables.convert.matrices import Array

Adjustment = Literal["holm", "bonferroni", "fdr", "none"]


@documented
def edge_test(
    fit: PeelingFit,
    edges: Iterable[Pair],
    *,
    directed: bool = True,
    method: Method = "perturbation",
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
        The network in which to test.
    edges : list of (cause, effect)
        The edges to test together.
    directed : bool
        False to ask whether the ends are linked at all. Their order then makes no difference.
    method
        Refit on perturbed data, or take the estimated structure as known. A `peel_glm` fit is
        always tested through its instruments, with no resampling.
    n_resamples : int
        The number of perturbations.
    alpha : float
        The level at which the display calls a result significant. Intervals have 1 - `alpha`.

    Returns
    -------
    EdgeTest

    See Also
    --------
    edge_table : A test for each edge, adjusted for their number.
    pathway_test : Whether all of several edges are present.

    Notes
    -----
    `pvalue` is that of the likelihood ratio, in Algorithm 1 and Proposition 5 of Li, Shen and Pan.
    It assumes that no variable is measured with noise and that there is no feedback.
    `instrument_pvalue` is that of the subset Anderson-Rubin test, which assumes instead that the
    instruments reach the effect only through its parents. An edge is `identified` if both reject.

    References
    ----------
    Li, Shen and Pan (2023), "Inference for a large directed acyclic graph with unspecified
    interventions".
    Guggenberger, Kleibergen, Mavroeidis and Chen (2012), "On the asymptotic sizes of subset
    Anderson-Rubin and Lagrange multiplier tests in linear instrumental variables regression".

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
        tester = tester_of(fit, job, notes, flag("directed", directed))
        if not directed:
            pairs = hypotheses.oriented(fit, tester.ancestors, pairs)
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
        table = table_of(tester, pairs, dict.fromkeys(testable, outcome), Level(alpha))
    by_instruments = float(table["instrument_pvalue"].min())
    if outcome.testable and len(testable) > 1:
        table, by_instruments = as_joint(table, tester)
    return result_of(
        EdgeTest,
        outcome,
        table=table,
        instrument_pvalue=by_instruments,
        options=settings.as_options(directed=directed),
        **about_fit(fit, tester),
        **notes.fields(),
    )


@documented
def pathway_test(
    fit: PeelingFit,
    pathway: Iterable[str] | Iterable[Pair],
    *,
    method: Method = "perturbation",
    n_resamples: int = 1000,
    perturbation_size: float = 1.0,
    alpha: float = 0.05,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> PathwayTest:
    """Test whether every edge of a pathway is present.

    The null hypothesis is that some edge is missing, so the p-value is the largest of the edges'.

    Parameters
    ----------
    fit : result of peel or peel_glm
        The network in which to test.
    pathway : list of names, or of (cause, effect)
        The variables in order, or any set of edges that must all be there.
    method
        Refit on perturbed data, or take the estimated structure as known.
    n_resamples : int
        The number of perturbations.
    alpha : float
        The level at which the display calls a result significant. Intervals have 1 - `alpha`.

    Returns
    -------
    PathwayTest

    See Also
    --------
    edge_test : Whether any of several edges is present. It describes the two tests of an edge.

    Notes
    -----
    This is the intersection-union test in equation (12) of Li, Shen and Pan (2023), so it needs no
    adjustment for the number of edges.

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
        table = table_of(tester, pairs, dict(zip(pairs, outcomes, strict=True)), Level(alpha))
    # An edge with no p-value leaves the pathway without one.
    weakest = max(
        outcomes, key=lambda o: (not o.testable, np.nan_to_num(o.pvalue, nan=2), -o.statistic)
    )
    return result_of(
        PathwayTest,
        weakest,
        table=table,
        instrument_pvalue=float(table["instrument_pvalue"].max(skipna=False)),
        options=settings.as_options(),
        **about_fit(fit, tester),
        **notes.fields(),
    )


@documented
def edge_table(
    fit: PeelingFit,
    edges: Iterable[Pair] | None = None,
    *,
    adjust: Adjustment = "holm",
    method: Method = "perturbation",
    n_resamples: int = 1000,
    perturbation_size: float = 1.0,
    alpha: float = 0.05,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> EdgeTable:
    """Test each of many edges, with p-values adjusted for their number.

    Each row has the effect and its interval, by the likelihood and by instruments alone.

    Parameters
    ----------
    fit : result of peel or peel_glm
        The network in which to test.
    edges : list of (cause, effect), optional
        Edges chosen in advance. By default the fit's own, adjusted for all the pairs searched.
    adjust
        Control the chance of any false edge, or with "fdr" the expected share of false ones.
        A hidden common cause, measurement noise or feedback can make an absent edge significant,
        so read `identified` too.
    method
        Refit on perturbed data, or take the estimated structure as known.
    n_resamples : int
        The number of perturbations.
    alpha : float
        The level of the adjusted p-values. Each interval has 1 - `alpha`, with no adjustment.

    Returns
    -------
    EdgeTable

    See Also
    --------
    edge_test : One test of one or several edges. It describes the two tests of an edge.

    Notes
    -----
    `significant` goes by the likelihood's adjusted p-value, as in Section 6 of Li, Shen and Pan
    (2023), and shows a link. An edge of the fit is `identified` only if it is an arrow there, which
    holds the false discovery rate at 5%. Any other needs both tests to pass the same adjustment.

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
    choice("adjust", adjust, Adjustment)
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
        needed = alpha / (1 if adjust == "none" else family_size)
        by_edge = {pair: outcome for (pair,), outcome in zip(testable, outcomes, strict=True)}
        tails = {pair: beyond_resolution(outcome, needed) for pair, outcome in by_edge.items()}
        by_edge |= {
            pair: replace(by_edge[pair], pvalue=tail) for pair, tail in tails.items() if tail
        }
        table = table_of(tester, pairs, by_edge, Level(alpha, adjust, family_size))
    column = adjusted(table["pvalue"].to_numpy(), family_size, adjust)
    table.insert(table.columns.get_loc("pvalue") + 1, "adjusted_pvalue", column)
    table.insert(table.columns.get_loc("pvalue") + 2, "significant", column <= alpha)
    extrapolated = np.array([bool(tails.get(pair)) for pair in pairs], bool)
    table.insert(table.columns.get_loc("n_used") + 1, "extrapolated", extrapolated)
    return EdgeTable(
        table=table,
        family_size=family_size,
        selected=edges is None,
        options=settings.as_options(adjust=adjust),
        **about_fit(fit, tester),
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
