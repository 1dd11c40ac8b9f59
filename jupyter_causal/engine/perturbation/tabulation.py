"""From the outcomes of tests to their tables and results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.engine.perturbation.directions import INSTRUMENT_COLUMNS, Level
from jupyter_causal.engine.perturbation.results import EdgeTest
from jupyter_causal.engine.perturbation.testers import Tester
from jupyter_causal.engine.perturbation.testing import Outcome
from jupyter_causal.graphs.graph import CausalGraph

Test = TypeVar("Test", bound=EdgeTest)
_OF_ONE_EDGE = ["estimate", "stderr", "lower", "upper", "standardised"]


def table_of(
    tester: Tester, pairs: Sequence[Pair], tested: dict[Pair, Outcome], level: Level
) -> pd.DataFrame:
    outcomes = [tested.get(pair, Outcome()) for pair in pairs]
    table = pd.DataFrame(list(pairs), columns=["cause", "effect"])
    for name in (*_OF_ONE_EDGE, "statistic", "pvalue"):
        table[name] = np.array([getattr(outcome, name) for outcome in outcomes], float)
    table["testable"] = np.array([outcome.testable for outcome in outcomes], bool)
    directions = tester.directions(table, level)
    table[["identified", "evidence"]] = directions[["identified", "evidence"]]
    table["n_used"] = np.array([len(outcome.null) for outcome in outcomes], int)
    table[list(INSTRUMENT_COLUMNS)] = directions[list(INSTRUMENT_COLUMNS)]
    if "reason" in directions:
        table["reason"] = directions["reason"].where(table["testable"], "not testable")
    return table


def as_joint(table: pd.DataFrame, tester: Tester) -> tuple[pd.DataFrame, float]:
    """The table of one test of several edges, and that test's p-value by instruments alone."""
    joint = {name: f"joint_{name}" for name in ("statistic", "pvalue")}
    table = table.drop(columns=_OF_ONE_EDGE).rename(columns=joint)
    pvalues = table["instrument_pvalue"]
    if tester.basis == "instruments":
        return table.drop(columns=list(INSTRUMENT_COLUMNS)), float(pvalues.min())
    return table, float(np.minimum(pvalues.min() * pvalues.count(), 1))


def result_of(kind: type[Test], outcome: Outcome, **fields: Any) -> Test:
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
        **fields,
    )


def about_fit(fit: PeelingFit, tester: Tester) -> dict[str, Any]:
    """The fields in which a test's result keeps what it needs of the fit."""
    sizes = {"n": fit.n, "n_instruments": fit.n_instruments, "n_factors": fit.n_factors}
    arrows = set(fit.graph.directed)
    edges = fit.edges[["cause", "effect", "standardised"]].itertuples(index=False)
    weights = {(cause, effect): size for cause, effect, size in edges if (cause, effect) in arrows}
    return {
        "network": CausalGraph(
            fit.graph.nodes, list(weights), fit.graph.undirected, weights=weights
        ),
        "basis": tester.basis,
        "fitted": fit.options | sizes,
        "_sample": fit._sample,
    }
