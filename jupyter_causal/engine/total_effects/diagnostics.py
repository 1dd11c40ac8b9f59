"""What is in doubt about the instruments, as tables and as notes."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.instruments.first_stage import MOVES, WEAK_F
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.total_effects.disagreement import disagreements
from jupyter_causal.engine.total_effects.experiment import Experiment
from jupyter_causal.engine.total_effects.instrument_assignment import Assignment
from jupyter_causal.engine.total_effects.noise import OUTLYING
from jupyter_causal.engine.total_effects.regression import LabelRegression, indicator
from jupyter_causal.engine.total_effects.study import Study
from jupyter_causal.tables.convert.matrices import Array

# The chance that a test here raises its note for a sound experiment.
_LEVEL = 0.01
_FEW_ROWS = 50


def target_table(study: Study, assignment: Assignment) -> pd.DataFrame:
    table = {
        "instruments": [tuple(study.instruments[i] for i in used) for used in assignment.used],
        "rows": [
            study.n if study.control is None else len(study.rows_of(u)) for u in assignment.used
        ],
    }
    return pd.DataFrame(table, pd.Index(study.names[assignment.targets], name="target"))


def instrument_table(study: Study, assignment: Assignment, notes: Notes) -> pd.DataFrame:
    names, aimed = np.array(study.instruments, dtype=object), assignment.target >= 0
    used = np.isin(np.arange(len(names)), np.concatenate(assignment.used))
    if study.control is not None:
        if not aimed.all():
            notes.caution(
                "no-target",
                f"Did not test {counted(int((~aimed).sum()), 'label')} with no stated target.",
                f"{listed(names[~aimed])} have no stated target, so they are neither tested nor "
                "controls. Add them to targets, or name them in control=.",
            )
        if (opposed := aimed & ~used).any():
            notes.caution(
                "opposite-labels",
                f"Left out {listed(names[opposed], 2)}, which move their targets the other way.",
                f"Left out {listed(names[opposed])}, which move their targets the opposite way "
                "to other labels and would cancel them. Analyse the two kinds apart.",
            )
        if idle := _idle(study, assignment):
            notes.caution(
                "idle-labels",
                f"{counted(len(idle), 'label')} left the target unmoved, which weakens its tests.",
                f"{listed(names[idle])} do not move their targets, though other labels do. Their "
                "rows weaken the tests: check the targets, or leave those rows out.",
            )
    measured = assignment.target < len(study.variables)
    table = {
        "instrument": names,
        "target": study.names[assignment.target],
        "shift": assignment.shift,
        "strength": np.where(measured, assignment.score**2, np.nan),
        "used": used,
    }
    return pd.DataFrame(table)[aimed].reset_index(drop=True)


def _idle(study: Study, assignment: Assignment) -> list[int]:
    """Labels with no shift, though they have the rows to show that of their best sibling."""
    sizes, idle = np.diff(study.doses.indptr), []
    for own in assignment.used:
        scores = np.abs(assignment.score[own])
        expected = scores.max() * np.sqrt(sizes[own] / sizes[own[scores.argmax()]])
        seen = np.minimum(expected, scores.max()) > scores + OUTLYING
        idle += own[(scores < MOVES) & seen].tolist()
    return idle


def note_targets(
    study: Study, targets: Array, known: Array, strength: Array, significant: Array, notes: Notes
) -> None:
    names, labelled = study.names[targets], study.control is not None
    if not known.all():
        others = "other labels" if labelled else "the SNPs of other targets"
        notes.caution(
            "not-tested",
            f"The effects of {counted(int((~known).sum()), 'target')} could not be tested.",
            f"The effects of {listed(names[~known])} are not tested: their instruments cannot be "
            f"told from {others} or from the covariates.",
            columns=names[~known],
        )
    weak = known & (targets < len(study.variables)) & ~(strength >= WEAK_F)
    if weak.any():
        linked = "" if labelled else ", once linked SNPs are held fixed"
        notes.caution(
            "weak-instruments",
            f"The instruments of {counted(int(weak.sum()), 'target')} are weak.",
            f"The instruments of {listed(names[weak])} do not clearly move them (F below "
            f"{WEAK_F:.0f}{linked}). The tests hold, but the size and sign of their effects do "
            "not.",
            columns=names[weak],
        )
    if (active := weak & significant.any(axis=1)).any():
        notes.caution(
            "target-unmoved",
            f"The instruments of {listed(names[active], 2)} move other variables, but not them.",
            f"The instruments of {listed(names[active])} move other variables but not clearly "
            "their own target. They may change its activity and not its level, or act elsewhere.",
            columns=names[active],
        )


def note_broad_effects(significant: Array, targets: Array, notes: Notes) -> None:
    """Without feedback, at most half of the ordered pairs can have an effect."""
    measured = targets < significant.shape[1]
    among, count = significant[np.ix_(measured, targets[measured])], int(measured.sum())
    if count >= 4 and (share := among.sum() / (count * (count - 1))) > 2 / 3:
        notes.caution(
            "broad-effects",
            "Most targets seem to move each other, as batches would make them.",
            f"{share:.0%} of the pairs of targets have a significant effect. Unless nearly all lie "
            "on feedback loops, the instruments act broadly or go with batches, and the effects "
            "cannot be credited to their targets.",
        )


def note_batches(experiment: Experiment, model: LabelRegression, notes: Notes) -> None:
    """Pearson's test of whether the labels are spread evenly over a batch that is not adjusted."""
    uneven = []
    for name in experiment.batches:
        codes, levels = pd.factorize(experiment.column(name))
        if not 1 < len(levels) <= model.n / 10:
            continue
        table = (model.members @ indicator(codes[:, None], len(levels))).toarray()
        expected = np.outer(table.sum(axis=1), table.sum(axis=0) / table.sum())
        statistic = np.sum((table - expected) ** 2 / np.maximum(expected, 1e-12))
        if chdtrc((len(table) - 1) * (len(levels) - 1), statistic) < _LEVEL:
            uneven.append(name)
    if uneven:
        notes.caution(
            "unadjusted-batches",
            f"The labels are spread unevenly over {listed(uneven, 2)}, which is not adjusted for.",
            f"The labels are spread unevenly over {listed(uneven)}, so differences between batches "
            "can pass for effects. Name the batches in covariates=.",
            columns=uneven,
            remedy=experiment.remedy({"depth": None}),
        )


def note_linkage(targets: Array, notes: Notes) -> None:
    if len(targets):
        notes.caution(
            "linked-targets",
            f"The SNPs of {counted(len(targets), 'target')} are closely linked to another's.",
            f"The SNPs of {listed(targets)} are each closely linked to that of another target (r² "
            "above 0.5). Only the rows in which they differ can show whose effect it is, so "
            "effects of those loci are easily missed. See .loci for what each locus moves.",
            columns=targets,
        )


def note_unreplicated(targets: Array, notes: Notes) -> None:
    if len(targets):
        notes.caution(
            "unreplicated",
            "With one or two rows for a target, an outlier can pass for an effect.",
            f"{listed(targets, 3)} have one or two rows, and few other rows show the noise. An "
            "outlier there cannot be told from an effect, so the p-values are too small if the "
            "noise has heavy tails. Add replicates or controls.",
            columns=targets,
        )


def note_few_rows(study: Study, notes: Notes) -> None:
    if study.n < _FEW_ROWS:
        notes.caution(
            "few-rows",
            f"With {study.n} rows, even a large effect may not be significant.",
            f"{study.n} rows say little about the shape of the noise, so even a large effect may "
            "not be significant. If the noise is known to be normal, pass noise='normal'.",
        )


def off_target_table(
    study: Study, assignment: Assignment, effects: Array, notes: Notes
) -> pd.DataFrame:
    """Check the `effects` ``[target, variable]`` for instruments that act directly."""
    checked = []
    for row in np.flatnonzero(effects.any(axis=1)).tolist():
        checkpoint()
        checked += disagreements(study, assignment, row, np.flatnonzero(effects[row]))
    rows = [(i, assignment.target[i], k, "moves a second candidate") for i, k in assignment.shared]
    rows += [
        (found.instrument, found.target, found.variable, "disagrees with the other instruments")
        for found in checked
        if found.pvalue * len(checked) < _LEVEL
    ]
    table = pd.DataFrame(
        [
            (study.instruments[i], study.variables[j], study.variables[k], why)
            for i, j, k, why in rows
        ],
        columns=["instrument", "target", "variable", "sign"],
    )
    acts = [f"{row.instrument!r} on {row.variable!r}" for row in table.itertuples()]
    if shared := acts[: len(assignment.shared)]:
        notes.caution(
            "second-candidate",
            "Some instruments move two of their candidates.",
            f"Some instruments also move a second of their candidates: {joined(shared, 3)}. Those "
            "pairs are not tested, and the target's effects may belong to either variable.",
        )
    if apart := acts[len(assignment.shared) :]:
        notes.caution(
            "off-target",
            f"A target's instruments disagree about {counted(len(apart), 'effect')}.",
            f"A target's instruments disagree about {counted(len(apart), 'effect')}. One may act "
            f"directly ({joined(apart, 3)}), or the response is not linear. See .off_target.",
        )
    return table
