"""The steps of `total_effects`: shifts, their adjustment, the graph and the diagnostics."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jupyter_causal.basics.limits import require_memory
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.instruments.first_stage import WEAK_F
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.sample.mixed_model import RandomEffect
from jupyter_causal.engine.statistics.multiplicity import adjusted
from jupyter_causal.engine.total_effects import (
    calibration,
    diagnostics,
    direct,
    genotypes,
    labels,
    routes,
)
from jupyter_causal.engine.total_effects.contrasts import tail_unseen
from jupyter_causal.engine.total_effects.experiment import Experiment
from jupyter_causal.engine.total_effects.instrument_assignment import Assignment, assign
from jupyter_causal.engine.total_effects.loci import SAME_LOCUS, loci_of
from jupyter_causal.engine.total_effects.result import TotalEffects
from jupyter_causal.engine.total_effects.study import Shifts, Study
from jupyter_causal.tables.convert.matrices import Array

# The matrices of targets by variables that are held at the peak, and a worker's blocks.
_MATRICES, _WORKING_BYTES = 9, 200_000_000


class _Tested(NamedTuple):
    """`known` marks the targets that could be tested. `controls` are p-values, of a `kind`."""

    study: Study
    shifts: Shifts
    known: Array
    snps: genotypes.GenotypeDesign | None = None
    baseline: str | None = None
    controls: pd.DataFrame | None = None
    kind: str = ""


def analysed(
    experiment: Experiment,
    study: Study,
    effect: RandomEffect | None,
    options: dict[str, Any],
    job: Job,
    notes: Notes,
) -> TotalEffects:
    assignment, alpha = assign(study), options["alpha"]
    count, width = len(assignment.targets), len(study.variables)
    require_memory(
        8 * _MATRICES * count * width + min(_WORKING_BYTES, 80 * study.n * width),
        f"the effects of {count:,} targets on {width:,} variables",
        "Use fewer variables or targets",
    )
    if study.control is None:
        tested = _by_genotypes(study, assignment, effect, options, job, notes)
    else:
        tested = _by_labels(experiment, study, assignment, effect, options, job, notes)
    study, shifts, targets = tested.study, tested.shifts, assignment.targets
    if options["noise"] != "normal":
        diagnostics.note_few_rows(study, notes)
    first, first_stderr = _own(shifts.shift, targets), _own(shifts.stderr, targets)
    with np.errstate(invalid="ignore", divide="ignore"):
        strength = (first / first_stderr) ** 2
        effects, stderr = _wald_ratios(shifts, targets, first, first_stderr)
        responses = np.divide(shifts.shift, shifts.spread, out=shifts.shift)
        errors = np.divide(shifts.stderr, shifts.spread, out=shifts.stderr)
    pvalues, qvalues = _adjusted(shifts.pvalue, assignment)
    significant = qvalues <= alpha
    network = direct.Network(targets, responses, errors, significant, strength >= WEAK_F)
    edges = routes.edge_table(study.names, network, shifts.spread, pvalues, alpha, job)

    job.report("Comparing the instruments of each target")
    diagnostics.note_targets(study, targets, tested.known, strength, significant, notes)
    diagnostics.note_broad_effects(significant, targets, notes)
    instruments = diagnostics.instrument_table(study, assignment, notes)
    off_target = diagnostics.off_target_table(
        study, assignment, significant & network.carries[:, None], notes
    )
    by_target = diagnostics.target_table(study, assignment).assign(
        shift=first, strength=strength, effects=significant.sum(axis=1), measured=targets < width
    )

    # From the order of names to the user's, with the unmeasured targets last.
    columns = pd.Index(experiment.roles.variables).intersection(study.variables, sort=False)
    columns, names = columns.rename("effect"), study.names[targets]
    nodes = pd.Index([*columns, *names[targets >= width]])
    index = nodes[nodes.isin(names)].rename("cause")
    order = pd.Index(study.variables).get_indexer(columns)
    cells = np.ix_(pd.Index(names).get_indexer(index), order)

    def framed(matrix: Array) -> pd.DataFrame:
        matrix[:] = matrix[cells]
        return pd.DataFrame(matrix, index, columns, copy=False)

    check = None
    if tested.controls is not None:
        threshold = alpha * max(significant.sum(), 1) / max(np.isfinite(pvalues).sum(), 1)
        controls = tested.controls.iloc[:, order].set_axis(columns, axis=1)
        check = calibration.calibration_of(tested.kind, controls, alpha, threshold)
    calibration.note_failure(check, experiment.remedy(options), notes)
    graph, feedback = routes.graph_of(list(nodes), edges)
    return TotalEffects(
        options=options,
        **notes.fields(),
        effects=framed(effects),
        stderr=framed(stderr),
        pvalues=framed(pvalues),
        qvalues=framed(qvalues),
        responses=framed(responses),
        spreads=pd.Series(shifts.spread[order], columns, name="spread"),
        edges=edges,
        graph=graph,
        feedback=feedback,
        diagnostics=by_target.iloc[cells[0].ravel()],
        instruments=instruments,
        off_target=off_target,
        calibration=check,
        loci=loci_of(tested.snps, cells, index, columns, job) if tested.snps else None,
        depth=study.adjustment,
        baseline=tested.baseline,
        n=study.n,
        n_control=None if study.control is None else len(study.control),
        n_groups=None if effect is None else effect.n_groups,
        imputed=experiment.roles.imputed,
        _sample=experiment.roles,
    )


def _by_genotypes(
    study: Study,
    assignment: Assignment,
    effect: RandomEffect | None,
    options: dict[str, Any],
    job: Job,
    notes: Notes,
) -> _Tested:
    design = genotypes.genotype_design(study, assignment, options["noise"] == "normal", effect)
    diagnostics.note_linkage(study.names[assignment.targets[design.closest > SAME_LOCUS]], notes)
    whole, runs = _empty(study, assignment)
    parts = job.map(genotypes.genotype_shifts, design, runs, stage="Testing effects")
    for run, part in zip(runs, parts, strict=True):
        _fill(whole, run, part)
    return _Tested(study, whole, design.known, design)


def _by_labels(
    experiment: Experiment,
    study: Study,
    assignment: Assignment,
    effect: RandomEffect | None,
    options: dict[str, Any],
    job: Job,
    notes: Notes,
) -> _Tested:
    model = labels.regression_of(study, assignment)
    diagnostics.note_unreplicated(study.names[assignment.targets[tail_unseen(model)]], notes)
    if effect is None:
        diagnostics.note_batches(experiment, model, notes)
    tests = labels.label_tests(study, assignment, model, effect, options["noise"] == "normal")
    negative = calibration.negative_controls(model, *experiment.control_guides(), options["seed"])
    if negative is not None:
        tests = labels.with_negative_controls(tests, negative, effect)
    whole, runs = _empty(study, assignment)
    parts, controls = job.map(labels.labelled_shifts, tests, runs, stage="Testing effects"), []
    for run, (part, pvalues) in zip(runs, parts, strict=True):
        _fill(whole, run, part)
        controls.append(pvalues)
    tested = _Tested(tests.study, whole, tests.known, baseline=model.baseline)
    if negative is None:
        return tested
    table = pd.DataFrame(np.hstack(controls), pd.Index(negative.names, name="control"))
    return tested._replace(controls=table, kind=negative.kind)


def _empty(study: Study, assignment: Assignment) -> tuple[Shifts, list[Array]]:
    """Room for all the shifts, and the runs of variables that fill it."""
    count, width = len(assignment.targets), len(study.variables)
    parts = [np.empty((count, width)) for _ in range(4)] + [np.empty(width)]
    return Shifts(*parts), study.blocks(np.arange(width), count)


def _fill(whole: Shifts, run: Array, part: Shifts) -> None:
    for matrix, block in zip(whole, part, strict=True):
        matrix[..., run] = block


def _own_cells(targets: Array, width: int) -> tuple[Array, Array]:
    return np.flatnonzero(targets < width), targets[targets < width]


def _own(matrix: Array, targets: Array) -> Array:
    """Each target's entry for itself, or NaN if it is not measured."""
    own, cells = np.full(len(targets), np.nan), _own_cells(targets, matrix.shape[1])
    own[cells[0]] = matrix[cells]
    return own


def _adjusted(pvalues: Array, assignment: Assignment) -> tuple[Array, Array]:
    """P-values, raw and adjusted, but for the variables that an instrument acts on itself."""
    pvalues[_own_cells(assignment.targets, pvalues.shape[1])] = np.nan
    for instrument, variable in assignment.shared:
        pvalues[assignment.targets == assignment.target[instrument], variable] = np.nan
    tested = ~np.isnan(pvalues)
    found = adjusted(pvalues[tested], int(tested.sum()), "fdr")
    qvalues = pvalues.copy()
    qvalues[tested] = found
    return pvalues, qvalues


def _wald_ratios(
    shifts: Shifts, targets: Array, first: Array, first_stderr: Array
) -> tuple[Array, Array]:
    """Each shift over that of its target, with its standard error by the delta method.

    The errors take the place of the covariances.
    """
    first = np.where(first == 0, np.nan, first)
    effects, errors = shifts.shift / first[:, None], shifts.covariance
    for row, (ratio, stderr) in enumerate(zip(effects, shifts.stderr, strict=True)):
        # Moderated variances and plain covariances need not fit together.
        bound = stderr * first_stderr[row]
        variance = stderr**2 - 2 * ratio * np.clip(errors[row], -bound, bound)
        variance += (ratio * first_stderr[row]) ** 2
        errors[row] = np.sqrt(np.maximum(variance, 0)) / abs(first[row])
    errors[_own_cells(targets, effects.shape[1])] *= 0
    return effects, errors
