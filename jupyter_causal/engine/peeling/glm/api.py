"""Peeling for generalised linear models: GAMPI."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, Notes, counted
from jupyter_causal.basics.names import Names, one_name
from jupyter_causal.basics.options import choice, flag
from jupyter_causal.basics.seeds import checked_seed, stream
from jupyter_causal.engine.peeling.ancestors import peel_structure
from jupyter_causal.engine.peeling.glm import outcomes as families
from jupyter_causal.engine.peeling.glm.deconfounding import structural_equations
from jupyter_causal.engine.peeling.glm.fidelity import Sample, fidelity_model
from jupyter_causal.engine.peeling.glm.grading import graded
from jupyter_causal.engine.peeling.glm.model import tested_model
from jupyter_causal.engine.peeling.glm.network import network_of
from jupyter_causal.engine.peeling.glm.pooling import pooled, with_missed_ancestors
from jupyter_causal.engine.peeling.glm.proposal import peeled_proposal, refined_proposal
from jupyter_causal.engine.peeling.glm.result import GlmPeelingFit, Stages, estimates, with_families
from jupyter_causal.engine.peeling.grades import INSTRUMENT, closure
from jupyter_causal.engine.peeling.inputs import distinct_instruments
from jupyter_causal.engine.peeling.labelling import named_fit
from jupyter_causal.engine.regression.gaussian import FOLDS, ebic_penalty
from jupyter_causal.engine.regression.glm_mixed import Groups
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.statistics.covariates import (
    MIN_ROWS,
    adjusted_columns,
    without_covariates,
)
from jupyter_causal.tables.frames import Data, as_frame
from jupyter_causal.tables.matrices import Array, numeric_table
from jupyter_causal.tables.roles import Roles, assign_roles
from jupyter_causal.tables.transforms import Transform


def peel_glm(
    data: Data,
    instruments: Any,
    *,
    targets: Any = None,
    control: Any = None,
    family: str | Mapping[str, str] = "auto",
    trials: int | str | Mapping[str, int | str] | None = None,
    deconfound: str = "residual",
    groups: str | None = None,
    pool: bool = True,
    variables: Names | None = None,
    covariates: Any = None,
    tuning: str = "ebic",
    transform: Transform = None,
    missing: str = "error",
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> GlmPeelingFit:
    """Estimate a network of binary, count, categorical or mixed data with hidden confounders.

    Each variable's generalised linear model on the instruments gives the ancestors, peeled from
    the leaves up. Parents are then selected from the roots down, with the ancestors' residuals
    standing in for the confounders.

    Parameters
    ----------
    data : table
        A pandas or polars frame, a 2-D array or a path.
    instruments : names or table
        Column names, a glob such as "snp*", or a second table with the same rows.
    family : {"auto", "gaussian", "bernoulli", "binomial", "poisson", "multinomial"} or mapping
        One family for all variables, or a mapping from names or globs to families. "auto" takes
        two values as Bernoulli, other labels as multinomial, whole numbers from 0 as Poisson,
        and the rest as Gaussian.
    trials : int, name or mapping, optional
        The trials of binomial variables: a number, a column, or a mapping from names to either.
    deconfound : {"residual", "predictor", "none"}
        Include the ancestors' residuals, substitute their predicted values, or assume that no
        cause is hidden.
    groups : name, optional
        The column that says which rows are repeated measurements of one subject.
    pool : bool
        Whether to use all the variables' residuals to measure a confounder that many share, and
        to look again for missed ancestors. False leaves the paper's two stages alone.
    variables : names, optional
        The variables of the network. By default, all other columns.
    covariates : names or table, optional
        Numeric columns to adjust every equation for, such as age.
    tuning : {"ebic", "cv"}
        How many effects to keep: by the extended BIC, or by five-fold cross-validation.
    missing : {"error", "drop"}
        What to do with rows that have missing values.
    seed : int
        Decides the folds of cross-validation.
    n_jobs : int
        Workers; -1 for one per core.
    progress : bool or function, optional
        False for no bar, or a callback.

    Returns
    -------
    GlmPeelingFit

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
        "deconfound": choice("deconfound", deconfound, ("residual", "predictor", "none")),
        "groups": None if groups is None else str(groups),
        "pool": flag("pool", pool),
        "tuning": choice("tuning", tuning, ("ebic", "cv")),
        "seed": checked_seed(seed),
    }
    notes = Notes()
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
            transform=transform,
        )
        sample, candidates, scale = _sample(roles, options, notes)

        everyone = range(len(sample.outcomes))
        models = list(job.map(fidelity_model, sample, everyone, stage="Effects of the instruments"))
        scores = np.array([model.scores for model in models])
        penalty = ebic_penalty(len(roles.frame), len(candidates))
        structure = peel_structure(scores, penalty, sample.targets)
        if shared := pooled(sample, models) if pool else None:
            structure = with_missed_ancestors(sample, models, structure, shared, job)
            proposal = refined_proposal(sample, structure, scores, job)
        else:
            proposal = peeled_proposal(structure)
        equations = structural_equations(sample, proposal, deconfound, shared, job)
        network = network_of(equations, proposal)
        model = tested_model(sample, equations, network)
        stages = Stages(
            sample=sample,
            instruments=candidates,
            scale=scale,
            models=models,
            equations=equations,
            network=network,
            ancestors=closure(network.parents, network.order) if pool else structure.ancestors,
            evidence=graded(model, equations, network, job),
            penalty=penalty,
        )
        fit = with_families(named_fit(estimates(stages), roles, notes), stages, notes)
    return replace(
        fit,
        n_factors=proposal.factors,
        _glm_model=replace(model, arrows=stages.evidence == INSTRUMENT),
        options=options | roles.options,
        warnings=tuple(notes),
    )


def _plain(option: Any) -> Any:
    if isinstance(option, Mapping):
        return {str(key): _plain(value) for key, value in option.items()}
    return option.item() if isinstance(option, np.generic) else option


def _sample(roles: Roles, options: dict[str, Any], notes: Notes) -> tuple[Sample, list[str], Array]:
    """The checked data, and the names and standard deviations of the distinct instruments."""
    frame, candidates = roles.frame, sorted(roles.instruments)
    table = numeric_table(frame[candidates + roles.covariates], MIN_ROWS)
    outcomes = families.read_outcomes(
        frame, sorted(roles.variables), options["family"], options["trials"], notes
    )
    if roles.covariates:
        # Only to refuse a variable that the covariates determine.
        names = [outcome.name for outcome in outcomes for _ in outcome.columns]
        columns = np.concatenate([outcome.columns for outcome in outcomes]).T
        without_covariates(columns, names, table.select(roles.covariates))
    values, scale, basis = adjusted_columns(table, candidates, roles.covariates)
    fixed = np.vstack([np.ones((1, table.n)), basis.T * np.sqrt(table.n)])
    gram = values.T @ values / table.n
    kept = distinct_instruments(gram, candidates, table.n - len(fixed), notes)

    groups = None if options["groups"] is None else _groups(frame[options["groups"]])
    folds = None
    if options["tuning"] == "cv":
        # A subject's rows stay together, or the held-out rows would not be new.
        index = np.arange(table.n) if groups is None else groups.index
        folds = (stream(options["seed"], "folds").permutation(index.max() + 1) % FOLDS)[index]
    position = {outcome.name: j for j, outcome in enumerate(outcomes)}
    stated = np.zeros((len(outcomes), len(kept)), bool)
    for column, i in enumerate(kept):
        stated[[position[name] for name in roles.targets.get(candidates[i], ())], column] = True
    sample = Sample(
        outcomes=outcomes,
        fixed=fixed,
        instruments=np.ascontiguousarray(values.T[kept]),
        targets=stated,
        groups=groups,
        folds=folds,
    )
    return sample, [candidates[i] for i in kept], scale[kept]


def _groups(labels: pd.Series) -> Groups:
    index, found = pd.factorize(labels)
    if len(found) == len(labels):
        raise InputError(
            f"groups: every row has its own value of {labels.name!r}, so nothing is repeated. "
            "Name the column of subjects, or leave groups out."
        )
    if len(found) < MIN_ROWS:
        raise InputError(
            f"groups: {labels.name!r} has {counted(len(found), 'group')}, and a mixed model needs "
            f"at least {MIN_ROWS}. With so few, pass their indicators as covariates."
        )
    return Groups(index)
