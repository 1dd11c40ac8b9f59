"""Random parts of a table, on which a method is run again.

Rows are drawn without replacement. Half of them vary about the whole as a bootstrap sample does,
but have no repeated rows, which an independence test would take for dependence.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.statistics.graph_fit import unjudged
from jupyter_causal.tables.convert.blocks import take_rows
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.roles.assignment import vetted

Out = TypeVar("Out")


@dataclass(frozen=True, eq=False)
class Subsamples:
    """Each has the share `fraction` of the rows, rounded up.

    With `groups`, a code for each row, whole groups are drawn. With `strata`, that share of each.
    """

    frame: pd.DataFrame
    seed: int
    fraction: float = 0.5
    groups: Array | None = None
    strata: Array | None = None

    def rows(self, number: int) -> Array:
        rng, n = stream(self.seed, "subsample", number), len(self.frame)
        if self.groups is not None:
            count = self.groups.max() + 1
            kept = rng.permutation(count) < math.ceil(self.fraction * count)
            return np.flatnonzero(kept[self.groups])
        strata = np.zeros(n, int) if self.strata is None else self.strata
        order, sizes = np.lexsort([rng.random(n), strata]), np.bincount(strata)
        place = np.arange(n) - np.repeat(sizes.cumsum() - sizes, sizes)
        return np.sort(order[place < np.repeat(self.fraction * sizes, sizes)])

    def refits(
        self, fit: Callable[[pd.DataFrame], Out], count: int, job: Job, notes: Notes
    ) -> Iterator[tuple[int, Out]]:
        """For each subsample that `fit` does not refuse: the number tried, and the outcome."""
        refusals: list[str] = []
        for done, outcome in enumerate(job.map(_refit, (self, fit), range(count)), 1):
            if not isinstance(outcome, InputError):
                yield done, outcome
                continue
            refusals.append(str(outcome))
            if 2 * len(refusals) > count:
                raise InputError(
                    f"Most resamples, of about {len(self.rows(0)):,} rows each, cannot be "
                    f"analysed. {refusals[0]}"
                )
        if refusals:
            notes.warn(
                f"{len(refusals):,} of {count:,} resamples could not be analysed and are left "
                f"out. The first: {refusals[0]}"
            )


def _refit(
    shared: tuple[Subsamples, Callable[[pd.DataFrame], Out]], number: int
) -> Out | InputError:
    subsamples, fit = shared
    try:
        with quiet(), vetted(), unjudged():
            return fit(take_rows(subsamples.frame, subsamples.rows(number)))
    except InputError as refusal:
        return refusal
