"""What each locus moves, apart from which of its genes does it.

With few rows, holding every linked SNP fixed leaves little to test. A plain marker test still shows
that the locus has an effect. Its candidate genes are then ranked, not tested.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.engine.result import saved
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.statistics.multiplicity import adjusted
from jupyter_causal.engine.total_effects.genotypes import (
    GenotypeDesign,
    genotype_shifts,
    marginal_design,
)
from jupyter_causal.tables.convert.matrices import Array

# Targets share a locus if their instruments have a squared correlation above this, as in PLINK's
# clumping by default.
SAME_LOCUS = 0.5


@saved("loci")
@dataclass(frozen=True, eq=False)
class Loci:
    """The tests of each target's instrument with no other held fixed.

    Attributes
    ----------
    pvalues : DataFrame
        Of the locus of a target (row) not moving a variable (column), through whichever gene.
    scores : DataFrame
        The evidence that this target is that gene: the size of the instrument's z statistic, plus
        that of the target's given its instrument. It ranks candidates, and is no test.
    names : Series
        Each target's locus, named for its strongest instrument.
    """

    pvalues: pd.DataFrame
    scores: pd.DataFrame
    names: pd.Series

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each effect of a locus at this false discovery rate, with its candidates in `rank`."""
        pvalues = self.pvalues.to_numpy()
        tested, corrected = ~np.isnan(pvalues), pvalues.copy()
        corrected[tested] = adjusted(pvalues[tested], int(tested.sum()), "fdr")
        cells = np.nonzero(corrected <= alpha)
        table = pd.DataFrame(
            {
                "locus": self.names.to_numpy()[cells[0]],
                "effect": self.pvalues.columns[cells[1]],
                "candidate": self.pvalues.index[cells[0]],
                "score": self.scores.to_numpy()[cells],
                "pvalue": pvalues[cells],
                "adjusted_pvalue": corrected[cells],
            }
        ).sort_values("score", ascending=False, kind="stable", ignore_index=True)
        table.insert(3, "rank", table.groupby(["locus", "effect"]).cumcount() + 1)
        return table


@np.errstate(invalid="ignore", divide="ignore")
def loci_of(
    design: GenotypeDesign, cells: tuple[Array, ...], index: pd.Index, columns: pd.Index, job: Job
) -> Loci:
    """`cells` takes the targets and variables to the order of `index` and `columns`."""
    study, targets, design = design.study, design.assignment.targets, marginal_design(design)
    pvalues, scores = np.empty((2, len(targets), len(study.variables)))
    own = np.array([model.first_stderr if model else np.nan for model in design.models])
    own = own[:, None] / design.instruments.units[:, None]
    runs = study.blocks(np.arange(len(study.variables)), len(targets))
    found = job.map(genotype_shifts, design, runs, stage="Testing loci")
    for run, shifts in zip(runs, found, strict=True):
        partial = np.clip(np.nan_to_num(shifts.covariance / shifts.stderr / own), -0.999, 0.999)
        given_instrument = np.abs(np.arctanh(partial)) * np.sqrt(study.n - study.basis.shape[1] - 4)
        pvalues[:, run] = shifts.pvalue
        scores[:, run] = np.abs(shifts.shift / shifts.stderr) + given_instrument
    itself = np.equal.outer(targets, np.arange(len(study.variables)))
    pvalues[itself] = scores[itself] = np.nan
    return Loci(
        pd.DataFrame(pvalues[cells], index, columns, copy=False),
        pd.DataFrame(scores[cells], index, columns, copy=False),
        pd.Series(_locus_names(design)[cells[0].ravel()], index, name="locus"),
    )


def _locus_names(design: GenotypeDesign) -> Array:
    """Clumping: the strongest instrument left takes all that are closely linked to it."""
    assignment, scores = design.assignment, design.instruments.scores
    leads = np.array([own[np.abs(assignment.score[own]).argmax()] for own in assignment.used])
    locus = np.full(len(leads), -1)
    for j in np.argsort(-np.abs(assignment.score[leads]), kind="stable"):
        if locus[j] < 0:
            locus[(locus < 0) & ((scores[:, j] @ scores) ** 2 > SAME_LOCUS)] = locus[j] = leads[j]
    return np.array(design.study.instruments, dtype=object)[locus]
