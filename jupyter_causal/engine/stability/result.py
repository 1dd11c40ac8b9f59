"""What `stability` returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.names import one_name
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph


@saved("stability")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stability(Result):
    """How often a method finds each edge. A stable edge can still be wrong.

    Attributes
    ----------
    graph : CausalGraph
        The consensus: the edges, and the arrows, of more than `min_share` of the resamples. It has
        no cycle, but need not be a CPDAG.
    full_graph : CausalGraph
        The method's graph from all the rows.
    edges : DataFrame
        As `to_frame` gives it.
    n_used : int
        The resamples that could be analysed.
    n, n_each : int
        The rows in all, and in the first resample.
    """

    graph: CausalGraph
    full_graph: CausalGraph
    edges: pd.DataFrame
    n_used: int
    n: int
    n_each: int

    def shares(self, a: str, b: str) -> dict[str, float]:
        """Of ``a -> b`` as "forward", ``b -> a`` as "backward", "undirected" and "absent"."""
        a, b = one_name("a", a, self.graph.nodes), one_name("b", b, self.graph.nodes)
        if a == b:
            raise InputError(f"a and b must differ, but both are {a!r}.")
        keys, rows = ["forward", "backward", "undirected", "absent"], self.edges
        for pair, columns in ((a, b), keys), ((b, a), [keys[1], keys[0], *keys[2:]]):
            found = rows.loc[(rows["cause"] == pair[0]) & (rows["effect"] == pair[1]), columns]
            if len(found):
                return dict(zip(keys, found.iloc[0].tolist(), strict=True))
        return dict.fromkeys(keys, 0.0) | {"absent": 1.0}

    def to_frame(self) -> pd.DataFrame:
        """One row for each pair that some resample joins, the most often joined first.

        `forward`, `backward`, `undirected` and `absent` are the shares of the resamples with an
        arrow from `cause` to `effect`, the reverse, a line and no edge. `consensus` is "->", "--"
        or "none".
        """
        return self.edges.copy()
