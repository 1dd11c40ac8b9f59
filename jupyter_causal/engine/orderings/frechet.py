"""The member of a set of orderings with the least mean squared distance to all members.

Write an ordering as signs s, one for each of the P pairs of variables. The number of pairs on
which two orderings differ is (P - s's) / 2, so its mean square needs only the set's first two
moments of s.
"""

from __future__ import annotations

import random
from collections.abc import Iterator

import numpy as np

from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.orderings.lattice import Lattice, members_of
from jupyter_causal.tables.convert.matrices import Array

EXACT_UP_TO = 200_000
_SAMPLE = 20_000


def uniform_ranks(size: int, k: int, seed: int) -> list[int]:
    # NumPy has no integers past 64 bits.
    rng = random.Random(int(stream(seed, "sample orderings").integers(2**63)))
    return [rng.randrange(size) for _ in range(k)]


def frechet_mean(lattice: Lattice, seed: int) -> tuple[Array, float, bool]:
    """The mean, its root mean square distance to the members, and whether it is exact."""
    p, exact = lattice.p, lattice.size <= EXACT_UP_TO
    first, second = np.triu_indices(p, 1)
    pairs = len(first)

    def signs(orderings: Array) -> Iterator[Array]:
        for start in range(0, len(orderings), 4096):
            places = orderings[start : start + 4096].argsort(axis=1)
            yield np.where(places[:, first] < places[:, second], 1.0, -1.0)

    ranks = range(lattice.size) if exact else uniform_ranks(lattice.size, _SAMPLE, seed)
    candidates = lattice.unrank(ranks)
    mean = 2 * (lattice.precedence[first, second] / lattice.size).astype(float) - 1
    moments = sum(s.T @ s for s in signs(candidates)) / len(candidates)

    if not exact:
        # A sample rarely holds the centre. Frank-Wolfe steps do better: each is the member that
        # minimises the linearised objective, a shortest path.
        members, centre, found = members_of(lattice.before, p), np.zeros(pairs), []
        for count in range(1, 9):
            slope = np.zeros((p, p))
            slope[first, second] = moments @ centre - pairs * mean
            slope -= slope.T
            costs = sum(members[:, u] * slope[u, lattice.added] for u in range(p))
            found.append(lattice.added[lattice.cheapest(np.asarray(costs))])
            centre += (next(signs(found[-1][None]))[0] - centre) / count
        candidates = np.vstack([found, candidates])

    scores = [((s @ moments - 2 * pairs * mean) * s).sum(axis=1) for s in signs(candidates)]
    # Rounding lets ties go to the first candidate on every machine.
    squares = ((pairs**2 + np.concatenate(scores)) / 4).round(7)
    best = squares.argmin()
    return candidates[best], float(np.sqrt(max(squares[best], 0))), exact
