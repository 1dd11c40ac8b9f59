"""A check of the tests on the user's own negative controls, as in sceptre (Barry et al., 2024)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri, stdtrit

from jupyter_causal.basics.errors import counted
from jupyter_causal.basics.notes import Notes, Remedy
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine import dispatch
from jupyter_causal.engine.result import saved
from jupyter_causal.engine.statistics.multiplicity import adjusted
from jupyter_causal.engine.total_effects.regression import Baseline, LabelRegression
from jupyter_causal.tables.convert.matrices import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These bound the cost of the check.
_MOST_GUIDES, _MOST_FOLDS = 100, 20
# Each of two tests of the check has this level, so a sound screen fails at most 2% of the time.
_LEVEL = 0.01
# What a failure must also exceed: the usual bound on inflation in genome-wide studies, and twice
# the stated false discovery rate.
_INFLATED, _EXCESS = 1.1, 2.0


@saved("calibration")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration:
    """The same tests as those of the targets, where there should be nothing to find.

    Attributes
    ----------
    kind : {"guides", "held-out"}
        Each control guide was tested against the others or, with only one, random sets of control
        rows were tested against the rest.
    pvalues : DataFrame
        For each guide or set (row) and each variable.
    inflation : float
        The median chi-squared statistic over its expectation: the genomic inflation factor. It is
        about 1 for exact p-values, and less for conservative ones.
    false_hits : int
        The pairs that are significant at the result's false discovery rate.
    passed : bool
        False if the controls show that the error rates do not hold.
    """

    kind: str
    pvalues: pd.DataFrame
    inflation: float
    false_hits: int
    passed: bool

    @property
    def n_tests(self) -> int:
        return int(self.pvalues.notna().to_numpy().sum())

    def to_frame(self) -> pd.DataFrame:
        """A row for each control and variable, clearest first."""
        pvalues = self.pvalues.to_numpy()
        rows, columns = np.nonzero(~np.isnan(pvalues))
        table = {
            "control": self.pvalues.index[rows],
            "variable": self.pvalues.columns[columns],
            "pvalue": pvalues[rows, columns],
            "adjusted_pvalue": adjusted(pvalues[rows, columns], len(rows), "fdr"),
        }
        return pd.DataFrame(table).sort_values("pvalue", kind="stable", ignore_index=True)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the QQ plot of the controls' p-values."""
        return dispatch.display().plot(self, ax)

    def __repr__(self) -> str:
        return (
            f"Calibration(inflation={self.inflation:.2f}, false_hits={self.false_hits}, "
            f"n_tests={self.n_tests}, passed={self.passed})"
        )


class NegativeControls(NamedTuple):
    """`groups` are positions in `rows`. The first of them have `names`, and are tested."""

    kind: str
    names: list[str]
    rows: Array
    groups: list[Array]
    baseline: Baseline


def negative_controls(
    model: LabelRegression, guides: Any, names: list[str], seed: int
) -> NegativeControls | None:
    """From the indicators ``[row, control guide]``, or None if there are too few control rows."""
    overlapping = model.baseline == "intercept"
    rows = np.arange(model.n) if overlapping else model.control
    if len(rows) < 4:
        return None
    if guides is not None and guides.shape[1] >= 2 - overlapping:
        columns = guides[rows].tocsc()
        groups, taken = np.split(columns.indices, columns.indptr[1:-1]), np.zeros(len(rows), bool)
        chosen: dict[str, Array] = {}
        for at in sorted(range(len(names)), key=lambda at: (-len(groups[at]), names[at])):
            own = groups[at] if overlapping else groups[at][~taken[groups[at]]]
            if len(own) and len(chosen) < _MOST_GUIDES:
                chosen[names[at]], taken[own] = own, True
        if len(chosen) >= 2 - overlapping:
            rest = [] if overlapping or taken.all() else [np.flatnonzero(~taken)]
            groups = [*(chosen[name] for name in sorted(chosen)), *rest]
            baseline: Baseline = "intercept" if overlapping else "others"
            return NegativeControls("guides", sorted(chosen), rows, groups, baseline)
    # Ten or more sets, no larger than a typical target, take half of the rows. The rest are their
    # control.
    size = int(min(np.median(model.sizes[: model.tested]), max(len(rows) // 20, 1)))
    count = min(len(rows) // (2 * size), _MOST_FOLDS)
    drawn = stream(seed, "held-out controls").permutation(len(rows))[: count * size]
    folds = [np.sort(fold) for fold in np.split(drawn, count)]
    return NegativeControls(
        "held-out", [f"set {k + 1}" for k in range(count)], rows, folds, "control"
    )


def calibration_of(
    kind: str, pvalues: pd.DataFrame, alpha: float, threshold: float
) -> Calibration | None:
    """`threshold` is the largest p-value that would count as a finding of the targets.

    The check fails for a tail or a bulk that is both significantly and materially off. The tail has
    Simes' test, and the bulk a t-test across the controls. Both allow for correlated variables.
    """
    matrix = pvalues.to_numpy()
    if not len(tested := matrix[~np.isnan(matrix)]):
        return None
    qvalues = adjusted(tested, len(tested), "fdr")
    tail = (
        qvalues.min() <= min(_LEVEL, alpha) and np.mean(tested <= threshold) > _EXCESS * threshold
    )
    each = np.log([_inflation(row) for row in matrix if not np.isnan(row).all()])
    # Each of two guides is the other's mirror image.
    bulk = len(each) > 2 and each.mean() - np.log(_INFLATED) > (
        stdtrit(len(each) - 1, 1 - _LEVEL) * each.std(ddof=1) / np.sqrt(len(each))
    )
    return Calibration(
        kind=kind,
        pvalues=pvalues,
        inflation=_inflation(tested),
        false_hits=int((qvalues <= alpha).sum()),
        passed=not (tail or bulk),
    )


def _inflation(pvalues: Array) -> float:
    return float(np.clip(chdtri(1, np.nanmedian(pvalues)), 1e-3, 1e3) / chdtri(1, 0.5))


def note_failure(calibration: Calibration | None, remedy: Remedy, notes: Notes) -> None:
    if calibration is None or calibration.passed:
        return
    what = "Control guides" if calibration.kind == "guides" else "Random sets of control rows"
    notes.invalid(
        "miscalibrated",
        "The negative controls show effects too, so more findings are false than stated.",
        f"{what} differ from each other by more than chance: {calibration.false_hits:,} of "
        f"{counted(calibration.n_tests, 'test')} are significant, and the inflation is "
        f"{calibration.inflation:.2f}. The targets' p-values are then too small as well. Batches, "
        "depth, clones or a control guide that hits a gene can do this. Name batches in "
        "covariates= and wells or donors in groups=; .calibration shows which controls differ.",
        remedy=remedy,
    )
