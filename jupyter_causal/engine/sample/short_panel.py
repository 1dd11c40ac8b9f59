"""Least squares on the past within short groups: its bias removed, and the noise that this adds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.lagged.window import Past
from jupyter_causal.engine.sample.autoregression import Autoregression, autoregression
from jupyter_causal.engine.statistics.correlation import Correlation
from jupyter_causal.engine.statistics.residuals import MIN_ROWS
from jupyter_causal.tables.convert.matrices import Array, Table

_DRAWS = 200
# The bootstrap holds a product of every column with every series, for each row.
_MOST_PRODUCTS = 15_000


def is_short(groups: Array) -> bool:
    """Whether Nickell's bias, about 2 / T in groups of T rows, can pass half a standard error."""
    return bool(2 * groups.max() / len(groups) > 0.5 / np.sqrt(len(groups)))


def correct(
    table: Table,
    variables: Sequence[str],
    past: Past,
    covariates: Sequence[str],
    groups: Array,
    steps: Array | None,
    notes: Notes,
) -> Autoregression | None:
    """Shift the variables of `table` along their past, so that least squares on it is unbiased.

    The table is net of group means, and is changed in place. Returns the fit, if there can be one.
    """
    spare = table.n - groups.max() - len(table.names)
    if spare < MIN_ROWS or not {*variables, *past} <= {*table.names}:
        note_bias(groups, notes)
        return None
    present, earlier, held = map(table.select, (variables, past, covariates))
    fit = autoregression(present, held.values, earlier.values, groups, steps)
    least_squares = fit.projection.including(earlier.values).residuals(present.values)
    own = [table.names.index(name) for name in variables]
    table.values[:, own] += least_squares - fit.innovations
    note_correction(fit.converged, notes)
    return fit


def note_correction(converged: bool, notes: Notes) -> None:
    near = (
        " Its equations have no exact solution, as happens near a unit root, so their nearest "
        "point was taken."
    )
    notes.info(
        "short-panel-corrected",
        "Lagged effects were corrected for the bias of short groups.",
        "Comparing rows within short groups biases lagged effects (Nickell, 1981). That was "
        "corrected by the method of moments of Breitung, Kripfganz and Hayakawa (2022)."
        + near
        * (not converged),
        warn=False,
    )


def note_bias(groups: Array, notes: Notes) -> None:
    """For an analysis that cannot correct it."""
    notes.invalid(
        "short-panel",
        "The groups are so short that lagged effects are biased.",
        f"With about {len(groups) / (groups.max() + 1):.0f} rows in a group, comparing rows within "
        "groups biases lagged effects (Nickell, 1981), and can make false edges. The bias is "
        "corrected only for linear relations among complete columns of numbers, with more rows "
        "than lagged columns.",
    )


def note_noise(notes: Notes, remedy: dict[str, str] | None = None) -> None:
    """For tests that cannot use a `Bootstrap`."""
    notes.invalid(
        "short-panel-noise",
        "The tests ignore the noise of the correction for short groups.",
        "The correction for short groups adds noise, which these tests leave out, so their "
        "p-values may be too small. The robust test allows for it, with up to about 70 series.",
        remedy=remedy,
    )


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Draws of a corrected correlation matrix, and the degrees of freedom of their variance."""

    matrices: Array
    freedom: float

    @staticmethod
    def of(
        fit: Autoregression | None, past: Past, correlation: Correlation, notes: Notes
    ) -> Bootstrap | None:
        """The columns of `correlation` are the `past`, and then the variables."""
        if fit is None:
            return None
        names, fixed, scale = correlation.names, len(past), correlation.scale
        if len(names) * (len(names) - fixed) > _MOST_PRODUCTS:
            note_noise(notes)
            return None
        place = {name: at for at, name in enumerate(fit.table.names)}
        effects = [place[name] for name in names[fixed:]]
        lags, causes = np.array([(past[a][1] - 1, place[past[a][0]]) for a in names[:fixed]]).T
        slopes, errors = fit.draws(_DRAWS, 0)
        slopes = slopes[:, lags, causes][:, :, effects] * (scale[:fixed, None] / scale[fixed:])
        errors = errors[:, effects][:, :, effects] / np.outer(scale[fixed:], scale[fixed:])
        matrices = np.tile(correlation.matrix, (_DRAWS, 1, 1))
        matrices[:, :fixed, fixed:] = across = correlation.matrix[:fixed, :fixed] @ slopes
        matrices[:, fixed:, :fixed] = across.swapaxes(1, 2)
        matrices[:, fixed:, fixed:] = across.swapaxes(1, 2) @ slopes
        matrices[:, fixed:, fixed:] += errors * correlation.n / fit.table.n
        return Bootstrap(matrices, 1 / (1 / _DRAWS + 1 / max(fit.projection.groups.max(), 30)))

    def variances(self, effect: int, causes: Array, given: Array) -> Array:
        """Of the slope of a column on each of `causes`, with the columns `given`."""
        columns = np.r_[effect, causes]
        across = self.matrices[:, given[:, None], columns]
        slopes = np.linalg.pinv(self.matrices[:, given[:, None], given], hermitian=True) @ across
        shared = self.matrices[:, effect, causes] - (across[..., :1] * slopes[..., 1:]).sum(axis=1)
        own = self.matrices[:, causes, causes] - (across * slopes)[..., 1:].sum(axis=1)
        return (shared / own).var(axis=0, ddof=1)
