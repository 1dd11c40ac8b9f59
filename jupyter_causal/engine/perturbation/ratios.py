"""The modified likelihood ratio: equations (8) and (9) of Li, Shen and Pan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.tables.convert.matrices import Array

# The F law has a variance from here on.
MIN_DOF = 5


@dataclass(frozen=True)
class Terms:
    """Regressions to compare: term t tests the parents `causes[t]` (bool[p]) of `effects[t]`."""

    effects: Array
    causes: Array


@dataclass(frozen=True)
class Ratios:
    """For each term: the log-likelihood ratio, its degrees of freedom and the residual ones.

    `slope` and `stderr` are those of the last tested parent, and `unexplained` is the share of
    the response that the larger model leaves.
    """

    statistic: Array
    tested: Array
    dof: Array
    slope: Array
    stderr: Array
    unexplained: Array


@dataclass(frozen=True)
class Batch:
    """The statistics of some `perturbations` (rows) for some `hypotheses`; NaN if not usable."""

    perturbations: slice
    hypotheses: slice
    statistics: Array


def likelihood_ratios(
    columns: Array, responses: Array, kept: Array, terms: Terms, dof: int
) -> Ratios:
    """Compare the regressions of ``responses[effect]`` on rows of `columns`."""
    widest = int((kept.sum(axis=1) + terms.causes.sum(axis=1)).max()) + 1
    out = np.zeros((6, len(kept)))
    columns, responses = (np.require(array, float, ["C", "W"]) for array in (columns, responses))
    masks = np.require(kept, bool, ["C", "W"]), np.require(terms.causes, bool, ["C", "W"])
    work = np.empty((widest, widest)), np.empty(widest), np.empty(widest, np.int64)
    _ratios(columns, responses, terms.effects.astype(np.int64), *masks, float(dof), *work, out)
    return Ratios(*out)


@kernel
def _ratios(
    columns: Array,
    responses: Array,
    effects: Array,
    kept: Array,
    causes: Array,
    dof: float,
    factor: Array,
    along: Array,
    order: Array,
    out: Array,
) -> None:
    """Grow a Cholesky factor with the tested columns last: their entries are the gain."""
    width, rows = columns.shape
    p = causes.shape[1]
    for term in range(len(effects)):
        response = responses[effects[term]]
        total = 0.0
        for i in range(rows):
            total += response[i] ** 2
        loss, gain, size, tested = total, 0.0, 0, 0
        for step in range(width + p):
            if not (kept[term, step] if step < width else causes[term, step - width]):
                continue
            column = step if step < width else step - p
            norm = product = 0.0
            for i in range(rows):
                norm += columns[column, i] ** 2
                product += columns[column, i] * response[i]
            left = norm
            for a in range(size):
                entry, other = 0.0, order[a]
                for i in range(rows):
                    entry += columns[column, i] * columns[other, i]
                for b in range(a):
                    entry -= factor[size, b] * factor[a, b]
                factor[size, a] = entry / factor[a, a]
                left -= factor[size, a] ** 2
                product -= factor[size, a] * along[a]
            if left > COLLINEAR * norm:
                factor[size, size], order[size] = np.sqrt(left), column
                along[size] = product / factor[size, size]
                loss -= product**2 / left
                if step >= width:
                    gain, tested = gain + product**2 / left, tested + 1
                size += 1
        variance = max(loss, COLLINEAR * total) / max(dof - size, 1.0)
        out[0, term], out[1, term], out[2, term] = gain / variance / 2, tested, dof - size
        if tested:
            out[3, term] = along[size - 1] / factor[size - 1, size - 1]
            out[4, term] = np.sqrt(variance) / factor[size - 1, size - 1]
        out[5, term] = loss / total


def null_law(tested: Array, dof: Array) -> tuple[float, float, float]:
    """The law of a sum of ratios, as `scale` times F(`d`, `nu`): these three numbers.

    Twice the ratio tends to the chi-squared law of Proposition 5, but with 50 edges and 300 rows
    that limit still rejects too often. For one tested variable this F law is exact given the
    structure; for several it has the right mean and variance. Its limit is the same.
    """
    if len(tested) == 1:
        return float(tested[0]) / 2, float(tested[0]), float(dof[0])
    dof = np.maximum(dof, MIN_DOF)
    mean = tested * dof / (dof - 2)
    variance = mean**2 * 2 * (tested + dof - 2) / (tested * (dof - 4))
    d, spread = float(tested.sum()), float(variance.sum() / mean.sum() ** 2)
    nu = (2 * (d - 2) + 4 * d * spread) / (d * spread - 2)
    return float(mean.sum()) * (nu - 2) / nu / 2, d, nu


def law_in_words(law: tuple[float, float, float], perturbations: int) -> str:
    scale, d, nu = law
    if perturbations:
        return f"{perturbations:,} data perturbation{'s' * (perturbations > 1)}"
    return f"{scale:.3g} × F({d:g}, {nu:.0f})"


def tail(statistic: float, law: tuple[float, float, float]) -> float:
    scale, d, nu = law
    # No p-value is zero, though one may be too small for a float.
    return max(float(special.fdtrc(d, nu, statistic / scale)), 1e-300)
