"""The result of `total_effects`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.basics.options import whole_number
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array


@saved("total_effects")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TotalEffects(Result):
    """What each targeted variable does to each other variable.

    Attributes
    ----------
    effects, stderr : DataFrame
        The change in each variable (column) for one unit of each target (row), by any path.
    pvalues, qvalues : DataFrame
        Of there being no effect, and the same adjusted for the false discovery rate. A pair that
        could not be tested has NaN.
    responses : DataFrame
        How far the intervention itself shifts each variable, in standard deviations of the
        variable. This keeps its meaning where the target does not move.
    edges : DataFrame
        The direct effects, clearest first. `coefficient` holds the variable's other parents fixed,
        and `direct_qvalue` is that of the edge.
    graph : CausalGraph
        The edges, weighted by their coefficients. One that would close a loop is undirected.
    feedback : list of tuple
        The loops: ``("a", "b", "c")`` is a -> b -> c -> a.
    diagnostics : DataFrame
        For each target: the instruments used, their rows, how far they shift it, and the F
        statistic of that (`strength`).
    instruments : DataFrame
        For each instrument alone: its target, shift and strength, and whether it was used.
    off_target : DataFrame
        Instruments that seem to act directly on another variable, and the sign of it.
    n, n_control : int
        The rows, and the controls among them. The second is None for numeric instruments.
    imputed : int
        The cells that were filled in.
    """

    effects: pd.DataFrame
    stderr: pd.DataFrame
    pvalues: pd.DataFrame
    qvalues: pd.DataFrame
    responses: pd.DataFrame
    edges: pd.DataFrame
    graph: CausalGraph
    feedback: list[tuple[str, ...]]
    diagnostics: pd.DataFrame
    instruments: pd.DataFrame
    off_target: pd.DataFrame
    n: int
    n_control: int | None
    imputed: int

    def to_frame(self) -> pd.DataFrame:
        """A row for each target and each other variable, clearest first."""
        names = self.effects.index.to_numpy(object), self.effects.columns.to_numpy(object)
        return self._rows(np.not_equal.outer(*names))

    def significant(self) -> pd.DataFrame:
        """The rows of `to_frame` whose q-value is at most alpha."""
        return self._rows(self.qvalues.to_numpy() <= self.options["alpha"])

    def clearest(self, count: int) -> pd.DataFrame:
        """The first `count` tested rows of `to_frame`, without making the rest."""
        pvalues = self.pvalues.to_numpy()
        last = min(whole_number("count", count, 1), pvalues.size) - 1
        cut = np.fmin(np.partition(pvalues, last, axis=None)[last], 1)
        return self._rows(pvalues <= cut).head(count)

    def _rows(self, wanted: Array) -> pd.DataFrame:
        causes, effects = self.effects.index, self.effects.columns
        direct = np.zeros(wanted.shape, bool)
        direct[
            causes.get_indexer(self.edges["cause"]), effects.get_indexer(self.edges["effect"])
        ] = 1
        size, pvalues = np.abs(self.responses.to_numpy()[wanted]), self.pvalues.to_numpy()[wanted]
        order = np.lexsort((-size, pvalues))
        cells = tuple(positions[order] for positions in np.nonzero(wanted))
        qvalues = self.qvalues.to_numpy()[cells]
        return pd.DataFrame(
            {
                "cause": causes[cells[0]],
                "effect": effects[cells[1]],
                "estimate": self.effects.to_numpy()[cells],
                "stderr": self.stderr.to_numpy()[cells],
                "pvalue": pvalues[order],
                "qvalue": qvalues,
                "significant": qvalues <= self.options["alpha"],
                "direct": direct[cells],
            },
            copy=False,
        )
