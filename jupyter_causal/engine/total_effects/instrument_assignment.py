"""Which instruments speak for each target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jupyter_causal.engine.instruments.first_stage import MOVES
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.total_effects.noise import OUTLYING
from jupyter_causal.engine.total_effects.study import Study
from jupyter_causal.engine.total_effects.tails import FEWEST_ROWS
from jupyter_causal.tables.convert.matrices import Array


@dataclass(frozen=True)
class Assignment:
    """Each instrument's target, and each target's instruments.

    Attributes
    ----------
    target : ndarray
        For each instrument, the candidate that it moves most clearly, or -1.
    shift, score : ndarray
        How far the instrument alone moves that target, and the same in standard errors.
    targets : ndarray
        The variables, and then the unmeasured targets, that have an instrument.
    used : list of ndarray
        For each of them, the labels to pool or the SNPs to combine.
    shared : list of (instrument, variable)
        The other candidates that a used instrument moves.
    """

    target: Array
    shift: Array
    score: Array
    targets: Array
    used: list[Array]
    shared: list[tuple[int, int]]


def assign(study: Study) -> Assignment:
    count = len(study.instruments)
    target, shift, score = np.full(count, -1), np.full(count, np.nan), np.zeros(count)
    named: dict[int, list[int]] = {}
    for instrument, candidates in enumerate(study.candidates):
        for variable in candidates:
            named.setdefault(variable, []).append(instrument)
    moved = []
    for variable in sorted(named):
        checkpoint()
        own = np.array(named[variable])
        shifts, scores = _first_stage(study, variable, own)
        moved += [(int(i), variable) for i in own[np.abs(scores) > MOVES]]
        better = (target[own] < 0) | (np.abs(scores) > np.abs(score[own]))
        chosen = own[better]
        target[chosen], shift[chosen], score[chosen] = variable, shifts[better], scores[better]

    targets = np.unique(target[target >= 0])
    used = []
    for variable in targets:
        own = np.array(named[variable])
        own = own[target[own] == variable]
        if study.control is not None:
            # Pooling ignores the strengths, whose errors hidden causes share with the outcomes.
            direction = np.sign(score[own[np.abs(score[own]).argmax()]])
            own = own[score[own] * direction > -OUTLYING]
        used.append(own)
    in_use = set(np.concatenate(used).tolist())
    shared = [(i, variable) for i, variable in moved if i in in_use and target[i] != variable]
    return Assignment(target, shift, score, targets, used, shared)


def _first_stage(study: Study, variable: int, instruments: Array) -> tuple[Array, Array]:
    """Each instrument's own effect on a variable, and that in standard errors."""
    if variable >= len(study.variables):
        return np.full(len(instruments), np.nan), np.zeros(len(instruments))
    y = study.adjusted(study.values, [variable])[:, 0]
    with np.errstate(invalid="ignore", divide="ignore"):
        if study.control is None:
            doses = study.adjusted(study.doses, instruments)
            size = np.einsum("ij,ij->j", doses, doses)
            shift = y @ doses / size
            noise = np.maximum(y @ y - shift**2 * size, 0) / (study.n - 2 - study.basis.shape[1])
            return shift, np.nan_to_num(shift / np.sqrt(noise / size))
        baseline = y[study.control]
        # A few controls say too little of the noise, which the other rows then show.
        usual = baseline
        if len(baseline) < FEWEST_ROWS:
            usual = np.delete(y, study.rows_of(instruments))
            usual = usual if len(usual) else y
            baseline = baseline if len(baseline) else usual
        doses = study.doses[:, instruments]
        sizes = np.diff(doses.indptr)
        shift = doses.T @ y / sizes - baseline.mean()
        # Sparse counts may be zero in all those rows.
        noise = usual.var() or y.var()
        return shift, np.nan_to_num(shift / np.sqrt(noise * (1 / sizes + 1 / len(baseline))))
