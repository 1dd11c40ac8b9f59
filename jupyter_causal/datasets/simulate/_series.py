"""Structural vector autoregressions: one set of series, or a panel of them."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.options import choice, number, whole_number
from jupyter_causal.basics.seeds import stream
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array

Errors = Literal["gaussian", "t3", "skewed", "uniform"]

# Each has mean 0 and variance 1.
_ERRORS = {
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "t3": lambda rng, shape: rng.standard_t(3, shape) / 3**0.5,
    "skewed": lambda rng, shape: rng.standard_exponential(shape) - 1,
    "uniform": lambda rng, shape: rng.uniform(-(3**0.5), 3**0.5, shape),
}
_BURN_IN, _LARGEST_ROOT, _DRAWS = 200, 0.97, 20


def series(
    p: int = 10,
    n: int = 500,
    *,
    lags: int = 2,
    within: float = 0.5,
    across: float = 1.0,
    errors: Errors = "gaussian",
    seasons: int | None = None,
    gaps: float = 0.0,
    groups: int | None = None,
    seed: int = 0,
) -> Dataset:
    """Simulate stationary time series that act on each other within a step and with lags.

    Each series depends on its own last value by 0.3 to 0.9. The other effects have a size of 0.2
    to 0.5 and either sign. The table has the column ``time``, and for a panel ``group``.

    Parameters
    ----------
    p : int
        The number of series.
    n : int
        Time steps, in each group.
    lags : int
        The longest lag.
    within, across : float
        The number of edges for each series: within a step, and with a lag to another series.
    errors : {"gaussian", "t3", "skewed", "uniform"}
        Independent, with variance 1. Skewed errors are centred exponentials.
    seasons : int, optional
        Add a cycle of this many steps. Each series has its own, as large as its error.
    gaps : float
        The share of the rows to leave out, at random.
    groups : int, optional
        Make a panel of this many groups. Each has its own constant in every equation, as large as
        the error.
    seed : int

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> panel = jc.simulate.series(3, 10, groups=20)
    >>> list(panel.data.columns), len(panel.data)
    (['group', 'time', 'X1', 'X2', 'X3'], 200)
    """
    p, n, lags = whole_number("p", p, 2), whole_number("n", n, 2), whole_number("lags", lags, 1)
    count = 1 if groups is None else whole_number("groups", groups, 1)
    draw = _ERRORS[choice("errors", errors, Errors)]
    for name, share in ("within", within), ("across", across), ("gaps", gaps):
        if number(name, share) < 0 or (name == "gaps" and share >= 1):
            raise InputError(f"{name} cannot be {share!r}.")
    length = n + _BURN_IN
    enforce("max_matrix_bytes", 8 * p * (2 * length * count + p * lags**2), "bytes for the series")
    rng = stream(seed, "series")
    effects = _stationary(p, lags, within, across, rng)

    shocks = draw(rng, (length, count, p))
    if groups is not None:
        shocks += rng.standard_normal((count, p))
    if seasons is not None:
        cycle = rng.standard_normal((whole_number("seasons", seasons, 2), 1, p))
        shocks += (cycle - cycle.mean(axis=0))[np.arange(length) % seasons]
    values = shocks @ np.linalg.inv(np.eye(p) - effects[0])
    reduced = _reduced(effects)
    for step in range(lags, length):
        values[step] += sum(values[step - lag] @ reduced[lag - 1] for lag in range(1, lags + 1))

    names = [f"X{at + 1}" for at in range(p)]
    data = pd.DataFrame(values[_BURN_IN:].swapaxes(0, 1).reshape(-1, p), columns=names)
    data.insert(0, "time", np.tile(np.arange(1, n + 1), count))
    if groups is not None:
        data.insert(0, "group", np.repeat(np.arange(1, count + 1), n))
    data = data[rng.random(len(data)) >= gaps].reset_index(drop=True)
    edges = {(names[a], names[b], int(k)): effects[k, a, b] for k, a, b in np.argwhere(effects)}
    now = {(a, b): weight for (a, b, lag), weight in edges.items() if not lag}
    later = {edge: weight for edge, weight in edges.items() if edge[2]}
    return Dataset(
        data=data,
        graph=CausalGraph(names, now, weights=now, lagged=later, lagged_weights=later),
        description=(
            f"A structural vector autoregression of {p} series with up to {lags} lags and {errors} "
            f"errors, over {n:,} steps" + f" in each of {count:,} groups" * bool(groups) + "."
        ),
    )


def _stationary(p: int, lags: int, within: float, across: float, rng: np.random.Generator) -> Array:
    """``[lag, cause, effect]``. If no draw is stationary, the last has its cross effects shrunk."""
    rank = rng.permutation(p)
    own = np.zeros((lags + 1, p, p))
    own[1] = np.diag(rng.uniform(0.3, 0.9, p))
    allowed = np.stack([rank[:, None] < rank, *[~np.eye(p, dtype=bool)] * lags])
    for _ in range(_DRAWS):
        cross = np.zeros(own.shape)
        for part, each in (slice(1), within), (slice(1, None), across):
            places = np.flatnonzero(allowed[part])
            chosen = rng.permutation(places)[: round(each * p)]
            sizes = rng.uniform(0.2, 0.5, len(chosen)) * rng.choice([-1, 1], len(chosen))
            cross[part].flat[chosen] = sizes
        if _largest_root(own + cross) < _LARGEST_ROOT:
            break
    while _largest_root(own + cross) >= _LARGEST_ROOT:
        cross *= 0.9
    return own + cross


def _reduced(effects: Array) -> Array:
    return effects[1:] @ np.linalg.inv(np.eye(effects.shape[1]) - effects[0])


def _largest_root(effects: Array) -> float:
    lags, p = len(effects) - 1, effects.shape[1]
    companion = np.hstack([_reduced(effects).reshape(-1, p), np.eye(lags * p, (lags - 1) * p)])
    return float(np.abs(np.linalg.eigvals(companion)).max())
