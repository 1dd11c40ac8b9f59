"""The possible effects of a joint intervention, and what follows from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Pair, one_name
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice, number, probability, whole_number
from jupyter_causal.engine.effects.estimators import mechanism, rewired
from jupyter_causal.engine.effects.regressors import Regressors, made_definite
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array

ShiftName = Literal["sd", "unit", "knockout"]
Shifts = ShiftName | Mapping[str, float]
"""How far an experiment sets each variable from its mean, which is needed to add effects up."""


@saved("joint_ida")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JointEffects(Result):
    """What `joint_ida` returns: one row for each jointly valid choice of parents.

    Attributes
    ----------
    interventions, outcomes : tuple of str
    parents : list of {intervention: tuple of names}
        The choices, heaviest first.
    weights : array
        Each choice's share of the graph's DAGs. These are not probabilities of being true.
    exact_weights : bool
        False where the graph's DAGs could not be counted; a warning says why.
    joint_effects, single_effects : array of shape (choices, outcomes, interventions)
        Each intervention's effect with the others held fixed, and with the others left free.
    sampling_covariance : array
        For each choice and outcome, the covariance of the joint and then the single effects.
    graph : CausalGraph or None
        None if the parents were given.
    covariance : DataFrame
        The covariance of the variables before the intervention; for ranks, of the latent ones.
        With lags or groups it is net of those and of the covariates.
    means : Series or None
    n : int
    resampled : array of shape (resamples, 2, outcomes, interventions), or None
        With `n_resamples`, the smallest and the largest effect under each resample's own graph.
    ignored : tuple of str
        The options that were set and played no part.
    stated : tuple of (cause, effect)
        The graph's arrows that the user gave, and no search found.
    """

    interventions: tuple[str, ...]
    outcomes: tuple[str, ...]
    parents: list[dict[str, tuple[str, ...]]]
    weights: Array
    exact_weights: bool
    joint_effects: Array
    single_effects: Array
    sampling_covariance: Array
    graph: CausalGraph | None
    covariance: pd.DataFrame
    means: pd.Series | None
    n: int
    resampled: Array | None = None
    ignored: tuple[str, ...] = ()
    stated: tuple[Pair, ...] = ()
    _regressors: Regressors = field(default_factory=Regressors)

    @property
    def effects(self) -> pd.DataFrame:
        """A row per choice, a column per intervention. With several outcomes, ``effects["Y"]``."""
        return pd.DataFrame(self._wide(self.joint_effects), columns=self._columns())

    @property
    def stderr(self) -> pd.DataFrame:
        """Standard errors of `effects`. They take the choice of parents as true."""
        variances = np.einsum("coii->coi", self.sampling_covariance)[..., : len(self.interventions)]
        return pd.DataFrame(self._wide(np.sqrt(variances.clip(0))), columns=self._columns())

    @property
    def open_edges(self) -> list[Pair]:
        """The undirected edges that the choices differ on, as (intervention, neighbour)."""
        edges: list[Pair] = []
        for name in self.interventions:
            sets = [set(choice[name]) for choice in self.parents]
            varying = sorted(set.union(*sets) - set.intersection(*sets))
            edges += [(name, other) for other in varying if (other, name) not in edges]
        return edges

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per intervention, over all choices of parents.

        ``min_abs`` is the smallest absolute effect, ``mean`` the weighted mean, and ``min`` and
        ``max`` the range. ``lower`` and ``upper`` enclose every choice's confidence interval at
        `level`. They allow for errors in the graph only with `n_resamples`: then they also enclose
        that share of the resamples' ranges, and ``lower_given_graph`` and ``upper_given_graph``
        are the narrower ends that take the graph as true.
        """
        effects, margin = self.effects, self._margins(level)
        table = pd.DataFrame(
            {
                "min_abs": effects.abs().min(),
                "mean": self.weights @ effects,
                "min": effects.min(),
                "max": effects.max(),
                "lower": (effects - margin).min(),
                "upper": (effects + margin).max(),
            }
        )
        if self.resampled is None:
            return table
        lows, highs = self.resampled.reshape(len(self.resampled), 2, -1).swapaxes(0, 1)
        return table.assign(
            lower=np.minimum(
                table["lower"], np.quantile(lows, (1 - level) / 2, 0, method="weibull")
            ),
            upper=np.maximum(
                table["upper"], np.quantile(highs, (1 + level) / 2, 0, method="weibull")
            ),
            lower_given_graph=table["lower"],
            upper_given_graph=table["upper"],
        )

    def combined(self, shifts: Shifts = "sd") -> pd.DataFrame:
        """The change in the outcome when all the interventions are made, for each choice.

        `shifts` says how far each is set from its mean: "sd" for one standard deviation up,
        "unit" for one unit up, "knockout" for down to zero, or a mapping from name to amount.
        """
        sizes = self._sizes(shifts)
        return self._contrast("effect", np.r_[sizes, 0 * sizes])

    def epistasis(self, shifts: Shifts = "sd") -> pd.DataFrame:
        """The `combined` effect less the sum of the effects of each intervention alone."""
        if len(self.interventions) < 2:
            raise InputError("Epistasis needs at least two interventions.")
        sizes = self._sizes(shifts)
        return self._contrast("epistasis", np.r_[sizes, -sizes])

    def post_intervention_covariance(
        self,
        choice: int | None = None,
        *,
        mechanisms: Mapping[str, Mapping[str, float | None]] | None = None,
    ) -> pd.DataFrame:
        """The covariance once each intervention is cut from its parents and keeps its own noise.

        Parameters
        ----------
        choice : int
            The row of `parents`. Needed if there are several.
        mechanisms : mapping, optional
            New equations in place of cuts: ``{"A": {"C": 0.5, "D": None}}`` gives ``C -> A`` the
            coefficient 0.5, keeps that of ``D -> A``, and cuts the other edges into A.
        """
        parents = self._chosen(choice)
        changes = _checked_mechanisms(mechanisms, parents)
        names, scale = list(self.covariance.columns), self._deviations().to_numpy()
        sigma = self.covariance.to_numpy() / np.outer(scale, scale)
        if self.options["correlation"] != "pearson":
            (sigma,), repaired = made_definite(sigma[None])
            if repaired:
                text = "The rank correlations were first made positive definite."
                Notes().info("indefinite-correlations", text, text)
        for name, own in parents.items():
            node = names.index(name)
            fitted = mechanism(sigma, node, [names.index(a) for a in self._regressors.of(own)])
            removed = fitted.weights.copy()
            for parent, weight in changes.get(name, {}).items():
                at = [names.index(a) for a in self._regressors.indicators.get(parent, [parent])]
                removed[at] = (
                    0 if weight is None else removed[at] - weight * scale[at] / scale[node]
                )
            sigma = rewired(sigma, fitted.effects, removed)
        return pd.DataFrame(sigma * np.outer(scale, scale), names, names)

    def to_frame(self) -> pd.DataFrame:
        """A row for each choice of parents, outcome and intervention."""
        frame = self._rows(intervention=self.interventions)
        pairs = zip(frame["choice"], frame["intervention"], strict=True)
        return frame.assign(
            parents=[self.parents[choice][name] for choice, name in pairs],
            effect=self.joint_effects.ravel(),
            stderr=self.stderr.to_numpy().ravel(),
            weight=self.weights[frame["choice"]],
        )

    def _wide(self, values: Array) -> Array:
        return values.reshape(len(self.parents), -1).copy()

    def _columns(self) -> pd.Index:
        if len(self.outcomes) == 1:
            return pd.Index(self.interventions)
        levels = [self.outcomes, self.interventions]
        return pd.MultiIndex.from_product(levels, names=["outcome", "intervention"])

    def _rows(self, **more: tuple[str, ...]) -> pd.DataFrame:
        levels = {"choice": range(len(self.parents)), "outcome": self.outcomes, **more}
        return pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)

    def _margins(self, level: float) -> pd.DataFrame:
        sizes = [
            len({*choice, *self._regressors.of(chain(*choice.values()))}) + 1
            for choice in self.parents
        ]
        spare = np.maximum(1, self.n - self._regressors.absorbed - np.array(sizes))
        return self.stderr.mul(stdtrit(spare, (1 + probability("level", level)) / 2), axis=0)

    def _deviations(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.covariance.columns)

    def _sizes(self, shifts: Shifts) -> Array:
        return shift_sizes(shifts, self.interventions, self._deviations(), self.means)

    def _contrast(self, name: str, contrast: Array) -> pd.DataFrame:
        values = np.concatenate([self.joint_effects, self.single_effects], axis=-1) @ contrast
        errors = np.sqrt((self.sampling_covariance @ contrast @ contrast).clip(0))
        frame = self._rows().assign(**{name: values.ravel()}, stderr=errors.ravel())
        return frame.assign(weight=self.weights[frame["choice"]])

    def _chosen(self, choice: int | None) -> dict[str, tuple[str, ...]]:
        count = len(self.parents)
        if choice is None and count == 1:
            return self.parents[0]
        if choice is None or whole_number("choice", choice) >= count:
            raise InputError(f"choice must be a row of .parents, from 0 to {count - 1}.")
        return self.parents[choice]


def _checked_mechanisms(
    mechanisms: object, parents: dict[str, tuple[str, ...]]
) -> dict[str, dict[str, float | None]]:
    mechanisms = {} if mechanisms is None else mechanisms
    if not isinstance(mechanisms, Mapping) or not all(
        isinstance(equation, Mapping) for equation in mechanisms.values()
    ):
        raise InputError("mechanisms takes {intervention: {parent: new coefficient}}.")
    changes: dict[str, dict[str, float | None]] = {}
    for key, equation in mechanisms.items():
        name = one_name("mechanisms (for interventions only)", key, list(parents))
        if stray := [parent for parent in equation if str(parent) not in parents[name]]:
            raise InputError(
                f"mechanisms: in this choice the parents of {name!r} are "
                f"{listed(parents[name]) or 'none'}, not {listed(stray)}."
            )
        changes[name] = {
            str(parent): None if weight is None else number(f"mechanisms[{name!r}]", weight)
            for parent, weight in equation.items()
        }
    return changes


def checked_shifts(
    shifts: Shifts, names: Sequence[str], has_means: bool
) -> ShiftName | dict[str, float]:
    if isinstance(shifts, Mapping | pd.Series):
        given = {str(name): value for name, value in shifts.items()}
        if absent := [name for name in names if name not in given]:
            raise InputError(f"shifts has no value for {listed(absent)}. Give one for each.")
        return {name: number(f"shifts[{name!r}]", given[name]) for name in names}
    if choice("shifts", shifts, ShiftName) == "knockout" and not has_means:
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
