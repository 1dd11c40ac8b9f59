"""Peeling for linear Gaussian models."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from jupyter_causal.basics.errors import InputError, joined
from jupyter_causal.basics.files import PathLike
from jupyter_causal.basics.names import Names, Pair, one_name
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice, count_or_auto, flag
from jupyter_causal.basics.seeds import checked_seed, stream
from jupyter_causal.basics.shared_options import (
    Auto,
    Missing,
    Tuning,
    documented,
)
from jupyter_causal.engine.instruments.columns import Columns, prepared
from jupyter_causal.engine.instruments.diagnostics import note_stated_targets
from jupyter_causal.engine.instruments.relatedness import note_relatedness
from jupyter_causal.engine.instruments.targets import Targets
from jupyter_causal.engine.order_search import Network
from jupyter_causal.engine.peeling.fit import GaussianModel, PeelingFit
from jupyter_causal.engine.peeling.labelling import Estimates, named_fit
from jupyter_causal.engine.peeling.linear import diagnostics
from jupyter_causal.engine.peeling.linear.equations import Equations
from jupyter_causal.engine.peeling.linear.likelihood_search import Constraints, most_likely
from jupyter_causal.engine.peeling.linear.refine import refined
from jupyter_causal.engine.peeling.linear.summary import Summary, of_peeling, of_refinement
from jupyter_causal.engine.peeling.options import refuse_too_many_factors
from jupyter_causal.engine.peeling.structure.regressions import Peeled, direct_effects, peeled
from jupyter_causal.engine.regression.gaussian import FOLDS
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.kinship import kinship_option, random_effect
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.knowledge import checked_knowledge
from jupyter_causal.tables.convert.frames import Data, as_frame
from jupyter_causal.tables.convert.transforms import Transform
from jupyter_causal.tables.roles.arguments import (
    Control,
    Covariates,
    Instruments,
    Kinship,
    StatedTargets,
)
from jupyter_causal.tables.roles.assignment import assign_roles

_MOST_LIVE_EDGES = 200


@documented
def peel(
    data: Data,
    instruments: Instruments,
    *,
    targets: StatedTargets = None,
    control: Control = None,
    refine: bool = True,
    factors: int | Auto = "auto",
    variables: Names | None = None,
    covariates: Covariates = None,
    kinship: Kinship = None,
    groups: str | None = None,
    required: Iterable[Pair] = (),
    forbidden: Iterable[Pair] = (),
    tiers: Sequence[Names] | PathLike | None = None,
    transform: Transform = None,
    tuning: Tuning = "ebic",
    missing: Missing = "error",
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> PeelingFit:
    """Estimate a linear network from interventions, whose targets may be unknown.

    Each variable is regressed on the instruments, and those total effects are peeled from the
    leaves up. The network is then refined by likelihood, and an edge gets an arrow only if a
    test by its cause's own instruments confirms it.

    Parameters
    ----------
    refine : bool
        False for the paper's algorithm alone, which needs very strong instruments.
    groups
        Each gets a random intercept.
    required
        They are directed as given, and `identified` only if the instruments confirm them.
    tuning
        The refinement always uses the first.

    Returns
    -------
    PeelingFit

    See Also
    --------
    edge_table, edge_test, pathway_test : P-values and intervals for the edges.
    peel_glm : For binary, categorical and count variables.
    total_effects : Assumes no network, and suits screens with feedback.

    Notes
    -----
    An arrow needs two tests. The subset Anderson-Rubin test uses instruments alone, and so holds
    under measurement noise, feedback and hidden causes. The regression with the instruments held
    fixed holds if they act on the effect directly. The larger p-value must pass Benjamini and
    Hochberg's rule at 5% over the fit's edges. Coefficients are those of least squares, which
    measurement noise shrinks; `edge_table` also gives an interval by instruments.

    With `kinship` or `groups` the search shares one heritability among the variables, and each
    test estimates that of its outcome.

    References
    ----------
    Li, Shen and Pan (2023), "Inference for a large directed acyclic graph with unspecified
    interventions".
    Andrews and others (2023), "Fast scalable and accurate discovery of DAGs using the best order
    score search and grow-shrink trees".
    Guggenberger, Kleibergen, Mavroeidis and Chen (2012), "On the asymptotic sizes of subset
    Anderson-Rubin and Lagrange multiplier tests in linear instrumental variables regression".

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> truth = jc.simulate.peeling(4, graph="hub")
    >>> jc.peel(truth.data, "X*").graph.directed
    [('Y1', 'Y2'), ('Y1', 'Y3'), ('Y1', 'Y4')]
    """
    options = {
        "refine": flag("refine", refine),
        "factors": count_or_auto("factors", factors),
        "tuning": choice("tuning", tuning, Tuning),
        "seed": checked_seed(seed),
    }
    notes, count = Notes(peel), None if factors == "auto" else int(factors)
    if count and not refine:
        notes.caution(
            "factors-ignored",
            "The number of hidden factors was ignored, as the network is not refined.",
            f"factors={count} was ignored: with refine=False the model has no hidden causes.",
            remedy={"refine": True},
        )
    if not isinstance(groups, str | int | None):
        raise InputError("groups must be the name of a column. Add the labels to the table.")
    groups = None if groups is None else str(groups)
    related = kinship is not None or groups is not None
    with Job(n_jobs, progress) as job:
        frame = as_frame(data, notes)
        roles = assign_roles(
            frame,
            instruments,
            variables,
            covariates,
            missing,
            notes,
            () if groups is None else (one_name("groups", groups, frame.columns.tolist()),),
            targets=targets,
            control=control,
            transform=transform,
            numeric=True,
            grouped=related,
        )
        knowledge = checked_knowledge(required, forbidden, tiers, roles.variables, notes)
        options |= {
            "kinship": kinship_option(kinship),
            "groups": groups,
            "required": sorted(knowledge.required),
            "forbidden": sorted(knowledge.forbidden),
            "tiers": [list(tier) for tier in knowledge.tiers] or None,
        }
        if not refine:
            _refuse_unrefined(options)
        columns = prepared(roles, job, notes, random_effect(roles, kinship, groups, notes, job))
        if not related:
            note_relatedness(roles, notes)
        rows, n, q, dof = columns.rows, len(columns.values), len(columns.instruments), columns.dof
        known = Targets.of(rows, columns, roles.targets)
        folds = stream(seed, "folds").permutation(n) % FOLDS if tuning == "cv" else None
        first = peeled(columns, known, folds, job)
        if refine:
            refuse_too_many_factors(count, len(columns.variables), n, dof)
            job.report("Refining the network")
            watch = _Live(job, columns.variables)
            constraints = Constraints.of(knowledge, columns.variables)
            network = most_likely(rows, dof, first.structure, known, constraints, count, watch)
            job.report("Testing the directions")
            equations = Equations(rows, dof, network, columns.related)
            summary = of_refinement(refined(equations, first.structure, known, constraints))
        else:
            summary = of_peeling(direct_effects(columns, first, folds, job), first, known)
        job.report("Checking the residuals")
        errors = columns.values[:, q:] - (summary.equations @ columns.values.T).T
        fit = named_fit(_estimates(columns, first, summary, known), roles, notes)
        if roles.targets:
            note_stated_targets(
                summary.slopes[:, :q].astype(bool).toarray(),
                known.stated,
                lambda j, i: rows[q + j] @ rows[i] * dof**0.5,
                columns.variables,
                columns.instruments,
                notes,
            )
        checks = diagnostics.residual_checks(
            errors, summary.loadings, columns.variables, dof, notes
        )
        held = summary.equations.astype(bool).toarray()
        unexplained = np.maximum(1 - checks["r_squared"].to_numpy(), 0)
        model = GaussianModel(
            variables=tuple(columns.variables),
            scale=columns.scale[q:],
            noise=np.sqrt(unexplained * dof / (dof - held.sum(axis=1))),
            factor=rows * np.sqrt(dof),
            dof=dof,
            penalty=known.penalty,
            budgets=None if folds is None else first.budgets,
            structure=first.structure,
            selected=held,
            refinement=summary.refinement,
            related=columns.related,
        )
    assigned: dict[str, tuple[str, ...]] = {
        i: (str(name),) for name, own in fit.diagnostics["instruments"].items() for i in own
    }
    stated = {"targets": dict(roles.targets) or None, "control": roles.control or None}
    return replace(
        fit,
        diagnostics=fit.diagnostics.join(checks),
        n_factors=summary.loadings.shape[1],
        _model=model,
        _sample=replace(roles, targets=assigned),
        options=options | roles.options | stated,
        **notes.fields(),
    )


def _refuse_unrefined(options: dict[str, Any]) -> None:
    names = ("kinship", "groups", "required", "forbidden", "tiers")
    if given := [name for name in names if options[name]]:
        raise InputError(
            f"The paper's algorithm alone has no place for {joined(given)}. Leave refine=True.",
            remedy={"refine": True},
        )


class _Live:
    """Shows the links found so far. They have no arrows, since none is graded yet."""

    def __init__(self, job: Job, names: list[str]) -> None:
        self._job, self._names = job, names

    def __call__(self, network: Network) -> None:
        count, graph = int(network.parents.sum()), None
        if count <= _MOST_LIVE_EDGES:
            links = [(self._names[j], self._names[k]) for j, k in np.argwhere(network.parents)]
            graph = CausalGraph(self._names, undirected=links)
        self._job.report("Refining the network", note=f"{count:,} links", graph=graph)


def _estimates(columns: Columns, first: Peeled, summary: Summary, known: Targets) -> Estimates:
    q, scale = len(columns.instruments), columns.scale

    def block(
        matrix: sparse.coo_array, first: int, last: int, units: bool = True
    ) -> sparse.coo_array:
        """The causes from `first` to `last`, as rows."""
        kept = (matrix.col >= first) & (matrix.col < last)
        cause, effect, data = matrix.col[kept], matrix.row[kept], matrix.data[kept]
        data = data * scale[q + effect] / scale[cause] if units else data
        return sparse.coo_array(
            (data, (cause - first, effect)), shape=(last - first, len(scale) - q)
        )

    slopes = summary.slopes.tocoo()
    return Estimates(
        variables=columns.variables,
        instruments=columns.instruments,
        direct=block(slopes, q, len(scale)),
        standardised=block(slopes, q, len(scale), units=False),
        interventions=block(slopes, 0, q),
        total=block(first.total.tocoo(), 0, q),
        evidence=summary.evidence,
        ancestors=summary.ancestors,
        own=summary.own.T,
        guessed=summary.guessed,
        penalty=known.penalties,
        verdicts=summary.verdicts,
    )
