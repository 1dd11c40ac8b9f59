"""Tests within a refined network, with the parents of both ends held fixed.

A mediator or a common cause that the search missed at one end is nearly always found at the
other. A perturbation adds noise to the tested variable and selects its regressors again, as in
Algorithm 1 of Li, Shen and Pan. Those of the fit stay in, so every perturbation is usable.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from itertools import compress

import numpy as np
from scipy import special

from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.peeling.fit import GaussianModel
from jupyter_causal.engine.peeling.grades import LEVEL
from jupyter_causal.engine.peeling.linear.equations import Equations
from jupyter_causal.engine.peeling.linear.instrument_tests import reduced_form
from jupyter_causal.engine.perturbation.hypotheses import by_effect
from jupyter_causal.engine.perturbation.ratios import Batch, Ratios, Terms, likelihood_ratios
from jupyter_causal.engine.regression.gaussian import ebic_penalty, largest_support
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.tables.convert.matrices import Array

_BLOCK = 1000
# Noise gets a column selected only if it came close in the data.
_MOST_CANDIDATES = 100
# The t statistic that keeps a cause's instrument in its effect's equation, against a chance pick.
_ACTS_DIRECTLY = 3.0


@dataclass(frozen=True)
class Term:
    """One regression: the `causes` of `effect`, or one cause through its instruments."""

    effect: int
    causes: list[int]
    by_instruments: bool = False


@dataclass(frozen=True)
class NestedRegression:
    """The response on the controls, with and without the tested vectors, all weighted for it."""

    response: Array
    controls: Array
    tested: Array


@dataclass(frozen=True)
class _Shared:
    equations: Equations
    penalty: float
    size: float
    seed: int


class RefinedTests:
    def __init__(
        self,
        model: GaussianModel,
        equations: Equations,
        hypotheses: Sequence[Sequence[Pair]],
        size: float,
        seed: int,
        directed: bool = True,
    ) -> None:
        self._shared = _Shared(equations, model.penalty, size, seed)
        names = model.variables
        position = {name: index for index, name in enumerate(names)}
        self._terms = [_terms(equations, edges, position, directed) for edges in hypotheses]
        terms = [term for each in self._terms for term in each]
        self.groups = [[(names[j], names[term.effect]) for j in term.causes] for term in terms]
        self.starts = np.cumsum([0, *map(len, self._terms)])[:-1]
        seen, null_dof = zip(*(_observed(equations, term) for term in terms), strict=True)
        self.seen = Ratios(*np.concatenate([astuple(ratios) for ratios in seen], axis=1))
        self.null_dof = np.array(null_dof)

    def perturbed(self, count: int, job: Job) -> Iterator[Batch]:
        blocks = [slice(start, min(start + _BLOCK, count)) for start in range(0, count, _BLOCK)]
        places = [(block, h) for block in blocks for h in range(len(self._terms))]
        sums = job.map(_block, self._shared, [(block, self._terms[h]) for block, h in places])
        for (block, h), statistics in zip(places, sums, strict=True):
            yield Batch(block, slice(h, h + 1), statistics[:, None])


def _terms(
    equations: Equations, edges: Sequence[Pair], position: dict[str, int], directed: bool
) -> list[Term]:
    """An effect within a pair with a hidden common cause shows only through the instruments."""
    terms = []
    for group in by_effect(edges):
        k, causes = position[group[0][1]], sorted(position[cause] for cause, _ in group)
        confounded = [j for j in causes if directed and equations.confounded(j, k)]
        terms += [Term(k, [j], by_instruments=True) for j in confounded]
        if rest := [j for j in causes if j not in confounded]:
            terms.append(Term(k, rest))
    return terms


def nested_regression(equations: Equations, term: Term) -> NestedRegression:
    checkpoint()
    if term.by_instruments:
        vectors = (
            *reduced_form(equations, term.causes[0], term.effect),
            equations.instrument_scores[term.causes],
        )
    else:
        vectors = _with_parents_held(equations, term)
    return NestedRegression(*map(equations.weighting(term.effect), vectors))


def _with_parents_held(equations: Equations, term: Term) -> tuple[Array, Array, Array]:
    q, k, valid = equations.q, term.effect, equations.network.valid
    tested = [q + j for j in term.causes]
    theirs = {column for j in term.causes for column in equations.causes(j) if column >= q}
    held = set(equations.causes(k)) | theirs | set(tested)
    # With both a partner and its error held, the test is right whether or not that link is causal.
    # They differ only through those of the partner's instruments that are not held.
    held |= {q + j for j in equations.partners(k) if set(np.flatnonzero(valid[j])) - held}
    columns = sorted(held - {q + k, *tested})
    # If the fit has a link the other way, the errors along it hold part of the response.
    between = np.asarray(equations.upstream[:, term.causes].any(axis=1))
    between[term.causes] = True
    backwards = {*np.flatnonzero(between & equations.upstream[k]).tolist()}
    apart = sorted(backwards | set(term.causes) & set(equations.partners(k)))
    columns = _without_stand_ins(equations, term, columns)
    return equations.rows[q + k], equations.controls(k, columns, apart), equations.rows[tested]


def _without_stand_ins(equations: Equations, term: Term, columns: list[int]) -> list[int]:
    """Where an effect is faint, the search may select its cause's instrument or child instead.

    Such a column stays only if it is significant beside the cause: an instrument clearly, and a
    child after allowing for all pairs of children, since any could stand in for any other.
    """
    q, network = equations.q, equations.network
    tested = [q + j for j in term.causes]
    children = network.held[:, tested].any(axis=1)
    theirs = network.held[term.causes, q:].any(axis=0)
    bar = -special.ndtri(LEVEL / 2 / max(children.sum(), 1) ** 2)
    own = network.own[term.causes].any(axis=0)
    needed = np.r_[_ACTS_DIRECTLY * own, bar * (children & ~theirs)][columns]
    if not needed.any():
        return columns
    scores = equations.equation(term.effect, [*columns, *tested]).scores[: len(columns)]
    return list(compress(columns, np.abs(scores) >= needed))


def _observed(equations: Equations, term: Term) -> tuple[Ratios, float]:
    """The ratio, and the second degrees of freedom of its F law."""
    found, weighting = nested_regression(equations, term), equations.weighting(term.effect)
    kept = np.ones((1, len(found.controls)), bool)
    ratios = _ratios(found.controls, kept, found.tested, found.response[None], equations.dof)
    residual = float(ratios.dof[0])
    each = (weighting.degrees_of_freedom(one, found.controls, residual) for one in found.tested)
    return ratios, min(each)


def _ratios(controls: Array, kept: Array, tested: Array, responses: Array, dof: int) -> Ratios:
    """A ratio for each response, with the `controls` that its row of `kept` marks."""
    causes = np.ones((len(responses), len(tested)), bool)
    terms = Terms(np.arange(len(responses)), causes)
    columns = np.concatenate([controls, tested])
    return likelihood_ratios(columns, responses, np.hstack([kept, ~causes]), terms, dof)


def _block(shared: _Shared, task: tuple[slice, list[Term]]) -> Array:
    block, terms = task
    total, (_, inside) = np.zeros(block.stop - block.start), shared.equations.rows.shape
    for term in terms:
        rng = stream(shared.seed, "perturbation", block.start, term.effect, *term.causes)
        # Only the length matters of the noise outside the span of the data: one coordinate more.
        noise = rng.standard_normal((len(total), inside + 1))
        weighting = shared.equations.weighting(term.effect)
        outside = shared.equations.dof + weighting.n_covariates - inside
        noise[:, -1] = np.sqrt(rng.chisquare(outside, len(total))) if outside > 0 else 0.0
        noise[:, :-1] = weighting.without_covariates(noise[:, :-1])
        ratios = perturbed_ratios(shared.equations, term, noise, shared.size, shared.penalty)
        if shared.equations.related is not None:
            # The noise has a known covariance, but the statistic's was estimated from few groups.
            seen, null_dof = _observed(shared.equations, term)
            if (excess := 1 / null_dof - 1 / seen.dof[0]) > 0:
                ratios /= rng.chisquare(1 / excess, len(total)) * excess
        total += ratios
    return total


def perturbed_ratios(
    equations: Equations, term: Term, noise: Array, size: float, penalty: float
) -> Array:
    """Equation (9) for each row of standard `noise`, after one more step of selection."""
    found, q, k = nested_regression(equations, term), equations.q, term.effect
    columns = equations.weighting(k)(equations.rows)
    controls, tested = _basis(found.controls), found.tested
    tested = _basis(tested - tested @ controls.T @ controls)
    both = np.concatenate([controls, tested])
    dof, residual = equations.dof - len(both), found.response - both @ found.response @ both
    along = noise[:, :-1] @ both.T
    left = np.einsum("ij,ij->i", noise, noise) - np.einsum("ij,ij->i", along, along)
    ratios = (along[:, len(controls) :] ** 2).sum(axis=1) / left * dof / 2

    eligible = np.r_[np.ones(q, bool), ~equations.upstream[k]]
    eligible[q + k] = False
    near, candidates = _candidates(columns, eligible, both, residual)
    scale = size * np.sqrt(residual @ residual / dof)
    cross = candidates @ residual + scale * noise[:, :-1] @ candidates.T
    total = residual @ residual + 2 * scale * noise[:, :-1] @ residual + scale**2 * left
    costs = np.where(near < q, penalty, ebic_penalty(equations.dof, len(eligible) - q))
    added = cross**2 > total[:, None] * -np.expm1(-costs / equations.dof)
    added &= added.cumsum(axis=1) <= largest_support(dof, len(near))
    if len(changed := np.flatnonzero(added.any(axis=1))):
        rows = np.pad(np.concatenate([controls, columns[near], tested]), ((0, 0), (0, 1)))
        kept = np.hstack([np.ones((len(changed), len(controls)), bool), added[changed]])
        again = _ratios(
            rows[: kept.shape[1]], kept, rows[kept.shape[1] :], noise[changed], equations.dof
        )
        ratios[changed] = again.statistic
    return ratios


def _basis(rows: Array) -> Array:
    """Orthonormal rows with the same span."""
    _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    return basis[sizes**2 > COLLINEAR]


def _candidates(rows: Array, eligible: Array, basis: Array, residual: Array) -> tuple[Array, Array]:
    """The columns nearest to selection, and their parts outside `basis`, with length 1."""
    inside = rows @ basis.T
    left = np.einsum("ij,ij->i", rows, rows) - np.einsum("ij,ij->i", inside, inside)
    usable = np.flatnonzero(eligible & (left > COLLINEAR))
    gains = (rows @ residual)[usable] ** 2 / left[usable]
    near = usable[np.argsort(-gains.round(12), kind="stable")[:_MOST_CANDIDATES]]
    return near, (rows[near] - inside[near] @ basis) / np.sqrt(left[near, None])
