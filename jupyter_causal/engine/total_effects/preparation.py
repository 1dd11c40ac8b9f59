"""From an experiment's columns to the numbers that are analysed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.statistics.residuals import without_covariates
from jupyter_causal.engine.total_effects import clusters
from jupyter_causal.engine.total_effects.depth import Depth, median_of_ratios
from jupyter_causal.engine.total_effects.experiment import Experiment
from jupyter_causal.engine.total_effects.result import DepthAdjustment
from jupyter_causal.engine.total_effects.study import Study
from jupyter_causal.engine.total_effects.variables import Stored
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.matrices import Array, numeric_table
from jupyter_causal.tables.convert.numbers import (
    MESSAGES,
    faults,
)
from jupyter_causal.tables.roles.assignment import Roles
from jupyter_causal.tables.roles.screens import Counts, counts_among


def study_of(experiment: Experiment, depth: str | bool, codes: Array | None, notes: Notes) -> Study:
    """`codes` are those of the rows' groups."""
    roles = experiment.roles
    variables = _varying(roles, notes)
    aims = {
        name: aimed
        for name in roles.instruments
        if (aimed := (*roles.targets.get(name, ()), *roles.unmeasured.get(name, ())))
    }
    unmeasured = sorted({name for aimed in aims.values() for name in aimed} - {*variables})
    position = {name: at for at, name in enumerate([*variables, *unmeasured])}
    # A label with no target still marks rows that are not controls. Such a SNP has no use.
    instruments = sorted(roles.instruments if roles.labels else aims)
    doses: Any = roles.sparse(instruments) if roles.labels else roles.compact(instruments)
    control = _control_rows(roles, doses, notes) if roles.labels else None

    covariates = blocks.select(roles.frame, roles.covariates)
    counts = experiment.counts if depth else None
    if depth not in ("auto", False) and counts is None:
        counts = counts_among(experiment.given.frame, variables, fewest=1)
    size = _sizes(experiment, depth) if depth and (counts or depth != "auto") else None
    extra = []
    if size is not None and counts is None:  # Values that are not counts can only be regressed.
        extra.append(pd.DataFrame({"log(depth)": np.log(size)}))
    if control is not None and codes is not None:
        untreated = sparse.csc_array(np.isin(np.arange(len(codes)), control)[:, None])
        labels = sparse.hstack([doses, untreated] if len(control) else [doses]).T.astype(float)
        if clusters.crossed(labels.tocsr(), codes):
            extra.append(pd.get_dummies(codes, drop_first=True, dtype=np.int8).add_prefix("group "))
    basis = np.empty((len(roles.frame), 0))
    if roles.covariates or extra:
        table = numeric_table(blocks.beside([covariates, *extra]))
        basis = without_covariates(basis, [], table)[1]

    stored = Stored.of(roles.frame, variables)
    candidates = [sorted(position[name] for name in aims.get(i, ())) for i in instruments]
    study = Study(
        variables, unmeasured, instruments, stored, stored, doses, candidates, basis, control
    )
    if counts is not None:
        return _at_depth(study, experiment, counts, size, depth == "auto", notes)
    if size is not None:
        return replace(study, adjustment=DepthAdjustment(experiment.depth, 0, False))
    return study


def _sizes(experiment: Experiment, depth: str | bool) -> Array | None:
    if experiment.depth is None:
        return None
    column = experiment.column(experiment.depth)
    size = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if not (np.isfinite(size) & (size > 0)).all():
        if depth == "auto":
            return None
        raise InputError(
            f"depth: {experiment.depth!r} must hold each row's total count or size factor, which "
            "is a number above 0. For a logarithm of depth, use covariates."
        )
    return size


def _at_depth(
    study: Study,
    experiment: Experiment,
    counts: Counts,
    size: Array | None,
    automatic: bool,
    notes: Notes,
) -> Study:
    roles, raw = experiment.roles, study.stored
    if roles.options["transform"] is not None:
        frame = blocks.select(experiment.given.frame, study.variables)
        whole = len(roles.kept) == len(frame)
        raw = Stored.of(frame if whole else blocks.take_rows(frame, roles.kept), study.variables)
    genes = pd.Index(study.variables).isin(counts.genes)
    depth = Depth(raw, genes, counts.logged, np.ones(study.n))
    totals, weighted = depth.totals() if automatic else np.zeros((2, study.n))
    # A column that mostly sums these very genes is moved by their effects, as their total is.
    if size is not None and totals.sum() < size.sum() / 2:
        source, depth = experiment.depth, depth.sized(size)
        words = f"by {source!r}"
    else:
        source, depth = None, depth.sized(weighted)
        depth = median_of_ratios(depth) if study.control is None else depth
        words = f"by a size factor from the {counted(int(genes.sum()), 'gene')}"
    if automatic:
        notes.info(
            "depth",
            f"Adjusted the counts for sequencing depth, {words}.",
            f"The variables look like sequencing counts, and were adjusted for each row's depth, "
            f"{words}. A change that all genes share is taken for depth. To analyse them as they "
            "are, pass depth=False.",
            # So few counts may well be of something other than sequencing reads.
            warn=source is None and genes.sum() < 100,
        )
    study = study.at_depth(depth)
    logged = study.plain_counts and study.control is not None
    return replace(study, adjustment=DepthAdjustment(source, int(genes.sum()), logged))


def _control_rows(roles: Roles, doses: Any, notes: Notes) -> Array:
    """Beside control guides, a row with no guide at all may hold any, and is no control."""
    untreated = np.bincount(doses.indices, minlength=doses.shape[0]) == 0
    if roles.control_rows is not None:
        called = untreated & (roles.control_rows.sum(axis=1) > 0)
        if called.any() and (uncalled := int(untreated.sum() - called.sum())):
            notes.info(
                "no-guide",
                f"{counted(uncalled, 'row')} with no guide did not count as controls.",
                f"{counted(uncalled, 'row')} had no guide, and only the {called.sum():,} with a "
                "control guide count as controls.",
                warn=False,
            )
            return np.flatnonzero(called)
    return np.flatnonzero(untreated)


def _varying(roles: Roles, notes: Notes) -> list[str]:
    """A screen of thousands of genes has some that are never seen, so those are no error."""
    names = np.array(sorted(roles.variables), dtype=object)
    found = blocks.extent(roles.frame, list(names))
    wrong = faults(found.low, found.high)
    constant = wrong.pop("constant") & ~wrong["infinite values"]
    for fault, bad in wrong.items():
        if (bad & ~constant).any():
            raise InputError(MESSAGES[fault].format(listed(names[bad & ~constant])))
    if (~constant).sum() < 2:
        raise InputError(MESSAGES["constant"].format(listed(names[constant])))
    if constant.any():
        notes.info(
            "constant-variables",
            f"Left out {counted(int(constant.sum()), 'variable')} with one value.",
            f"Left out the constant variables {listed(names[constant])}.",
            columns=names[constant],
        )
    return list(names[~constant])
