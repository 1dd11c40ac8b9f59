"""A set of orderings as the paths through a lattice of subsets.

A step adds one variable to the subset, a bit mask, of those before it. Everything here is a sum
or an optimum over paths, so it costs one pass over the steps however many orderings there are.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import islice

import numpy as np

from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

# A subset and a variable share one 64-bit key.
MAX_VARIABLES = 56
# The Fréchet mean of a larger set than the first rests on a sample of the second size.
EXACT_UP_TO = 200_000
_SAMPLE = 20_000


def step_keys(before: Array, added: Array) -> Array:
    return before << 6 | added


def members_of(subsets: Array, p: int) -> Array:
    """``[subset, variable]``: whether the variable is in it."""
    octets = subsets.astype("<u8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets, axis=1, count=p, bitorder="little").view(bool)


class Lattice:
    """The orderings of `p` variables all of whose steps are among those `allowed`.

    Only steps on a complete path are kept. `steps` has their positions in the arrays given.
    """

    def __init__(self, p: int, before: Array, added: Array, allowed: Array) -> None:
        self.p = p
        steps = np.flatnonzero(allowed)
        steps = steps[np.lexsort((added[steps], before[steps], np.bitwise_count(before[steps])))]
        self._index(before, added, steps)
        reached, finishing = np.zeros((2, self._n_subsets), bool)
        reached[0] = finishing[-1] = True
        for level in self._levels:
            reached[self._target[level][reached[self._source[level]]]] = True
        for level in reversed(self._levels):
            finishing[self._source[level][finishing[self._target[level]]]] = True
        self._index(before, added, steps[reached[self._source] & finishing[self._target]])

    def _index(self, before: Array, added: Array, steps: Array) -> None:
        self.steps, self.before, self.added = steps, before[steps], added[steps].astype(np.int64)
        after = self.before | 1 << self.added
        ends = np.concatenate([self.before, after, [0, (1 << self.p) - 1]])
        subsets, position = np.unique(ends, return_inverse=True)
        self._n_subsets = len(subsets)
        self._source, self._target = position[:-2].reshape(2, -1)
        bounds = np.searchsorted(np.bitwise_count(self.before), np.arange(self.p + 1))
        self._levels = [slice(bounds[k], bounds[k + 1]) for k in range(self.p)]

    def __bool__(self) -> bool:
        return len(self.steps) > 0

    def _paths(
        self, origin: int, tails: Array, heads: Array, levels: Sequence[slice | Array]
    ) -> Array:
        # 21! overflows 64 bits, so from there on the counts are Python's integers.
        counts = np.zeros(self._n_subsets, np.int64 if self.p <= 20 else object)
        counts[origin] = 1
        for level in levels:
            np.add.at(counts, heads[level], counts[tails[level]])
        return counts

    @cached_property
    def _endings(self) -> Array:
        return self._paths(-1, self._target, self._source, self._levels[::-1])

    @property
    def size(self) -> int:
        return int(self._endings[0])

    @cached_property
    def precedence(self) -> Array:
        """``[u, v]``: the exact number of orderings in which u comes before v."""
        beginnings = self._paths(0, self._source, self._target, self._levels)
        through = beginnings[self._source] * self._endings[self._target]
        counts = np.zeros((self.p, self.p), through.dtype)
        for v in range(self.p):
            adding = self.added == v
            counts[:, v] = through[adding] @ members_of(self.before[adding], self.p)
        return counts

    def predecessors(self, variables: list[int], most: int) -> list[tuple[list[int], int]] | None:
        """Each way that subsets come before these variables, with its number of orderings.

        None if there are more than `most` ways.
        """
        marked = np.isin(self.added, variables)
        stops = np.flatnonzero(marked)
        others = [level.start + np.flatnonzero(~marked[level]) for level in self._levels]

        @cache
        def onward(subset: int) -> list[tuple[int, int]]:
            """The steps that can add the next of the variables, and the paths up to each."""
            checkpoint()
            counts = self._paths(subset, self._source, self._target, others)[self._source[stops]]
            return list(zip(stops[counts > 0].tolist(), counts[counts > 0].tolist(), strict=True))

        ways: list[tuple[dict[int, int], int, int]] = [({}, 0, 1)]
        for _ in variables:
            longer = (
                (found | {self.added[step]: int(self.before[step])}, self._target[step], count * n)
                for found, subset, count in ways
                for step, n in onward(subset)
            )
            if len(ways := list(islice(longer, most + 1))) > most:
                return None
        return [
            ([found[v] for v in variables], count * int(self._endings[subset]))
            for found, subset, count in ways
        ]

    @cached_property
    def _sorted_keys(self) -> Array:
        return np.sort(step_keys(self.before, self.added))

    def holds(self, ordering: Sequence[int]) -> bool:
        added = np.array(ordering, np.int64)
        keys = step_keys(np.cumsum(1 << added) - (1 << added), added)
        known = self._sorted_keys
        return bool(self and (known.take(known.searchsorted(keys), mode="clip") == keys).all())

    @cached_property
    def _running_totals(self) -> list[Array]:
        return [np.append(0, np.cumsum(self._endings[self._target[k]])) for k in self._levels]

    def unrank(self, ranks: Sequence[int]) -> Array:
        """The orderings at these places in lexicographic order, one in each row."""
        rest = np.array(ranks, self._endings.dtype)
        subset = np.zeros(len(rest), np.int64)
        orderings = np.empty((len(rest), self.p), np.int8)
        for k, (level, totals) in enumerate(zip(self._levels, self._running_totals, strict=True)):
            place = totals[self._source[level].searchsorted(subset)] + rest
            step = totals.searchsorted(place, side="right") - 1
            rest, subset = place - totals[step], self._target[level][step]
            orderings[:, k] = self.added[level][step]
        return orderings

    def cheapest(self, costs: Array) -> Array:
        """The kept steps, by position, of the path whose `costs` have the smallest sum."""
        remaining = np.full(self._n_subsets, np.inf)
        remaining[-1] = 0
        for level in reversed(self._levels):
            onward = costs[level] + remaining[self._target[level]]
            np.minimum.at(remaining, self._source[level], onward)
        path, subset = [], 0
        for level in self._levels:
            choices = level.start + np.flatnonzero(self._source[level] == subset)
            path.append(choices[np.argmin(costs[choices] + remaining[self._target[choices]])])
            subset = self._target[path[-1]]
        return np.array(path)

    def bottleneck(self, values: Array) -> float:
        """The largest, over paths, of the smallest of the kept steps' `values` on the path."""
        best = np.zeros(self._n_subsets)
        best[0] = np.inf
        for level in self._levels:
            so_far = np.minimum(values[level], best[self._source[level]])
            np.maximum.at(best, self._target[level], so_far)
        return float(best[-1])


def best_path(p: int, before: Array, added: Array, pvalues: Array) -> Array:
    """The steps of the ordering with the largest p-value; of equals, the largest product."""
    every = Lattice(p, before, added, np.ones(len(before), bool))
    tied = Lattice(p, before, added, pvalues >= every.bottleneck(pvalues[every.steps]))
    return tied.steps[tied.cheapest(-np.log(pvalues[tied.steps]))]


def uniform_ranks(size: int, k: int, seed: int) -> list[int]:
    # NumPy has no integers past 64 bits.
    rng = random.Random(int(stream(seed, "sample orderings").integers(2**63)))
    return [rng.randrange(size) for _ in range(k)]


def frechet_mean(lattice: Lattice, seed: int) -> tuple[Array, float, bool]:
    """The Fréchet mean, its root mean square distance to the members, and whether it is exact.

    Write an ordering as signs s, one for each of the P pairs of variables. Kendall's distance
    between two orderings is (P - s's) / 2, so its mean square needs only the set's first two
    moments of s.
    """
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
