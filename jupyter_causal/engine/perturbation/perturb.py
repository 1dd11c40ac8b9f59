"""The null distribution by data perturbation: Algorithm 1 of Li, Shen and Pan.

The data enter only through inner products, and Gaussian noise looks the same in every basis. So
the noise is drawn in the basis of the model's factor, and its part outside the data's span as the
Bartlett factor of a Wishart matrix. A perturbation then costs the same for any number of rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.instruments.first_stage import total_effects
from jupyter_causal.engine.peeling.fit import GaussianModel
from jupyter_causal.engine.peeling.structure.ancestors import peel_structure
from jupyter_causal.engine.perturbation.hypotheses import as_terms, by_effect
from jupyter_causal.engine.perturbation.ratios import MIN_DOF, Batch, Terms, likelihood_ratios
from jupyter_causal.engine.perturbation.regressors import fitted_regressors, nuisance
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.tables.convert.matrices import Array

_BLOCK = 50


@dataclass(frozen=True)
class Plan:
    """What every perturbation needs.

    `size` is the paper's delta. A perturbation is usable for a term if it finds the `needed`
    regressors again; the `pins` are held in for it.
    """

    model: GaussianModel
    terms: Terms
    size: float
    seed: int
    gram: Array
    pins: Array
    needed: Array

    @classmethod
    def of(cls, model: GaussianModel, terms: Terms, size: float, seed: int) -> Plan:
        instruments = model.factor[: len(model.structure.owner)]
        gram = instruments @ instruments.T / model.dof
        regressors = fitted_regressors(model, terms, gram)
        return cls(model, terms, size, seed, gram, regressors.pins, regressors.required)


class PeeledTests:
    """The paper's tests of some hypotheses, which share one set of perturbations."""

    def __init__(
        self, model: GaussianModel, hypotheses: Sequence[Sequence[Pair]], size: float, seed: int
    ) -> None:
        by_hypothesis = [by_effect(edges) for edges in hypotheses]
        self.groups = [group for groups in by_hypothesis for group in groups]
        self.starts = np.cumsum([0, *map(len, by_hypothesis)])[:-1]
        self._plan = plan = Plan.of(model, as_terms(self.groups, model), size, seed)
        responses, kept = model.factor[len(plan.gram) :], plan.pins | plan.needed
        self.seen = likelihood_ratios(model.factor, responses, kept, plan.terms, model.dof)
        self.null_dof = self.seen.dof

    def perturbed(self, count: int, job: Job) -> Iterator[Batch]:
        plan = self._plan
        # Large problems get short blocks, so that progress shows. The sizes alone decide this.
        work = plan.gram.size * len(plan.model.variables)
        step = max(1, min(_BLOCK, int(2e9 // work)))
        blocks = [range(start, min(start + step, count)) for start in range(0, count, step)]
        for block, ratios in zip(blocks, job.map(_block, plan, blocks), strict=True):
            # A NaN for any tested variable makes the perturbation unusable for its hypothesis.
            sums = np.add.reduceat(ratios, self.starts, axis=1)
            yield Batch(slice(block.start, block.stop), slice(None), sums)


def draw_noise(model: GaussianModel, rng: np.random.Generator) -> Array:
    """float[p, rows]: standard Gaussian noise, in coordinates that start with the factor's."""
    p, inside = len(model.variables), model.factor.shape[1]
    outside = model.dof - inside
    noise = rng.standard_normal((p, inside + min(outside, p)))
    if outside > p:
        bartlett = noise[:, inside:]
        bartlett *= np.tri(p, dtype=bool)
        np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(outside - np.arange(p))))
    return noise


def perturbed_ratios(plan: Plan, noise: Array, columns: Array) -> Array:
    """Refit on the perturbed data and give equation (9). `columns` is from `work_space`."""
    model, q = plan.model, len(plan.gram)
    inside = model.factor.shape[1]
    variables = np.multiply(noise, plan.size * model.noise[:, None], out=columns[q:])
    variables[:, :inside] += model.factor[q:]
    # The factor is triangular, so the instruments lie in the first q coordinates.
    cross = variables[:, :q] @ columns[:q, :q].T / model.dof
    totals = np.einsum("ij,ij->i", variables, variables) / model.dof
    first = total_effects(plan.gram, cross, totals, model.dof, model.penalty, model.budgets)
    structure = peel_structure(first.scores, model.penalty)
    kept = nuisance(structure, plan.terms, plan.pins)
    usable: Array = np.asarray(~(plan.needed & ~kept).any(axis=1))
    if not usable.any():
        return np.full(len(usable), np.nan)
    kept &= usable[:, None]
    ratios = likelihood_ratios(columns, noise, kept, plan.terms, model.dof)
    return np.where(usable & (ratios.dof >= MIN_DOF), ratios.statistic, np.nan)


def work_space(model: GaussianModel) -> Array:
    width, inside = model.factor.shape
    columns = np.zeros((width, min(model.dof, inside + len(model.variables))))
    columns[:, :inside] = model.factor
    return columns


def _block(plan: Plan, block: range) -> Array:
    rng, columns = stream(plan.seed, "perturbation", block.start), work_space(plan.model)
    ratios = np.empty((len(block), len(plan.terms.effects)))
    for row in ratios:
        checkpoint()
        row[:] = perturbed_ratios(plan, draw_noise(plan.model, rng), columns)
    return ratios
