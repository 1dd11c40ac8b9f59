"""The confidence set, and the questions it answers without being listed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Names, Pair, as_list, one_name, repeated
from jupyter_causal.basics.options import probability, whole_number
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.engine.orderings.lattice import Lattice, best_path, frechet_mean, uniform_ranks
from jupyter_causal.engine.orderings.steps import cutoff, ordering_pvalue, sides, step_pvalue
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array

Ordering = tuple[str, ...]


class BestOrdering(NamedTuple):
    """The ordering with the largest p-value, and that p-value."""

    ordering: Ordering
    pvalue: float


class MeanOrdering(tuple[str, ...]):
    """A Fréchet mean: a tuple of names, causes first.

    Attributes
    ----------
    exact : bool
        False if the set was too large to try every member.
    distance : float
        The root mean square number of pairs that a member of the set orders differently.
    """

    exact: bool
    distance: float

    def __repr__(self) -> str:
        return super().__repr__() + ("" if self.exact else "  # approximate")


@saved("ordering_set")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrderingSet(Result):
    """The causal orderings that the data do not rule out.

    An ordering is a tuple of names, causes first. ``ordering in orderings`` tests membership, and
    iteration yields the members lazily, in alphabetical order.

    Attributes
    ----------
    variables : tuple of str
    alpha : float
        The level of this set. ``options["alpha"]`` is the level of the search behind it.
    steps : DataFrame
        The regression tests that matter. The variable `added` follows the subset `before`, and
        the p-value is (1 + `exceedances`) / (1 + `resamples`). Variable j, and bit j of a subset,
        is ``sorted(variables)[j]``.
    n_tests : int
        The regression tests that the search ran.
    n : int
        Rows used.
    covariance : DataFrame
        Of the variables net of covariates, groups and lags, so that `effect_interval` can reuse
        the set.
    absorbed : int
        The degrees of freedom that those took.
    """

    variables: tuple[str, ...]
    alpha: float
    steps: pd.DataFrame
    n_tests: int
    n_rows: int
    covariance: pd.DataFrame
    absorbed: int = 0

    @property
    def n(self) -> int:
        return self.n_rows

    @property
    def size(self) -> int:
        """The exact number of orderings in the set."""
        return self._lattice.size

    @property
    def share(self) -> float:
        """`size` as a share of all orderings."""
        return self.size / math.factorial(len(self.variables))

    @cached_property
    def size_range(self) -> tuple[int, int] | None:
        """The size with all undecided tests rejected, and with all of them accepted.

        None for a fixed `n_resamples`, where the search does not follow undecided tests.
        """
        if self.options["n_resamples"] is not None:
            return None
        surely = (self._sides > 0) & (self._pvalues >= self._cutoff)
        return self._lattice_of(surely).size, self._open.size

    @property
    def n_undecided(self) -> int | None:
        """The tests behind `size_range` that more draws could move across the cut-off."""
        if self.options["n_resamples"] is not None:
            return None
        return int((self._sides[self._open.steps] == 0).sum())

    @property
    def rejects_model(self) -> bool:
        """Whether the set is empty, and more draws for its undecided tests could not fill it."""
        return not self._open.size

    @property
    def alpha_range(self) -> tuple[float, float]:
        """`at` takes any alpha from the first of these up to, but not including, the second."""
        return self.options["alpha"], 1.0

    def at(self, alpha: float) -> OrderingSet:
        """The set at another level within `alpha_range`, from the tests already run."""
        alpha, lowest = probability("alpha", alpha), self.alpha_range[0]
        if alpha < lowest * (1 - 1e-9):
            raise InputError(
                f"This set was searched at alpha={lowest:g}, so it does not know the orderings "
                f"that alpha={alpha:g} would add. Run ordering_set with alpha={alpha:g}."
            )
        return replace(self, alpha=max(alpha, lowest))

    @property
    def best(self) -> BestOrdering:
        """The ordering with the largest p-value, and that p-value, even if the set is empty."""
        path = self._best_steps
        pvalue = float(ordering_pvalue(self._pvalues[path].min(), len(self.variables)))
        return BestOrdering(self._named(self._column("added")[path]), pvalue)

    @property
    def precedence(self) -> pd.DataFrame:
        """The share of the set in which the row comes before the column; NaN if it is empty.

        These are shares of orderings not ruled out. They are not probabilities.
        """
        shares = self._counts / self.size if self.size else np.full(self._counts.shape, np.nan)
        return pd.DataFrame(shares.astype(float), list(self.variables), list(self.variables))

    @property
    def certain_ancestors(self) -> list[Pair]:
        """Pairs (u, v) with u before v in every ordering of the set.

        In large samples all are true ancestral relations with probability 1 - alpha if the true
        ordering is unique, and 1 - d alpha if it takes d true orderings to show each pair of
        unrelated variables both ways round. The paper's Lemma 3 takes d to be 2.
        """
        return self._pairs((self._counts > 0) & (self._counts.T == 0))

    @property
    def possible_ancestors(self) -> list[Pair]:
        """Pairs (u, v) with u before v in some ordering of the set.

        In large samples they hold every true ancestral relation with probability 1 - alpha.
        """
        return self._pairs(self._counts > 0)

    @property
    def ancestor_graph(self) -> CausalGraph:
        """`certain_ancestors` as a graph. An edge is a causal path, not always a direct effect."""
        return CausalGraph(self.variables, self.certain_ancestors)

    def sample(self, k: int = 1, *, seed: int = 0) -> list[Ordering]:
        """Draw `k` orderings uniformly from the set, with replacement."""
        k, seed = whole_number("k", k), checked_seed(seed)
        enforce("max_resamples", k, "orderings (k)")
        self._refuse_empty("nothing to sample")
        return list(map(self._named, self._lattice.unrank(uniform_ranks(self.size, k, seed))))

    def frechet_mean(self, *, seed: int = 0) -> MeanOrdering:
        """The member with the least mean squared distance to all members.

        The distance is the number of pairs ordered differently. Past 200,000 members the mean
        is approximate: it rests on a sample drawn with `seed`, and its `exact` is False.
        """
        self._refuse_empty("no mean")
        ordering, distance, exact = frechet_mean(self._lattice, checked_seed(seed))
        mean = MeanOrdering(self._named(ordering))
        mean.exact, mean.distance = exact, distance
        return mean

    def to_frame(self) -> pd.DataFrame:
        """One row per ordered pair: its precedence share, and whether it is certain or possible."""
        shares, names = self.precedence.to_numpy(), self.variables
        possible = self._counts > 0
        rows = [
            (names[u], names[v], shares[u, v], possible[u, v] > possible[v, u], possible[u, v])
            for u, v in np.argwhere(~np.eye(len(names), dtype=bool))
        ]
        return pd.DataFrame(rows, columns=["cause", "effect", "precedence", "certain", "possible"])

    def __contains__(self, ordering: Names) -> bool:
        names = [one_name("ordering", name, self.variables) for name in as_list(ordering)]
        if isinstance(ordering, set | frozenset):
            raise InputError("An ordering must be a list or a tuple: a set has no order.")
        if twice := repeated(names):
            raise InputError(f"The ordering names {listed(twice)} more than once. Give each once.")
        if absent := [name for name in self.variables if name not in names]:
            raise InputError(f"The ordering lacks {listed(absent)}. It must name every variable.")
        return self._lattice.holds([self._names.index(name) for name in names])

    def __iter__(self) -> Iterator[Ordering]:
        for start in range(0, self.size, 1024):
            ranks = range(start, min(start + 1024, self.size))
            yield from map(self._named, self._lattice.unrank(ranks))

    def __len__(self) -> int:
        return self.size

    def __bool__(self) -> bool:
        return self.size > 0

    @cached_property
    def _names(self) -> list[str]:
        return sorted(self.variables)

    @property
    def _cutoff(self) -> float:
        return cutoff(self.alpha, len(self.variables))

    @property
    def _pvalues(self) -> Array:
        return step_pvalue(self._column("exceedances"), self._column("resamples"))

    @cached_property
    def _sides(self) -> Array:
        return sides(self._column("exceedances"), self._column("resamples"), self._cutoff)

    @cached_property
    def _lattice(self) -> Lattice:
        return self._lattice_of(self._pvalues >= self._cutoff)

    @cached_property
    def _open(self) -> Lattice:
        return self._lattice_of(self._sides >= 0)

    @cached_property
    def _best_steps(self) -> Array:
        before, added = self._column("before"), self._column("added")
        return best_path(len(self.variables), before, added, self._pvalues)

    @cached_property
    def _counts(self) -> Array:
        order = [self._names.index(name) for name in self.variables]
        return self._lattice.precedence[np.ix_(order, order)]

    def _column(self, name: str) -> Array:
        return self.steps[name].to_numpy(np.int64)

    def _lattice_of(self, allowed: Array) -> Lattice:
        return Lattice(len(self.variables), self._column("before"), self._column("added"), allowed)

    def _named(self, ordering: Iterable[int]) -> Ordering:
        return tuple(self._names[j] for j in ordering)

    def _pairs(self, marked: Array) -> list[Pair]:
        return [(self.variables[u], self.variables[v]) for u, v in np.argwhere(marked)]

    def _refuse_empty(self, consequence: str) -> None:
        if not self.size:
            raise InputError(
                f"The set is empty at alpha={self.alpha:g}, so there is {consequence}. "
                "Its .best is the least rejected ordering."
            )
