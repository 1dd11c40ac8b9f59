"""The display of `total_effects`."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.total_effects import TotalEffects
from jupyter_causal.engine.total_effects.diagnostics import WEAK
from jupyter_causal.views import colours
from jupyter_causal.views.report import Chart, Report, Section, report_of, rounded
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports.citations import in_rows, sentences_of
from jupyter_causal.views.reports.transforms import transform_remarks
from jupyter_causal.views.scene import Band, Edge, Node, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS, _COLUMNS = 30, 40
_ALL_PAIRS, _NEXT_BEST = 2000, 100
_TARGET = "#f7d48a"


@report_of.register
def describe(result: TotalEffects) -> Report:
    found = result.significant()
    heat_map = _heat_map(result)
    return Report(
        headline=_headline(result, found),
        remarks=_remarks(result),
        pictures=[heat_map, _scene(result, found)] if len(result.edges) else [heat_map],
        sections=_sections(result, found),
        assumptions=_assumptions(result),
    )


def _headline(result: TotalEffects, found: pd.DataFrame) -> str:
    targets, variables = result.effects.shape
    among = f"of {counted(targets, 'target')} on {counted(variables, 'variable')}"
    rate = f"at a false discovery rate of {100 * result.options['alpha']:g}%"
    if found.empty:
        return f"Found no effect {among}, {rate}."
    loops = f", with {counted(len(result.feedback), 'feedback loop')}" * bool(result.feedback)
    direct = f"{len(result.edges):,} {'is' if len(result.edges) == 1 else 'are'} direct"
    return f"Found {counted(len(found), 'effect')} {among}, {rate}; {direct}{loops}."


def _written(loop: tuple[str, ...]) -> str:
    return " → ".join([*loop, loop[0]])


def _remarks(result: TotalEffects) -> list[str]:
    remarks = []
    if result.feedback:
        remarks.append(f"Feedback: {joined(map(_written, result.feedback), 5, '; ')}.")
    remarks.append(
        "An estimate is the change in the effect for one unit more of the cause, by any path. "
        "Direct means that no other target's effect accounts for it. The heat map shows what the "
        "intervention itself does, so for a knockdown its signs are the opposite."
    )
    return remarks + transform_remarks(result.options)


def _sections(result: TotalEffects, found: pd.DataFrame) -> list[Section]:
    if result.effects.size <= _ALL_PAIRS:
        sections = [Section("Effects, clearest first", result.to_frame())]
    else:
        ranked = result.clearest(len(found) + _NEXT_BEST)
        sections = [Section(f"Effects: the significant ones and the next {_NEXT_BEST}", ranked)]
    loops = pd.DataFrame({"loop": list(map(_written, result.feedback))})
    folded = {
        "Direct effects": result.edges,
        "Feedback loops": loops,
        "Instruments that may act off target": result.off_target,
        "Targets and their instruments": result.diagnostics.reset_index(),
    }
    return sections + [Section(title, rows, True) for title, rows in folded.items() if len(rows)]


def _assumptions(result: TotalEffects) -> list[str]:
    assumptions = [
        "Each instrument acts directly on its target alone, and is unrelated to any hidden cause "
        "given the covariates. Hidden causes of the variables, and feedback, are allowed.",
        "Rows are independent. The size of an effect, and whether it is direct, assume that "
        "responses are roughly linear.",
        "A direct effect may still pass through a variable that was not targeted.",
    ]
    if result.n_control == 0:
        assumptions.append("With no control rows: most labels leave each variable unmoved.")
    if result.options["noise"] == "normal":
        assumptions.append("The noise is normal.")
    return assumptions


def _heat_map(result: TotalEffects) -> Chart:
    """The targets and variables with the most effects, in the user's order if all fit."""
    clarity = -np.log(np.maximum(result.pvalues.fillna(1).to_numpy(), 1e-300))
    significant = result.qvalues.to_numpy() <= result.options["alpha"]

    def busiest(axis: int, most: int, within: np.ndarray | slice) -> np.ndarray:
        counts, best = significant[within].sum(axis=axis), clarity[within].max(axis=axis)
        return np.arange(len(best)) if len(best) <= most else np.lexsort((-best, -counts))[:most]

    rows = busiest(1, _ROWS, slice(None))
    cells = np.ix_(rows, busiest(0, _COLUMNS, rows))
    shown = result.responses.iloc[cells[0].ravel(), cells[1].ravel()]
    direct = np.zeros(shown.shape, bool)
    at = (
        shown.index.get_indexer(result.edges["cause"]),
        shown.columns.get_indexer(result.edges["effect"]),
    )
    inside = (at[0] >= 0) & (at[1] >= 0)
    direct[at[0][inside], at[1][inside]] = True
    words = "How each intervention shifts each variable. Dots and rings are significant."
    if shown.shape != significant.shape:
        words += " Shown are the targets and variables with the most effects."
    size = (max(4.8, 2.6 + 0.2 * shown.shape[1]), max(3.0, 1.6 + 0.2 * len(shown)))
    return Chart(partial(_draw, shown, significant[cells], direct), words, size)


def _draw(shown: pd.DataFrame, significant: np.ndarray, direct: np.ndarray, ax: Axes) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    itself = np.equal.outer(shown.index.to_numpy(object), shown.columns.to_numpy(object))
    sizes = np.abs(shown.to_numpy()[significant])
    # A scale that fitted the noise would make an empty screen look full of effects.
    limit = np.quantile(sizes, 0.9) if len(sizes) else 2 * shown.mask(itself).abs().max(axis=None)
    limit = float(limit) if limit > 0 else 1.0
    palette = LinearSegmentedColormap.from_list("", [colours.VERMILION, "white", colours.BLUE])
    mesh = ax.pcolormesh(
        shown.to_numpy(), cmap=palette.with_extremes(bad=colours.GREY), vmin=-limit, vmax=limit
    )
    marks = {
        "Direct": (direct, {"marker": "o", "color": colours.INK}),
        "Indirect or unsure": (
            significant & ~direct,
            {"facecolors": "none", "edgecolors": colours.INK},
        ),
        "Target": (itself, {"marker": "x", "color": colours.INK}),
    }
    for label, (where, style) in marks.items():
        rows, columns = np.nonzero(where)
        if len(rows):
            ax.scatter(columns + 0.5, rows + 0.5, 16, linewidths=0.8, label=label, **style)  # type: ignore[arg-type]
    ax.set_xticks(np.arange(shown.shape[1]) + 0.5, shown.columns, rotation=90, fontsize=8)
    ax.set_yticks(np.arange(len(shown)) + 0.5, shown.index, fontsize=8)
    ax.set(xlabel="Variable", ylabel="Intervention on", ylim=(len(shown), 0))
    ax.tick_params(length=0)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=3,
            frameon=False,
            fontsize=8,
            handletextpad=0,
        )
    ax.figure.colorbar(mesh, ax=ax, label="Shift (standard deviations)", extend="both", aspect=30)


def _scene(result: TotalEffects, found: pd.DataFrame) -> Scene:
    bands: dict[Pair, Band] = {
        pair: "feedback" for loop in result.feedback for pair in pairwise([*loop, loop[0]])
    }
    for row in result.off_target.itertuples():
        bands[row.target, row.variable] = "conflict"
    rows = result.edges.merge(found, on=["cause", "effect"])
    edges = [
        Edge(
            row.cause,
            row.effect,
            weight=row.standardised if np.isfinite(row.standardised) else None,
            significant=True,
            band=bands.get((row.cause, row.effect)),
            values={"estimate": row.estimate, "pvalue": row.pvalue, "qvalue": row.qvalue},
            details=[
                f"Total effect {rounded(row.estimate)} (standard error {rounded(row.stderr)}); "
                f"q = {rounded(row.qvalue)}.",
                f"Direct effect {rounded(row.coefficient)}; q = {rounded(row.direct_qvalue)}.",
            ],
        )
        for row in rows.itertuples()
    ]
    linked = {*rows["cause"], *rows["effect"]}
    nodes = [_node(result, name) for name in result.graph.nodes if name in linked]
    alone = len(result.graph.nodes) - len(nodes)
    legend = "Direct effects." + f" Not drawn: {counted(alone, 'variable')} with none." * bool(
        alone
    )
    terms = {
        _TARGET: "Targeted",
        "conflict": "The target's instruments disagree",
        "doubtful node": "Not clearly moved by its instrument",
    }
    return Scene(nodes, edges, legend, terms)


def _node(result: TotalEffects, name: str) -> Node:
    if name not in result.diagnostics.index:
        return Node(name, details=["Not targeted, so its own effects are unknown."])
    facts = result.diagnostics.loc[name]
    details = [
        f"Instrument: {joined(facts['instruments'], 4)} ({counted(facts['rows'], 'row')}).",
        f"It shifts {name} by {rounded(facts['shift'])} (F = {rounded(facts['strength'])}).",
    ]
    return Node(name, details=details, fill=_TARGET, doubtful=not facts["strength"] >= WEAK)


@sentences_of.register
def _total_effects(result: TotalEffects) -> list[str]:
    targets, variables = result.effects.shape
    if result.n_control is None:
        test = (
            "Each variable was regressed on the target's strongest instrument, given the linked "
            "instruments of other targets, with robust standard errors."
        )
    else:
        baseline = counted(result.n_control, "control row")
        if not result.n_control:
            baseline = "those of the labels that left the variable unmoved"
        test = (
            f"The rows of each target's labels were compared with {baseline} by Welch's test with "
            "moderated variances."
        )
    shape = (
        "P-values were raised where the observed distribution of the noise called for it, by a "
        "saddlepoint approximation to the bootstrap or, for very small groups, a model of its tail."
    )
    tests = counted(int(result.pvalues.notna().to_numpy().sum()), "test")
    return [
        f"We estimated the total effects of {counted(targets, 'targeted variable')} on "
        f"{counted(variables, 'variable')}{in_rows(result.n)}, as the ratio of an intervention's "
        "effect on a variable to its effect on its own target.",
        test,
        "We assumed normal noise." if result.options["noise"] == "normal" else shape,
        f"The p-values were adjusted {words.ADJUSTMENTS['fdr']} over {tests}, and that rate was "
        f"held at {result.options['alpha']:g}.",
        "An effect was called direct if it remained significant at the same rate in a regression "
        "of the variable's responses on those of the other targets that affect it.",
    ]
