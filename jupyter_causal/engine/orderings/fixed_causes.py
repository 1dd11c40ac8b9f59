"""A sample's variables regressed on the causes that come before every ordering.

Those are the covariates, any trend and seasons, the means of groups, and the past of all series.
"""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from jupyter_causal.basics.names import Names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.sample.autoregression import Autoregression, autoregression
from jupyter_causal.engine.sample.rows import Sample, Structure, prepare
from jupyter_causal.engine.sample.short_panel import note_correction
from jupyter_causal.tables.convert.frames import Data, as_frame
from jupyter_causal.tables.convert.matrices import Table, numeric_table
from jupyter_causal.tables.convert.transforms import SeriesTransform
from jupyter_causal.tables.roles.arguments import Covariates


def adjusted_sample(
    data: Data,
    notes: Notes,
    variables: Names | None,
    covariates: Covariates,
    structure: Structure,
    missing: str,
    transform: SeriesTransform,
) -> tuple[Sample, Autoregression]:
    """The rows, and the variables in order of name regressed on their fixed causes."""
    sample = prepare(
        as_frame(data, notes),
        notes,
        variables=variables,
        covariates=covariates,
        missing=missing,
        transform=transform,
        structure=structure,
    )
    assert isinstance(sample.source, pd.DataFrame)
    return sample, fitted_to(sample, numeric_table(sample.source), sorted(sample.variables), notes)


def fitted_to(sample: Sample, table: Table, names: Sequence[str], notes: Notes) -> Autoregression:
    """The fit of these columns of `table`, which holds the rows of `sample` as numbers."""
    column = {origin: name for name, origin in sample.past.items()}
    past = [column[name, lag] for lag in range(1, sample.lags + 1) for name in names]
    fit = autoregression(
        table.select(names),
        table.select(sorted(sample.covariates)).values,
        table.select(past).values,
        sample.groups,
        sample.steps,
    )
    if fit.corrected:
        note_correction(fit.converged, notes)
    return fit
