"""Peeling for generalised linear models: GAMPI."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from joblib import effective_n_jobs

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Names, one_name
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice, count_or_auto, flag
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.basics.shared_options import (
    Auto,
    Missing,
    TransformName,
    Tuning,
    documented,
)
from jupyter_causal.engine.instruments.diagnostics import note_stated_targets
from jupyter_causal.engine.instruments.relatedness import relatedness
from jupyter_causal.engine.peeling.glm import outcomes as families
from jupyter_causal.engine.peeling.glm.candidates import peeled_candidates, refined_candidates
from jupyter_causal.engine.peeling.glm.first_stage import first_stage, shared_components
from jupyter_causal.engine.peeling.glm.grading import graded
from jupyter_causal.engine.peeling.glm.instrument_assignment import fitted_network
from jupyter_causal.engine.peeling.glm.model import tested_model
from jupyter_causal.engine.peeling.glm.result import (
    GlmPeelingFit,
    Stages,
    estimates,
    with_families,
)
from jupyter_causal.engine.peeling.glm.sample import Sample, checked_sample
from jupyter_causal.engine.peeling.glm.second_stage import Deconfound, structural_equations
from jupyter_causal.engine.peeling.grades import INSTRUMENT, LIKELIHOOD, closure
from jupyter_causal.engine.peeling.labelling import named_fit
from jupyter_causal.engine.peeling.options import refuse_too_many_factors
from jupyter_causal.engine.peeling.structure.ancestors import peel_structure
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.kinship import kinship_option, random_effect
from jupyter_causal.engine.sample.mixed_model import RandomEffect
from jupyter_causal.tables.convert.frames import Data, as_frame
from jupyter_causal.tables.convert.transforms import (
    Transform,
    checked_transform,
    transformed,
)
from jupyter_causal.tables.roles.arguments import (
    Control,
    Covariates,
    Instruments,
    Kinship,
    StatedTargets,
)
from jupyter_causal.tables.roles.assignment import Roles, assign_roles

# A kinship from q instruments holds the tested one, and so bounds its chi-squared statistic by
# about q. Selection asks for 10 to 15.
_FEWEST_MARKERS = 20


@documented
def peel_glm(
    data: Data,
    instruments: Instruments,
    *,
    targets: StatedTargets = None,
    control: Control = None,
    family: families.Family | Mapping[str, families.Family] = "auto",
    trials: int | str | Mapping[str, int | str] | None = None,
    deconfound: Deconfound = "residual",
    factors: int | Auto = "auto",
    kinship: Kinship = None,
    groups: str | None = None,
    pool: bool = True,
    variables: Names | None = None,
    covariates: Covariates = None,
    tuning: Tuning = "ebic",
    transform: Transform = None,
    missing: Missing = "error",
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> GlmPeelingFit:
    """Estimate a network of binary, count, categorical or mixed data with hidden confounders.

    Each variable's generalised linear model on the instruments gives a first order of the
    variables, which a likelihood search refines. Parents are then selected from the roots down,
    with their residuals standing in for the confounders. An edge is an arrow only if its cause's
    own instruments confirm it. The result keeps the rows, which the tests of edges need.

    Parameters
    ----------
    family : {choices} or mapping
        One family for all variables, or a mapping from names or globs to families. "auto" takes
        two values as Bernoulli, other labels as multinomial, whole numbers from 0 as Poisson,
        and the rest as Gaussian.
    trials : int, name or mapping, optional
        The trials of binomial variables: a number, a column, or a mapping from names to either.
    deconfound
        What stands for a hidden cause in each equation: the parents' residuals (two-stage residual
        inclusion), their predicted values (two-stage predictor substitution), or nothing.
    factors
        They enter the search for the order under every `deconfound`. To assume that no cause is
        hidden, give 0 with ``deconfound="none"``.
    kinship
        Here its few leading components are covariates, and the rest widens the variance of every
        score. It cannot be used with `groups` or with ``tuning="cv"``.
    groups
        At least 10 are needed.
    pool : bool
        Whether to go beyond one regression at a time: to refine the order by likelihood, and to
        measure confounders that many variables share. False leaves the paper's two stages alone.
    transform
        The family "auto" then takes them as Gaussian. Those with two values, or with another stated
        family, stay as they are.

    Returns
    -------
    GlmPeelingFit

    See Also
    --------
    peel : For continuous variables. It is faster, and its tests have more power.
    edge_test, edge_table : P-values and intervals for the edges of the fit.

    Notes
    -----
    The model is ``link(E[Y]) = U'Y + W'X + h``, with instruments X and hidden causes h that are
    independent of them. Terms are selected by the extended BIC. The coefficients of the fit come
    after that selection, so take p-values and intervals from the tests.

    References
    ----------
    Wang, Shen and Pan, "Causal discovery with generalized linear models through peeling
    algorithms".

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> truth = jc.simulate.peeling_glm(4, n=2000)
    >>> fit = jc.peel_glm(truth.data, "X*")
    >>> fit.graph.directed, fit.families["Y1"]
    ([('Y1', 'Y2'), ('Y2', 'Y3'), ('Y3', 'Y4')], 'bernoulli')
    """
    families.check_options(family, trials)
    if not isinstance(groups, str | int | None):
        raise InputError("groups must be the name of a column. Add the labels to the table.")
    options = {
        "family": _plain(family),
        "trials": _plain(trials),
        "deconfound": choice("deconfound", deconfound, Deconfound),
        "factors": count_or_auto("factors", factors),
        "kinship": kinship_option(kinship),
        "groups": None if groups is None else str(groups),
        "pool": flag("pool", pool),
        "tuning": choice("tuning", tuning, Tuning),
        "transform": checked_transform(transform),
        "seed": checked_seed(seed),
    }
    notes = Notes(peel_glm)
    with Job(n_jobs, progress) as job:
        frame = as_frame(data, notes)
        known = list(frame.columns)
        reserved = {one_name("trials", name, known) for name in families.trial_columns(trials)}
        reserved |= set() if groups is None else {one_name("groups", groups, known)}
        roles = assign_roles(
            frame,
            instruments,
            variables,
            covariates,
            missing,
            notes,
            tuple(sorted(reserved)),
            targets=targets,
            control=control,
            grouped=groups is not None or kinship is not None,
        )
        roles, spared = _transformed(roles, options)
        effect = _kinship_effect(roles, kinship, options, notes, job)
        sample = checked_sample(roles, options, effect, effective_n_jobs(n_jobs), notes)
        count = _factor_count(options, sample)
        stages = _stages(sample, deconfound, pool, count, job)
        fit = with_families(named_fit(estimates(stages), roles, notes), stages, notes)
        names = [outcome.name for outcome in sample.outcomes]
        note_stated_targets(
            stages.network.acts, sample.targets, sample.lone_score, names, sample.names, notes
        )
    ignored = _ignored(options, spared)
    stated = {"targets": dict(roles.targets) or None, "control": roles.control or None}
    options = roles.options | options | stated
    return replace(
        fit, ignored=ignored, options=options, _sample=_as_found(roles, fit), **notes.fields()
    )


def _kinship_effect(
    roles: Roles, kinship: Kinship, options: dict[str, Any], notes: Notes, job: Job
) -> RandomEffect | None:
    """The decomposed kinship matrix. With neither it nor groups, notes any sign of relatives."""
    few, by_cv = len(roles.instruments) < _FEWEST_MARKERS, options["tuning"] == "cv"
    if kinship is None:
        if options["groups"] is None and (note := relatedness(roles)):
            remedy = {**(note.remedy or {}), **({"tuning": "ebic"} if by_cv else {})}
            notes.add(replace(note, remedy=None if few else remedy))
        return None
    if by_cv:
        raise InputError(
            "tuning='cv' cannot be used with kinship, since the rows held out would have relatives "
            "among the others. Use tuning='ebic', or name the families in groups.",
            remedy={"tuning": "ebic"},
        )
    if options["kinship"] == "instruments" and few and not roles.labels:
        raise InputError(
            f"kinship='instruments' needs at least {_FEWEST_MARKERS} markers, not "
            f"{len(roles.instruments)}. Pass a matrix from genome-wide markers, such as "
            "jc.kinship(genotypes), or name the families in groups."
        )
    return random_effect(roles, kinship, options["groups"], notes, job)


def _as_found(roles: Roles, fit: GlmPeelingFit) -> Roles:
    """The columns as analysed, with each instrument's target as the fit has it."""
    own = fit.diagnostics["instruments"].items()
    return replace(roles, targets={each: (str(name),) for name, found in own for each in found})


def _plain(option: Any) -> Any:
    if isinstance(option, Mapping):
        return {str(key): _plain(value) for key, value in option.items()}
    return option.item() if isinstance(option, np.generic) else option


def _transformed(roles: Roles, options: dict[str, Any]) -> tuple[Roles, list[str]]:
    """Transform the variables, but for those whose stated family needs them as they are."""
    names = roles.variables
    wanted = families.by_variable("transform", options["transform"], names)
    stated = families.stated_families(names, options["family"], options["trials"])[0]
    spared = [name for name in wanted if stated.get(name, "auto") not in ("auto", "gaussian")]
    frame = roles.frame
    for kind in get_args(TransformName):
        chosen = [name for name in wanted if wanted[name] == kind and name not in spared]
        frame = transformed(frame, chosen, kind) if chosen else frame
    return replace(roles, frame=frame), spared


def _ignored(options: dict[str, Any], spared: list[str]) -> tuple[str, ...]:
    seed = ["seed, which only draws the folds of tuning='cv'"]
    transform = [f"transform for {listed(spared)}, whose family takes the values as they are"]
    unused = options["seed"] != 0 and options["tuning"] != "cv"
    factors = ["factors, which pool=False leaves out of the model"]
    unfitted = options["factors"] not in ("auto", 0) and not options["pool"]
    return (*transform * bool(spared), *seed * unused, *factors * unfitted)


def _factor_count(options: dict[str, Any], sample: Sample) -> int | None:
    if options["factors"] == "auto":
        return None
    p, (removed, n) = len(sample.outcomes), sample.fixed.shape
    if options["pool"]:
        refuse_too_many_factors(options["factors"], p, n, n - removed)
    return int(options["factors"])


def _stages(sample: Sample, deconfound: str, pool: bool, count: int | None, job: Job) -> Stages:
    everyone = range(len(sample.outcomes))
    models = list(
        job.map(
            first_stage,
            sample,
            everyone,
            stage="Effects of the instruments",
            holds_gil=sample.small,
        )
    )
    scores = np.array([model.scores for model in models])
    penalty = ebic_penalty(sample.fixed.shape[1], len(sample.names))
    structure = peel_structure(scores, penalty, sample.targets)
    if pool:
        candidates = refined_candidates(sample, structure, scores, count, job)
    else:
        candidates = peeled_candidates(structure, scores)
    shared = shared_components(sample, models, candidates.factors) if candidates.factors else None
    equations = structural_equations(sample, candidates, deconfound, shared, job)
    network = fitted_network(sample, equations, candidates)
    model = tested_model(sample, equations, network)
    evidence = graded(model, equations, network, job, sample.small)
    # As in the paper, a candidate parent with an instrument is an ancestor even if not selected.
    rank, unselected = (
        np.argsort(network.order),
        candidates.parents & ~(network.parents | network.parents.T),
    )
    ordered = unselected & network.exclusive.any(axis=1, keepdims=True) & (rank[:, None] < rank)
    ordered |= np.isin(evidence, (LIKELIHOOD, INSTRUMENT))
    return Stages(
        sample=sample,
        models=models,
        equations=equations,
        network=network,
        ancestors=closure(ordered, network.order) if pool else structure.ancestors,
        evidence=evidence,
        factors=candidates.factors,
        tested=model,
    )
