"""Each variable's family, and its values as a response and as a regressor."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import some_names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice, whole_number
from jupyter_causal.engine.regression.families import IDENTITY, LOG, LOGIT, Response
from jupyter_causal.engine.result import saved
from jupyter_causal.tables.convert.matrices import Array, numeric_table, standardised

Family = Literal["auto", "gaussian", "bernoulli", "binomial", "poisson", "multinomial"]
SCALES = {
    "gaussian": "mean",
    "bernoulli": "log odds",
    "binomial": "log odds",
    "poisson": "log rate",
    "multinomial": "log odds",
}
_MOST_CLASSES = 20
_RARE, _HUGE = 10, 1e6
# Of two labels, one of these is the reference, whatever the alphabet says.
_ABSENT = {"no", "n", "false", "control", "ctrl", "healthy", "normal", "absent", "negative", "none"}


@saved("peeling_glm_outcome")
@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """One variable, with a row in each array for every level but the first.

    Attributes
    ----------
    levels : tuple of str
        The classes of a categorical variable, the reference first.
    divisor : float
        What the values were divided by to make the response.
    columns, scale : float[m, n], float[m]
        The standardised values as a cause of others, and the standard deviations divided out.
    """

    name: str
    family: str
    levels: tuple[str, ...]
    response: Response
    divisor: float
    columns: Array
    scale: Array

    @property
    def unit(self) -> float:
        """Turns a slope for `response` into the user's units. A logarithm has none."""
        return self.divisor if self.family == "gaussian" else 1.0

    def expected(self, mean: Array) -> Array:
        """A fitted mean on the scale of `columns`."""
        return self.columns - (self.response.y - mean) * self.divisor / self.scale[:, None]


def check_options(family: Any, trials: Any) -> None:
    for value in family.values() if isinstance(family, Mapping) else [family]:
        choice("family", value, Family)
    for value in _given(trials):
        if not isinstance(value, str):
            whole_number("trials", value, 1)


def trial_columns(trials: Any) -> list[str]:
    return [value for value in _given(trials) if isinstance(value, str)]


def _given(trials: Any) -> list[Any]:
    return list(trials.values()) if isinstance(trials, Mapping) else [trials] * (trials is not None)


def stated_families(
    names: list[str], family: Any, trials: Any
) -> tuple[dict[str, str], dict[str, Any]]:
    """The family and the trials of each variable, as far as the options give them."""
    families = by_variable("family", family, names)
    totals = by_variable("trials", trials, names)
    if isinstance(trials, Mapping) or "binomial" not in families.values():
        families |= {name: "binomial" for name in totals if families.get(name, "auto") == "auto"}
    binomial = {name for name in names if families.get(name) == "binomial"}
    if (unused := set(totals) - binomial) and (isinstance(trials, Mapping) or not binomial):
        raise InputError(
            "trials is for binomial variables, but family says otherwise for "
            f"{listed(sorted(unused))}. Change one of the two."
        )
    if lacking := sorted(binomial - set(totals)):
        raise InputError(
            f"The binomial family needs the number of trials of {listed(lacking)}. Pass trials= "
            "with a number or a column, or use 'bernoulli' for one trial."
        )
    return families, totals


def read_outcomes(
    frame: pd.DataFrame, names: list[str], family: Any, trials: Any, notes: Notes
) -> list[Outcome]:
    families, totals = stated_families(names, family, trials)
    # One check of all the plain numbers is much faster than one of each.
    kinds = frame.dtypes
    plain = [name for name in names if kinds[name].kind in "biuf"]
    numbers = dict(zip(plain, numeric_table(frame[plain]).values.T, strict=True))
    outcomes = [
        _outcome(frame, name, numbers.get(name), families.get(name, "auto"), totals.get(name))
        for name in names
    ]
    _warn(frame, outcomes, notes)
    return outcomes


def by_variable(argument: str, given: Any, names: list[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        return {} if given is None else dict.fromkeys(names, given)
    # A variable's own entry wins over a glob that covers it.
    keys = sorted(given, key=lambda key: str(key) in names)
    return {name: given[key] for key in keys for name in some_names(argument, str(key), names)}


def _outcome(
    frame: pd.DataFrame, name: str, values: Array | None, family: str, trials: int | str | None
) -> Outcome:
    column = frame[name]
    nested = column.dtype == object and not all(isinstance(value, Hashable) for value in column)
    if nested or column.dtype.kind in "mMc":
        kind = "lists or other containers" if nested else f"{column.dtype} values"
        raise InputError(f"{name!r} holds {kind}. Convert it, or leave it out.")
    labels = isinstance(column.dtype, pd.CategoricalDtype) or (
        column.dtype.kind not in "biuf" and not _all_numbers(column)
    )
    categorical = family in ("auto", "bernoulli", "multinomial")
    if values is None:
        values = np.empty(0) if labels and categorical else _numbers(frame, name)
    if family == "auto":
        counts = not labels and _are_counts(values).all()
        family = "multinomial" if labels else "poisson" if counts else "gaussian"
        family = "bernoulli" if _has_two_values(column, values) else family
        if family == "multinomial":
            _refuse_stray_text(column)

    levels: tuple[str, ...] = ()
    total, divisor = np.ones(len(column)), 1.0
    if family in ("bernoulli", "multinomial"):
        levels, y = _classes(column, family)
        link, regressor = LOGIT, y
    elif family == "gaussian":
        y, (divisor,) = standardised(values[:, None])
        link, y, regressor = IDENTITY, y.T, values[None]
    else:
        _refuse(name, family, values, ~_are_counts(values), "whole numbers from 0")
        regressor = values[None]
        if family == "poisson":
            # The dispersion is estimated, so dividing changes only the intercept.
            divisor = max(1.0, values.mean())
            link, y = LOG, regressor / divisor
        else:
            total = _trials(frame, trials)
            _refuse(name, family, values, values > total, "no more successes than trials")
            link, y = LOGIT, regressor / total
            if isinstance(trials, str):
                regressor = numeric_table(pd.DataFrame({name: y[0]})).values.T
            else:
                divisor = total[0]
    columns, scale = standardised(regressor.T)
    dispersed = link != LOGIT or bool(total.max() > 1)
    return Outcome(
        name=name,
        family=family,
        levels=levels,
        response=Response(link, np.array(y, float, order="C"), total, dispersed),
        divisor=float(divisor),
        columns=np.ascontiguousarray(columns.T),
        scale=scale,
    )


def _has_two_values(column: pd.Series, values: Array) -> bool:
    return (len(np.unique(values)) if len(values) else column.nunique()) == 2


def _all_numbers(column: pd.Series) -> bool:
    return all(isinstance(value, Real) or hasattr(value, "as_tuple") for value in column)


def _numbers(frame: pd.DataFrame, name: str) -> Array:
    return numeric_table(frame[name].to_frame()).values[:, 0]


def _are_counts(values: Array) -> Array:
    return (values >= 0) & (values == np.floor(values))


def _trials(frame: pd.DataFrame, trials: int | str | None) -> Array:
    if not isinstance(trials, str):
        return np.full(len(frame), trials, float)
    total = np.array(pd.to_numeric(frame[trials], errors="coerce"), float)
    if (bad := ~(np.isfinite(total) & _are_counts(total) & (total > 0))).any():
        raise InputError(
            f"trials: {trials!r} must hold whole numbers from 1, but holds "
            f"{str(frame[trials][bad].iloc[0])[:40]!r}. Correct or drop those rows."
        )
    return total


def _refuse(name: str, family: str, values: Array, bad: Array, needs: str) -> None:
    if bad.any():
        raise InputError(
            f"The {family} family needs {needs}, but {name!r} holds {values[bad][0]:g}. "
            "Correct the values, or choose another family for that column."
        )


def _refuse_stray_text(column: pd.Series) -> None:
    """Numbers with a typo or a mark such as "n.d." among them are no categories."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        text = pd.to_numeric(column, errors="coerce").isna()
        if text.mean() < 0.5:
            example = column[text].iloc[0] if text.any() else column.iloc[0]
            raise InputError(
                f"{column.name!r} holds numbers as text, such as {str(example)[:40]!r}. Convert it "
                "to numbers, or give it the 'multinomial' family if these are categories."
            )


def _classes(column: pd.Series, family: str) -> tuple[tuple[str, ...], Array]:
    """The labels with the reference first, and an indicator for each of the others."""
    name = column.name
    plain = isinstance(column.dtype, np.dtype)
    codes, found = pd.factorize(column.to_numpy() if plain else column, sort=True)
    labels = [f"{x:.15g}" if isinstance(x, float) else str(x) for x in found]
    if len(labels) < 2:
        raise InputError(f"Constant columns carry no information: {name!r}. Leave them out.")
    if family == "bernoulli" and len(labels) > 2:
        raise InputError(
            f"The bernoulli family needs two values, but {name!r} holds {listed(labels, 5)}. "
            "Correct the values, or choose another family for that column."
        )
    if len(labels) > _MOST_CLASSES:
        raise InputError(
            f"{name!r} has {len(labels):,} different values, and a categorical variable may have "
            f"{_MOST_CLASSES}. Merge rare classes, or leave the column out if it is an id."
        )
    if len({label.strip().casefold() for label in labels}) < len(labels):
        raise InputError(
            f"Some labels of {name!r} differ only in case or spaces: {listed(labels)}. "
            "Spell each class one way."
        )
    if len(labels) > 2:
        reference = int(np.bincount(codes).argmax())
    else:
        reference = int([label.strip().casefold() in _ABSENT for label in labels] == [False, True])
    others = [code for code in range(len(labels)) if code != reference]
    indicators = (codes == np.array(others)[:, None]).astype(float)
    return tuple(labels[code] for code in [reference, *others]), indicators


def _warn(frame: pd.DataFrame, outcomes: list[Outcome], notes: Notes) -> None:
    if rare := [outcome.name for outcome in outcomes if _rarest(outcome) < _RARE]:
        notes.caution(
            "rare-class",
            "A very rare class makes some edges unreliable.",
            f"A very rare class, seen fewer than {_RARE} times, in {listed(rare)}. Edges there "
            "are easily missed and their estimates are unreliable.",
            columns=rare,
        )
    counts = [outcome.name for outcome in outcomes if outcome.family == "poisson"]
    if huge := [name for name in counts if frame[name].max() > _HUGE]:
        notes.caution(
            "huge-counts",
            "A few huge counts can decide the fit.",
            f"Huge counts, above a million, in {listed(huge)}. A few rows can decide a Poisson "
            "fit; consider their logarithm with the 'gaussian' family.",
            columns=huge,
        )
    classes = [outcome.name for outcome in outcomes if len(outcome.levels) > 2]
    if ordered := [name for name in classes if getattr(frame[name].dtype, "ordered", False)]:
        notes.info(
            "order-unused",
            "The order of some categories is not used.",
            f"The order of the categories of {listed(ordered)} is not used.",
            columns=ordered,
        )


def _rarest(outcome: Outcome) -> float:
    response = outcome.response
    if response.link != LOGIT:
        return int(np.count_nonzero(response.y)) if response.link == LOG else np.inf
    seen = response.y @ response.trials
    return round(min(seen.min(), response.trials.sum() - seen.sum()))
