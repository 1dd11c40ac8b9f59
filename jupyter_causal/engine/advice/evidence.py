"""All that is known of a table, for the findings and the verdicts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from jupyter_causal.basics.notes import Note, Notes, quiet
from jupyter_causal.engine.advice.columns import Survey, survey
from jupyter_causal.engine.advice.dependence import Dependence, dependence_of
from jupyter_causal.engine.advice.margins import MIN_ROWS, Margins, examine_margins
from jupyter_causal.engine.advice.recognition import Setting
from jupyter_causal.engine.instruments.relatedness import relatedness
from jupyter_causal.engine.instruments.strength import Strength, strength_of
from jupyter_causal.tables.convert.transforms import (
    SeriesTransform,
    split_differences,
    transformed,
)
from jupyter_causal.tables.diagnostics.dependence import DEPENDENCE
from jupyter_causal.tables.roles.assignment import Roles, prepared
from jupyter_causal.tables.roles.targets import Stated

_SMALL_COUNT = 10


@dataclass(frozen=True, eq=False)
class Evidence:
    """`roles` and `notes` are the methods' own. Targets name the `unusable` columns."""

    setting: Setting
    found: Survey
    margins: Margins
    roles: Roles
    notes: tuple[Note, ...]
    unusable: list[str]
    strength: Strength | None
    dependence: Dependence

    @property
    def has_instruments(self) -> bool:
        return bool(self.setting.given.instruments)

    @property
    def targeted(self) -> set[str]:
        return {name for names in self.roles.targets.values() for name in names}

    @cached_property
    def coarse(self) -> list[str]:
        """Variables with too few values to pass for continuous."""
        sample, counts = self.found.sample, set(self.found.of_kind("count"))
        means = zip(sample.names, sample.values.mean(axis=0), strict=True) if sample.n else ()
        large = {name for name, mean in means if mean >= _SMALL_COUNT}
        return sorted({*self.found.of_kind("binary", "discrete")} | (counts - large))


def gather(setting: Setting, stated: Stated, transform: SeriesTransform) -> Evidence:
    labelled = setting.control is not None or stated.by_label
    found = survey(setting, labelled)
    scaled = setting
    if pointwise := split_differences(transform, found.variables)[0]:
        frame = transformed(setting.given.frame, found.variables, pointwise)
        scaled = replace(setting, given=replace(setting.given, frame=frame))
        found = survey(scaled, labelled)
    unusable = sorted(stated.names.intersection(found.unusable))
    roles, notes = _prepared(scaled, found, stated, unusable)
    ties = [note for note in notes if note.code in DEPENDENCE]
    # The user's own kinship or groups stand for whatever relates the rows.
    modelled = setting.stated_rows and not {"kinship", "groups"}.isdisjoint(setting.rows)
    if roles.instruments and len(roles.frame) and not modelled and (related := relatedness(roles)):
        ties.insert(0, related)
    dependence = dependence_of(setting, found, ties, transform)
    if (groups := dependence.observed.get("groups")) in found.variables + found.categories:
        columns = found.columns.copy()
        columns.loc[groups, "left_out"] = "tells the groups"
        found = replace(found.without([groups]), columns=columns)
    scaled_already = bool(transform) or "lags" in dependence.observed
    margins = examine_margins(
        dependence.sample or found.sample, found.positive and not scaled_already
    )
    if scaled_already:
        margins = replace(margins, skewed=False)
    strength = None
    if found.instruments and found.variables and found.complete >= MIN_ROWS:
        strength = strength_of(roles, found.variables)
    return Evidence(setting, found, margins, roles, notes, unusable, strength, dependence)


def _prepared(
    setting: Setting, found: Survey, stated: Stated, unusable: list[str]
) -> tuple[Roles, tuple[Note, ...]]:
    pairs = [pair for pair in stated.pairs if set(unusable).isdisjoint(pair)]
    stated, control = replace(stated, pairs=pairs), setting.control
    if not found.instruments:
        stated, control = Stated([]), None
    usable = replace(
        setting.given,
        variables=found.variables,
        instruments=found.instruments,
        # Without instruments, the methods that lead take the categories too.
        covariates=found.covariates + ([] if found.instruments else found.categories),
    )
    notes = Notes()
    with quiet():
        roles = prepared(
            usable,
            "impute",
            None,
            True,
            notes,
            stated,
            control,
            bool(setting.rows),
            unmeasured=True,
        )
    return roles, notes.fields()["notes"]
