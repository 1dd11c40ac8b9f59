"""`total_effects`: from a table and its targets to tested effects."""

from __future__ import annotations

from typing import Literal

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.names import Names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice, probability
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.basics.shared_options import Missing, documented
from jupyter_causal.engine.instruments.relatedness import note_relatedness
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.kinship import kinship_option, random_effect
from jupyter_causal.engine.total_effects.analysis import analysed
from jupyter_causal.engine.total_effects.experiment import experiment_of
from jupyter_causal.engine.total_effects.preparation import study_of
from jupyter_causal.engine.total_effects.result import TotalEffects
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.transforms import Transform
from jupyter_causal.tables.roles.arguments import (
    Control,
    Covariates,
    Instruments,
    Kinship,
    StatedTargets,
)

Noise = Literal["observed", "normal"]


@documented
def total_effects(
    data: Data,
    instruments: Instruments,
    targets: StatedTargets,
    *,
    control: Control = None,
    variables: Names | None = None,
    covariates: Covariates = None,
    depth: Literal["auto", False] | str = "auto",
    groups: str | None = None,
    kinship: Kinship = None,
    alpha: float = 0.05,
    noise: Noise = "observed",
    transform: Transform = None,
    missing: Missing = "error",
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> TotalEffects:
    """Test the effect of each targeted variable on every other, as in a knockout screen.

    An effect is the ratio of what an instrument does to a variable and to its own target. The test
    needs only the first, so it holds with hidden causes, feedback and weak instruments.

    Parameters
    ----------
    instruments
        Indicators, doses and the UMI counts of guides are analysed as labels are. "guides" names
        those of a 10x file.
    targets
        A target need not be a variable.
    control
        In a matrix of guides, the control guides. With none, the baseline of a variable comes from
        the labels that do not move it.
    depth : "auto", name or False
        The sequencing depth to adjust for. "auto" adjusts ten or more columns of counts, or of
        log(1 + count), by a column such as n_umis if there is one and otherwise by a size factor
        from the genes. A name is the column of each row's total count or size factor.
    groups
        With labels, each label's mean in each group is one replicate.
    alpha : float
        The false discovery rate, among the significant effects and among the direct ones.
    noise
        Whether p-values allow for the observed skew and tails of the noise. Normal noise gives
        more power with very few rows, and false findings if it is not normal.
    seed
        It only picks the control rows that the calibration holds out.

    Returns
    -------
    TotalEffects

    See Also
    --------
    peel : A graph from interventions whose targets are unknown.
    check : Which columns are labels, controls, batches and depth.

    Notes
    -----
    The estimate is Wald's ratio of instrumental variables. Labels are compared with the controls by
    Welch's test with moderated variances, and by a saddlepoint approximation to the bootstrap.
    Counts are tested as log(1 + count) unless `transform` says otherwise, and their effects are
    given in counts at the mean depth. P-values are adjusted by Benjamini and Hochberg's method.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> screen = jc.simulate.screen(6, seed=1)
    >>> result = jc.total_effects(screen.data, "target", "labels", control="control")
    >>> result.graph == screen.graph
    True
    """
    options = {"alpha": probability("alpha", alpha), "noise": choice("noise", noise, Noise)}
    options |= {"depth": depth, "seed": checked_seed(seed)}
    if depth is not False and not isinstance(depth, str):
        raise InputError(f"depth must be 'auto', the name of a column or False, not {depth!r}.")
    notes = Notes(total_effects)
    with Job(n_jobs, progress) as job:
        job.report("Checking the table")
        experiment = experiment_of(
            data, instruments, targets, notes, control=control, variables=variables,
            covariates=covariates, depth=depth, groups=groups, related=kinship is not None,
            transform=transform, missing=missing,
        )  # fmt: skip
        roles = experiment.roles
        if (effect := random_effect(roles, kinship, groups, notes, job)) is None:
            note_relatedness(roles, notes)
        options |= {"control": roles.control, **roles.options}
        options |= {"groups": groups, "kinship": kinship_option(kinship)}
        job.report("Checking the instruments")
        study = study_of(experiment, depth, None if effect is None else effect.codes, notes)
        return analysed(experiment, study, effect, options, job, notes)
