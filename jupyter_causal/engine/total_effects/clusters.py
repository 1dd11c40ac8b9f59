"""Labelled rows that are not independent: cells of one well or donor, or related individuals.

Each class here gives a second test of the same shifts, which allows for the dependence and assumes
normal noise. The test of the rows themselves allows for skew, so the larger p-value is kept.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.special import stdtr

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.sample.mixed_model import RandomEffect
from jupyter_causal.engine.total_effects.contrasts import welch
from jupyter_causal.engine.total_effects.noise import REPLICATED
from jupyter_causal.engine.total_effects.regression import Fit, LabelRegression, label_regression
from jupyter_causal.tables.convert.matrices import Array

# More groups get no fixed effects, which costs power and not validity.
_MOST_BLOCKS = 200


def crossed(labels: Any, codes: Array) -> bool:
    """Whether the labels ``[label, row]`` can all be compared within the groups `codes`."""
    if codes.max() >= _MOST_BLOCKS:
        return False
    shared = labels @ sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))
    return csgraph.connected_components(shared @ shared.T, directed=False)[0] == 1


@dataclass(frozen=True)
class Pseudobulk:
    """The mean of each label in each group, as the unit of replication (Squair et al., 2021).

    Attributes
    ----------
    model : LabelRegression
        Whose rows are those means.
    averages : CSR array
        ``[mean, row]``.
    label : ndarray
        The group of the rows' regression that each mean belongs to.
    """

    model: LabelRegression
    averages: Any
    label: Array

    @classmethod
    def of(cls, rows: LabelRegression, codes: Array) -> Pseudobulk:
        members, count, width = rows.members, len(rows.own), int(codes.max()) + 1
        if rows.baseline == "intercept":  # Every row shows the baseline, net of its labels.
            members = sparse.vstack([members, sparse.csr_array(np.ones((1, rows.n)))], "csr")
        cells = members.tocoo()
        keys, unit, sizes = np.unique(
            cells.row.astype(np.int64) * width + codes[cells.col], False, True, True
        )
        averages = sparse.csr_array((1 / sizes[unit], (unit, cells.col)), (len(keys), rows.n))
        label = keys // width
        units = np.split(np.arange(len(keys)), np.flatnonzero(np.diff(label)) + 1)
        baseline = "control" if rows.baseline == "intercept" else rows.baseline
        basis = _of_whole_groups(rows.basis, codes)[keys % width]
        if basis.size:
            basis, singular, _ = np.linalg.svd(basis - basis.mean(axis=0), full_matrices=False)
            basis = basis[:, singular > 1e-8 * singular[0]]
        model = label_regression(units[:count], rows.tested, rows.aims, basis, baseline, units[-1])
        return cls(model, averages, label)

    def fit(self, rows: Fit) -> Fit:
        means = np.vstack([rows.means, np.zeros(rows.means.shape[1])])
        return self.model.fit(self.averages @ rows.residuals + means[self.label])

    def tests(self, rows: Fit, columns: Array) -> tuple[Array, Array, Array]:
        model, fit = self.model, self.fit(rows)
        df, count = model.dfs.sum(), model.tested
        if model.baseline != "control" or model.dfs.max() >= REPLICATED or 2 * df < len(model.own):
            return welch(model, fit, columns)[:3]
        # No label shows its own variance, but together they show a common one: Student's test.
        shift = np.where(model.known[:count, None], fit.means[:count], np.nan)
        variance = (fit.residuals**2).sum(axis=0) / df
        stderr = np.sqrt(np.outer((model.own + model.rest)[:count], variance))
        return shift, stderr, 2 * stdtr(df, -np.abs(np.where(shift == 0, 0, shift / stderr)))


def _of_whole_groups(basis: Array, codes: Array) -> Array:
    """``[group, term]``: the covariates that are constant in each group, and cost it a degree."""
    sizes = np.bincount(codes)
    sums = sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1))).T @ basis
    means = sums / np.maximum(sizes, 1)[:, None]
    between, directions = np.linalg.eigh(sums.T @ means)
    return means @ directions[:, between > 1 - 1e-6]


@dataclass(frozen=True)
class Relatives:
    """The linear mixed model, with each variable's own heritability. `design` is rotated."""

    effect: RandomEffect
    design: Array
    tested: int

    @classmethod
    def of(cls, rows: LabelRegression, effect: RandomEffect) -> Relatives:
        if rows.baseline == "consensus" or not rows.known.all():
            raise InputError(
                "kinship needs control rows, and labels that can be told from each other and from "
                "the covariates. Name the untreated rows in control=, or the families in groups=."
            )
        require_memory(32 * rows.n * rows.matrix.shape[1], "the mixed model of the labels")
        return cls(effect, effect.rotate(rows.matrix.toarray()), rows.tested)

    def tests(self, rows: Fit, columns: Array) -> tuple[Array, Array, Array]:
        outcomes, found = self.effect.rotate(rows.values), []
        for group in range(self.tested):
            checkpoint()
            found.append(self.effect.coefficient(outcomes, np.roll(self.design, -group, axis=1)))
        shift, stderr, df, _ = np.stack(found, axis=1)
        return shift, stderr, 2 * stdtr(df, -np.abs(shift / stderr))
