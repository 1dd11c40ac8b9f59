"""The data of `peel_glm` as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.limits import require_memory
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.instruments.redundancy import distinct_with_targets
from jupyter_causal.engine.peeling.glm.outcomes import Outcome, read_outcomes
from jupyter_causal.engine.regression.design_effects import (
    Dependence,
    Groups,
    Relatives,
    leading_components,
)
from jupyter_causal.engine.regression.families import Response
from jupyter_causal.engine.regression.gaussian import FOLDS
from jupyter_causal.engine.regression.glm import Regression
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.sample.mixed_model import RandomEffect
from jupyter_causal.engine.statistics.residuals import (
    MIN_ROWS,
    adjusted_columns,
    without_covariates,
)
from jupyter_causal.tables.convert.blocks import select
from jupyter_causal.tables.convert.matrices import Array, numeric_table
from jupyter_causal.tables.roles.assignment import Roles

# With fewer rows, a regression spends most of its time holding Python's lock.
_ROWS_FOR_THREADS = 2000


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """The checked data, with variables and instruments in order of name and rows last.

    Attributes
    ----------
    outcomes : list of Outcome
    fixed : float[k, n]
        The intercept, and a basis of the covariates and of the kinship's leading components.
    instruments, names, scale : float[q, n], list of str, float[q]
        The distinct instruments, orthogonal to `fixed` and standardised, and what was divided out.
    targets : bool[p, q]
        What the user has stated.
    dependence : Dependence or None
        How the rows are correlated, if `groups` or `kinship` was given.
    folds : int[n] or None
        None unless the tuning is by cross-validation.
    """

    outcomes: list[Outcome]
    fixed: Array
    instruments: Array
    names: list[str]
    scale: Array
    targets: Array
    dependence: Dependence | None
    folds: Array | None

    @property
    def small(self) -> bool:
        """Whether a fit is mostly Python's own work, so that threads would only slow each other."""
        return self.fixed.shape[1] < _ROWS_FOR_THREADS

    def lone_score(self, variable: int, instrument: int) -> float:
        """The score statistic of one instrument alone, on the scale of a t."""
        products = self.outcomes[variable].columns @ self.instruments[instrument]
        return float(np.abs(products).max() / self.fixed.shape[1] ** 0.5)

    def on_instruments(self, response: Response, stated: Array | None = None) -> Regression:
        """The instruments `stated` for the response were sought among themselves only."""
        q = len(self.instruments)
        return Regression(
            response=response,
            fixed=self.fixed,
            columns=self.instruments,
            terms=np.arange(q),
            searched=np.full(q, q) if stated is None else np.where(stated, stated.sum(), q),
            dependence=self.dependence,
            correlations=self._correlations,
        )

    @cached_property
    def _correlations(self) -> Array | None:
        return None if self.dependence is None else self.dependence.correlation(self.instruments)


def checked_sample(
    roles: Roles, options: dict[str, Any], effect: RandomEffect | None, workers: int, notes: Notes
) -> Sample:
    frame, variables, candidates = roles.frame, sorted(roles.variables), sorted(roles.instruments)
    n, p, q = len(frame), len(variables), len(candidates)
    require_memory(
        peak_bytes(n, p, q, workers * (options["tuning"] == "cv")),
        f"peel_glm with {counted(p, 'variable')}, {counted(q, 'instrument')} and "
        f"{counted(n, 'row')}",
        "Keep fewer instruments, such as the best of each cis window, or use peel",
    )
    used, covariates = select(frame, candidates + roles.covariates), roles.covariates
    if effect is not None and (components := _components(effect)):
        used, covariates = used.assign(**components), [*covariates, *components]
    table = numeric_table(used, MIN_ROWS)
    outcomes = read_outcomes(frame, variables, options["family"], options["trials"], notes)
    if covariates:
        # Only to refuse a variable that the covariates determine.
        names = [outcome.name for outcome in outcomes for _ in outcome.columns]
        columns = np.concatenate([outcome.columns for outcome in outcomes]).T
        without_covariates(columns, names, table.select(covariates))
    values, scale, basis = adjusted_columns(table, candidates, covariates)
    fixed = np.vstack([np.ones((1, n)), basis.T * np.sqrt(n)])
    gram = values.T @ values / n
    kept, targets = distinct_with_targets(gram, roles, variables, candidates, n - len(fixed), notes)

    groups = None if options["groups"] is None else _groups(frame[options["groups"]])
    folds = None
    if options["tuning"] == "cv":
        # A subject's rows stay together, or the held-out rows would not be new.
        index = np.arange(n) if groups is None else groups.index
        folds = (stream(options["seed"], "folds").permutation(index.max() + 1) % FOLDS)[index]
    return Sample(
        outcomes=outcomes,
        fixed=fixed,
        instruments=np.ascontiguousarray(values.T[kept]),
        names=[candidates[i] for i in kept],
        scale=scale[kept],
        targets=targets,
        dependence=groups if effect is None else _relatives(effect, fixed),
        folds=folds,
    )


def peak_bytes(n: int, p: int, q: int, validating: int = 0) -> int:
    """The most that a fit holds at once. A `validating` worker copies the instruments."""
    instruments = n * q * max(4, 1 + (FOLDS + 1) * validating) + 3 * q * q
    return 8 * (instruments + 18 * n * p + 10 * p * q + 16 * p * p)


def _components(effect: RandomEffect) -> dict[str, Array]:
    """The principal components of a kinship matrix that are adjusted for as covariates."""
    assert effect.vectors is not None
    ranked = np.argsort(-effect.eigenvalues)[: leading_components(effect.eigenvalues, MIN_ROWS)]
    # The leading one of a matrix that was not centred can be the intercept.
    varying = [at for at in ranked if effect.vectors[:, at].var() * len(effect.vectors) > COLLINEAR]
    return {f"kinship component {k}": effect.vectors[:, at] for k, at in enumerate(varying, 1)}


def _relatives(effect: RandomEffect, fixed: Array) -> Relatives:
    assert effect.vectors is not None
    return Relatives.of((effect.vectors * effect.eigenvalues) @ effect.vectors.T, fixed)


def _groups(labels: pd.Series) -> Groups:
    index, found = pd.factorize(labels)
    if len(found) == len(labels):
        raise InputError(
            f"groups: every row has its own value of {labels.name!r}, so nothing is repeated. "
            "Name the column of subjects, or leave groups out."
        )
    if len(found) < MIN_ROWS:
        raise InputError(
            f"groups: {labels.name!r} has {counted(len(found), 'group')}, and a mixed model needs "
            f"at least {MIN_ROWS}. With so few, pass their indicators as covariates."
        )
    return Groups(index)
