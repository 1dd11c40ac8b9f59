"""The response over time to setting some series, for each order within a step that is possible.

The response is the effect within the step, from the innovations' covariance as in joint-IDA,
carried forward by the vector autoregression. For one intervention and a known order it is the
orthogonalised impulse response of the Cholesky factor (Sims, 1980), scaled to a shock of one unit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.basics.limits import enforce
from jupyter_causal.engine.effects.parent_sets import Choice
from jupyter_causal.engine.orderings import OrderingSet
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.engine.sample.autoregression import Autoregression, impulse_responses
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array

# There are at least so many draws, and so many of them beyond each end of a band.
_DRAWS, _DRAWS_IN_TAIL = 1000, 20


@saved("impulse_response")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ImpulseResponse(Result):
    """What `joint_ida` returns with a `horizon`.

    A response is the change in an outcome some steps after an intervention was set one unit higher
    for one step, while the other interventions were held fixed for that step.

    Attributes
    ----------
    interventions, outcomes : tuple of str
    variables : tuple of str
        All the series in the model.
    parents : list of {intervention: tuple of names}
        The choices of what may cause each intervention within a step, heaviest first.
    weights : array
        Each choice's share of the orderings, or of the graph's DAGs. These are not probabilities.
    responses : array of shape (choices, steps, interventions, outcomes)
        From step 0 to `horizon`.
    bands, cumulative_bands : array of shape (2, steps, interventions, outcomes)
        The lower and upper ends that `to_frame` and `cumulative` give.
    n_orderings : int or None
        The orders within a step that the band spans. None if a graph or parents gave the choices.
    orderings : OrderingSet or None
        The confidence set that ruled out the other orders, if one did.
    graph : CausalGraph or None
        The graph that gave the choices, if one did.
    n : int
        Rows used, which are those with a whole past.
    ignored : tuple of str
        The options that were set and played no part.
    """

    interventions: tuple[str, ...]
    outcomes: tuple[str, ...]
    variables: tuple[str, ...]
    parents: list[dict[str, tuple[str, ...]]]
    weights: Array
    responses: Array
    bands: Array
    cumulative_bands: Array
    n_orderings: int | None
    orderings: OrderingSet | None
    graph: CausalGraph | None
    n: int
    ignored: tuple[str, ...] = ()

    @property
    def horizon(self) -> int:
        return self.options["horizon"]

    @property
    def level(self) -> float:
        return self.options["level"]

    def to_frame(self) -> pd.DataFrame:
        """A row for each intervention, outcome and step.

        ``effect`` is the weighted mean over the choices of parents, and ``min`` and ``max`` are
        their range. ``lower`` and ``upper`` add the sampling error. They hold the true response
        with a probability of at least `level`, for each row by itself.
        """
        return self._table(self.responses, self.bands)

    def cumulative(self) -> pd.DataFrame:
        """`to_frame` for the sum of the responses up to each step.

        If the outcome was differenced, this is the response of its level.
        """
        return self._table(self.responses.cumsum(axis=1), self.cumulative_bands)

    def _table(self, responses: Array, bands: Array) -> pd.DataFrame:
        levels = [self.interventions, self.outcomes, range(self.horizon + 1)]
        index = pd.MultiIndex.from_product(levels, names=["intervention", "outcome", "step"])
        columns = {
            "effect": np.tensordot(self.weights, responses, 1),
            "min": responses.min(axis=0),
            "max": responses.max(axis=0),
            "lower": bands[0],
            "upper": bands[1],
        }
        table = {name: values.transpose(1, 2, 0).ravel() for name, values in columns.items()}
        return pd.DataFrame(table, index).reset_index()


def responses_with_bands(
    fit: Autoregression,
    choices: Sequence[Choice],
    outcomes: Sequence[str],
    horizon: int,
    level: float,
    seed: int,
    job: Job,
) -> tuple[Array, Array, Array]:
    """The `responses`, `bands` and `cumulative_bands` of an `ImpulseResponse`.

    A band is the union of the choices' percentile intervals at `level`. Unlike the delta method's,
    these do not shrink with the estimate as a response dies out.
    """
    names, tail = list(fit.table.names), (1 - level) / 2
    p, k, count = len(names), len(choices[0]), max(_DRAWS, math.ceil(_DRAWS_IN_TAIL / tail))
    cells = (horizon + 1) * len(outcomes)
    size = 8 * (
        count * (4 * p * p * (fit.lags + 1) + cells * (p + 3 * k)) + len(choices) * k * cells
    )
    enforce("max_matrix_bytes", size, f"bytes for {count:,} draws of the responses")
    job.report("Resampling")
    coefficients, covariances = fit.draws(count, seed)
    # The estimate goes first in every stack, and the draws follow.
    coefficients = np.concatenate([fit.coefficients[None], coefficients])
    scale = np.sqrt(fit.covariance.diagonal())
    sigma = fit.covariance / np.outer(scale, scale)
    changes = np.concatenate([np.zeros((1, p, p)), covariances / np.outer(scale, scale) - sigma])

    shape = horizon + 1, k, len(outcomes)
    responses, ends = np.empty((len(choices), *shape)), np.full((2, 2, *shape), np.inf)
    rank = max(round(tail * (count + 1)) - 1, 0)
    # Some draws of a persistent series are explosive, and far ahead they overflow.
    with np.errstate(over="ignore", invalid="ignore"):
        onward = impulse_responses(coefficients, horizon, [names.index(y) for y in outcomes])
        for done, choice in enumerate(choices):
            checkpoint()
            job.report("Responses", done, len(choices))
            families = [[names.index(name) for name in (x, *own)] for x, own in choice.items()]
            units = scale / scale[[family[0] for family in families], None]
            paths = (_impacts(sigma, changes, families) * units)[:, None] @ onward
            responses[done] = paths[0]
            for end, values in zip(ends, (paths, paths.cumsum(axis=1)), strict=True):
                drawn = np.sort(np.moveaxis(values[1:], 0, -1))
                np.minimum(end[0], np.minimum(drawn[..., rank], values[0]), out=end[0])
                np.minimum(end[1], -np.maximum(drawn[..., -1 - rank], values[0]), out=end[1])
    ends[:, 1] *= -1
    return responses + 0.0, ends[0] + 0.0, ends[1] + 0.0


def _impacts(sigma: Array, changes: Array, families: list[list[int]]) -> Array:
    """``[change of sigma, intervention, series]``: the joint effects within a step, by RRC.

    A family is an intervention and then its parents. The single effects are regression
    coefficients, and are taken to first order in each change.
    """
    p, nodes = len(sigma), [family[0] for family in families]
    singles, free = np.empty((len(changes), len(nodes), p)), np.ones((len(nodes), p), bool)
    for at, family in enumerate(families):
        inverse = np.linalg.inv(sigma[np.ix_(family, family)])
        coefficients, lever, residuals = inverse @ sigma[family], np.zeros(p), np.eye(p)
        lever[family], free[at, family] = inverse[0], False
        residuals[family] -= coefficients
        singles[:, at] = (coefficients[0] + changes @ lever @ residuals) * free[at]
    joint = np.empty_like(singles)
    for at in range(len(nodes)):
        table = singles
        for held, node in enumerate(nodes):
            if held != at:
                table = (table - table[:, :, node, None] * table[:, held, None]) * free
        joint[:, at] = table[:, at]
    joint[:, :, nodes] = np.eye(len(nodes))
    return joint
