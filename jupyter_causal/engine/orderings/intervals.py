"""Intervals for a causal effect that allow for not knowing the ordering (Algorithms 3 and 4)."""

from __future__ import annotations

from dataclasses import asdict
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Names, one_name, some_names
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.basics.options import choice, probability
from jupyter_causal.basics.shared_options import (
    Auto,
    Missing,
    documented,
)
from jupyter_causal.engine.orderings.basis import TestFunctions
from jupyter_causal.engine.orderings.confidence_set import OrderingSet
from jupyter_causal.engine.orderings.inversion import MAX_MEMORY, MAX_TESTS, ordering_set
from jupyter_causal.engine.orderings.lattice import members_of
from jupyter_causal.engine.orderings.results import EffectInterval, Interval
from jupyter_causal.engine.runtime.progress import ProgressOption
from jupyter_causal.engine.sample.rows import Structure
from jupyter_causal.tables.convert.frames import Data, as_frame
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.transforms import SeriesTransform, checked_transform
from jupyter_causal.tables.roles.arguments import Covariates

EffectKind = Literal["total", "direct"]


@documented
def effect_interval(
    data: Data | OrderingSet,
    cause: str,
    effect: str,
    *,
    level: float = 0.9,
    kind: EffectKind = "total",
    n_resamples: int | None = None,
    test_functions: TestFunctions | None = None,
    variables: Names | None = None,
    max_tests: int = MAX_TESTS,
    max_memory: float = MAX_MEMORY,
    covariates: Covariates = None,
    time: Names | None = None,
    lags: int | Auto = 0,
    groups: str | None = None,
    trend: bool = False,
    seasons: float | None = None,
    missing: Missing = "error",
    transform: SeriesTransform = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> EffectInterval:
    """Give a confidence interval for a linear causal effect when the ordering is unknown.

    Half of 1 - `level` goes to a confidence set of orderings, and half to the regression interval
    that each of its orderings implies. The result is their union, with 0 if `effect` comes before
    `cause` in some ordering. With `lags`, the effect is that within a time step.

    Parameters
    ----------
    data : table or OrderingSet
        Or a linear `ordering_set`, searched at an alpha of at most (1 - `level`) / 2.
    cause, effect : str
        The variable that is changed, and the one that responds.
    level : float
        The chance, at least, that the result holds the true effect in large samples.
    kind
        The effect along all paths, or with all other variables held fixed.
    n_resamples : int, optional
        Bootstrap draws for every test. By default their number adapts.
    variables
        `cause` and `effect` must be among them.
    max_tests : int
        Stop with an error before the search passes this many regression tests.

    Returns
    -------
    EffectInterval

    See Also
    --------
    ordering_set : The set behind the interval.
    joint_ida : Effects of several interventions, and their course over time.

    Notes
    -----
    The level holds for one pair, chosen in advance. Effects are on the scale of `transform`.

    References
    ----------
    Wang, Kolar and Drton, "Confidence sets for causal orderings", Algorithms 3 and 4.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> study = jc.simulate.orderings(4, 2000, coefficients="moderate")
    >>> result = jc.effect_interval(study.data, "Y1", "Y2", progress=False)
    >>> study.graph.weights["Y1", "Y2"] in result
    True
    >>> jc.effect_interval(result.orderings, "Y2", "Y1").intervals
    [(0.0, 0.0)]
    """
    level, kind = probability("level", level), choice("kind", kind, EffectKind)
    # Twelve digits make 1 - 0.9 the 0.1 that the user means.
    alpha, notes = float(f"{(1 - level) / 2:.12g}"), Notes(effect_interval)
    if isinstance(data, OrderingSet):
        known = list(data.variables)
    else:
        data = as_frame(data, notes)
        known = list(data.columns)
        known = known if variables is None else some_names("variables", variables, known)
    cause, effect = one_name("cause", cause, known), one_name("effect", effect, known)
    if cause == effect:
        raise InputError(f"cause and effect are both {cause!r}. Name two different variables.")

    structure = Structure(time, lags, groups, trend, seasons)
    if isinstance(data, OrderingSet):
        changed = {
            "n_resamples": n_resamples not in (None, data.options["n_resamples"]),
            "test_functions": test_functions is not None,
            "variables": variables is not None,
            "covariates": covariates is not None,
            **{
                name: value not in (None, 0, data.options.get(name))
                for name, value in asdict(structure.checked()).items()
            },
            "transform": checked_transform(transform, differences=True)
            not in (None, data.options.get("transform")),
            "seed": seed not in (0, data.options["seed"]),
        }
        orderings = _reused(data, alpha, [name for name in changed if changed[name]])
    else:
        orderings = ordering_set(
            data,
            alpha=alpha,
            n_resamples=n_resamples,
            test_functions=test_functions,
            variables=variables,
            max_tests=max_tests,
            max_memory=max_memory,
            covariates=covariates,
            **vars(structure),
            missing=missing,
            transform=transform,
            seed=seed,
            n_jobs=n_jobs,
            progress=progress,
        )

    # A column of the table may have had another role.
    cause, effect = (
        one_name(*named, orderings.variables) for named in (("cause", cause), ("effect", effect))
    )
    if not orderings:
        notes.caution(
            "no-ordering-fits",
            "No ordering fits the data, so there is no interval.",
            f"The set of orderings is empty at alpha={alpha:g}, so there is no interval. That does "
            "not rule out any value of the effect.",
        )
    with quiet():  # The set has issued its own.
        for note in orderings.notes:
            notes.add(note, warn=note.detail in orderings.warnings)
    names, lattice = orderings._names, orderings._lattice
    x, y = names.index(cause), names.index(effect)
    if kind == "total":
        subsets = lattice.before[(lattice.added == x) & (lattice.before >> y & 1 == 0)]
    else:
        subsets = lattice.before[(lattice.added == y) & (lattice.before >> x & 1 == 1)]
    pieces = _regression_intervals(orderings, subsets, x, y, alpha)
    if lattice.precedence[y, x]:
        pieces = np.vstack([pieces, [0, 0]])
    return EffectInterval(
        cause=cause,
        effect=effect,
        intervals=_union(pieces),
        naive=_naive(orderings, x, y, kind, 1 - level) if orderings else None,
        n_adjustment_sets=len(subsets),
        orderings=orderings,
        options={"level": level, "kind": kind}
        | {name: value for name, value in orderings.options.items() if name != "alpha"},
        **notes.fields(),
    )


def _reused(orderings: OrderingSet, alpha: float, changed: list[str]) -> OrderingSet:
    if changed:
        raise InputError(
            f"{listed(changed)} cannot change a set that is already computed. Leave that out, or "
            "pass the rows as data."
        )
    if basis := orderings.options["basis"]:
        raise InputError(
            f"effect_interval needs a linear model, but this set has basis={basis!r}, under which "
            "an effect is not one number. Pass a set computed with basis=None."
        )
    lowest = orderings.alpha_range[0]
    if alpha < lowest * (1 - 1e-9):
        lower = f", or ask for level={1 - 2 * lowest:g} or less" if lowest < 0.5 else ""
        raise InputError(
            f"level={1 - 2 * alpha:g} needs a set searched at alpha={alpha:g} or less, but this "
            f"one has alpha={lowest:g}. Pass the rows as data{lower}."
        )
    return orderings.at(alpha)


def _naive(orderings: OrderingSet, x: int, y: int, kind: str, alpha: float) -> Interval:
    best = [orderings._names.index(name) for name in orderings.best.ordering]
    if best.index(y) < best.index(x):
        return 0.0, 0.0
    subset = sum(1 << j for j in best[: best.index(x if kind == "total" else y)])
    return _union(_regression_intervals(orderings, np.array([subset]), x, y, alpha))[0]


def _regression_intervals(
    orderings: OrderingSet, subsets: Array, x: int, y: int, alpha: float
) -> Array:
    """The t interval for the coefficient of x when y is regressed on x and each subset."""
    covariance = orderings.covariance.loc[orderings._names, orderings._names].to_numpy()
    scale = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(scale, scale)
    members = members_of(subsets & ~(1 << x), len(scale))
    sizes, bounds = members.sum(axis=1), np.empty((len(subsets), 2))
    for size in map(int, np.unique(sizes)):
        alike, freedom = np.flatnonzero(sizes == size), orderings.n - orderings.absorbed - size - 2
        for rows in np.array_split(alike, -(-len(alike) // 2048)):
            others = np.nonzero(members[rows])[1].reshape(len(rows), size)
            order = np.hstack([others, np.tile([x, y], (len(rows), 1))])
            # The factor's last two rows describe x and y with the subset regressed out.
            factor = np.linalg.cholesky(correlation[order[:, :, None], order[:, None, :]])
            spread = factor[:, -2, -2]
            slope, error = factor[:, -1, -2] / spread, factor[:, -1, -1] / spread / freedom**0.5
            margin = stdtrit(freedom, 1 - alpha / 2) * error
            bounds[rows] = np.column_stack([slope - margin, slope + margin])
    return bounds * (scale[y] / scale[x])


def _union(pieces: Array) -> list[Interval]:
    merged: list[Interval] = []
    for low, high in sorted(pieces.tolist()):
        if merged and low <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], high)
        else:
            merged.append((low, high))
    return merged
