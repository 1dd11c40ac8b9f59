"""The result of `total_effects`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jupyter_causal.basics.options import whole_number
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array

if TYPE_CHECKING:
    from jupyter_causal.engine.total_effects.calibration import Calibration
    from jupyter_causal.engine.total_effects.loci import Loci


@saved("depth_adjustment")
@dataclass(frozen=True)
class DepthAdjustment:
    """How sequencing depth was allowed for.

    Attributes
    ----------
    column : str or None
        The column that gave it, or None for a size factor from the genes themselves.
    genes : int
        The variables that were counts. With none, the log of the column was a covariate.
    tested_as_logs : bool
        Effects are in counts at the mean depth, whereas their tests used log(1 + count).
    """

    column: str | None
    genes: int
    tested_as_logs: bool


@saved("total_effects")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TotalEffects(Result):
    """What each targeted variable does to each other variable.

    Attributes
    ----------
    effects, stderr : DataFrame
        The change in each variable (column) for one unit of each target (row), by any path. They
        are NaN for a target that is not measured.
    pvalues, adjusted_pvalues : DataFrame
        Of there being no effect, and the same adjusted for the false discovery rate. A pair that
        could not be tested has NaN.
    shifts, responses : DataFrame
        How far the intervention itself shifts each variable, in its own units and in its standard
        deviations, which are `spreads`. These keep their meaning where the target does not move.
    edges : DataFrame
        The direct effects, clearest first. `coefficient` holds the variable's other parents fixed,
        and `adjusted_pvalue` tests that the edge is direct. Then follow the `uncertain` edges:
        significant effects that would otherwise have no path, and may not be direct.
    graph : CausalGraph
        The edges, weighted by their coefficients. One that would close a loop is undirected.
    feedback : list of tuple
        The loops of direct effects: ``("a", "b", "c")`` is a -> b -> c -> a.
    diagnostics : DataFrame
        For each target: the instruments used, their rows, how far they shift it, the F statistic
        of that (`strength`), and whether it is `measured`.
    instruments : DataFrame
        For each instrument alone: its target, shift and strength, and whether it was used.
    off_target : DataFrame
        Instruments that seem to act directly on another variable, and the sign of it.
    calibration : Calibration or None
        The same tests of the negative controls. None without control rows.
    loci : Loci or None
        For SNPs, what each target's locus moves, and a ranking of its candidate genes.
    depth : DepthAdjustment or None
    baseline : {"control", "intercept", "consensus"} or None
        What labels were compared with: the control rows; all other rows, where most carry several
        labels; or, with no controls, the labels that leave a variable unmoved.
    n, n_control, n_groups : int
        The rows, the controls among them (None for SNPs), and the groups (None with none).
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
    spreads: pd.Series | None = None
    calibration: Calibration | None = None
    loci: Loci | None = None
    depth: DepthAdjustment | None = None
    baseline: str | None = None
    n_groups: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if "uncertain" not in self.edges:  # Files of the first releases.
            edges = self.edges.assign(adjusted_pvalue=self.edges["direct_qvalue"], uncertain=False)
            object.__setattr__(self, "edges", edges)
            object.__setattr__(self, "diagnostics", self.diagnostics.assign(measured=True))

    @property
    def adjusted_pvalues(self) -> pd.DataFrame:
        return self.qvalues

    @property
    def shifts(self) -> pd.DataFrame:
        if self.spreads is None:
            return self.effects.mul(self.diagnostics["shift"].to_numpy(), axis=0)
        return self.responses * self.spreads

    @property
    def locus_pvalues(self) -> pd.DataFrame:
        """Like `pvalues`, but of each target's SNPs with no linked ones held fixed."""
        return self.pvalues if self.loci is None else self.loci.pvalues

    def to_frame(self) -> pd.DataFrame:
        """A row for each target and each other variable, clearest first."""
        names = self.effects.index.to_numpy(object), self.effects.columns.to_numpy(object)
        return self._rows(np.not_equal.outer(*names))

    def significant(self) -> pd.DataFrame:
        """The rows of `to_frame` whose adjusted p-value is at most alpha."""
        return self._rows(self.qvalues.to_numpy() <= self.options["alpha"])

    def clearest(self, count: int) -> pd.DataFrame:
        """The first `count` tested rows of `to_frame`, without making the rest."""
        pvalues = self.pvalues.to_numpy()
        last = min(whole_number("count", count, 1), pvalues.size) - 1
        cut = np.fmin(np.partition(pvalues, last, axis=None)[last], 1)
        return self._rows(pvalues <= cut).head(count)

    def _rows(self, wanted: Array) -> pd.DataFrame:
        causes, effects = self.effects.index, self.effects.columns
        direct, edges = np.zeros(wanted.shape, bool), self.edges[~self.edges["uncertain"]]
        direct[causes.get_indexer(edges["cause"]), effects.get_indexer(edges["effect"])] = True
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
                "shift": self._shifts(cells),
                "adjusted_pvalue": qvalues,
            },
            copy=False,
        )

    def _shifts(self, cells: tuple[Array, ...]) -> Array:
        if self.spreads is None:
            return self.shifts.to_numpy()[cells]
        return self.responses.to_numpy()[cells] * self.spreads.to_numpy()[cells[1]]
