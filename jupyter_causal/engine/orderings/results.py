"""The results of a test of a regression or an ordering, and of an interval for an effect."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.engine.orderings.confidence_set import OrderingSet
from jupyter_causal.engine.orderings.steps import ordering_pvalue
from jupyter_causal.engine.result import Result, saved

Interval = tuple[float, float]


@saved("regression_test")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegressionTest(Result):
    """Whether the residual of a regression is independent of its regressors.

    Attributes
    ----------
    response : str
    regressors : tuple of str
    pvalue : float
    statistics : tuple of float
        For each regressor, the largest absolute product of the residual with one of its test
        functions, over the root of the number of rows.
    n : int
        Rows used.
    """

    response: str
    regressors: tuple[str, ...]
    pvalue: float
    statistics: tuple[float, ...]
    n_rows: int

    @property
    def n(self) -> int:
        return self.n_rows

    @property
    def statistic(self) -> float:
        """The largest of `statistics`, the paper's T."""
        return max(self.statistics)

    @property
    def statistic_name(self) -> str:
        return "largest absolute moment"

    @property
    def null_distribution(self) -> str:
        return f"residual bootstrap ({self.options['n_resamples']:,} draws)"

    def to_frame(self) -> pd.DataFrame:
        """One row per regressor, with its statistic."""
        return pd.DataFrame({"regressor": self.regressors, "statistic": self.statistics})


@saved("ordering_test")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrderingTest(Result):
    """Whether the data fit one causal ordering.

    Attributes
    ----------
    ordering : tuple of str
    step_pvalues, step_statistics : tuple of float
        The test of each variable after the first, regressed on all before it.
    n : int
        Rows used.
    """

    ordering: tuple[str, ...]
    step_pvalues: tuple[float, ...]
    step_statistics: tuple[float, ...]
    n_rows: int

    @property
    def n(self) -> int:
        return self.n_rows

    @property
    def statistic(self) -> float:
        """The smallest of `step_pvalues`, as in Tippett's combination of independent tests."""
        return min(self.step_pvalues)

    @property
    def statistic_name(self) -> str:
        return "smallest p-value of the steps"

    @property
    def null_distribution(self) -> str:
        return f"Beta(1, {len(self.step_pvalues)})"

    @property
    def pvalue(self) -> float:
        """The chance of so small a `statistic` under `null_distribution`."""
        return float(ordering_pvalue(self.statistic, len(self.ordering)))

    def to_frame(self) -> pd.DataFrame:
        """One row per variable after the first: its position, statistic and p-value."""
        return pd.DataFrame(
            {
                "position": range(2, len(self.ordering) + 1),
                "variable": self.ordering[1:],
                "statistic": self.step_statistics,
                "pvalue": self.step_pvalues,
            }
        )


@saved("effect_interval")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EffectInterval(Result):
    """The values of an effect that the data do not rule out; ``x in result`` tests one.

    Attributes
    ----------
    cause, effect : str
    intervals : list of (lower, upper)
        Disjoint and ascending, in units of `effect` per unit of `cause`. A lone zero is
        ``(0.0, 0.0)``. Empty if every ordering is rejected.
    naive : (lower, upper) or None
        The usual interval at the same level if the best ordering is taken for the truth. None if
        every ordering is rejected.
    n_adjustment_sets : int
        The regressions whose intervals were joined.
    orderings : OrderingSet
        The set behind it, at alpha = (1 - level) / 2. It can be passed to `effect_interval` again.
    """

    cause: str
    effect: str
    intervals: list[Interval]
    naive: Interval | None
    n_adjustment_sets: int
    orderings: OrderingSet

    @property
    def level(self) -> float:
        return self.options["level"]

    @property
    def kind(self) -> str:
        return self.options["kind"]

    @property
    def n(self) -> int:
        """Rows used."""
        return self.orderings.n

    @property
    def lower(self) -> float:
        """The smallest value in any of `intervals`, or NaN if there are none."""
        return self.intervals[0][0] if self.intervals else np.nan

    @property
    def upper(self) -> float:
        """The largest value in any of `intervals`, or NaN if there are none."""
        return self.intervals[-1][1] if self.intervals else np.nan

    @property
    def length(self) -> float:
        """The total length of the intervals."""
        return float(sum(high - low for low, high in self.intervals))

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)

    def to_frame(self) -> pd.DataFrame:
        """One row per interval: lower and upper."""
        frame = pd.DataFrame(self.intervals, columns=["low", "high"], dtype=float)
        return frame.assign(lower=frame["low"], upper=frame["high"])
