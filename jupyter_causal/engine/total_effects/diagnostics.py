"""What is in doubt about the instruments, as tables and as warnings."""

from __future__ import annotations

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.peeling.grades import weak_below
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.total_effects.disagreement import disagreements
from jupyter_causal.engine.total_effects.instrument_assignment import CLEAR, Assignment
from jupyter_causal.engine.total_effects.study import Study
from jupyter_causal.tables.convert.matrices import Array

WEAK = weak_below(0.0)
_OFF_TARGET_LEVEL = 0.01
_FEW_ROWS = 50


def target_table(study: Study, assignment: Assignment) -> pd.DataFrame:
    table = {
        "instruments": [tuple(study.instruments[i] for i in used) for used in assignment.used],
        "rows": [
            study.n if study.control is None else len(study.rows_of(u)) for u in assignment.used
        ],
    }
    return pd.DataFrame(
        table, pd.Index([study.variables[j] for j in assignment.targets], name="target")
    )


def instrument_table(study: Study, assignment: Assignment, notes: Notes) -> pd.DataFrame:
    names, aimed = np.array(study.instruments, dtype=object), assignment.target >= 0
    used = np.isin(np.arange(len(names)), np.concatenate(assignment.used))
    if study.control is not None:
        if (opposed := aimed & ~used).any():
            notes.warn(
                f"Left out {listed(names[opposed])}, which move their targets the opposite way "
                "to other labels and would cancel them. Analyse the two kinds apart."
            )
        if idle := _idle(study, assignment):
            notes.warn(
                f"{listed(names[idle])} do not move their targets, though other labels do. Their "
                "rows weaken the tests: check the targets, or leave those rows out."
            )
    table = {
        "instrument": names,
        "target": np.array(study.variables, dtype=object)[assignment.target],
        "shift": assignment.shift,
        "strength": assignment.score**2,
        "used": used,
    }
    return pd.DataFrame(table)[aimed].reset_index(drop=True)


def _idle(study: Study, assignment: Assignment) -> list[int]:
    """Labels with no shift, though they have the rows to show that of their best sibling."""
    sizes, idle = np.diff(study.doses.indptr), []
    for own in assignment.used:
        scores = np.abs(assignment.score[own])
        expected = scores.max() * np.sqrt(sizes[own] / sizes[own[scores.argmax()]])
        idle += own[(scores < 2) & (np.minimum(expected, scores.max()) > scores + CLEAR)].tolist()
    return idle


def warn_of_targets(
    study: Study, names: Array, known: Array, strength: Array, significant: Array, notes: Notes
) -> None:
    labelled = study.control is not None
    if not known.all():
        others = "other labels" if labelled else "the SNPs of other targets"
        notes.warn(
            f"The effects of {listed(names[~known])} are not tested: their instruments cannot be "
            f"told from {others} or from the covariates."
        )
    if (weak := known & ~(strength >= WEAK)).any():
        linked = "" if labelled else ", once linked SNPs are held fixed"
        notes.warn(
            f"The instruments of {listed(names[weak])} do not clearly move them (F below "
            f"{WEAK:.0f}{linked}). The tests hold, but the size and sign of their effects do not."
        )
    if (restless := weak & significant.any(axis=1)).any():
        notes.warn(
            f"The instruments of {listed(names[restless])} move other variables but not clearly "
            "their own target. They may change its activity and not its level, or act elsewhere."
        )


def warn_of_batches(among_targets: Array, notes: Notes) -> None:
    """Without feedback, at most half of the ordered pairs can have an effect."""
    count = len(among_targets)
    if count >= 4 and (share := among_targets.sum() / (count * (count - 1))) > 2 / 3:
        notes.warn(
            f"{share:.0%} of the pairs of targets have a significant effect. Unless nearly all lie "
            "on feedback loops, the instruments act broadly or go with batches, and the effects "
            "cannot be credited to their targets."
        )


def warn_of_linkage(study: Study, targets: Array, notes: Notes) -> None:
    if len(targets):
        notes.warn(
            f"The SNPs of {listed(study.variables[j] for j in targets)} are each closely linked to "
            "that of another target (r² above 0.5). Only the rows in which they differ can show "
            "whose effect it is, so effects of those loci are easily missed."
        )


def warn_of_outliers(study: Study, targets: Array, notes: Notes) -> None:
    if len(targets):
        notes.warn(
            f"{listed((study.variables[j] for j in targets), 3)} have one or two rows, and few "
            "other rows show the noise. An outlier there cannot be told from an effect, so the "
            "p-values are too small if the noise has heavy tails. Add replicates or controls."
        )


def warn_of_few_rows(study: Study, notes: Notes) -> None:
    if study.n < _FEW_ROWS:
        notes.warn(
            f"{study.n} rows say little about the shape of the noise, so even a large effect may "
            "not be significant. If the noise is known to be normal, pass noise='normal'."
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
        if found.pvalue * len(checked) < _OFF_TARGET_LEVEL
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
        notes.warn(
            f"Some instruments also move a second of their candidates: {joined(shared, 3)}. Those "
            "pairs are not tested, and the target's effects may belong to either variable."
        )
    if apart := acts[len(assignment.shared) :]:
        notes.warn(
            f"A target's instruments disagree about {counted(len(apart), 'effect')}. One may act "
            f"directly ({joined(apart, 3)}), or the response is not linear. See .off_target."
        )
    return table
