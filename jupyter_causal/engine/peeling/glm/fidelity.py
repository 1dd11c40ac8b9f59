"""The first stage: each variable's generalised linear model on the instruments alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from jupyter_causal.engine.peeling.glm.outcomes import Outcome
from jupyter_causal.engine.peeling.total_effects import FIRST_INSTRUMENT_LEVEL
from jupyter_causal.engine.regression.families import Response
from jupyter_causal.engine.regression.glm import Regression, Selection, select
from jupyter_causal.engine.regression.glm_mixed import Groups
from jupyter_causal.tables.matrices import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """The checked data, with variables and instruments in order of name and rows last.

    `fixed` holds the intercept and the covariates. The `instruments` are standardised, and
    orthogonal to those. `folds` is None unless the tuning is by cross-validation.
    ``targets[variable, instrument]`` marks what the user has stated.
    """

    outcomes: list[Outcome]
    fixed: Array
    instruments: Array
    targets: Array
    groups: Groups | None
    folds: Array | None

    def on_instruments(self, response: Response, stated: Array | None = None) -> Regression:
        """The instruments `stated` for the response were sought among themselves only."""
        q = len(self.instruments)
        return Regression(
            response=response,
            fixed=self.fixed,
            columns=self.instruments,
            terms=np.arange(q),
            searched=np.full(q, q) if stated is None else np.where(stated, stated.sum(), q),
            groups=self.groups,
        )


def fidelity_model(sample: Sample, variable: int) -> Selection:
    """Equation (4). As in the linear model, a best instrument that is significant is kept."""
    regression = sample.on_instruments(sample.outcomes[variable].response, sample.targets[variable])
    extra = len(regression.response.y) - 1
    floor = special.chdtri(1 + extra, FIRST_INSTRUMENT_LEVEL / len(sample.instruments)) - extra
    return select(regression, sample.folds, floor)
