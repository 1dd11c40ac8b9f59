"""The network with the best penalised likelihood, from the order that peeling gives.

Peeling sees an ancestor only if that ancestor's instrument is selected in the descendant's
regression. With ordinary instruments it misses many, so here it only supplies the first order.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jupyter_causal.engine import order_search
from jupyter_causal.engine.instruments.targets import Targets
from jupyter_causal.engine.peeling.fit import Refinement
from jupyter_causal.engine.peeling.structure.ancestors import Structure
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.graphs.knowledge import Knowledge
from jupyter_causal.tables.convert.matrices import Array

_MOST_MOVED_EARLY = 400


@dataclass(frozen=True)
class Constraints:
    """Background knowledge as bool[p, p], with the cause or the earlier variable in the row."""

    required: Array
    forbidden: Array
    earlier: Array

    @classmethod
    def of(cls, knowledge: Knowledge, names: list[str]) -> Constraints:
        position = {name: at for at, name in enumerate(names)}
        required, forbidden = np.zeros((2, len(names), len(names)), bool)
        for matrix, pairs in (required, knowledge.required), (forbidden, knowledge.forbidden):
            for cause, effect in pairs:
                matrix[position[cause], position[effect]] = True
        tier = np.array([knowledge.tier.get(name, np.nan) for name in names])
        return cls(required, forbidden, tier[:, None] < tier)

    @classmethod
    def none(cls, p: int) -> Constraints:
        return cls(*np.zeros((3, p, p), bool))

    @property
    def one_way(self) -> Array:
        """Where an edge could not run the other way."""
        return np.asarray(self.required | self.earlier | self.forbidden.T)


def most_likely(
    rows: Array,
    dof: int,
    structure: Structure,
    targets: Targets,
    constraints: Constraints,
    factors: int | None = None,
    watch: order_search.search.Watcher | None = None,
) -> Refinement:
    """The equations and the factors. No instrument is assigned yet, and no edge graded."""
    p, q = structure.moves.shape
    rules = np.zeros((p, q + p), np.int8)
    rules[:, :q][targets.certain] = order_search.REQUIRED
    rules[:, q:][constraints.required.T] = order_search.REQUIRED
    rules[:, q:][constraints.forbidden.T] = order_search.FORBIDDEN
    problem = order_search.Problem(
        gram=rows @ rows.T,
        n=dof,
        costs=np.repeat([targets.penalty, ebic_penalty(dof, p)], [q, p]),
        fixed=q,
        rules=rules,
        before=constraints.earlier,
    )
    peeled = np.argsort(structure.ancestors.sum(axis=0), kind="stable")
    # While factors are missing, most pairs are linked and a sweep's time grows with p cubed.
    move = p <= _MOST_MOVED_EARLY
    plain = order_search.best_network(problem, peeled, move=move, watch=watch)
    found, hidden = order_search.with_factors(problem, rows, plain, factors, watch, move=move)
    assert hidden.slopes is not None
    return Refinement(
        order=found.order,
        held=found.selected,
        slopes=hidden.slopes.data,
        loadings=hidden.loadings,
        noise=hidden.noise,
        confounded=np.empty((0, 2), np.int64),
        own=np.zeros((p, q), bool),
        valid=np.zeros((p, q), bool),
        misplaced=np.zeros(p, bool),
        evidence=np.zeros((p, p), np.int8),
        ancestors=np.zeros((p, p), bool),
    )
