"""The shifts that labelled interventions bring, and the same tests of the negative controls."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.sample.mixed_model import RandomEffect
from jupyter_causal.engine.total_effects import contrasts, depth
from jupyter_causal.engine.total_effects.calibration import NegativeControls
from jupyter_causal.engine.total_effects.clusters import Pseudobulk, Relatives
from jupyter_causal.engine.total_effects.instrument_assignment import Assignment
from jupyter_causal.engine.total_effects.noise import REPLICATED
from jupyter_causal.engine.total_effects.regression import (
    Baseline,
    Fit,
    LabelRegression,
    indicator,
    label_regression,
)
from jupyter_causal.engine.total_effects.study import Shifts, Study, dense
from jupyter_causal.engine.total_effects.variables import Variables
from jupyter_causal.tables.convert.matrices import Array

# A median needs this many labels to survive two that move the variable.
_FEWEST_WITHOUT_CONTROL = 5


@dataclass(frozen=True)
class Comparison:
    """Groups of rows, and what their test allows for.

    `drivers` are orthonormal columns, of depth and covariates, on which the variance may depend.
    """

    model: LabelRegression
    clusters: Pseudobulk | Relatives | None
    drivers: Array


@dataclass(frozen=True)
class LabelTests:
    """All that a worker needs to test some variables.

    Attributes
    ----------
    tested : Variables or None
        The values to test, if they are not on the scale of the estimates.
    negative, negative_rows
        The comparison of the negative controls, and the rows that it is made of.
    first_stage
        The targets' residuals ``[target, row]`` in their own rows (sparse) and in some control
        rows, scaled so that a product with other residuals is a covariance of two shifts.
    """

    study: Study
    tested: Variables | None
    targets: Comparison
    normal: bool
    first_stage: Any = None
    negative: Comparison | None = None
    negative_rows: Array | None = None

    @property
    def known(self) -> Array:
        """The targets that can be told from the other labels and the covariates."""
        model, clusters = self.targets.model, self.targets.clusters
        known = model.known & (clusters.model.known if isinstance(clusters, Pseudobulk) else True)
        return known[: model.tested]


def regression_of(study: Study, assignment: Assignment) -> LabelRegression:
    """The groups are the targets' pooled labels, then each other label."""
    control, carried = np.asarray(study.control), np.bincount(study.doses.indices, None, study.n)
    others = np.setdiff1d(np.arange(len(study.instruments)), np.concatenate(assignment.used))
    groups = [*assignment.used, *others[:, None]]
    rows, width = [study.rows_of(group) for group in groups], len(study.variables)
    aimed = [sorted({v for i in g for v in study.candidates[i] if v < width}) for g in groups]
    if len(uncalled := np.setdiff1d(np.flatnonzero(carried == 0), control)):
        rows, aimed = [*rows, uncalled], [*aimed, []]

    def regression(baseline: Baseline) -> LabelRegression:
        aims, tested = indicator(aimed, width), len(assignment.used)
        return label_regression(rows, tested, aims, study.basis, baseline, control)

    if np.mean(np.bincount(np.concatenate(rows), None, study.n) > 1) > 0.5:
        model = regression("intercept")
        if len(control) or model.known.any():
            return model
    if not len(control) and len(groups) < _FEWEST_WITHOUT_CONTROL:
        raise InputError(
            f"With no control rows the baseline comes from the other labels, and "
            f"{counted(len(groups), 'label')} are too few. Name the untreated rows in control=."
        )
    return regression("control" if len(control) else "consensus")


def label_tests(
    study: Study,
    assignment: Assignment,
    model: LabelRegression,
    effect: RandomEffect | None,
    normal: bool,
) -> LabelTests:
    tested, drivers = None, study.basis
    if study.depth is not None:
        sized = study.depth
        if study.adjustment and study.adjustment.column is None:
            sized = depth.without_composition(sized, model)
        study = study.at_depth(sized, model)
        if study.plain_counts:
            tested = depth.Detrended.of(sized, None, model)
        drivers = _orthonormal(np.column_stack([drivers, sized.curve]))
    clusters: Pseudobulk | Relatives | None = None
    if effect is not None and effect.codes is not None:
        clusters = Pseudobulk.of(model, effect.codes)
        if clusters.model.dfs.sum() < 0.5 and len(model.own) < _FEWEST_WITHOUT_CONTROL:
            raise InputError(
                "groups: no label occurs in two groups that could show how groups vary, so an "
                "effect cannot be told from a difference between groups. Add replicates."
            )
    elif effect is not None:
        clusters = Relatives.of(model, effect)
    tests = LabelTests(study, tested, Comparison(model, clusters, drivers), normal)
    return replace(tests, first_stage=_first_stage(tests, assignment.targets))


def with_negative_controls(
    tests: LabelTests, controls: NegativeControls, effect: RandomEffect | None
) -> LabelTests:
    rows, count = controls.rows, len(controls.groups)
    aims = sparse.csr_array((count, len(tests.study.variables)))
    untested = np.setdiff1d(np.arange(len(rows)), np.concatenate(controls.groups))
    model = label_regression(
        controls.groups, len(controls.names), aims, np.empty((len(rows), 0)), controls.baseline,
        untested,
    )  # fmt: skip
    clusters = None
    if effect is not None and effect.codes is not None:
        clusters = Pseudobulk.of(model, effect.codes[rows])
    negative = Comparison(model, clusters, _orthonormal(tests.targets.drivers[rows]))
    return replace(tests, negative=negative, negative_rows=rows)


def _orthonormal(columns: Array) -> Array:
    if not columns.size:
        return columns
    vectors, singular, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return vectors[:, singular > 1e-8]


@np.errstate(invalid="ignore", divide="ignore")
def labelled_shifts(tests: LabelTests, columns: Array) -> tuple[Shifts, Array]:
    """The shifts of some variables, and the p-values of the negative controls."""
    study, model, clusters = tests.study, tests.targets.model, tests.targets.clusters
    fit = model.fit(dense(study.values, columns))
    found = contrasts.welch(model, fit, columns)
    shift, stderr = found.shift, found.stderr
    if clusters is not None:
        shift, clustered, _ = clusters.tests(fit, columns)
        stderr = np.maximum(stderr, clustered)
    units, residuals = _replicates(tests, fit)
    inside, outside = tests.first_stage
    covariance = inside @ residuals + outside @ residuals[_some_controls(units)]
    spread = np.sqrt(found.usual.mean(axis=0))
    if (flat := ~(spread > contrasts.negligible(fit))).any():
        spread[flat] = fit.values[:, flat].std(axis=0)

    if tests.tested is not None:
        del fit, residuals
        fit = model.fit(dense(tests.tested, columns))
        found = contrasts.welch(model, fit, columns)
    # Ties are judged in the values as given, since any adjustment would break them.
    smooth = contrasts.seldom_tied(dense(study.stored, columns, contrasts.thinned(study.n)))
    pvalue = _pvalues(tests, tests.targets, fit, found, columns, smooth)
    negative = np.empty((0, len(columns)))
    if tests.negative is not None:
        untreated = fit.values if model.baseline == "control" else fit.residuals
        fit = tests.negative.model.fit(untreated[tests.negative_rows])
        found = contrasts.welch(tests.negative.model, fit, columns)
        negative = _pvalues(tests, tests.negative, fit, found, columns, smooth)
        negative[:, ~(found.stderr > contrasts.negligible(fit)).any(axis=0)] = np.nan
    return Shifts(shift, stderr, pvalue, covariance, spread), negative


def _pvalues(
    tests: LabelTests,
    comparison: Comparison,
    fit: Fit,
    found: contrasts.Contrast,
    columns: Array,
    smooth: Array,
) -> Array:
    pvalue, sized = found.pvalue, tests.study.depth
    if not tests.normal:
        counts = np.zeros(len(columns), bool) if sized is None else sized.genes[columns]
        pvalue = contrasts.observed_pvalues(
            comparison.model, fit, columns, found, smooth, counts, comparison.drivers
        )
    if comparison.clusters is not None:
        pvalue = np.maximum(pvalue, comparison.clusters.tests(fit, columns)[2])
    return pvalue


def _replicates(tests: LabelTests, fit: Fit) -> tuple[LabelRegression, Array]:
    """The regression whose rows are independent, and its residuals."""
    if isinstance(clusters := tests.targets.clusters, Pseudobulk):
        return clusters.model, clusters.fit(fit).residuals
    return tests.targets.model, fit.residuals


def _some_controls(model: LabelRegression) -> Array:
    """They give the correlation of a target's noise with a variable's."""
    count = len(model.control)
    return model.control[contrasts.thinned(count)] if count else model.control


def _first_stage(tests: LabelTests, targets: Array) -> tuple[Any, Array]:
    study, clusters = tests.study, tests.targets.clusters
    model = clusters.model if isinstance(clusters, Pseudobulk) else tests.targets.model
    count, sampled = len(targets), _some_controls(model)
    inside, outside = model.members[:count].copy(), np.empty((count, len(sampled)))
    # A group with no replicates has the common variance, and no covariance of its own.
    scales = model.own[:count] / (model.dfs[:count] + 1) * (model.dfs[:count] >= REPLICATED)
    for run in study.blocks(np.arange(count)):
        checkpoint()
        fit = tests.targets.model.fit(dense(study.values, targets[run]))
        residuals = _replicates(tests, fit)[1]
        outside[run] = (residuals[sampled] * model.rest[run]).T / max(len(sampled), 1)
        for column, group in enumerate(run):
            cells = slice(*inside.indptr[group : group + 2])
            inside.data[cells] = scales[group] * residuals[inside.indices[cells], column]
    return inside, outside
