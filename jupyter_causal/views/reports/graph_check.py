"""The display of `check_graph`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.engine.graph_check import GraphCheck
from jupyter_causal.graphs.parts import lagged_name
from jupyter_causal.views.report import (
    Description,
    Report,
    Section,
    description_of,
    report_of,
    rounded,
)
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports import series
from jupyter_causal.views.reports.citations import in_rows
from jupyter_causal.views.reports.pc import test_phrase
from jupyter_causal.views.reports.transforms import transform_remarks
from jupyter_causal.views.scene import Edge, Node, Scene

_RANKS = "Each variable is a monotone transformation of a normal one, and those relate linearly."
_MODELS = {
    "robust": "Relations are linear. A curve can make a true graph fail.",
    "fisher-z": "Relations are linear, with normal errors.",
    "spearman": _RANKS,
    "kendall": _RANKS,
    "mixed": "Numbers act linearly, and the conditioning variables' effects are well modelled.",
    "additive": "Conditioning variables act smoothly, and their effects add up.",
    "custom": "Your test's p-values are valid for these data.",
}
_MOST_DRAWN, _MOST_LISTED, _NEAREST = 10, 1000, 10


@report_of.register
def check_report(result: GraphCheck) -> Report:
    failures, options = result.failures, result.options
    implied = counted(result.n_tests, "independence")
    remarks, sections = [], []
    if not result.n_tests:
        headline = "The graph implies no independence that can be tested, so no data can reject it."
    elif result.rejected:
        x, y, given, correlation = failures.iloc[0][["x", "y", "given", "correlation"]]
        x = lagged_name(x, failures.iloc[0].get("lag", 0))
        headline = (
            f"The data reject this graph: {len(failures):,} of the {implied} that it implies "
            f"{'fails' if len(failures) == 1 else 'fail'} ({_p(result.pvalue)})."
        )
        size = "" if math.isnan(correlation) else f", with a correlation of {rounded(correlation)}"
        remarks.append(
            f"Worst of all, {x!r} and {y!r} are dependent given {listed(given) or 'nothing'}"
            f"{size}. An edge may be missing or misdirected, or a cause hidden. One error can make "
            "several failures, and with many rows even a slight one is detected."
        )
        sections.append(Section("Failures, worst first", _shown(failures.head(_MOST_LISTED))))
    else:
        headline = (
            f"The data do not reject this graph: none of the {implied} that it implies fails "
            f"({_p(result.pvalue)})."
        )
        remarks.append(
            "That does not show it to be true. Other graphs imply the same, a needless edge is "
            "never a failure, and a weak dependence can be missed."
        )
        sections.append(
            Section("The tests that came nearest to failing", _shown(result.worst(_NEAREST)))
        )
    if result.n_tests:
        net = f", given {listed(options['covariates'])} too" if options["covariates"] else ""
        remarks.append(
            f"The tests are {options['test']!r} on {counted(result.n, 'row')}{net}, with Holm's "
            f"adjustment at level {options['alpha']:g}."
        )
    if result.fitted_directions:
        remarks.append(
            "The undirected edges are not those of a CPDAG, so they were given the directions "
            f"that fit best: {joined((f'{a} → {b}' for a, b in result.fitted_directions), 4)}."
        )
    if result.n_untested:
        remarks.append(
            f"No test was possible for {counted(result.n_untested, 'pair')} with no edge."
        )
    return Report(
        headline=headline,
        remarks=[*remarks, *transform_remarks(options), *series.structure_remarks(options)],
        pictures=[_scene(result, failures)],
        sections=sections,
    )


def _p(pvalue: float) -> str:
    return "adjusted p < 1e-300" if pvalue < 1e-300 else f"adjusted p = {rounded(pvalue)}"


def _shown(tests: pd.DataFrame) -> pd.DataFrame:
    table = tests.assign(given=[", ".join(given) or "nothing" for given in tests["given"]])
    table = table.drop(columns=["statistic", "rejected", "adjusted"]).dropna(axis=1, how="all")
    return table.rename(columns={"pvalue": "p-value", "adjusted_pvalue": "adjusted p"})


def _scene(result: GraphCheck, failures: pd.DataFrame) -> Scene:
    graph, hidden = result.graph, result.options["hidden"]
    edges = [Edge(*pair, given=True) for pair in graph.directed]
    edges += [Edge(*pair, directed=False) for pair in graph.undirected]
    edges += [Edge(a, b, given=True, lag=lag) for a, b, lag in graph.lagged]
    rows: Any = failures.head(_MOST_DRAWN).itertuples()
    for row in rows:
        found = f"Dependent given {listed(row.given) or 'nothing'}: {_p(row.adjusted_pvalue)}"
        label = "" if math.isnan(row.correlation) else f"{row.correlation:.2f}"
        edge = Edge(row.x, row.y, False, band="conflict", label=label, details=[found])
        edges.append(replace(edge, lag=getattr(row, "lag", 0)))
    more = f"The {_MOST_DRAWN} worst of {len(failures):,} failures are drawn."
    return Scene(
        [Node(name, doubtful=name in hidden) for name in graph.nodes],
        edges,
        more * (len(failures) > _MOST_DRAWN),
        {
            "given": "An arrow of the graph under test",
            "open": "No direction",
            "conflict": "Dependent, though the graph says not",
            "doubtful node": "Not measured",
        },
    )


@description_of.register
def _description(result: GraphCheck) -> Description:
    options = result.options
    procedure = [
        f"We tested {counted(result.n_tests, 'conditional independence')} implied by a graph of "
        f"{counted(len(result.graph.nodes), 'variable')} ({words.PATH_TEST}) against the data"
        f"{in_rows(result.n)}, by {test_phrase(options)}.",
        f"The graph included the unmeasured {joined(options['hidden'])}." * bool(options["hidden"]),
        f"P-values were adjusted {words.ADJUSTMENTS['holm']}, at level {options['alpha']:g}.",
        "Undirected edges were given the directions that fit best."
        * bool(result.fitted_directions),
        *series.structure_sentences(result),
    ]
    assumptions = [
        _MODELS[options["test"]],
        "The graph was not chosen for its fit to these rows. One that was passes more easily.",
        series.row_assumption(options),
    ]
    return Description(procedure, assumptions)
