"""The grade of each edge of a fitted network."""

from __future__ import annotations

import numpy as np

from jupyter_causal.engine.peeling.glm.deconfounding import Equation
from jupyter_causal.engine.peeling.glm.model import GlmModel
from jupyter_causal.engine.peeling.glm.network import Network
from jupyter_causal.engine.peeling.glm.scores import controls, edge_scores, whitening
from jupyter_causal.engine.peeling.grades import LIKELIHOOD, OPEN, compelled, grade
from jupyter_causal.engine.runtime import Job
from jupyter_causal.tables.matrices import Array


def graded(model: GlmModel, equations: list[Equation], network: Network, job: Job) -> Array:
    """int[p, p]: positions in `EVIDENCE`."""
    tasks = [(j, equation.changes) for j, equation in enumerate(equations)]
    evidence = np.column_stack(list(job.map(_grades, model, tasks, stage="Directions")))
    directed = compelled(np.hstack([network.acts, network.parents.T]), network.order)
    return np.where((evidence == LIKELIHOOD) & ~directed, OPEN, evidence)


def _grades(model: GlmModel, task: tuple[int, dict[int, Array]]) -> Array:
    """Set the instruments' statistic for each parent beside the one that its slope predicts."""
    (effect, changes), grades = task, np.full(len(model.outcomes), LIKELIHOOD, np.int8)
    for cause, change in changes.items():
        allowed = controls(model, cause, effect, suspects=0)
        if len(model.pushes[cause]) and not len(allowed.obstacles):
            scores = edge_scores(model, cause, effect, allowed)
            whiten = whitening(scores.covariance(model.groups))
            predicted = whiten @ np.einsum("ij,ij->i", scores.instruments, change[scores.logit])
            if size := float(np.linalg.norm(predicted)):
                grades[cause] = grade(predicted @ whiten @ scores.totals / size, size)
    return grades
