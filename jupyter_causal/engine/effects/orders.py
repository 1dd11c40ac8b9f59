"""The choices of parents within a step that a confidence set of orderings allows.

In a true ordering, the variables before an intervention hold its parents and none of its effects,
so they serve as its parents. The tests spend `alpha` of the band's error rate, and the intervals of
the remaining orderings spend the rest (Berger and Boos, 1994).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.engine.effects.inputs import Prepared
from jupyter_causal.engine.effects.parent_sets import Choice
from jupyter_causal.engine.orderings import OrderingSet, ordering_set
from jupyter_causal.engine.orderings.lattice import Lattice, members_of
from jupyter_causal.engine.runtime import ProgressOption
from jupyter_causal.graphs.knowledge import Knowledge, checked_knowledge

# The budget of `ordering_set` is enough for any data with this many variables.
_MOST_SERIES = 16


@dataclass(frozen=True)
class Orders:
    """`alpha` is the chance that the tests ruled out the true ordering, and 0 with no tests."""

    choices: list[Choice]
    weights: list[float]
    n_orderings: int
    orderings: OrderingSet | None
    alpha: float


def with_orders(
    ready: Prepared,
    causes: list[str],
    level: float,
    notes: Notes,
    n_jobs: int,
    progress: ProgressOption,
) -> tuple[Prepared, Orders | None]:
    """The possible orders. Where they are too many, `ready` is set to learn a graph instead."""
    settings = ready.settings
    knowledge = checked_knowledge(
        settings.required, settings.forbidden, settings.tiers, ready.variables, notes
    )
    alpha = min(settings.alpha, (1 - level) / 2)
    orders = _possible_orders(ready, causes, knowledge, alpha, notes, n_jobs, progress)
    if orders is not None:
        settings = replace(
            settings,
            required=sorted(knowledge.required),
            forbidden=sorted(knowledge.forbidden),
            tiers=[list(tier) for tier in knowledge.tiers],
        )
        return replace(ready, settings=settings), orders
    notes.caution(
        "too-many-orderings",
        "Too many orders are possible to try all, so the band takes a learned graph as true.",
        f"The orders within a step are tried for at most {_MOST_SERIES} series and "
        f"{settings.max_parent_sets:,} choices of parents. The score search learned a graph "
        "instead, and the band does not allow for its errors. Choose fewer variables, or give "
        "tiers.",
    )
    return replace(ready, settings=replace(settings, search="score")), None


def _possible_orders(
    ready: Prepared,
    causes: list[str],
    knowledge: Knowledge,
    alpha: float,
    notes: Notes,
    n_jobs: int,
    progress: ProgressOption,
) -> Orders | None:
    """None if there are too many series, or too many choices."""
    names, most = sorted(ready.variables), ready.settings.max_parent_sets
    if (p := len(names)) > _MOST_SERIES:
        return None
    nodes = [names.index(name) for name in causes]
    # For each series, the subset that the knowledge puts before it.
    needed = np.array(
        [
            sum(
                1 << at
                for at, a in enumerate(names)
                if knowledge.earlier(a, b) or (a, b) in knowledge.required
            )
            for b in names
        ]
    )
    before, added = np.nonzero(~members_of(np.arange(1 << p), p))
    lattice = Lattice(p, before, added, needed[added] & ~before == 0)
    orderings, fits = None, True
    if lattice.predecessors(nodes, 1) is not None:
        alpha = 0
    else:
        with quiet():
            seed = ready.settings.seed
            orderings = ordering_set(
                ready.data, alpha=alpha, seed=seed, n_jobs=n_jobs, progress=progress, **ready.shared
            )
        kept = orderings._lattice
        kept = Lattice(p, kept.before, kept.added, needed[kept.added] & ~kept.before == 0)
        fits = bool(kept) and all(note.code != "dependent-noise" for note in orderings.notes)
        lattice = kept if fits else lattice
    if (found := lattice.predecessors(nodes, most)) is None:
        return None
    if orderings is not None and fits:
        for note in orderings.notes:
            notes.add(note, warn=note.detail in orderings.warnings)
    elif orderings is not None:
        allowed = " that the background knowledge allows" * bool(needed.any())
        finding = (
            "Even in the best order within a step, one series' noise changes with another"
            if kept
            else f"The data reject every order within a step{allowed}"
        )
        notes.caution(
            "order-tests-unused",
            "The tests of the order cannot be relied on, so the band spans all orders.",
            f"{finding}. So no order is ruled out, and the band spans them all. The cause may be "
            "only a spread that changes over time. If it is a hidden common cause or feedback "
            "within a step, the true response can lie outside the band.",
        )
    rows = sorted(
        (-count, [tuple(a for at, a in enumerate(names) if subset >> at & 1) for subset in subsets])
        for subsets, count in found
    )
    return Orders(
        [dict(zip(causes, parents, strict=True)) for _, parents in rows],
        [-count / lattice.size for count, _ in rows],
        lattice.size,
        orderings if fits else None,
        alpha,
    )
