"""The heat map of `total_effects`, and the QQ plot of its negative controls."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted
from jupyter_causal.engine.instruments.first_stage import WEAK_F
from jupyter_causal.engine.total_effects import Calibration, TotalEffects
from jupyter_causal.views import colours
from jupyter_causal.views.report import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A matrix of up to this many rows and columns is shown whole, and each of them is named.
_NAMED = 30, 45
# Of a larger one, the rows and columns with an effect are shown, up to this many.
_MOST = 150, 450
# The share of its colour that a cell keeps if it is not significant.
_FADED = 0.2


class Orientation(NamedTuple):
    """The `signs` that turn what an intervention does into the effect of more of its target.

    A target that is not seen to move is `unsure`. It is taken to move as the others do, if those
    have a `usual` direction, 1 or -1. An unmeasured one otherwise keeps its shifts as they are.
    """

    signs: pd.Series
    unsure: pd.Series
    usual: int

    @property
    def caveat(self) -> str:
        if not self.unsure.any():
            return ""
        if not self.usual:
            return (
                "For a target that is not measured, the colour is that of the intervention itself."
            )
        moved = "lowered" if self.usual < 0 else "raised"
        return f"A target that is not seen to move is taken to be {moved}, as the others are."


def orientation(result: TotalEffects) -> Orientation:
    facts = result.diagnostics
    signs, unsure = np.sign(facts["shift"]).replace(0, np.nan), ~(facts["strength"] >= WEAK_F)
    mean = signs[~unsure].mean()
    usual = int(np.sign(mean)) if abs(mean) >= 0.8 and result.n_control is not None else 0
    return Orientation(signs.mask(unsure, usual) if usual else signs.fillna(1), unsure, usual)


def heat_map(result: TotalEffects) -> Chart:
    pvalues, turned = result.pvalues.to_numpy(), orientation(result)
    significant = result.qvalues.to_numpy() <= result.options["alpha"]
    rows, columns = _shown(pvalues, significant)
    cells = np.ix_(rows, columns)
    shown = result.responses.iloc[rows, columns].mul(turned.signs.to_numpy()[rows], axis=0)
    direct, edges = np.zeros(shown.shape, bool), result.edges[~result.edges["uncertain"]]
    at = shown.index.get_indexer(edges["cause"]), shown.columns.get_indexer(edges["effect"])
    inside = (at[0] >= 0) & (at[1] >= 0)
    direct[at[0][inside], at[1][inside]] = True

    words = [
        "The effect of each target on each variable, sized by what its intervention does. Blue: "
        "more of the target raises it. Pale cells are not significant."
    ]
    if turned.caveat and turned.unsure.iloc[rows].any():
        words.append(f"* {turned.caveat}")
    if hidden := int(significant.sum() - significant[cells].sum()):
        words.append(f"{counted(hidden, 'fainter effect')} did not fit: see the table.")
    elif shown.shape != significant.shape and significant.any():
        words.append("Every significant effect is shown.")
    height, width = (min(count, most + 15) for count, most in zip(shown.shape, _NAMED, strict=True))
    size = max(4.8, 2.6 + 0.15 * width), max(3.0, 1.7 + 0.18 * height)
    starred = turned.unsure.to_numpy()[rows]
    draw = partial(_draw, shown, significant[cells], direct, pvalues[cells], starred)
    return Chart(draw, " ".join(words), size)


def _shown(pvalues: np.ndarray, significant: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All rows and columns that fit, in the user's order, or else those with an effect."""
    rows, columns = (np.arange(count) for count in pvalues.shape)
    if len(rows) <= _NAMED[0] and len(columns) <= _NAMED[1]:
        return rows, columns
    counts = significant.sum(axis=1)
    rows = np.lexsort((np.fmin.reduce(pvalues, axis=1), -counts))
    rows = rows[: np.clip(np.count_nonzero(counts), _NAMED[0], _MOST[0])]
    hits, pvalues = significant[rows], np.nan_to_num(pvalues[rows], nan=1)
    # Targets take turns, so that a busy one does not crowd out another's clearest effects.
    turn = np.where(hits, pvalues.argsort(axis=1).argsort(axis=1), len(columns)).min(axis=0)
    columns = np.lexsort((pvalues.min(axis=0), turn))
    columns = columns[: np.clip(hits.any(axis=0).sum(), 10 if hits.any() else _NAMED[1], _MOST[1])]
    owner = np.where(hits.any(axis=0), pvalues.argmin(axis=0), len(rows))[columns]
    return rows, columns[np.lexsort((pvalues.min(axis=0)[columns], owner))]


def _draw(
    shown: pd.DataFrame,
    significant: np.ndarray,
    direct: np.ndarray,
    pvalues: np.ndarray,
    starred: np.ndarray,
    ax: Axes,
) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    itself = np.equal.outer(shown.index.to_numpy(object), shown.columns.to_numpy(object))
    values = np.where(itself, 0, shown.to_numpy())
    sizes = np.abs(values[significant])
    limit = np.quantile(sizes, 0.9) if len(sizes) else np.fmax.reduce(np.abs(values), axis=None)
    limit = float(limit) if limit > 0 else 1.0
    faded = _FADED * np.clip(values, -limit, limit)
    palette = LinearSegmentedColormap.from_list("", [colours.VERMILION, "white", colours.BLUE])
    mesh = ax.pcolormesh(
        np.where(significant, values, faded),
        cmap=palette.with_extremes(bad=colours.GREY),
        vmin=-limit,
        vmax=limit,
    )
    roomy = shown.shape[0] <= _NAMED[0] + 15 and shown.shape[1] <= _NAMED[1] + 15
    marks = {
        "Direct": (direct, {"marker": "o", "color": colours.INK}),
        "Indirect or unsure": (
            significant & ~direct & roomy,
            {"facecolors": "none", "edgecolors": colours.INK},
        ),
        "Target": (itself, {"marker": "x", "color": colours.INK}),
    }
    for label, (where, style) in marks.items():
        rows, columns = np.nonzero(where)
        if len(rows):
            area = 16 if roomy else 8 if label == "Target" else 1.5
            ax.scatter(columns + 0.5, rows + 0.5, area, linewidths=0.8, label=label, **style)  # type: ignore[arg-type]
    across = _named(np.fmin.reduce(pvalues, axis=0), _NAMED[1] + 15)
    down = _named(np.fmin.reduce(pvalues, axis=1), _NAMED[0] + 15)
    ax.set_xticks(across + 0.5, shown.columns[across], rotation=90, fontsize=8)
    ax.set_yticks(down + 0.5, [shown.index[at] + "*" * int(starred[at]) for at in down], fontsize=8)
    partly = f" ({len(across)} of {shown.shape[1]} are named)" * (len(across) < shown.shape[1])
    ax.set(xlabel=f"Variable{partly}", ylabel="Target", ylim=(len(shown), 0))
    ax.tick_params(length=0 if roomy else 2)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=3,
            frameon=False,
            fontsize=8,
            handletextpad=0,
        )
    label = "Effect (standard deviations)"
    ax.figure.colorbar(mesh, ax=ax, label=label, extend="both", aspect=30, pad=0.02)


def _named(pvalues: np.ndarray, room: int) -> np.ndarray:
    """The positions to name, clearest first, as far as their names do not overlap."""
    gap, chosen = -(-len(pvalues) // room), list[int]()
    for at in np.argsort(pvalues, kind="stable").tolist():
        if all(abs(at - other) >= gap for other in chosen):
            chosen.append(at)
    return np.sort(chosen)


def calibration_words(calibration: Calibration) -> str:
    count = len(calibration.pvalues)
    what = counted(count, "control guide")
    if calibration.kind != "guides":
        what = f"{counted(count, 'held-out set')} of control rows"
    hits = (
        counted(calibration.false_hits, "false hit") if calibration.false_hits else "no false hit"
    )
    return (
        f"The same tests of {what} gave {hits} in {counted(calibration.n_tests, 'test')}, and an "
        f"inflation of {calibration.inflation:.2f}."
    )


def qq_plot(calibration: Calibration) -> Chart:
    words = (
        "The p-values of the negative controls against uniform ones. They should stay in the band "
        "or below it."
    )
    return Chart(partial(_draw_qq, calibration), words, (4.2, 3.6))


def _draw_qq(calibration: Calibration, ax: Axes) -> None:
    from scipy.special import betaincinv

    pvalues = np.sort(calibration.pvalues.to_numpy(), axis=None)[: calibration.n_tests]
    count = len(pvalues)
    # Every point of the tail, and enough of the bulk to draw it.
    ranks = np.unique(np.geomspace(1, count, 1000).round().astype(int))
    expected = -np.log10(ranks / (count + 1))
    low, high = (-np.log10(betaincinv(ranks, count + 1 - ranks, q)) for q in (0.975, 0.025))
    ax.fill_between(expected, low, high, color=colours.GREY, alpha=0.25, lw=0, label="95% band")
    ax.plot(expected, expected, color=colours.GREY, lw=1)
    observed = -np.log10(np.maximum(pvalues[ranks - 1], 1e-300))
    ink = colours.GREEN if calibration.passed else colours.ORANGE
    ax.scatter(expected, observed, 10, ink, linewidths=0, label="Negative controls", zorder=3)
    ax.set(xlabel="Expected -log10 p", ylabel="Observed -log10 p", xlim=(0, None), ylim=(0, None))
    hits = counted(calibration.false_hits, "false hit")
    ax.set_title(f"Inflation {calibration.inflation:.2f}, {hits}", fontsize=10)
    ax.legend(frameon=False, fontsize=8, loc="upper left")
    ax.spines[["top", "right"]].set_visible(False)
