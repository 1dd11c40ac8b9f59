"""Results of the edge and pathway tests."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from jupyter_causal.engine.perturbation.ratios import law_in_words
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array

Basis = Literal["refined", "peeled", "instruments"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Tested(Result):
    """`table` has a row for each edge, and `network` is the fit's graph with unit-free weights.

    In the table, `pvalue`, `estimate`, `lower` and `upper` are the likelihood's, and the same names
    after ``instrument_`` are by instruments alone. `identified` needs both tests, and `reason` says
    why a row is or is not.

    `basis` names the test: in a refined network, the paper's, or that of a `peel_glm` fit.
    `fitted` holds the fit's options and sizes, for the description of the method.
    """

    table: pd.DataFrame
    network: CausalGraph
    basis: Basis = "peeled"
    fitted: dict[str, Any] = field(default_factory=dict)

    @property
    def n(self) -> int | None:
        """The rows of the fit. The first release did not keep their number."""
        return self.fitted.get("n")

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()


@saved("edge_test")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EdgeTest(_Tested):
    """A test of whether any of some edges is present.

    Attributes
    ----------
    pvalue : float
        1 if the hypothesis is not testable; NaN if no perturbation was usable.
    statistic : float
    statistic_name, null_distribution : str
        What the statistic is, such as "log-likelihood ratio", and what it was compared with.
    testable : bool
    reason : str
        Why the hypothesis is not testable, if it is not.
    instrument_pvalue : float
        That of the test by instruments alone, or NaN if there is none. For several edges it is the
        least, with Bonferroni's correction.
    n_used : int
        Usable perturbations; 0 for the asymptotic method.
    null : ndarray
        Their statistics.
    null_law : (scale, d, nu) or None
        The approximate null law of the statistic, `scale` times F(`d`, `nu`).
    """

    pvalue: float
    statistic: float
    testable: bool
    reason: str
    n_used: int
    null: Array
    null_law: tuple[float, float, float] | None
    statistic_name: str = ""
    null_distribution: str = ""
    instrument_pvalue: float = math.nan

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.statistic_name:
            return
        # The test was saved before statistics had names.
        halved = self.basis == "instruments"
        name = "half the score statistic" if halved else "log-likelihood ratio"
        object.__setattr__(self, "statistic_name", name)
        if law := self.null_law:
            words = f"0.5 × chi-squared({law[1]:g})" if halved else law_in_words(law, self.n_used)
            object.__setattr__(self, "null_distribution", words)


@saved("pathway_test")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PathwayTest(EdgeTest):
    """A test of whether all edges of a pathway are present.

    The attributes are those of `EdgeTest`, for the edge with the largest p-value.
    `instrument_pvalue` is the largest of the edges' too.
    """


@saved("edge_table")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EdgeTable(_Tested):
    """One test for each edge, adjusted for multiplicity.

    Attributes
    ----------
    family_size : int
        The number of hypotheses that the adjustment counts.
    selected : bool
        Whether the edges were taken from the fit, and so not fixed in advance.
    """

    family_size: int
    selected: bool
