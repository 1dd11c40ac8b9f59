"""The options that allow for related rows, groups and time.

They are the remedies of the methods' own notes, so `check` has no rules of its own for them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Note, Notes, quiet
from jupyter_causal.engine.advice.collinearity import MOST_PAIRED, exact_and_near
from jupyter_causal.engine.advice.columns import Survey, varying
from jupyter_causal.engine.advice.recognition import Setting
from jupyter_causal.engine.sample.rows import Sample, Structure, prepare
from jupyter_causal.tables.convert.matrices import Table
from jupyter_causal.tables.convert.transforms import SeriesTransform
from jupyter_causal.tables.diagnostics.rows import constant_within, group_codes

# Each of these may show only once another is mended.
_MENDED = ("unit-root", "trend", "seasonality")


@dataclass(eq=False)
class Dependence:
    """How the rows depend on each other.

    Attributes
    ----------
    notes : list of Note
        What the methods would say of it.
    observed, instrumented : dict
        The options that allow for it, in the methods without instruments and in those with them.
    lost : dict
        The variables that the methods without instruments must then leave out, and why.
    obstacle : str
        Why those methods cannot allow for it, if so.
    sample : Table or None
        The numbers that those methods would fit, if the rows are a series.
    """

    notes: list[Note]
    observed: dict[str, Any]
    instrumented: dict[str, Any]
    lost: dict[str, str] = field(default_factory=dict)
    obstacle: str = ""
    sample: Table | None = None


def dependence_of(
    setting: Setting, found: Survey, notes: Sequence[Note], transform: SeriesTransform
) -> Dependence:
    """Follow the remedies of `notes`, where the setting does not already say."""
    options = {name: value for note in notes for name, value in (note.remedy or {}).items()}
    options = {name: value for name, value in options.items() if name != "variables"} | setting.rows
    frame, groups = setting.given.frame, options.get("groups")
    # The mixed model has one random effect, and kinship covers families as well.
    effect = "kinship" if "kinship" in options else "groups" if groups in frame else None
    instrumented = {effect: options[effect]} if effect else {}
    observed = {name: value for name, value in options.items() if name != "kinship"}
    dependence = Dependence(list(notes), observed, instrumented)
    names = [name for name in found.variables + found.categories if name != groups]
    if groups is not None and (groups in frame or groups in frame.index.names):
        ids = frame[groups] if groups in frame else frame.index.get_level_values(groups)
        fixed = constant_within(frame, names, group_codes(ids))
        dependence.lost |= dict.fromkeys(fixed, "constant within groups")
    try:
        if observed:
            _rehearse(dependence, setting, found, names, transform)
    except InputError as error:
        if setting.stated_rows:
            raise
        return Dependence(list(notes), {}, instrumented, obstacle=str(error))
    return dependence


def _rehearse(
    dependence: Dependence,
    setting: Setting,
    found: Survey,
    names: list[str],
    transform: SeriesTransform,
) -> None:
    """Prepare the sample as a method would, and mend what its notes say, one at a time."""
    options = dependence.observed
    options |= {"transform": transform} if transform else {}
    for remedies_left in range(len(_MENDED), -1, -1):
        variables = [name for name in names if name not in dependence.lost]
        if len(variables) < 2:
            return
        notes = Notes()
        with quiet():
            sample = prepare(
                setting.given.frame,
                notes,
                variables=variables,
                covariates=found.covariates,
                missing="drop",
                transform=options.get("transform"),
                # Choosing the lags takes long, and changes none of these notes.
                structure=Structure.of(options | ({"lags": 1} if "lags" in options else {})),
                numeric=False,
            )
        if "lags" not in options:
            return
        dependence.lost |= dict.fromkeys(_derived(sample, found), "computed from the past")
        mendable = [n for n in notes.fields()["notes"] if n.code in _MENDED and n.remedy]
        if not (mendable and remedies_left):
            break
        dependence.notes.append(mendable[0])
        options |= mendable[0].remedy or {}
    assert sample.roles is not None
    variables = [name for name in variables if name not in dependence.lost]
    dependence.sample = varying(sample.roles.frame, sorted({*variables} & {*found.variables}))
    if isinstance(kinds := options.pop("transform", None), dict) and kinds is not transform:
        kinds = {name: kind for name, kind in kinds.items() if name not in dependence.lost}
        alike = len(kinds) == len(variables) and len({*kinds.values()}) == 1
        kinds = kinds[variables[0]] if alike else kinds
    options |= {"transform": kinds} if kinds else {}


def _derived(sample: Sample, found: Survey) -> list[str]:
    """The series that the step before determines, as it does a lag, a change or a running sum."""
    assert sample.roles is not None
    present = sorted({*sample.variables} & {*found.variables})[: MOST_PAIRED // 2]
    past = sorted(name for name, (series, _) in sample.past.items() if series in present)
    exact = exact_and_near(varying(sample.roles.frame, past + present))[0]
    return [sample.past[group[-1]][0] if group[-1] in past else group[-1] for group in exact]
