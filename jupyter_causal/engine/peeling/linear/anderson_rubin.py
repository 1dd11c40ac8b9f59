"""Checking an edge against its cause's instruments, whatever hidden causes its ends share."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jupyter_causal.engine.peeling import grades
from jupyter_causal.engine.peeling.linear.equations import Equations, residual_products
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array


def instrument_score(equations: Equations, j: int) -> Array:
    """The part of variable `j` that its valid instruments make."""
    causes, valid = equations.causes(j), np.flatnonzero(equations.network.valid[j])
    return np.array([causes[i] for i in valid.tolist()]) @ equations.rows[valid]


def reduced_form(
    equations: Equations, j: int, k: int, trusted: Array | None = None
) -> tuple[Array, Array]:
    """The response and the controls for a regression on the `instrument_score` of `j`.

    Its slope is the direct effect of `j` on `k` (Anderson and Rubin). A parent of `k` that descends
    from `j` would bring hidden causes in as a control, so its effect is subtracted instead: in any
    case, or only if its edge is `trusted` (bool[p]).
    """
    q, rows, below = equations.q, equations.rows, equations.upstream[j]
    response, columns = rows[q + k], set(equations.causes(j)) - {q + k}
    for column, slope in equations.causes(k).items():
        if column >= q and below[column - q]:
            if trusted is None or trusted[column - q]:
                response = response - slope * rows[column]
        elif column != q + j:
            columns.add(column)
    columns -= set(np.flatnonzero(equations.network.valid[j]).tolist())
    apart = [j, *(m for m in equations.partners(k) if below[m])]
    return response, equations.controls(k, sorted(columns), apart)


class Check(NamedTuple):
    """Two independent views of one effect, as t statistics.

    `observed` is that of the cause's instruments on the effect, and `beside` that of the cause with
    its instruments held fixed. The slope of the second implies the `predicted` value of the first.
    """

    observed: float = 0.0
    predicted: float = 0.0
    beside: float = 0.0


def checked(equations: Equations, j: int, k: int, trusted: Array | None = None) -> Check:
    if not equations.network.valid[j].any():
        return Check()
    response, controls = reduced_form(equations, j, k, trusted)
    three = np.array([instrument_score(equations, j), equations.rows[equations.q + j], response])
    (zz, zx, zy), (_, xx, xy), (_, _, yy) = residual_products(three, controls).tolist()
    if zz < COLLINEAR:
        return Check()
    dof = max(equations.dof - len(controls) - 2, 1)
    xx, xy, yy = max(xx - zx**2 / zz, COLLINEAR), xy - zx * zy / zz, max(yy - zy**2 / zz, COLLINEAR)
    error = math.sqrt(zz * yy / dof)
    beside = xy * math.sqrt(dof / max(xx * yy - xy**2, COLLINEAR**2))
    return Check(zy / error, xy / xx * zx / error, beside)


def graded(equations: Equations, share: float | None = None) -> tuple[Array, float]:
    """The grades of the held edges (int8[p, p]), and the `share` that they were graded with.

    "likelihood" stands for "open" too.
    """
    network = equations.network
    # Later causes first, since they may lie between an earlier one and its effect.
    causes = network.order[::-1]
    edges = [(int(causes[a]), int(k)) for a, k in np.argwhere(network.held.T[equations.q + causes])]
    checks = _all_checked(equations, edges)
    if share is None:
        backwards = _all_checked(equations, [(k, j) for j, k in edges])
        share = grades.causal_share(np.reshape([checks, backwards], (2, -1, 3))[..., :2])
    evidence = np.full((len(causes), len(causes)), grades.NO_EDGE, np.int8)
    for (j, k), check in zip(edges, checks, strict=True):
        evidence[j, k] = edge_grade(equations, j, k, check, evidence, share)
    return evidence, share


def _all_checked(equations: Equations, edges: list[tuple[int, int]]) -> list[Check]:
    checks = []
    for edge in edges:
        checkpoint()
        checks.append(checked(equations, *edge))
    return checks


def edge_grade(
    equations: Equations, j: int, k: int, check: Check, evidence: Array, share: float = 0.5
) -> int:
    """The grade of j -> k, given the `evidence` for the edges that may lie between them."""
    held, q = equations.network.held[k], equations.q
    found = int(grades.grade(check.observed, check.predicted, share))
    if found != grades.INSTRUMENT:
        return found
    # The instruments may act on k themselves: then j must matter without them, and carry most.
    direct = (equations.network.valid[j] & held[:q]).any()
    if abs(check.beside) < grades.CLEAR or (
        direct and abs(1 - check.predicted / check.observed) > grades.MINOR
    ):
        return grades.LIKELIHOOD
    # The edge may be there only to cancel a path through a link that is not causal.
    trusted = evidence[:, k] == grades.INSTRUMENT
    if (held[q:] & equations.upstream[j] & ~trusted).any():
        again = checked(equations, j, k, trusted)
        if grades.grade(again.observed, again.predicted, share) != grades.INSTRUMENT:
            return grades.LIKELIHOOD
    return found
