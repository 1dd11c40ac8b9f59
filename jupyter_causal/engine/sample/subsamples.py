"""Random parts of a table, on which a method is run again.

Rows are drawn without replacement. Half of them vary about the whole as a bootstrap sample does,
but have no repeated rows, which an independence test would take for dependence.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.runtime import Job
from jupyter_causal.tables.convert.blocks import take_rows
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.timeline import Timeline
from jupyter_causal.tables.roles.assignment import vetted

Out = TypeVar("Out")

# Fewer groups than this give too few different halves, so a panel of so few is cut by time.
_FEWEST_GROUPS = 10
_REFIT = ContextVar("refit", default=False)


def is_refit() -> bool:
    """Whether this thread is fitting a subsample, whose diagnostics nobody reads."""
    return _REFIT.get()


@dataclass(frozen=True, eq=False)
class Subsamples:
    """Each has the share `fraction` of the rows, rounded up.

    Attributes
    ----------
    groups : int array, optional
        A code for each row, or -1 for a row that is never drawn. Whole groups are drawn.
    strata : int array, optional
        A code for each row. The share is drawn from each stratum.
    block : int
        If the groups are blocks of time, their length in steps.
    previous : int array, optional
        For each row, the row one step before it or -1. A block brings the `lead` rows before it,
        which serve only as its past.
    """

    frame: pd.DataFrame
    seed: int
    fraction: float = 0.5
    groups: Array | None = None
    strata: Array | None = None
    block: int = 0
    previous: Array | None = None
    lead: int = 0

    def drawn(self, number: int) -> Array:
        rng, n = stream(self.seed, "subsample", number), len(self.frame)
        if self.groups is not None:
            count = self.groups.max() + 1
            kept = rng.permutation(count) < math.ceil(self.fraction * count)
            return np.flatnonzero(kept[self.groups] & (self.groups >= 0))
        strata = np.zeros(n, int) if self.strata is None else self.strata
        order, sizes = np.lexsort([rng.random(n), strata]), np.bincount(strata)
        place = np.arange(n) - np.repeat(sizes.cumsum() - sizes, sizes)
        return np.sort(order[place < np.repeat(self.fraction * sizes, sizes)])

    def rows(self, number: int) -> Array:
        """The rows drawn, with those that lead up to them."""
        rows = self.drawn(number)
        for _ in range(self.lead):
            assert self.previous is not None
            earlier = self.previous[rows]
            rows = np.union1d(rows, earlier[earlier >= 0])
        return rows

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
            notes.caution(
                "resamples-refused",
                f"{len(refusals):,} of {count:,} resamples could not be analysed.",
                f"{len(refusals):,} of {count:,} resamples could not be analysed and are left "
                f"out. The first: {refusals[0]}",
            )


def time_blocks(
    frame: pd.DataFrame, line: Timeline, lead: int, timed: bool, seed: int, fraction: float
) -> Subsamples:
    """Whole groups, or where a series has few or none, blocks of time (Carlstein, 1986).

    A block has about the square root of the number of steps, so that both the blocks and their
    number grow with it. Rows that `line` lacks are never drawn.
    """
    codes = np.full(len(frame), -1)
    groups = np.unique(line.groups, return_inverse=True)[1]
    previous, follows = np.full(len(frame), -1), np.flatnonzero(line.depth())
    previous[line.order[follows]] = line.order[follows - 1]
    if not timed or groups.max() + 1 >= _FEWEST_GROUPS:
        codes[line.order] = groups
        return Subsamples(frame, seed, fraction, codes)
    block = max(round(math.sqrt(len(np.unique(line.steps)))), lead + 1)
    codes[line.order] = np.unique(line.steps // block, return_inverse=True)[1]
    return Subsamples(frame, seed, fraction, codes, None, block, previous, lead)


def _refit(
    shared: tuple[Subsamples, Callable[[pd.DataFrame], Out]], number: int
) -> Out | InputError:
    subsamples, fit = shared
    token = _REFIT.set(True)
    try:
        with quiet(), vetted():
            return fit(take_rows(subsamples.frame, subsamples.rows(number)))
    except InputError as refusal:
        return refusal
    finally:
        _REFIT.reset(token)
