"""Which edges of a fitted network are arrows.

An arrow needs two tests that fail for different reasons. The likelihood's, which an edge has passed
by being selected, is misled by hidden causes, measurement noise and feedback. The score test by the
cause's instruments alone is misled by an instrument with a second target.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from jupyter_causal.engine.instruments.first_stage import MINOR
from jupyter_causal.engine.peeling.glm.instrument_assignment import Network
from jupyter_causal.engine.peeling.glm.model import GlmModel
from jupyter_causal.engine.peeling.glm.score_test import adjustment, edge_scores, whitening
from jupyter_causal.engine.peeling.glm.second_stage import RESIDUAL, Equation
from jupyter_causal.engine.peeling.grades import (
    CONFOUNDED,
    INSTRUMENT,
    LIKELIHOOD,
    NO_EDGE,
    OPEN,
    compelled,
    discoveries,
)
from jupyter_causal.engine.runtime import Job
from jupyter_causal.tables.convert.matrices import Array


def graded(
    model: GlmModel, equations: list[Equation], network: Network, job: Job, holds_gil: bool
) -> Array:
    """int[p, p]: positions in `EVIDENCE`.

    The instruments' statistic is centred at 0 if a link is not causal, and at what the fitted slope
    predicts if it is. Rejecting the first gives an arrow, and the second a confounded link, each
    with Benjamini and Hochberg's adjustment over the links.
    """
    tasks = [(j, equation.changes) for j, equation in enumerate(equations)]
    found = job.map(_statistics, model, tasks, stage="Directions", holds_gil=holds_gil)
    observed, predicted = np.stack(list(found), axis=-1)[:, network.parents]
    # The fitted slope gives the sign, so the test is one-sided. But beside a residual, slopes are
    # themselves estimated through the instruments, and their signs are no further evidence.
    sides = np.array([2 if equation.terms(RESIDUAL) else 1 for equation in equations])
    absent = np.minimum(sides[np.nonzero(network.parents)[1]] * special.ndtr(-observed), 1)
    # A pair whose residual beat the parent was tried against the instruments too, and lost.
    others = int((network.related & ~network.parents).sum())
    # Of the two hypotheses, only the one that fits worse can be rejected.
    arrows = discoveries(np.where(observed < predicted / 2, 1.0, absent), others)
    short = discoveries(np.where(observed > predicted / 2, 1.0, special.ndtr(observed - predicted)))
    directed = compelled(np.hstack([network.acts, network.parents.T]), network.order)
    evidence = np.full(network.parents.shape, NO_EDGE)
    evidence[network.parents] = np.select(
        [arrows, short, directed[network.parents]], [INSTRUMENT, CONFOUNDED, LIKELIHOOD], OPEN
    )
    return evidence


def _statistics(model: GlmModel, task: tuple[int, dict[int, Array]]) -> Array:
    """float[2, p]: for each parent, its instruments' z statistic and what its slope predicts.

    The first is positive if it has the predicted sign. Both are NaN where there is no test.
    """
    (effect, changes), statistics = task, np.full((2, len(model.outcomes)), np.nan)
    valid = model.valid(effect)
    for cause in changes:
        allowed = adjustment(model, cause, effect)
        obstacles = allowed.obstacles.tolist()
        if not (valid[cause] and set(obstacles) <= set(changes)):
            continue
        if obstacles:
            allowed = replace(allowed, held=np.setdiff1d(allowed.held, obstacles))
        scores = edge_scores(model, cause, effect, allowed)
        whiten = whitening(scores.covariance(model.dependence))
        predicted, *indirect = (
            whiten @ np.einsum("ij,ij->i", scores.instruments, changes[k][scores.logit])
            for k in (cause, *obstacles)
        )
        # A path that instruments cannot separate must carry too little to explain the edge.
        size = float(np.linalg.norm(predicted))
        if sum(np.abs(path).sum() for path in indirect) < MINOR * size:
            statistics[:, cause] = predicted @ (whiten @ scores.totals - sum(indirect)) / size, size
    return statistics
