"""What `pc` and `independence_test` return."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import counted
from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.lagged.evidence import with_evidence
from jupyter_causal.engine.lagged.window import Past, past_of, window, with_lag_column
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array

_STATISTICS = {
    "mixed": ("normal deviate", "half-normal"),
    "additive": ("operator norm", "permutation"),
    "custom": ("not reported", "the function's own"),
}


@saved("pc_conflict")
@dataclass(frozen=True)
class Conflict:
    """An edge on which the tests disagree with each other or with the background knowledge.

    Attributes
    ----------
    kind : str
        "colliders", "cycle" or "rules" if the edge was left undirected; "knowledge" if a collider
        was overruled; "required" if the data separate a required edge; "forbidden" if they do not
        separate a pair that may have no edge.
    pair : (str, str)
    reason : str
    """

    kind: str
    pair: Pair
    reason: str


class SeparatingSets(Mapping[Pair, tuple[str, ...]]):
    """For each separated pair, in either order, the smallest separating set found.

    Most pairs of a sparse graph are separated by the empty set, so those are not stored.
    """

    def __init__(
        self,
        nodes: list[str],
        joined: list[Pair],
        given: Mapping[Pair, tuple[str, ...]],
        past: Collection[str] = (),
    ) -> None:
        self._nodes, self._past = dict.fromkeys([*nodes, *past]), frozenset(past)
        self._joined = set(map(frozenset, joined))
        self._given = {frozenset(pair): tuple(names) for pair, names in given.items()}

    def __getitem__(self, pair: Any) -> tuple[str, ...]:
        ends = frozenset(pair if isinstance(pair, tuple | list | set | frozenset) else ())
        tested = len(ends) == 2 and self._nodes.keys() >= ends and not ends <= self._past
        if not tested or ends in self._joined:
            raise KeyError(pair)
        return self._given.get(ends, ())

    def __iter__(self) -> Iterator[Pair]:
        return (pair for pair in combinations(self._nodes, 2) if pair in self)

    def __len__(self) -> int:
        return math.comb(len(self._nodes), 2) - math.comb(len(self._past), 2) - len(self._joined)

    def __repr__(self) -> str:
        return repr(dict(self)) if len(self) <= 50 else f"<{counted(len(self), 'separating set')}>"


@saved("pc")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PCResult(Result):
    """A graph learned by the PC algorithm.

    Attributes
    ----------
    graph : CausalGraph
    separating_sets : mapping
        ``result.separating_sets["A", "B"]`` is a smallest set that separated a pair with no edge.
        With lags, a name may be "A[t-1]", and the past of both series is given besides.
    conflicts : tuple of Conflict
        Each has a `kind`, a `pair` and a `reason`.
    ambiguous : tuple of (end, middle, end)
        Paths on which the vote for a collider was tied. They direct no edge.
    levels : DataFrame
        For each size of conditioning set, the tests run and the edges left.
    complete : bool
        False if `max_depth`, `max_tests` or the number of rows stopped the search early.
    n : int
    borderline : tuple of (str, str)
        Additive test: the pairs, joined or not, that another seed could decide the other way.
    kinds : dict
        Mixed test: whether each variable was taken for a "number", a "rating" or a "category".
    ignored : tuple of str
        The options that were given, and that had no effect with this test or these data.
    """

    graph: CausalGraph
    conflicts: tuple[Conflict, ...]
    ambiguous: tuple[tuple[str, str, str], ...]
    levels: pd.DataFrame
    complete: bool
    n: int
    # (x, y, given) for the pairs that the empty set did not separate but another did.
    _separations: tuple[tuple[str, str, tuple[str, ...]], ...]
    # (x, y, given, statistic, pvalue) for each edge: the test that came nearest to removing it.
    _weakest: tuple[tuple[str, str, tuple[str, ...], float, float], ...]
    borderline: tuple[Pair, ...] = ()
    kinds: dict[str, str] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()
    # With lags, the test and the grade of each lagged edge.
    _lagged: pd.DataFrame | None = None

    @property
    def _past(self) -> Past:
        return past_of(self.graph.nodes, self.options.get("lags", 0))

    @functools.cached_property
    def separating_sets(self) -> Mapping[Pair, tuple[str, ...]]:
        joined = window(self.graph, self._past).directed + self.graph.undirected
        joined += [conflict.pair for conflict in self.conflicts if conflict.kind == "forbidden"]
        given = {(x, y): names for x, y, names in self._separations}
        return SeparatingSets(self.graph.nodes, joined, given, self._past)

    def to_frame(self) -> pd.DataFrame:
        """One row per edge, with the test that came nearest to removing it.

        `given`, `statistic` and `pvalue` are that test's. The search chose the edge and the set,
        so `pvalue` ranks the edges but is not the probability of a false one.

        With lags there is a column `lag`, 0 within a step. A lagged edge has instead its test given
        the effect's other causes and the past of both series, `adjusted_pvalue`, and as `evidence`
        "supported", "confounded" or "not significant".
        """
        weakest, past = {frozenset(row[:2]): row[2:] for row in self._weakest}, self._past
        edges = [(pair, True) for pair in window(self.graph, past).directed]
        edges += [(pair, False) for pair in self.graph.undirected]
        table = pd.DataFrame(
            [(*pair, directed, *weakest[frozenset(pair)]) for pair, directed in edges],
            columns=["cause", "effect", "directed", "given", "statistic", "pvalue"],
        ).astype({"directed": bool, "statistic": float, "pvalue": float})
        table = with_lag_column(table, past) if past else table
        return table if self._lagged is None else with_evidence(table, self._lagged)


@saved("independence_test")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IndependenceResult(Result):
    """A test of whether `x` and `y` are independent given the variables `given`.

    Attributes
    ----------
    x, y : str
    given : tuple of str
    statistic : float
        Fisher's z, standard normal under independence; the additive test's operator norm; or for
        the mixed test the normal deviate that has the same two-sided p-value.
    statistic_name, null_distribution : str
        What `statistic` is, and its law under independence.
    pvalue : float
        NaN if the additive test was given a fixed threshold.
    correlation : float or None
        The partial correlation, for the tests that have one. For the mixed test it is that of
        the most significant contrasts, and has no sign unless both variables are numbers.
    n : int
    kinds, ignored
        As in `PCResult`.
    """

    x: str
    y: str
    given: tuple[str, ...]
    statistic: float
    pvalue: float
    correlation: float | None
    n: int
    # Up to 10,000 of the permuted statistics, for the picture.
    _null: Array
    kinds: dict[str, str] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()

    @property
    def statistic_name(self) -> str:
        return _STATISTICS.get(self.options["test"], ("Fisher's z", ""))[0]

    @property
    def null_distribution(self) -> str:
        if self.options.get("threshold") is not None:
            return "none: a fixed threshold"
        return _STATISTICS.get(self.options["test"], ("", "standard normal"))[1]

    def to_frame(self) -> pd.DataFrame:
        """The test as one row."""
        row: dict[str, Any] = {"x": self.x, "y": self.y, "given": self.given}
        if self.correlation is not None:
            row["correlation"] = self.correlation
        return pd.DataFrame([{**row, "statistic": self.statistic, "pvalue": self.pvalue}])
