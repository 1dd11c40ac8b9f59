"""The tests of the lagged edges that PC leaves, by the kind of test that it searched with."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.engine.lagged.evidence import LEVEL, Question, lagged_evidence
from jupyter_causal.engine.pc.additive.settings import Settings
from jupyter_causal.engine.pc.choosing import prepared
from jupyter_causal.engine.pc.columns import Columns
from jupyter_causal.engine.pc.plugin import IndependenceTest
from jupyter_causal.engine.pc.scans import is_compiled
from jupyter_causal.engine.pc.search import measure_rows
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.sample.linear import linear_sample
from jupyter_causal.graphs.graph import CausalGraph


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
        return lagged_evidence(graph, sample, notes, job, linear=linear_sample(sample, notes, job))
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
