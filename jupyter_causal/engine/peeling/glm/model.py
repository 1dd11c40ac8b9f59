"""What a fit keeps of its data and its network, for the tests through the instruments."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jupyter_causal.engine.peeling.glm.first_stage import unit_rows
from jupyter_causal.engine.peeling.glm.instrument_assignment import Network
from jupyter_causal.engine.peeling.glm.outcomes import Outcome
from jupyter_causal.engine.peeling.glm.sample import Sample
from jupyter_causal.engine.peeling.glm.second_stage import INSTRUMENT, Equation
from jupyter_causal.engine.peeling.grades import closure
from jupyter_causal.engine.regression.design_effects import (
    Dependence,
    Groups,
    Relatives,
)
from jupyter_causal.engine.regression.least_squares import residualize
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.result import saved
from jupyter_causal.tables.convert.matrices import Array


@saved("peeling_glm_model")
@dataclass(frozen=True, kw_only=True, eq=False)
class GlmModel:
    """The rows and the network, with variables in order of name.

    Attributes
    ----------
    outcomes : tuple of Outcome
    fixed : float[k, n]
        The intercept and a basis of the covariates.
    subjects : int[n] or None
        Each row's group.
    relatives : float[n, n] or None
        The `Relatives.excess` of a kinship matrix.
    instruments : float[r, n]
        The standardised instruments that are in some equation.
    acts, exclusive : bool[p, r]
        Which are in each equation, and which of those are the variable's alone.
    own : bool[p, r] or None
        Which belong to the variable, whatever else they act on. The first fits did not keep it.
    pushes : tuple of float[d, n]
        The `instrument_scores`, under the name that saved files give them.
    related : bool[p, p]
        Whether the row, or its residual, is in the equation of the column.
    ancestors : bool[p, p]
        The closure of `related`.
    association : float[p, p]
        A rough t statistic for the row as a term of the column's equation.
    """

    outcomes: tuple[Outcome, ...]
    fixed: Array
    subjects: Array | None
    instruments: Array
    acts: Array
    exclusive: Array
    pushes: tuple[Array, ...]
    related: Array
    ancestors: Array
    association: Array
    relatives: Array | None = None
    own: Array | None = None

    @property
    def instrument_scores(self) -> tuple[Array, ...]:
        """What each variable's exclusive instruments add to its predictors, as orthonormal rows.

        These are allele scores, if the instruments are SNPs. A variable with none has no row.
        """
        return self.pushes

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return tuple(outcome.name for outcome in self.outcomes)

    @cached_property
    def dependence(self) -> Dependence | None:
        if self.relatives is not None:
            return Relatives(self.relatives)
        return None if self.subjects is None else Groups(self.subjects)

    @cached_property
    def widths(self) -> Array:
        """int[p]: each variable's number of columns."""
        return np.array([len(outcome.columns) for outcome in self.outcomes])

    def valid(self, effect: int) -> Array:
        """int[p]: how many instruments each variable has that do not act on `effect` itself."""
        return self.exclusive[:, ~self.acts[effect]].sum(axis=1)

    def bypassed(self, effect: int) -> Array:
        """bool[p]: the variables that have an instrument in the equation of `effect`."""
        own = self.exclusive if self.own is None else self.own
        return np.asarray(own[:, self.acts[effect]].any(axis=1))

    @cached_property
    def reduced_form(self) -> Array:
        """float[p, p]: a rough t statistic for the row's instruments as causes of the column."""
        scores, columns = list(self.instrument_scores), self.adjusted_columns
        statistics = _statistics(scores, columns)
        if rows := self.dependence:
            alike = np.array([rows.correlation(score).max(initial=0) for score in scores])
            statistics /= np.sqrt([rows.inflation(alike, own) for own in columns]).T
        return statistics

    @cached_property
    def adjusted_columns(self) -> list[Array]:
        """Each variable's standardised columns, net of the covariates."""
        blocks = [outcome.columns for outcome in self.outcomes]
        net = unit_rows(residualize(np.concatenate(blocks), self.fixed))
        return np.split(net, np.cumsum(self.widths)[:-1])


def tested_model(sample: Sample, equations: list[Equation], network: Network) -> GlmModel:
    related, rows = network.related, sample.dependence
    used = network.acts.any(axis=0)
    scores = []
    for equation, own in zip(equations, map(np.flatnonzero, network.exclusive), strict=True):
        slopes = np.hstack(
            [equation.errors[:, :0], *(equation.slopes[INSTRUMENT, int(i)] for i in own)]
        )
        scores.append(_orthonormal(slopes @ sample.instruments[own]))
    model = GlmModel(
        outcomes=tuple(sample.outcomes),
        fixed=sample.fixed,
        subjects=rows.index if isinstance(rows, Groups) else None,
        relatives=rows.excess if isinstance(rows, Relatives) else None,
        instruments=sample.instruments[used],
        acts=network.acts[:, used],
        own=network.own[:, used],
        exclusive=network.exclusive[:, used],
        pushes=tuple(scores),
        related=related,
        ancestors=closure(related, network.order),
        association=np.empty(related.shape),
    )
    columns = model.adjusted_columns
    left = _statistics(columns, [unit_rows(equation.errors) for equation in equations])
    model.association[:] = np.where(related, _statistics(columns, columns), left)
    return model


def _statistics(first: list[Array], second: list[Array]) -> Array:
    """For each two blocks of standardised rows, their largest correlation times the root of n."""
    a, b = (np.repeat(np.arange(len(side)), list(map(len, side))) for side in (first, second))
    products = np.abs(np.concatenate(first) @ np.concatenate(second).T)
    largest = np.zeros((len(first), len(second)))
    np.maximum.at(largest, (a[:, None], b), products / np.sqrt(second[0].shape[1]))
    return largest


def _orthonormal(rows: Array) -> Array:
    """A basis with mean squares of 1. A single row keeps its sign."""
    if len(rows) == 1:
        return unit_rows(rows)[rows.any(axis=1)]
    values, vectors = np.linalg.eigh(rows @ rows.T)
    return unit_rows(vectors.T[values > COLLINEAR * values[-1]] @ rows)
