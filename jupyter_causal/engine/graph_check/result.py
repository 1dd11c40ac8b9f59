"""What `check_graph` returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.lagged.window import past_of
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph


@saved("graph_check")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GraphCheck(Result):
    """The independences that a graph implies, tested.

    Attributes
    ----------
    graph : CausalGraph
    n_untested : int
        Pairs with no edge and no test: only hidden variables separate them, or the test had no
        answer.
    fitted_directions : tuple of (cause, effect)
        If the graph is no CPDAG, the directions of its lines that fit best, which were tested.
    n : int
    """

    graph: CausalGraph
    n_untested: int
    fitted_directions: tuple[Pair, ...]
    n: int
    # As `to_frame`, but the names are categories and `given` is a position in `_sets`.
    _tests: pd.DataFrame
    _sets: tuple[tuple[str, ...], ...]

    @property
    def n_tests(self) -> int:
        return len(self._tests)

    @property
    def pvalue(self) -> float:
        """Of the graph as a whole: the smallest adjusted p-value, or 1 if nothing was tested."""
        return float(self._tests["adjusted"].to_numpy().min(initial=1))

    @property
    def rejected(self) -> bool:
        return self.pvalue <= self.options["alpha"]

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `to_frame` that the data reject."""
        return self._named(self._tests[self._tests["adjusted"] <= self.options["alpha"]])

    def worst(self, count: int = 10) -> pd.DataFrame:
        """The first rows of `to_frame`."""
        return self._named(self._tests.head(count))

    def to_frame(self) -> pd.DataFrame:
        """One row for each test of `x` and `y` given `given`, worst first.

        `correlation` is the size of the dependence: the partial correlation, where the test has
        one. `adjusted_pvalue` is Holm's, which allows for the number of tests.

        With lags, `x` was measured `lag` steps before `y`, and `given` names an earlier value as
        in "x[t-1]".
        """
        return self._named(self._tests)

    def _named(self, tests: pd.DataFrame) -> pd.DataFrame:
        lags = self.options.get("lags", 0)
        past = past_of(self.graph.nodes, lags)
        ends = [past.get(name, (name, 0)) for name in tests["x"].tolist()]
        table = tests.assign(
            x=[name for name, _ in ends],
            y=tests["y"].tolist(),
            given=pd.Series([self._sets[at] for at in tests["given"]], tests.index, object),
            rejected=tests["adjusted"] <= self.options["alpha"],
            adjusted_pvalue=tests["adjusted"],
        )
        if lags:
            table.insert(2, "lag", pd.Series([lag for _, lag in ends], tests.index, int))
        return table
