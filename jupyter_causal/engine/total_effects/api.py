"""`total_effects`: from a table and its targets to tested effects."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.limits import require_memory
from jupyter_causal.basics.names import Names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice, probability
from jupyter_causal.basics.shared_options import (
    Missing,
    documented,
)
from jupyter_causal.engine.runtime import Job, ProgressOption, checkpoint
from jupyter_causal.engine.statistics.multiplicity import adjusted
from jupyter_causal.engine.total_effects import diagnostics, direct, genotypes, labels, regression
from jupyter_causal.engine.total_effects.instrument_assignment import Assignment, assign
from jupyter_causal.engine.total_effects.result import TotalEffects
from jupyter_causal.engine.total_effects.study import Shifts, Study, study_of
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.transforms import Transform
from jupyter_causal.tables.roles.arguments import Control, Covariates, Instruments, StatedTargets
from jupyter_causal.tables.roles.assignment import assign_roles

# The matrices of targets by variables that are held at the peak, and a worker's blocks.
_MATRICES, _WORKING_BYTES = 14, 300_000_000


@documented
def total_effects(
    data: Data,
    instruments: Instruments,
    targets: StatedTargets,
    *,
    control: Control = None,
    variables: Names | None = None,
    covariates: Covariates = None,
    alpha: float = 0.05,
    noise: str = "observed",
    transform: Transform = None,
    missing: Missing = "error",
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> TotalEffects:
    """Test the effect of each targeted variable on every other, as in a knockout screen.

    An effect is the ratio of what an instrument does to a variable and to its own target. The test
    needs only the first, so it holds with hidden causes, feedback and weak instruments.

    Parameters
    ----------
    control
        With none, the baseline of a variable comes from the labels that do not move it.
    alpha : float
        The false discovery rate, among the significant effects and among the direct ones.
    noise : {"observed", "normal"}
        Whether p-values allow for the observed skew and tails of the noise. Normal noise gives
        more power with very few rows, and false findings if it is not normal.

    Returns
    -------
    TotalEffects

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> screen = jc.simulate.screen(6, seed=1)
    >>> result = jc.total_effects(screen.data, "target", "labels", control="control")
    >>> result.graph == screen.graph
    True
    """
    alpha = probability("alpha", alpha)
    choice("noise", noise, ("observed", "normal"))
    notes = Notes(total_effects)
    with Job(n_jobs, progress) as job:
        job.report("Checking the table")
        roles = assign_roles(
            data, instruments, variables, covariates, missing, notes,
            targets=targets, control=control, transform=transform, numeric=True,
        )  # fmt: skip
        job.report("Checking the instruments")
        study = study_of(roles, notes)
        options = {"alpha": alpha, "noise": noise, "control": roles.control, **roles.options}
        order, imputed = roles.variables, roles.imputed
        del roles  # Its frame is a second copy of the data.
        return _analysed(study, order, options, imputed, job, notes)


def _analysed(
    study: Study, order: list[str], options: dict[str, Any], imputed: int, job: Job, notes: Notes
) -> TotalEffects:
    assignment = assign(study)
    shifts, known = _shifts(study, assignment, options["noise"] == "normal", job, notes)
    own = np.arange(len(known)), assignment.targets
    with np.errstate(invalid="ignore", divide="ignore"):
        strength = (shifts.shift[own] / shifts.stderr[own]) ** 2
        responses, errors = shifts.shift / shifts.spread, shifts.stderr / shifts.spread
    pvalues, qvalues = _tested(shifts.pvalue, assignment)
    significant = qvalues <= options["alpha"]
    network = direct.Network(
        assignment.targets, responses, errors, significant, strength >= diagnostics.WEAK
    )
    edges = _edges(study, network, shifts.spread, pvalues, options["alpha"], job)
    pairs = list(zip(edges["cause"], edges["effect"], strict=True))

    job.report("Comparing the instruments of each target")
    names = np.array(study.variables, dtype=object)[assignment.targets]
    diagnostics.warn_of_targets(study, names, known, strength, significant, notes)
    diagnostics.warn_of_batches(significant[:, assignment.targets], notes)
    instruments = diagnostics.instrument_table(study, assignment, notes)
    off_target = diagnostics.off_target_table(
        study, assignment, significant & network.carries[:, None], notes
    )
    by_target = diagnostics.target_table(study, assignment).assign(
        shift=shifts.shift[own], strength=strength, effects=significant.sum(axis=1)
    )

    columns = (
        pd.Index(order, name="effect").intersection(study.variables, sort=False).rename("effect")
    )
    index = columns[columns.isin(names)].rename("cause")
    cells = np.ix_(
        pd.Index(names).get_indexer(index), pd.Index(study.variables).get_indexer(columns)
    )
    effects, stderr, p_frame, q_frame, response_frame = (
        pd.DataFrame(matrix[cells], index, columns, copy=False)
        for matrix in (*_ratios(shifts, assignment.targets), pvalues, qvalues, responses)
    )
    return TotalEffects(
        options=options,
        **notes.fields(),
        effects=effects,
        stderr=stderr,
        pvalues=p_frame,
        qvalues=q_frame,
        responses=response_frame,
        edges=edges,
        graph=direct.acyclic(list(columns), dict(zip(pairs, edges["coefficient"], strict=True))),
        feedback=direct.loops(study.variables, pairs),
        diagnostics=by_target.iloc[cells[0].ravel()],
        instruments=instruments,
        off_target=off_target,
        n=study.n,
        n_control=None if study.control is None else len(study.control),
        imputed=imputed,
    )


def _shifts(
    study: Study, assignment: Assignment, normal: bool, job: Job, notes: Notes
) -> tuple[Shifts, Array]:
    """The shifts of all variables, and which targets have any."""
    count, width = len(assignment.targets), len(study.variables)
    require_memory(
        8 * _MATRICES * count * width + min(_WORKING_BYTES, 80 * study.n * width),
        f"the effects of {count:,} targets on {width:,} variables",
        "Use fewer variables or targets",
    )
    design: Any
    compare: Any
    if study.control is None:
        design = genotypes.genotype_design(study, assignment, normal)
        compare = genotypes.genotype_shifts
        diagnostics.warn_of_linkage(study, assignment.targets[design.closest > 0.5], notes)
    else:
        design = regression.labelled_design(study, assignment, normal)
        compare = labels.labelled_shifts
        diagnostics.warn_of_outliers(study, assignment.targets[labels.blind(design)], notes)
    if not normal:
        diagnostics.warn_of_few_rows(study, notes)
    parts = [np.empty((count, width)) for _ in range(4)] + [np.empty(width)]
    whole = Shifts(*parts)
    runs = study.blocks(np.arange(width), count)
    for run, part in zip(
        runs, job.map(compare, design, runs, stage="Testing effects"), strict=True
    ):
        for matrix, block in zip(whole, part, strict=True):
            matrix[..., run] = block
    return whole, design.known[:count]


def _tested(pvalues: Array, assignment: Assignment) -> tuple[Array, Array]:
    """P-values and q-values, but for the variables that an instrument acts on itself."""
    pvalues[np.arange(len(pvalues)), assignment.targets] = np.nan
    for instrument, variable in assignment.shared:
        pvalues[assignment.targets == assignment.target[instrument], variable] = np.nan
    tested, qvalues = ~np.isnan(pvalues), pvalues.copy()
    qvalues[tested] = adjusted(pvalues[tested], int(tested.sum()), "fdr")
    return pvalues, qvalues


@np.errstate(invalid="ignore", divide="ignore")
def _ratios(shifts: Shifts, targets: Array) -> tuple[Array, Array]:
    """Each shift over that of its target, with its standard error by the delta method."""
    own = np.arange(len(targets)), targets
    first = np.where(shifts.shift[own] == 0, np.nan, shifts.shift[own])[:, None]
    effects = shifts.shift / first
    # Moderated variances and plain covariances need not fit together.
    bound = shifts.stderr * shifts.stderr[own][:, None]
    variance = shifts.stderr**2 - 2 * effects * np.clip(shifts.covariance, -bound, bound)
    variance += (effects * shifts.stderr[own][:, None]) ** 2
    variance[own] = 0
    return effects, np.sqrt(np.maximum(variance, 0)) / np.abs(first)


def _edges(
    study: Study,
    network: direct.Network,
    spread: Array,
    pvalues: Array,
    alpha: float,
    job: Job,
) -> pd.DataFrame:
    """The direct effects. They are adjusted anew, since few of the indirect ones are false."""
    moved = np.flatnonzero(network.significant.any(axis=0))
    runs = [moved[start : start + 50] for start in range(0, len(moved), 50)]
    found = job.map(
        direct.direct_pvalues, network, runs, stage="Finding direct effects", holds_gil=True
    )
    parents = np.concatenate([np.empty(0), *(part for run in found for part in run)])
    effect, row = np.nonzero(network.significant.T)
    tests = int(np.isfinite(pvalues).sum())
    qvalues = adjusted(np.maximum(parents, pvalues[row, effect]), tests, "fdr")
    kept = qvalues <= alpha
    effect, row, qvalues = effect[kept], row[kept], qvalues[kept]
    standardised = np.empty(len(row))
    for variable in np.unique(effect):
        checkpoint()
        own = effect == variable
        standardised[own] = direct.coefficients(network, variable, row[own])
    cause, names = network.targets[row], np.array(study.variables, dtype=object)
    table = {
        "cause": names[cause],
        "effect": names[effect],
        "coefficient": standardised * spread[effect] / spread[cause],
        "standardised": standardised,
        "direct_qvalue": qvalues,
    }
    order = np.lexsort((-np.abs(network.shift[row, effect]), qvalues))
    return pd.DataFrame(table).iloc[order].reset_index(drop=True)
