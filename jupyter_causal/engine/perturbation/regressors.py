"""What the paper's test regresses a variable on, besides the tested parents.

Sets of regressors are masks, bool[term, q + p], with the instruments first.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from jupyter_causal.engine.instruments.first_stage import total_effects
from jupyter_causal.engine.peeling.fit import GaussianModel
from jupyter_causal.engine.peeling.linear.equations import regress
from jupyter_causal.engine.peeling.structure.ancestors import Structure, peel_structure
from jupyter_causal.engine.perturbation.ratios import Terms
from jupyter_causal.tables.convert.matrices import Array

# Chance selections rarely pass this multiple of the squared t statistic that selection requires.
_FIRM = 1.5
# The level at which an instrument is taken to act on the tested variable directly.
_DIRECT = 0.001


@dataclass(frozen=True)
class Regressors:
    """The regressors for the data: those `required` of a perturbation, and those held in for it."""

    pins: Array
    required: Array


def nuisance(structure: Structure, terms: Terms, pins: Array | bool = False) -> Array:
    """The ancestors and interventions of each tested variable, and the `pins`.

    An ancestor's sole instrument acts through that ancestor alone, and holding it fixed would
    only cost power, so it is left out unless it is pinned.
    """
    q, kept = len(structure.owner), _upstream(structure, terms.effects)
    kept[:, :q] &= ~((kept[:, q:] | terms.causes)[:, structure.owner] & structure.sole)
    kept |= pins
    kept[:, q:] &= ~terms.causes
    return kept


def fitted_regressors(model: GaussianModel, terms: Terms, gram: Array) -> Regressors:
    """The paper requires all the regressors of a perturbation.

    Here only the firm ones are required. Added noise nearly always hides the others: those barely
    selected, and those that are there only through a tested edge.
    """
    q = len(gram)
    cross = model.factor[q:] @ model.factor[:q].T / model.dof
    ones = np.ones(len(cross))
    scores = total_effects(gram, cross, ones, model.dof, model.penalty, model.budgets).scores
    faint = (scores != 0) & (scores**2 < _FIRM * model.penalty)
    pins = _selected(model, terms) | _faint_and_foreign(model.structure, terms, faint)
    used = nuisance(model.structure, terms, pins)
    firm = nuisance(peel_structure(scores * ~faint, model.penalty), terms)
    required = used & firm & ~pins & ~_above_causes(model.structure, terms)
    return Regressors(pins=used & ~required, required=required)


def _selected(model: GaussianModel, terms: Terms) -> Array:
    """The fit's own equation, less a tested parent's sole instrument that only stood in for it."""
    structure, q = model.structure, len(model.structure.owner)
    selected = model.selected[terms.effects]
    selected[:, q:] |= terms.causes
    stand_ins = selected[:, :q] & _of_causes(structure, terms) & structure.sole
    for term, instrument in np.argwhere(stand_ins):
        columns = np.flatnonzero(selected[term])
        fit = regress(model.factor[q + terms.effects[term]], model.factor[columns], model.dof)
        t = fit.scores[columns.searchsorted(instrument)]
        selected[term, instrument] = 2 * special.stdtr(model.dof - len(columns), -abs(t)) < _DIRECT
    return selected


def _faint_and_foreign(structure: Structure, terms: Terms, faint: Array) -> Array:
    """Faint instruments of other variables: left out, they could pass on a chance correlation."""
    foreign = ~_of_causes(structure, terms) & (structure.owner != terms.effects[:, None])
    return np.hstack([faint[terms.effects] & foreign, np.zeros_like(terms.causes)])


def _of_causes(structure: Structure, terms: Terms) -> Array:
    return terms.causes[:, structure.owner] & (structure.owner >= 0)


def _above_causes(structure: Structure, terms: Terms) -> Array:
    causes = np.flatnonzero(terms.causes.any(axis=0))
    return terms.causes[:, causes].astype(np.float32) @ _upstream(structure, causes) > 0


def _upstream(structure: Structure, effects: Array) -> Array:
    above = structure.ancestors[:, effects].T
    moved = above.astype(np.float32) @ structure.moves.astype(np.float32) > 0
    return np.hstack([moved | structure.moves[effects], above])
