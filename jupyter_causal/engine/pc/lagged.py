"""PC with lags: the test that it searches with, and the tests of the lagged edges it leaves."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.engine.lagged.evidence import LEVEL, Question, lagged_evidence
from jupyter_causal.engine.lagged.window import Past
from jupyter_causal.engine.pc.additive.settings import Settings
from jupyter_causal.engine.pc.choosing import prepared
from jupyter_causal.engine.pc.columns import Columns
from jupyter_causal.engine.pc.plugin import IndependenceTest, Measures, Verdicts
from jupyter_causal.engine.pc.scans import is_compiled
from jupyter_causal.engine.pc.search import measure_rows
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.sample.linear import linear_sample
from jupyter_causal.engine.score_search.searching import best_parents
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array


@dataclass(frozen=True, eq=False)
class GivenOwnPast:
    """A test whose every question is also given the past of the series at both its ends.

    No past value is an effect of the present, so whatever separates a pair still does. Without the
    past, autocorrelation inflates the tests given few variables and hides true edges from them.
    For each node, `own` has the positions of all the lags of its series.
    """

    test: IndependenceTest
    own: Array

    @classmethod
    def of(cls, test: IndependenceTest, past: Past) -> GivenOwnPast:
        place = {name: at for at, name in enumerate(test.names)}
        own = np.full((len(place), max(lag for _, lag in past.values())), -1)
        for node, (name, lag) in past.items():
            own[place[name], lag - 1] = place[node]
        for node, (name, _) in past.items():
            own[place[node]] = own[place[name]]
        return cls(test, own)

    @property
    def names(self) -> tuple[str, ...]:
        return self.test.names

    @property
    def n(self) -> int:
        return self.test.n

    @property
    def largest_set(self) -> int:
        return max(self.test.largest_set - 2 * self.own.shape[1], 0)

    @property
    def vectorised(self) -> bool:
        return self.test.vectorised

    @property
    def unanswered(self) -> str:
        return self.test.unanswered

    def decide(self, x: Array, y: Array, given: Array, alpha: float) -> Verdicts:
        separated, nearness = self._each(partial(self.test.decide, alpha=alpha), x, y, given)
        return Verdicts(separated > 0, nearness)

    def measure(self, x: Array, y: Array, given: Array) -> Measures:
        return Measures(*self._each(self.test.measure, x, y, given))

    def _each(self, ask: Callable[..., Any], x: Array, y: Array, given: Array) -> Array:
        """The sets may overlap, so the questions are put in batches of one size."""
        held = np.sort(np.hstack([given, self.own[x], self.own[y]]), axis=1)
        fresh = (np.diff(held, prepend=-1) > 0) & (held != y[:, None])
        sizes, answers = fresh.sum(axis=1), np.empty((2, len(x)))
        for size in np.unique(sizes):
            rows = np.flatnonzero(sizes == size)
            answers[:, rows] = ask(
                x[rows], y[rows], held[rows][fresh[rows]].reshape(len(rows), size)
            )
        return answers


def lagged_tests(
    graph: CausalGraph,
    columns: Columns,
    test: IndependenceTest,
    settings: Settings,
    job: Job,
    notes: Notes,
) -> pd.DataFrame:
    """The table of `lagged_evidence`."""
    sample = columns.sample
    job.report("Testing the lagged edges")
    if is_compiled(test):
        linear = linear_sample(sample, notes, job)
        # PC misses a direct cause more often, and one left out makes a false edge significant.
        others = best_parents(linear)
        return lagged_evidence(graph, sample, notes, job, linear=linear, other_parents=others)
    if settings.n_resamples:
        # A permutation p-value must be able to pass the smallest adjusted level.
        draws = math.ceil(2 * len(sample.past) * len(sample.variables) / LEVEL)
        settings = replace(settings, n_resamples=max(draws, settings.n_resamples))
        with quiet():
            test = prepared(columns, columns.test, settings, job, Notes())
    return lagged_evidence(graph, sample, notes, job, tester=partial(_answer, test))


def _answer(test: IndependenceTest, question: Question) -> tuple[float, float]:
    cause, effect, given = question
    if len(given) > test.largest_set:
        return np.nan, np.nan
    place = test.names.index
    row = (place(effect), place(cause), *sorted(map(place, given)))
    (statistic,), (pvalue,) = measure_rows(test, [row])
    return statistic, pvalue
