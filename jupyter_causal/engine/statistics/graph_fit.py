"""How far correlations are from those that a graph allows, and the warning of a clear misfit."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from jupyter_causal.basics.errors import listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.lagged.window import Past, window, window_claims, window_order
from jupyter_causal.engine.sample.subsamples import is_refit
from jupyter_causal.engine.statistics.correlation import EXACTLY
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.markov import Claim
from jupyter_causal.tables.convert.matrices import Array

# A failure is clear if it is significant among all the tests at this level, and this large.
CLEAR_LEVEL, CLEAR_SIZE = 0.001, 0.1
# One wrong edge of a learned graph makes a clear failure or two. A misfit makes them all over.
_SHARE_OF_VARIABLES = 0.25
# That share is judged from at most this many.
_MOST_VARIABLES = 64
_NO_PAST: Past = {}


class Partial(NamedTuple):
    """Some columns and others, each regressed on the same given ones.

    Attributes
    ----------
    correlations : array of shape (own, others)
        Of the residuals. NaN where the given columns determine one of the two.
    coefficients, variances : array
        Of the regressions: first the own columns, then the others.
    """

    correlations: Array
    coefficients: Array
    variances: Array


def partial(gram: Array, own: Array, others: Array, given: Array) -> Partial:
    columns, k = np.concatenate([own, others]), len(own)
    across = gram[given[:, None], columns]
    coefficients = np.linalg.lstsq(gram[given[:, None], given], across, rcond=None)[0]
    variances = gram[columns, columns] - np.einsum("kc,kc->c", across, coefficients)
    variances[variances < EXACTLY * gram[columns, columns]] = np.nan
    shared = gram[own[:, None], others] - across[:, :k].T @ coefficients[:, k:]
    correlations = shared / np.sqrt(np.outer(variances[:k], variances[k:]))
    return Partial(correlations.clip(-1, 1), coefficients, variances)


@dataclass(frozen=True, eq=False)
class LinearClaims:
    """Tests of a graph's claims by Fisher's z, on correlations with `n` degrees of freedom.

    `owner` gives the variable of each column of `gram`, or -1 for none. Every test also conditions
    on the columns `covariates`.
    """

    gram: Array
    n: int
    owner: Array
    covariates: Sequence[int] = ()

    def worst(self, claim: Claim) -> tuple[float, int] | None:
        """The size of the claim's largest clear failure, and the other variable in it."""
        roles = np.zeros(len(self.owner) + 1, np.int8)
        roles[claim.variable], roles[claim.others], roles[claim.given] = 1, 2, 3
        roles = roles[self.owner]
        roles[list(self.covariates)] = 3
        own, others, given = (np.flatnonzero(roles == role) for role in (1, 2, 3))
        if (spare := self.n - len(given) - 3) <= 0:
            return None
        correlations = partial(self.gram, own, others, given).correlations
        sizes = np.fmax.reduce(np.abs(correlations), initial=0)
        cut = -ndtri(CLEAR_LEVEL / np.count_nonzero(self.owner >= 0) ** 2)
        clear = sizes.max() > max(CLEAR_SIZE, math.tanh(cut / math.sqrt(spare)))
        return (sizes.max(), self.owner[others[sizes.argmax()]]) if clear else None


def warn_if_rejected(
    graph: CausalGraph, gram: Array, n: int, owners: Sequence[str], notes: Notes, past: Past
) -> None:
    """Warn if a learned graph leaves much of the linear dependence in its data unexplained.

    `gram` holds correlations with `n` degrees of freedom, and `owners` names the
    variable of each of its columns: a category has several, and `past` names the lagged ones.
    """
    names = [*sorted(graph.nodes), *sorted(past)]
    position = {name: at for at, name in enumerate(names)}
    owner = np.array([position[name] for name in owners])
    warn_of_failures(graph, names, LinearClaims(gram, n, owner).worst, notes, past)


def warn_of_failures(
    graph: CausalGraph,
    names: Sequence[str],
    worst: Callable[[Claim], tuple[float, int] | None],
    notes: Notes,
    past: Past = _NO_PAST,
) -> None:
    """`worst` gives the size of a claim's largest clear failure, and the other variable in it.

    `names` has the variables first, and then any `past`.
    """
    if is_refit():
        return
    step, whole = math.ceil(len(graph.nodes) / _MOST_VARIABLES), window(graph, past)
    claims = window_claims(whole, window_order(whole, past), names, past, step)
    failures = [(*found, claim.variable) for claim in claims if (found := worst(claim))]
    if (share := len(failures) / len(graph.nodes[::step])) >= _SHARE_OF_VARIABLES:
        size, a, b = max(failures)
        notes.caution(
            "graph-rejected",
            "The data reject this graph, so do not rely on its arrows.",
            f"The data reject this graph: {share:.0%} of its variables depend "
            f"on others in ways that it rules out, most of all {listed([names[a], names[b]])} "
            f"(partial correlation {size:.2f}). Edges are missing or misdirected, so do not rely "
            "on its arrows. A check of the graph lists the failures.",
            columns=[names[a], names[b]],
        )
