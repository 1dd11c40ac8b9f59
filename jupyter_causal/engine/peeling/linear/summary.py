"""What a Gaussian fit reports, in one form whether it was refined or not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jupyter_causal.engine.instruments.targets import Targets
from jupyter_causal.engine.peeling import grades
from jupyter_causal.engine.peeling.fit import Refinement
from jupyter_causal.engine.peeling.linear.refine import Refined
from jupyter_causal.engine.peeling.structure.regressions import Peeled
from jupyter_causal.tables.convert.matrices import Array


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A network of standardised variables, with the effect in the row of each sparse matrix.

    Attributes
    ----------
    equations, slopes : sparse[p, q + p]
        The coefficients that give the residuals, and those that are reported.
    own : sparse[p, q]
        The F statistics of each variable's instruments.
    evidence, ancestors, guessed, verdicts
        As in `Estimates`.
    """

    equations: sparse.csr_array
    slopes: sparse.csr_array
    own: sparse.csr_array
    evidence: Array
    ancestors: Array
    guessed: Array
    loadings: Array
    refinement: Refinement | None = None
    verdicts: dict[tuple[int, int], tuple[float, grades.Reason]] | None = None


def of_peeling(direct: sparse.csr_array, first: Peeled, targets: Targets) -> Summary:
    structure, p = first.structure, direct.shape[0]
    owned = structure.owner == np.arange(p)[:, None]
    return Summary(
        equations=direct,
        slopes=direct,
        own=sparse.csr_array(first.scores**2 * owned),
        evidence=np.where(structure.identified(), grades.INSTRUMENT, grades.OPEN).astype(np.int8),
        ancestors=structure.ancestors,
        guessed=(~structure.exclusive | (owned & targets.scant).any(axis=1))
        & (targets.windows == 0),
        loadings=np.empty((p, 0)),
    )


def of_refinement(refined: Refined) -> Summary:
    network = refined.equations.network
    return Summary(
        equations=refined.equations.slopes,
        slopes=refined.slopes,
        own=sparse.csr_array(refined.strength * network.own),
        evidence=network.evidence,
        ancestors=network.ancestors,
        guessed=refined.guessed,
        loadings=refined.equations.loadings,
        refinement=network,
        verdicts=refined.verdicts,
    )
