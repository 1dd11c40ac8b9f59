"""Regressions within a refined network, which the grades, the estimates and the tests share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from jupyter_causal.engine.instruments.related_rows import RelatedRows, Weighting
from jupyter_causal.engine.peeling.fit import Refinement
from jupyter_causal.engine.peeling.grades import closure
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array


@dataclass(frozen=True)
class Regression:
    slopes: Array
    stderrs: Array
    residual: Array

    @property
    def scores(self) -> Array:
        return self.slopes / self.stderrs


@dataclass(frozen=True)
class Fitted:
    """All equations: coefficients and t statistics (sparse[p, q + p]), and residuals."""

    slopes: sparse.csr_array
    scores: sparse.csr_array
    residuals: Array


def regress(response: Array, regressors: Array, dof: float) -> Regression:
    """Least squares on the rows of `regressors`. One that the others determine scores about 0."""
    inverse = _inverse(regressors)
    slopes = inverse @ (regressors @ response)
    residual = response - slopes @ regressors
    variance = max(residual @ residual, COLLINEAR) / max(dof - len(inverse), 1)
    return Regression(slopes, np.sqrt(variance * np.abs(inverse.diagonal())), residual)


def _inverse(regressors: Array) -> Array:
    inner = regressors @ regressors.T
    inner.flat[:: len(inner) + 1] += COLLINEAR**1.5
    return np.linalg.inv(inner)


class Equations:
    """A refinement with the data. `rows` are the instruments, then the variables, of length 1.

    Variables go by their position among the variables, and columns by theirs in `rows`.
    """

    def __init__(
        self, rows: Array, dof: int, network: Refinement, related: RelatedRows | None = None
    ) -> None:
        self.rows, self.dof, self.network, self.related = rows, dof, network, related
        self._heritabilities: dict[int, float] = {}
        self.q = network.own.shape[1]
        self.slopes = sparse.csr_array(
            (network.slopes, np.nonzero(network.held)), shape=network.held.shape
        )
        self._errors = rows[self.q :] - self.slopes @ rows
        self._partners: dict[int, list[int]] = {}
        for j, k in network.confounded.tolist():
            self._partners.setdefault(k, []).append(j)
        self._separate, self.loadings = self._without_partners()
        self._weights = network.loadings / network.noise[:, None]
        self._factors = self._weights.T @ self._separate
        self.upstream = closure(network.held[:, self.q :].T, network.order)

    def _without_partners(self) -> tuple[Array, Array]:
        """Errors that share nothing but the factors, and the loadings of the whole errors.

        The factors were fitted while a confounded pair still had its edge, which took a part of
        the first one's error out of the second's. The loadings hold only once that is done again.
        """
        errors, fitted = self._errors, self.network.loadings
        if not (self._partners and fitted.size):
            return errors, fitted
        separate, loadings = errors.copy(), fitted.copy()
        for k in sorted(self._partners, key=self.network.order.tolist().index):
            partners = self._partners[k]
            shared = errors[partners] @ errors[k] - loadings[partners] @ fitted[k]
            parts = _inverse(errors[partners]) @ shared
            separate[k] -= parts @ errors[partners]
            loadings[k] += parts @ loadings[partners]
        return separate, loadings

    def causes(self, k: int) -> dict[int, float]:
        """The columns in the equation of `k`, with their coefficients."""
        span = slice(*self.slopes.indptr[k : k + 2])
        columns, slopes = self.slopes.indices[span], self.slopes.data[span]
        return dict(zip(columns.tolist(), slopes.tolist(), strict=True))

    @cached_property
    def instruments(self) -> list[list[int]]:
        """Each variable's valid instruments."""
        return [np.flatnonzero(row).tolist() for row in self.network.valid]

    @cached_property
    def owner(self) -> dict[int, int]:
        """The variable of each valid instrument."""
        return {i: j for j, valid in enumerate(self.instruments) for i in valid}

    @cached_property
    def instrument_scores(self) -> Array:
        """For each variable, the part of it that its valid instruments make."""
        return np.asarray((self.slopes[:, : self.q] * self.network.valid) @ self.rows[: self.q])

    def weighting(self, k: int) -> Weighting:
        """What a test with the outcome `k` applies to its vectors."""
        if self.related is None:
            return Weighting()
        if k not in self._heritabilities:
            regressors = self.controls(k, self.causes(k))
            self._heritabilities[k] = self.related.own_heritability(
                self.rows[self.q + k], regressors
            )
        return self.related.weighting(self._heritabilities[k])

    @cached_property
    def neighbours(self) -> list[set[int]]:
        """Each variable's parents, children and confounded partners."""
        found: list[set[int]] = [set() for _ in self.network.order]
        edges = np.argwhere(self.network.held[:, self.q :])
        for j, k in np.r_[edges, self.network.confounded].tolist():
            found[j].add(k)
            found[k].add(j)
        return found

    def partners(self, k: int) -> list[int]:
        return self._partners.get(k, [])

    def confounded(self, j: int, k: int) -> bool:
        return j in self.partners(k) or k in self.partners(j)

    def controls(self, k: int, columns: Iterable[int], apart: Sequence[int] = ()) -> Array:
        """Those columns, then what the errors of the variables not `apart` say about that of `k`.

        That is the factors' means, up to a change of basis, and the errors of confounded partners.
        Leaving out the error of `k` itself makes its regression on them an ordinary one, with exact
        standard errors.
        """
        if not len(self._factors) and k not in self._partners:
            return self.rows[list(columns)]
        unseen = {k, *apart}
        left_out = sorted(unseen | {m for m, js in self._partners.items() if unseen & {*js}})
        factors = self._factors - self._weights[left_out].T @ self._separate[left_out]
        factors /= np.maximum(np.linalg.norm(factors, axis=1, keepdims=True), COLLINEAR)
        partners = [j for j in self.partners(k) if j not in apart]
        return np.concatenate([self.rows[list(columns)], factors, self._errors[partners]])

    def equation(self, k: int, columns: Iterable[int]) -> Regression:
        return regress(self.rows[self.q + k], self.controls(k, columns), self.dof)

    @cached_property
    def fitted(self) -> Fitted:
        held, fits = self.network.held, []
        for k in range(len(held)):
            checkpoint()
            fit, count = self.equation(k, self.causes(k)), len(self.causes(k))
            fits.append((fit.slopes[:count], fit.scores[:count], fit.residual))
        slopes, scores, residuals = zip(*fits, strict=True)
        layout = self.slopes.indices, self.slopes.indptr
        return Fitted(
            sparse.csr_array((np.concatenate(slopes), *layout), shape=held.shape),
            sparse.csr_array((np.concatenate(scores), *layout), shape=held.shape),
            np.array(residuals),
        )

    def changed(self, changes: Mapping[int, list[int]]) -> Equations:
        """The equations with new columns for some variables."""
        held, slopes = (
            self.network.held.copy(),
            np.split(self.slopes.data, self.slopes.indptr[1:-1]),
        )
        for k, columns in changes.items():
            held[k] = False
            held[k, columns] = True
            slopes[k] = self.equation(k, sorted(columns)).slopes[: len(columns)]
        network = replace(self.network, held=held, slopes=np.concatenate(slopes))
        return self.of(network)

    def of(self, network: Refinement) -> Equations:
        """Another network on the same data."""
        return Equations(self.rows, self.dof, network, self.related)
