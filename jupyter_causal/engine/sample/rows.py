"""The one preparation of a sample, for every method with no instruments.

Rows are given roles and transformed, put in order of time, differenced, and set beside their own
past. A `Covariance` is only checked.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import Names, some_names
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.basics.options import choice
from jupyter_causal.engine.lagged.window import Past
from jupyter_causal.engine.sample import lag_order, series_notes, short_panel
from jupyter_causal.engine.sample.autoregression import Autoregression
from jupyter_causal.engine.sample.series import Series, arranged, with_row_numbers
from jupyter_causal.engine.sample.structure import Structure
from jupyter_causal.engine.sample.subsamples import Subsamples, is_refit, time_blocks
from jupyter_causal.engine.statistics.residuals import adjusted_columns, within_groups
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data, as_frame, measured_columns
from jupyter_causal.tables.convert.matrices import Array, Table, numeric_table
from jupyter_causal.tables.convert.timeline import Timeline
from jupyter_causal.tables.convert.transforms import (
    SeriesTransform,
    checked_transform,
    has_differences,
    split_differences,
    transformable,
)
from jupyter_causal.tables.roles.assignment import Roles, observed_roles, resolve_role
from jupyter_causal.tables.roles.missing import MISSING

__all__ = ["Sample", "Structure", "opened", "prepare"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """What a method fits.

    Attributes
    ----------
    source : DataFrame or Covariance
        The variables, their past and the covariates. Timed rows are sorted by group and time.
    variables : list of str
        In the user's order.
    past : dict
        The series and the lag of each column such as "x[t-1]": all series at lag 1, then at 2.
    covariates : list of str
        As coded, with the terms of any trend and seasons.
    groups, steps : int array or None
        Each row's group and time step.
    options : dict
        For the result. They prepare the same sample again.
    roles : Roles or None
        The rows for pictures, net of their groups' means.
    data : DataFrame or None
        The user's rows, beside any table of covariates.
    series : Series or None
        The rows before they were lagged, if they have times or groups.
    line : Timeline or None
        The complete rows of `data`, before any was lost to a difference.
    """

    source: pd.DataFrame | Covariance
    variables: list[str]
    covariates: list[str]
    options: dict[str, Any]
    past: Past = field(default_factory=dict)
    groups: Array | None = None
    steps: Array | None = None
    roles: Roles | None = None
    data: pd.DataFrame | None = None
    series: Series | None = None
    line: Timeline | None = None

    @property
    def n(self) -> int:
        return self.source.n if isinstance(self.source, Covariance) else len(self.source)

    @property
    def lags(self) -> int:
        return len(self.past) // len(self.variables)

    @property
    def absorbed(self) -> int:
        """The degrees of freedom that the groups' means take, beyond the one of a common mean."""
        return 0 if self.groups is None else int(self.groups.max())

    def table(self, notes: Notes, frame: pd.DataFrame | None = None, min_rows: int = 4) -> Table:
        """The columns of `source`, or of a recoded copy of it, as numbers net of group means.

        In a short panel the variables are also shifted along their past, so that least squares
        gives the bias-corrected slopes.
        """
        return self.corrected_table(notes, frame, min_rows)[0]

    def corrected_table(
        self, notes: Notes, frame: pd.DataFrame | None = None, min_rows: int = 4
    ) -> tuple[Table, Autoregression | None]:
        """`table`, and the fit behind any correction."""
        frame = self.source if frame is None else frame
        assert isinstance(frame, pd.DataFrame)
        table, fit = numeric_table(frame, min_rows + self.absorbed), None
        if self.groups is None:
            return table, None
        within = Table(table.names, within_groups(table.values, self.groups))
        if self.past and short_panel.is_short(self.groups):
            roles = self.variables, self.past, self.covariates
            fit = short_panel.correct(within, *roles, self.groups, self.steps, notes)
        return Table(table.names, within.values + table.values.mean(axis=0)), fit

    def with_lags(self, lags: int) -> Sample:
        """The same series, with another number of lags."""
        assert self.series is not None
        assert self.roles is not None
        frame, past, line = self.series.lagged(lags)
        grouped = self.options.get("groups") is not None
        groups = np.unique(line.groups, return_inverse=True)[1] if grouped else None
        if groups is not None and groups.max() + 1 == len(groups):
            raise InputError(
                f"No group of {self.options['groups']!r} has two rows"
                + f" beyond its first {counted(lags, 'step')}" * bool(lags)
                + ", so there is nothing to compare within groups."
            )
        # A covariate may vary only among the rows that are now the past, or between groups.
        idle = _constant(frame, self.series.covariates, groups)
        covariates = [name for name in self.series.covariates if name not in idle]
        if grouped and (fixed := _constant(frame, self.variables, groups)):
            raise InputError(
                f"Nothing varies within a group of {self.options['groups']!r} in {listed(fixed)}, "
                "and rows are compared only within their group. Leave those columns out."
            )
        frame = shown = blocks.select(frame, [*self.variables, *past, *covariates])
        if groups is not None and (numbers := blocks.of_type(frame, blocks.is_numeric)):
            values = frame[numbers].to_numpy(float, na_value=np.nan)
            values = within_groups(values, groups) + np.nanmean(values, axis=0)
            shown = blocks.replaced(frame, [pd.DataFrame(values, frame.index, numbers)])
        return replace(
            self,
            source=frame,
            past=past,
            covariates=covariates,
            groups=groups,
            steps=None if self.steps is None else line.steps,
            options=self.options | ({"lags": lags} if "lags" in self.options else {}),
            roles=replace(self.roles, frame=shown, covariates=covariates),
        )

    def subsamples(self, seed: int, fraction: float = 0.5) -> Subsamples:
        """Of the user's rows: single rows, whole groups, or blocks of time."""
        assert self.data is not None
        if self.line is None:
            return Subsamples(self.data, seed, fraction)
        lead = self.lags + has_differences(self.options["transform"])
        return time_blocks(self.data, self.line, lead, self.steps is not None, seed, fraction)


def opened(data: Data | Covariance, notes: Notes) -> tuple[pd.DataFrame | Covariance, list[str]]:
    """The data, read once, and their column names."""
    if isinstance(data, Covariance):
        return data, list(data.frame.columns)
    frame = as_frame(data, notes)
    return frame, list(frame.columns)


def prepare(
    data: Data | Covariance,
    notes: Notes,
    *,
    variables: Names | None = None,
    covariates: Any = None,
    missing: str = "error",
    transform: SeriesTransform = None,
    structure: Structure | None = None,
    numeric: bool = True,
    pairwise: bool = False,
    min_columns: int = 2,
) -> Sample:
    """`numeric`, `pairwise` and `min_columns` are those of `observed_roles`.

    A method that passes no `structure` has no order of time, and differences are refused.
    """
    choice("missing", missing, (*MISSING, "pairwise") if pairwise else MISSING)
    transform = checked_transform(transform, differences=structure is not None)
    structure = (structure or Structure()).checked()
    if isinstance(data, Covariance):
        asked = [name for name, value in structure.options.items() if value]
        if needs_rows := asked + ["transform"] * (transform is not None):
            raise InputError(
                f"{needs_rows[0]} needs the rows of the data, but data is a Covariance."
            )
        return _of_covariance(data, variables, covariates, missing, min_columns)

    own = as_frame(data, notes)
    frame, held = resolve_role(own, covariates, "covariates", "C", notes, missing != "error")
    if variables is None:
        taken = {*held, *structure.columns}
        variables = [name for name in measured_columns(own) if name not in taken]
    variables = some_names("variables", variables, own.columns.tolist())
    if both := sorted({*variables} & {*structure.columns} | {*held} & {structure.groups}):
        raise InputError(f"{listed(both)} cannot have two roles. Name each column once.")
    pointwise, differenced = split_differences(transform, variables)
    timed = structure.is_timed or bool(differenced)
    line, rows = None, frame
    if timed or structure.groups is not None:
        line = arranged(frame, structure, timed, missing, notes)
        rows = blocks.take_rows(frame, line.order).reset_index(drop=True)
    roles = observed_roles(
        rows,
        notes,
        variables=variables,
        covariates=held,
        missing=missing,
        transform=pointwise,
        numeric=numeric,
        pairwise=pairwise,
        min_columns=min_columns,
        grouped=line is not None,
    )
    sample = Sample(
        source=roles.frame,
        variables=roles.variables,
        covariates=roles.covariates,
        options=roles.options | {"transform": transform} | structure.options,
        roles=roles,
        data=frame,
    )
    if line is None:
        return sample

    line = line.take(roles.frame.index.to_numpy())
    series = Series(roles.frame, roles.variables, roles.covariates, line)
    series = series.differenced(transformable(roles.frame, differenced, notes))
    series = series.with_calendar(structure.trend, structure.seasons)
    if timed and structure.time is None:
        frame = with_row_numbers(frame)
    steps = line.steps if timed else None
    sample = replace(sample, series=series, line=line, steps=steps, data=frame)
    lags = _chosen_lags(sample, notes) if structure.lags == "auto" else structure.lags
    sample = sample.with_lags(lags)
    if idle := [name for name in roles.covariates if name not in sample.covariates]:
        notes.info(
            "idle-covariates",
            f"Nothing is left to adjust for in {listed(idle, 3)}.",
            f"The covariates {listed(idle)} were left out: they are constant in the rows analysed, "
            "or within every group, whose mean already adjusts for them.",
            columns=idle,
            warn=False,
        )
    if not is_refit():
        series_notes.examine(series, timed, sample.options, notes)
    return sample


def _of_covariance(
    data: Covariance, variables: Names | None, covariates: Any, missing: str, min_columns: int
) -> Sample:
    frame = data.frame
    known = list(frame.columns)
    held = some_names("covariates", covariates, known)
    if variables is None:
        variables = [name for name in known if name not in held]
    chosen = some_names("variables", variables, known)
    if both := sorted({*chosen} & {*held}):
        raise InputError(f"{listed(both)} cannot have two roles. Name each column once.")
    if len(chosen) < min_columns:
        raise InputError(
            f"The analysis needs at least {counted(min_columns, 'variable')}, but has "
            f"{listed(chosen) or 'none'}."
        )
    names = [*chosen, *held]
    return Sample(
        source=data if names == known else Covariance(frame.loc[names, names], data.n),
        variables=chosen,
        covariates=held,
        options={"covariates": held, "missing": missing, "transform": None},
    )


def _constant(frame: pd.DataFrame, names: list[str], groups: Array | None) -> list[str]:
    if not names:
        return []
    by = np.zeros(len(frame), int) if groups is None else groups
    return [name for name, most in frame[names].groupby(by).nunique().max().items() if most < 2]


def _chosen_lags(sample: Sample, notes: Notes) -> int:
    """Judged on the series of numbers, in the rows that are complete."""
    series = sample.series
    assert series is not None
    names = sorted(blocks.of_type(series.frame, blocks.is_numeric, series.variables))
    if not names:
        raise InputError("lags='auto' needs some series of numbers. Give the number of lags.")
    rows = np.flatnonzero(series.frame[names].notna().all(axis=1))
    frame = blocks.take_rows(blocks.select(series.frame, [*names, *series.covariates]), rows)
    numbers = Series(frame, names, series.covariates, series.line.take(rows))
    most = lag_order.most_lags(numbers.line, len(names))
    widest = replace(sample, series=numbers, variables=names).with_lags(most)
    with quiet():
        table = widest.table(Notes())
    values, _, basis = adjusted_columns(table, [*widest.past, *names], widest.covariates)
    freedom = table.n - basis.shape[1] - widest.absorbed
    lags = lag_order.best_lags(values.T @ values / table.n, freedom, len(names))
    notes.info(
        "lags-chosen",
        f"BIC chose {counted(lags, 'lag')}, of at most {most}.",
        f"The extended BIC of a sparse autoregression chose {counted(lags, 'lag')}, of at most "
        f"{most}." + " Longer lags were not tried, and may matter too." * (lags == most),
        warn=False,
    )
    return lags
