"""The grade of each edge of a fitted network."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jupyter_causal.engine.peeling.glm.first_stage import unit_rows
from jupyter_causal.engine.peeling.glm.instrument_assignment import Network
from jupyter_causal.engine.peeling.glm.model import GlmModel
from jupyter_causal.engine.peeling.glm.score_test import adjustment, edge_scores, whitening
from jupyter_causal.engine.peeling.glm.second_stage import Equation
from jupyter_causal.engine.peeling.grades import (
    LIKELIHOOD,
    MINOR,
    NO_EDGE,
    OPEN,
    causal_share,
    compelled,
    grade,
)
from jupyter_causal.engine.runtime import Job
from jupyter_causal.tables.convert.matrices import Array


def graded(model: GlmModel, equations: list[Equation], network: Network, job: Job) -> Array:
    """int[p, p]: positions in `EVIDENCE`."""
    tasks = [(j, equation.changes) for j, equation in enumerate(equations)]
    checks = np.stack(list(job.map(_checks, model, tasks, stage="Directions")), axis=1)
    backwards = [_backwards(model, equations, *edge) for edge in np.argwhere(network.parents)]
    forwards = checks[network.parents]
    share = causal_share(np.array([forwards, np.reshape(backwards, (-1, 2))]))
    evidence = grade(checks[..., 0], checks[..., 1], share)
    directed = compelled(np.hstack([network.acts, network.parents.T]), network.order)
    evidence[(evidence == LIKELIHOOD) & ~directed] = OPEN
    return np.where(network.parents, evidence, NO_EDGE)


def _checks(model: GlmModel, task: tuple[int, dict[int, Array]]) -> Array:
    """For each parent, its instruments' t statistic and the one that its slope predicts."""
    (effect, changes), checks = task, np.zeros((len(model.outcomes), 2))
    for cause in changes:
        allowed = adjustment(model, cause, effect, suspects=0)
        if not (model.valid(effect)[cause] and set(allowed.obstacles) <= set(changes)):
            continue
        allowed = replace(allowed, held=np.setdiff1d(allowed.held, allowed.obstacles))
        scores = edge_scores(model, cause, effect, allowed)
        whiten = whitening(scores.covariance(model.groups))
        predicted, *indirect = (
            whiten @ np.einsum("ij,ij->i", scores.instruments, changes[k][scores.logit])
            for k in (cause, *allowed.obstacles)
        )
        # A path that instruments cannot separate must carry too little to explain the edge.
        size = float(np.linalg.norm(predicted))
        if np.abs(indirect).sum() < MINOR * size:
            observed = whiten @ scores.totals - sum(indirect)
            checks[cause] = predicted @ observed / size, size
    return checks


def _backwards(
    model: GlmModel, equations: list[Equation], cause: int, effect: int
) -> tuple[float, float]:
    """The same two statistics if the edge ran the other way, from plain correlations."""
    if not len(model.instrument_scores[effect]):
        return 0.0, 0.0
    score, values = model.instrument_scores[effect][0], model.outcomes[effect].columns[0]
    errors, n = unit_rows(equations[cause].errors)[0], len(score)
    return score @ errors / n**0.5, (score @ values) * (values @ errors) / n**1.5
