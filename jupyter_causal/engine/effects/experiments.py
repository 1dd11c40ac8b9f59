"""All single or double interventions under all their choices of parents, as arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.effects import regressors
from jupyter_causal.engine.effects.estimators import mechanism, rewired
from jupyter_causal.engine.effects.parent_sets import ParentSets
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.engine.statistics.correlation import EXACTLY, Correlation
from jupyter_causal.tables.convert.matrices import Array

_MOST_ROWS = 10_000_000
_ENTRIES_PER_TASK = 500_000


@dataclass(frozen=True)
class Experiments:
    """One row for each experiment and choice of parents, with each experiment's rows together.

    Attributes
    ----------
    families : list of (candidate, *parents)
    rows, members : array of shape (rows, size)
        Each intervention's place in `families`, and among the candidates.
    weights : array
    starts : array
        Each experiment's first row.
    """

    families: list[tuple[str, ...]]
    rows: Array
    members: Array
    weights: Array
    starts: Array


def all_experiments(sets: ParentSets, pool: list[str], size: int, job: Job) -> Experiments:
    index: dict[tuple[str, ...], int] = {}
    owners: list[int] = []
    shares: list[float] = []
    for at, name in enumerate(pool):
        job.report("Parent sets", at, len(pool))
        for choice, weight in zip(*sets.of([name]), strict=True):
            index[name, *choice[name]] = len(index)
            owners.append(at)
            shares.append(weight)
    rows, weights = np.arange(len(index))[:, None], np.array(shares)
    if size == 2:
        rows, weights = _pairs(sets, pool, index, np.array(owners), weights, job)
    place = {name: at for at, name in enumerate(pool)}
    members = np.array([place[family[0]] for family in index])[rows]
    key = np.ravel_multi_index(tuple(members.T), (len(pool),) * size)
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    return Experiments(list(index), rows[order], members[order], weights[order], starts)


def _pairs(
    sets: ParentSets,
    pool: list[str],
    index: dict[tuple[str, ...], int],
    owners: Array,
    shares: Array,
    job: Job,
) -> tuple[Array, Array]:
    """Candidates in different components combine freely; only the rest need a search."""
    component = np.array([sets.component.get(name, -1 - at) for at, name in enumerate(pool)])
    group = component[owners]
    if (len(group) ** 2 - (np.unique(group, return_counts=True)[1] ** 2).sum()) / 2 > _MOST_ROWS:
        raise InputError(
            f"The pairs of {len(pool):,} candidates have over {_MOST_ROWS:,} choices of parents in "
            "all. Screen single interventions first, and pass the best as candidates."
        )
    free = np.argwhere(np.triu(group[:, None] != group))
    linked = np.argwhere(np.triu(component[:, None] == component, 1))
    rows, weights = [], []
    for done, (i, j) in enumerate(linked):
        if done % 50 == 0:
            job.report("Parent sets of pairs", done, len(linked))
        choices, found = sets.of([pool[i], pool[j]])
        weights += found
        rows += [
            [index.setdefault((name, *own), len(index)) for name, own in choice.items()]
            for choice in choices
        ]
    joined = np.concatenate([free, np.array(rows, dtype=np.intp).reshape(-1, 2)])
    return joined, np.r_[shares[free].prod(axis=1), weights]


def all_effects(
    experiments: Experiments,
    correlation: Correlation,
    outcome: str,
    method: str,
    job: Job,
    notes: Notes,
) -> Array:
    """For each row, its standardised joint effects and then its single effects."""
    position = {name: at for at, name in enumerate(correlation.names)}
    lengths = np.array([len(family) for family in experiments.families])
    padded = np.zeros((len(lengths), lengths.max()), np.intp)
    for at, family in enumerate(experiments.families):
        checkpoint()
        padded[at, : len(family)] = columns = [position[name] for name in family]
        regressors.require_regular(correlation, columns)
    # Rows whose families are of the same lengths are solved as one stack.
    shapes = lengths[experiments.rows]
    kinds = np.ravel_multi_index(tuple(shapes.T), tuple(shapes.max(axis=0) + 1))
    batches = []
    for kind in np.unique(kinds):
        alike = np.flatnonzero(kinds == kind)
        step = max(1, _ENTRIES_PER_TASK // int(shapes[alike[0]].sum() + 1) ** 2)
        batches += [alike[at : at + step] for at in range(0, len(alike), step)]
    shared = correlation, padded, position[outcome], method
    tasks = [(experiments.rows[batch], shapes[batch[0]]) for batch in batches]
    effects = np.empty((len(shapes), 2 * shapes.shape[1]))
    outputs = job.map(_stack_effects, shared, tasks, stage="Effects")
    for batch, (found, repaired) in zip(batches, outputs, strict=True):
        effects[batch] = found
        if repaired:
            regressors.note_indefinite(notes)
    return effects


def _stack_effects(
    shared: tuple[Correlation, Array, int, str], task: tuple[Array, Array]
) -> tuple[Array, bool]:
    """Each matrix holds the families and then the outcome. A variable may be in it twice."""
    correlation, padded, outcome, method = shared
    rows, lengths = task
    parts = [padded[family, :length] for family, length in zip(rows.T, lengths, strict=True)]
    columns = np.column_stack([*parts, np.full(len(rows), outcome)])
    sigma, repaired = correlation.matrix[columns[:, :, None], columns[:, None, :]], False
    if correlation.kind != "pearson":
        sigma, repaired = regressors.made_definite(sigma)
    nodes = np.cumsum(lengths) - lengths
    parents = [range(node + 1, node + size) for node, size in zip(nodes, lengths, strict=True)]
    # An effect on one's own parent is 0 by definition, also where the parent appears again.
    free = [(columns[:, :, None] != part[:, None, 1:]).all(axis=2) for part in parts]
    fits = [mechanism(sigma, node, own) for node, own in zip(nodes, parents, strict=True)]
    alone = [fit.effects * mask for fit, mask in zip(fits, free, strict=True)]
    joint = singles = np.column_stack([effects[:, -1] for effects in alone])
    if len(nodes) == 2 and method == "rrc":
        across = np.column_stack([alone[0][:, nodes[1]], alone[1][:, nodes[0]]])
        joint = singles - across * singles[:, ::-1]
    elif len(nodes) == 2:
        sigma = rewired(sigma, fits[0].effects, fits[0].weights)
        family = sigma[:, nodes[1] : -1, nodes[1] : -1]
        for row in columns[np.linalg.eigvalsh(family)[:, 0] < EXACTLY]:
            regressors.require_regular(correlation, sorted(set(row[:-1].tolist())))
        second = mechanism(sigma, nodes[1], parents[1])
        sigma = rewired(sigma, second.effects, second.weights)
        joint = sigma[:, nodes, -1] / sigma[:, nodes, nodes]
    joint = joint * np.column_stack([mask[:, -1] for mask in free])
    return np.hstack([joint, singles]) + 0.0, repaired
