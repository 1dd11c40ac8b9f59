"""How strongly each instrument moves each variable, by the F statistic of the pair."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from jupyter_causal.engine.instruments.first_stage import weak_below
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.matrices import Array, standardised
from jupyter_causal.tables.diagnostics.scores import floats_of
from jupyter_causal.tables.roles.assignment import Roles

_WIDEST = 2000


@dataclass(frozen=True)
class Strength:
    """Each variable's best instrument, and how many variables can have a strong one of their own.

    An instrument with stated targets counts only for those, and needs `stated_f` or more.
    """

    best: pd.DataFrame
    strong_f: float
    stated_f: float
    instrumented: int
    weak: list[str]


@dataclass(frozen=True)
class _Block:
    """Columns of length 1 net of the covariates are ``(values - basis @ along) * scale``."""

    first: int
    values: Any
    along: Array
    scale: Array


def strength_of(roles: Roles, variables: list[str]) -> Strength:
    n, p, q = len(roles.frame), len(variables), len(roles.instruments)
    basis = np.full((n, 1), n**-0.5)
    if roles.covariates:
        left, sizes, _ = np.linalg.svd(
            standardised(floats_of(roles.frame, roles.covariates))[0], False
        )
        basis = np.c_[basis, left[:, sizes**2 > COLLINEAR * n]]
    dof = max(n - basis.shape[1], 2)
    place = {name: at for at, name in enumerate(variables)}
    aimed = np.array([name in roles.targets for name in roles.instruments])
    pairs = [
        (at, place[target])
        for at, name in enumerate(roles.instruments)
        for target in roles.targets.get(name, ())
        if target in place
    ]
    aims = sparse.csr_array(
        (np.ones(len(pairs), bool), np.array(pairs, int).reshape(-1, 2).T), (q, p)
    )

    # As in the fit, an instrument that was sought among fewer needs less to be believed.
    counts = [max(q - aimed.sum(), 1), *np.maximum(aims.sum(axis=0), 1)]
    bounds = weak_below(np.array([ebic_penalty(dof, count) for count in counts]))
    strong, stated = float(bounds[0]), bounds[1:]

    largest, best, links = np.zeros(p), np.full(p, -1), []
    for y in _blocks(roles, variables, basis):
        own = slice(y.first, y.first + len(y.scale))
        for x in _blocks(roles, roles.instruments, basis):
            acting = slice(x.first, x.first + len(x.scale))
            cross = x.values.T @ y.values
            cross = (cross.toarray() if sparse.issparse(cross) else cross) - x.along.T @ y.along
            explained = np.minimum((cross * x.scale[:, None] * y.scale) ** 2, 1 - 1e-12)
            if aimed[acting].any():
                explained *= ~aimed[acting, None] | aims[acting, own].toarray()
            f = (dof - 1) * explained / (1 - explained)
            best[own] = np.where(
                f.max(axis=0) > largest[own], x.first + f.argmax(axis=0), best[own]
            )
            largest[own] = np.maximum(largest[own], f.max(axis=0))
            bound = np.where(aimed[acting, None], stated[own], strong)
            links.append(np.argwhere(f >= bound) + np.array([x.first, y.first]))
    ends = np.concatenate(links).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(ends), bool), (ends[:, 1], ends[:, 0])), (p, q))
    partners = sparse.csgraph.maximum_bipartite_matching(graph, "column")
    names = np.array([*roles.instruments, ""], object)[best]
    weak = [
        at for at in np.argsort(largest, kind="stable") if graph.indptr[at] == graph.indptr[at + 1]
    ]
    return Strength(
        pd.DataFrame({"instrument": names, "f_statistic": largest}, variables),
        strong,
        float(stated.min()),
        int((partners >= 0).sum()),
        [variables[at] for at in weak],
    )


def _blocks(roles: Roles, names: list[str], basis: Array) -> Iterator[_Block]:
    thin = roles.is_sparse(names)
    step = _WIDEST if thin else max(1, min(_WIDEST, blocks.BLOCK_CELLS // len(basis)))
    for first in range(0, len(names), step):
        values: Any
        if thin:
            values = roles.sparse(names[first : first + step]).astype(float)
            squares = values.power(2).sum(axis=0)
        else:
            values = floats_of(roles.frame, names[first : first + step])
            values -= values.mean(axis=0)
            squares = np.einsum("ij,ij->j", values, values)
        along = (values.T @ basis).T
        left = squares - (along**2).sum(axis=0)
        yield _Block(
            first, values, along, np.where(left > COLLINEAR * squares, left, np.inf) ** -0.5
        )
