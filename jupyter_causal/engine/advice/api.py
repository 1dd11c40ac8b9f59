"""`check` and its result."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, Notes, listed
from jupyter_causal.basics.names import Names, some_names
from jupyter_causal.basics.naming import variable_name
from jupyter_causal.basics.syntax import Code
from jupyter_causal.engine.advice.columns import Survey, survey
from jupyter_causal.engine.advice.diagnostics import diagnose
from jupyter_causal.engine.advice.findings import findings
from jupyter_causal.engine.advice.recommendations import Recommendation, Sources, recommend
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.engine.runtime.blas import single_threaded_blas
from jupyter_causal.tables.covariance import Covariance
from jupyter_causal.tables.frames import Data, as_frame
from jupyter_causal.tables.roles import resolve_role


@saved("advice")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Advice(Result):
    """What `check` returns.

    Attributes
    ----------
    recommendations : list of Recommendation
        One for each method, those that suit first: ``title``, ``method``, ``suits``, ``why``,
        ``line`` and ``options``.
    findings : DataFrame
        A row for each ``topic``: whether it is ``flagged``, and the ``finding`` in words.
    columns : DataFrame
        A row for each column: its role, kind and missing values, why it is ``left_out`` if it is,
        its skewness and excess kurtosis, and its strongest instrument.
    n_rows, n_complete : int
        All rows, and those that are complete in the usable columns.
    """

    recommendations: list[Recommendation]
    findings: pd.DataFrame
    columns: pd.DataFrame
    n_rows: int
    n_complete: int

    @property
    def variables(self) -> list[str]:
        """The columns that can be analysed as variables."""
        usable = (self.columns["role"] == "variable") & (self.columns["left_out"] == "")
        return list(self.columns.loc[usable, "column"])

    def to_frame(self) -> pd.DataFrame:
        """A row for each method: whether it suits, why, and the line to run."""
        return pd.DataFrame(map(asdict, self.recommendations)).drop(columns="options")


def check(
    data: Data, instruments: Any = None, *, variables: Names | None = None, name: str | None = None
) -> Advice:
    """Look a table over, and say which methods it suits, why, and with what line.

    It reports on unusable columns, missing values, collinearity, non-Gaussianity, nonlinearity,
    dependent rows and the strength of instruments. No table can show that it has no hidden
    common causes, or that an instrument acts on just one variable.

    Parameters
    ----------
    data : table
        A pandas or polars frame, a 2-D array or a path. It may be messy.
    instruments : names or table, optional
        Column names, a glob such as "snp*", or a second table with the same rows.
    variables : list of str, optional
        The columns to consider. By default all but the instruments.
    name : str, optional
        The Python expression for `data` in the lines. By default its path or its variable.

    Returns
    -------
    Advice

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
        raise InputError("check needs rows. A Covariance suits pc and joint_ida, and nothing else.")
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise InputError(f"name must be a variable's name, such as 'df', not {name!r}.")
    notes = Notes()
    frame = as_frame(data, notes)
    own = list(frame.columns)
    frame, acting = resolve_role(frame, instruments, "instruments", "Z", notes)
    chosen = sorted(set(own) - set(acting))
    if variables is not None:
        chosen = some_names("variables", variables, own)
        if both := sorted(set(chosen) & set(acting)):
            raise InputError(f"{listed(both)} is in both variables and instruments. Choose one.")
    with single_threaded_blas():
        found = survey(frame, chosen, acting)
        seen = diagnose(found)
    reference = Code(name) if name else _reference(data, "data")
    separate = _separate_table(instruments, found) if set(acting) - set(own) else ()
    columns = found.columns.join(seen.shape)
    if acting:
        columns = columns.join(seen.strength).fillna({"instrument": ""})
    order = [column for column in frame.columns if column in columns.index]
    return Advice(
        recommendations=recommend(found, seen, Sources(reference, own, *separate)),
        findings=findings(found, seen),
        columns=columns.loc[order].rename_axis("column").reset_index(),
        n_rows=found.rows,
        n_complete=found.variables.n,
        options={"name": reference.source if isinstance(reference, Code) else reference},
        warnings=tuple(notes),
    )


def _reference(table: object, placeholder: str) -> Code | str:
    if isinstance(table, str | os.PathLike):
        return os.fsdecode(table)
    return Code(variable_name(table) or placeholder)


def _separate_table(table: Any, found: Survey) -> tuple[Code | str, str]:
    """How a line refers to the usable part of a table of instruments, or why it cannot."""
    reference = _reference(table, "instruments")
    given = found.columns.index[found.columns["role"] == "instrument"]
    if not (unusable := sorted(set(given) - set(found.instruments.names))):
        return reference, ""
    if isinstance(table, pd.DataFrame) and isinstance(reference, Code):
        labels = [label for label in table.columns.tolist() if str(label) in unusable]
        return Code(f"{reference.source}.drop(columns={labels!r})"), ""
    return reference, f"First take {listed(unusable)} out of the table of instruments."
