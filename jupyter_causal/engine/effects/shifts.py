"""How far an experiment moves each variable, which is needed to add their effects up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.options import choice, number
from jupyter_causal.tables.convert.matrices import Array

Shifts = str | Mapping[str, float]


def checked_shifts(shifts: Shifts, names: Sequence[str], has_means: bool) -> str | dict[str, float]:
    if isinstance(shifts, Mapping | pd.Series):
        given = {str(name): value for name, value in shifts.items()}
        if absent := [name for name in names if name not in given]:
            raise InputError(f"shifts has no value for {listed(absent)}. Give one for each.")
        return {name: number(f"shifts[{name!r}]", given[name]) for name in names}
    if choice("shifts", shifts, ("sd", "unit", "knockout")) == "knockout" and not has_means:
        raise InputError(
            "shifts='knockout' needs the means and a true zero, which a Covariance, ranks, "
            "logarithms and normal scores do not have. Give each variable's shift, as in "
            "shifts={'A': -2.5}."
        )
    return shifts


def shift_sizes(
    shifts: Shifts, names: Sequence[str], deviations: pd.Series, means: pd.Series | None
) -> Array:
    """Each variable's distance from its mean."""
    shifts = checked_shifts(shifts, names, means is not None)
    if isinstance(shifts, dict):
        return np.array(list(shifts.values()))
    if shifts == "knockout" and means is not None:
        return -means[list(names)].to_numpy()
    return deviations[list(names)].to_numpy() if shifts == "sd" else np.ones(len(names))
