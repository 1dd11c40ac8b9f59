"""What a tested variable is regressed on besides the tested parents.

Sets of regressors are masks, bool[term, q + p], with the instruments first.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from jupyter_causal.engine.peeling.ancestors import Structure, peel_structure
from jupyter_causal.engine.peeling.fit import GaussianModel
from jupyter_causal.engine.peeling.total_effects import total_effects
from jupyter_causal.engine.perturbation.ratios import Terms
from jupyter_causal.tables.matrices import Array

# Chance selections rarely pass this multiple of the squared t statistic that selection requires.
_FIRM = 1.5
# The level at which an instrument is taken to act on the tested variable directly.
_DIRECT = 0.001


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


def fitted_regressors(model: GaussianModel, terms: Terms, gram: Array) -> tuple[Array, Array]:
    """The regressors for the data, in two parts: held in for a perturbation, and required of it.

    Those held in are the ones that the fit selected, and the ones that added noise nearly always
    hides: barely selected, or there only through a tested edge.
    """
    structure, q = model.structure, len(gram)
    cross = model.factor[q:] @ model.factor[:q].T / model.dof
    ones = np.ones(len(cross))
    scores = total_effects(gram, cross, ones, model.dof, model.penalty, model.budgets).scores
    faint = (scores != 0) & (scores**2 < _FIRM * model.penalty)
    of_causes = terms.causes[:, structure.owner] & (structure.owner >= 0)
    found, pins = nuisance(structure, terms), model.selected[terms.effects]

    # A tested parent's sole instrument may have been selected in place of that parent.
    for term, instrument in np.argwhere(pins[:, :q] & of_causes & structure.sole):
        others = pins[term] | np.r_[np.zeros(q, bool), terms.causes[term]]
        t, dof = _t_statistic(model, terms.effects[term], instrument, others)
        pins[term, instrument] = 2 * special.stdtr(dof, -abs(t)) < _DIRECT

    # If a tested parent's instrument was too weak to be selected, one that is correlated with it
    # may stand in and make a false ancestor. So the faint ones must hold up beside it.
    suspects = faint[terms.effects] & ~of_causes & (structure.owner != terms.effects[:, None])
    # Left out, one could pass a chance correlation through its variable.
    pins[:, :q] |= suspects
    missed = (of_causes & (scores[terms.effects] == 0)).any(axis=1)
    for term in np.flatnonzero(missed & suspects.any(axis=1)):
        j = terms.effects[term]
        others = np.r_[(scores[j] != 0) | of_causes[term], np.zeros(len(cross), bool)]
        chance = [
            instrument
            for instrument in np.flatnonzero(suspects[term]).tolist()
            if _t_statistic(model, j, instrument, others)[0] ** 2 < model.penalty
        ]
        if chance:
            revised = scores.copy()
            revised[j, chance] = 0.0
            gone = found[term] & ~nuisance(peel_structure(revised, model.penalty), terms)[term]
            gone[chance] = True
            found[term], pins[term] = found[term] & ~gone, pins[term] & ~gone

    pins[:, q:] &= ~terms.causes
    firm = nuisance(peel_structure(scores * ~faint, model.penalty), terms)
    causes = np.flatnonzero(terms.causes.any(axis=0))
    upstream = _upstream(structure, causes).astype(np.float32)
    required = found & firm & ~pins & ~(terms.causes[:, causes].astype(np.float32) @ upstream > 0)
    return (found | pins) & ~required, required


def _upstream(structure: Structure, effects: Array) -> Array:
    above = structure.ancestors[:, effects].T
    moved = above.astype(np.float32) @ structure.moves.astype(np.float32) > 0
    return np.hstack([moved | structure.moves[effects], above])


def _t_statistic(
    model: GaussianModel, effect: int, instrument: int, others: Array
) -> tuple[float, int]:
    """An instrument's t statistic in a variable's regression, with its degrees of freedom."""
    basis = model.factor[others & (np.arange(len(others)) != instrument)].T
    pair = model.factor[[instrument, len(model.structure.owner) + effect]].T
    x, y = (pair - basis @ np.linalg.lstsq(basis, pair)[0]).T
    dof = max(model.dof - basis.shape[1] - 1, 1)
    return (x @ y) * np.sqrt(dof / max((x @ x) * (y @ y) - (x @ y) ** 2, 1e-12)), dof
