"""What `stability` returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.names import one_name
from jupyter_causal.basics.options import whole_number
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph


@saved("stability")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stability(Result):
    """How often a method finds each edge. A stable edge can still be wrong.

    Attributes
    ----------
    graph : CausalGraph
        The consensus: the edges of more than `min_share` of the resamples, directed where those
        clearly agree. It has no cycle, but need not be a CPDAG.
    full_graph : CausalGraph
        The method's graph from all the rows.
    edges : DataFrame
        As `to_frame` gives it.
    n_used : int
        The resamples that could be analysed.
    n, n_each : int
        The rows in all, and in the first resample.
    block : int
        The length of the blocks of time that were drawn, or 0.
    """

    graph: CausalGraph
    full_graph: CausalGraph
    edges: pd.DataFrame
    n_used: int
    n: int
    n_each: int
    block: int = 0

    def shares(self, a: str, b: str, lag: int = 0) -> dict[str, float]:
        """Of ``a -> b`` as "forward", ``b -> a`` as "backward", "undirected" and "absent".

        With a `lag`, `a` is that many steps earlier, so the edge is forward or absent.
        """
        a, b = one_name("a", a, self.graph.nodes), one_name("b", b, self.graph.nodes)
        if a == b and not whole_number("lag", lag):
            raise InputError(f"a and b must differ, but both are {a!r}.")
        if whole_number("lag", lag) > (lags := self.options["method_options"].get("lags", 0)):
            raise InputError(f"lag is {lag}, but the fits had {counted(lags, 'lag')}.")
        keys = ["forward", "backward", "undirected", "absent"]
        rows = self.edges[self.edges["lag"] == lag] if lags else self.edges
        ways = [((a, b), keys), ((b, a), [keys[1], keys[0], *keys[2:]])]
        for pair, columns in ways[:1] if lag else ways:
            found = rows.loc[(rows["cause"] == pair[0]) & (rows["effect"] == pair[1]), columns]
            if len(found):
                return dict(zip(keys, found.iloc[0].tolist(), strict=True))
        return dict.fromkeys(keys, 0.0) | {"absent": 1.0}

    def to_frame(self) -> pd.DataFrame:
        """One row for each pair that some resample joins, the most often joined first.

        `forward`, `backward`, `undirected` and `absent` are the shares of the resamples with an
        arrow from `cause` to `effect`, the reverse, a line and no edge. `consensus` is "->", "--"
        or "none". With lags there is a column `lag`, 0 within a step.
        """
        return self.edges.copy()
