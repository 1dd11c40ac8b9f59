"""`check` and its result."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.names import Names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.shared_options import (
    documented,
)
from jupyter_causal.basics.syntax import Code
from jupyter_causal.engine.advice.evidence import Evidence, gather
from jupyter_causal.engine.advice.findings import findings
from jupyter_causal.engine.advice.recognition import Setting, recognise
from jupyter_causal.engine.advice.recommendations import Recommendation, recommend
from jupyter_causal.engine.advice.sources import Sources, reference
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.runtime.blas import single_threaded_blas
from jupyter_causal.engine.sample.kinship import random_effect
from jupyter_causal.engine.sample.structure import Structure
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data, measured_columns
from jupyter_causal.tables.convert.joining import UnsharedRows
from jupyter_causal.tables.convert.transforms import SeriesTransform, checked_transform
from jupyter_causal.tables.roles.arguments import (
    Control,
    Covariates,
    Instruments,
    Kinship,
    StatedTargets,
)
from jupyter_causal.tables.roles.columns import named_columns
from jupyter_causal.tables.roles.targets import stated_targets


@saved("advice")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Advice(Result):
    """What `check` returns.

    Attributes
    ----------
    recommendations : list of Recommendation
        One for each method, the best to start with first: ``title``, ``method``, ``suits``,
        ``why``, ``line`` and ``options``.
    findings : DataFrame
        A row for each ``topic``: whether it is ``flagged``, and the ``finding`` in words.
    columns : DataFrame
        A row for each column: its role, kind and missing values, why it is ``left_out`` if it is,
        its skewness and excess kurtosis, and its strongest instrument.
    n, n_complete : int
        All rows, and those that are complete in the usable columns.
    """

    recommendations: list[Recommendation]
    findings: pd.DataFrame
    columns: pd.DataFrame
    n_rows: int
    n_complete: int

    @property
    def n(self) -> int:
        return self.n_rows

    @property
    def variables(self) -> list[str]:
        """The numeric columns that can be analysed as variables."""
        return self._usable(self.columns["kind"] != "category")

    @property
    def categories(self) -> list[str]:
        """The other variables, which `score_search` and ``pc(test="mixed")`` take."""
        return self._usable(self.columns["kind"] == "category")

    def _usable(self, chosen: pd.Series) -> list[str]:
        usable = (self.columns["role"] == "variable") & (self.columns["left_out"] == "")
        return list(self.columns.loc[usable & chosen, "column"])

    def to_frame(self) -> pd.DataFrame:
        """A row for each method: whether it suits, why, and the line to run."""
        return pd.DataFrame(map(asdict, self.recommendations)).drop(columns="options")


@documented
def check(
    data: Data,
    instruments: Instruments | None = None,
    *,
    targets: StatedTargets = None,
    control: Control = None,
    variables: Names | None = None,
    covariates: Covariates = None,
    transform: SeriesTransform = None,
    time: Names | None = None,
    groups: str | None = None,
    kinship: Kinship = None,
    name: str | None = None,
) -> Advice:
    """Look a table over, and say which methods it suits, why, and with what line.

    It recognises screens, genotypes, relatives, time series and panels. It reports on unusable
    columns, missing values, collinearity, non-Gaussianity, nonlinearity and the strength of
    instruments.

    Parameters
    ----------
    data
        It may be messy.
    instruments
        Genotypes, and labels or guides that name their targets, are found without being named.
    transform
        The advised lines keep it.
    name : str, optional
        The Python expression for `data` in the lines. By default its path or its variable.

    Returns
    -------
    Advice

    See Also
    --------
    compare : Several results side by side.
    check_graph : Whether the data reject a graph.

    Notes
    -----
    The table is prepared as each method would prepare it, and the lines follow the remedies of the
    notes that this gives. No table can show that it has no hidden common causes, or that an
    instrument acts on just one variable.

    References
    ----------
    Staiger and Stock (1997), "Instrumental variables regression with weak instruments",
    Econometrica 65, for the rule that an F below 10 is weak.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> genes = jc.simulate.peeling().data
    >>> jc.check(genes, "X*").recommendations[0].line
    '%causal peel genes --instruments "X*"'
    """
    if isinstance(data, Covariance):
        raise InputError("check needs rows. A Covariance suits score_search, pc and joint_ida.")
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise InputError(f"name must be a variable's name, such as 'df', not {name!r}.")
    notes, transform = Notes(check), checked_transform(transform, differences=True)
    arguments = data, instruments, variables, covariates
    try:
        given, partly = named_columns(*arguments, "error", notes), False
    except UnsharedRows:
        given, partly = named_columns(*arguments, "drop", notes), True
    structure = Structure(time=time, groups=groups).checked()
    rows = {"time": time and structure.time, "groups": structure.groups, "kinship": kinship}
    rows = {option: value for option, value in rows.items() if value is not None}
    estimated = isinstance(kinship, str) and kinship == "instruments"
    setting = Setting(given, targets, control, rows, bool(rows))
    with single_threaded_blas():
        recognise(setting, chosen=variables is not None)
        given, targets, control = setting.given, setting.targets, setting.control
        if not given.instruments and (targets is not None or control is not None):
            raise InputError("targets and control describe instruments. Name those too.")
        if not given.instruments and kinship is not None:
            raise InputError("Only the methods with instruments take kinship. Name those too.")
        known = gather(setting, stated_targets(targets, notes, given), transform)
    if kinship is not None and not estimated and known.found.instruments:
        # A matrix that the methods would refuse must not reach a line.
        with Job(1, False) as job:
            random_effect(known.roles, kinship, None, notes, job)

    own, called = given.own.columns.tolist(), Code(name) if name else reference(data, "data")
    kept = {"control": control, "transform": transform}
    sources = Sources(called, own, measured_columns(given.own), partly, kept)
    sources.add_targets(targets, known.unusable)
    if set(given.instruments) - set(own):
        sources.add_table("instruments", instruments, known.found.left_out("instrument"))
    if set(given.covariates) - set(own):
        sources.add_table("covariates", covariates, known.found.left_out("covariate"))
    if kinship is not None and not estimated:
        sources.add_table("kinship", kinship, [])
    return Advice(
        recommendations=recommend(known, sources),
        findings=findings(known),
        columns=_columns(known, given.frame.columns),
        n_rows=known.found.rows,
        n_complete=known.found.complete,
        options={"name": called.source if isinstance(called, Code) else called},
        **notes.fields(),
    )


def _columns(known: Evidence, order: pd.Index) -> pd.DataFrame:
    columns = known.found.columns.join(known.margins.shape)
    if known.strength:
        best = known.strength.best
        columns["instrument"] = best["instrument"].reindex(columns.index, fill_value="")
        columns["f_statistic"] = best["f_statistic"]
    elif known.has_instruments:
        columns = columns.assign(instrument="", f_statistic=float("nan"))
    return columns.loc[order[order.isin(columns.index)]].rename_axis("column").reset_index()
