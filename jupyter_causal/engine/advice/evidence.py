"""All that is known of a table, for the findings and the verdicts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from jupyter_causal.engine.advice.columns import Survey, survey
from jupyter_causal.engine.advice.design import Design, Experiments, design_of
from jupyter_causal.engine.advice.diagnostics import MIN_ROWS, Diagnostics, diagnose
from jupyter_causal.engine.instruments.strength import Strength, strength_of
from jupyter_causal.tables.convert.transforms import Transform, transformed
from jupyter_causal.tables.roles.assignment import Columns
from jupyter_causal.tables.roles.targets import Stated

_SMALL_COUNT = 10


@dataclass(frozen=True, eq=False)
class Evidence:
    """`experiments` is set if the advice, and not the user, took labels for targets."""

    found: Survey
    seen: Diagnostics
    design: Design
    strength: Strength | None
    experiments: Experiments | None

    @property
    def has_instruments(self) -> bool:
        return bool((self.found.columns["role"] == "instrument").any())

    @property
    def targeted(self) -> set[str]:
        return {name for names in self.design.roles.targets.values() for name in names}

    @cached_property
    def coarse(self) -> list[str]:
        """Variables with too few values to pass for continuous."""
        sample, counts = self.found.sample, set(self.found.of_kind("count"))
        means = zip(sample.names, sample.values.mean(axis=0), strict=True) if sample.n else ()
        large = {name for name, mean in means if mean >= _SMALL_COUNT}
        return sorted({*self.found.of_kind("binary", "discrete")} | (counts - large))


def gather(
    given: Columns,
    stated: Stated,
    control: Any,
    transform: Transform,
    experiments: Experiments | None,
) -> Evidence:
    labelled = control is not None or stated.by_label
    found = survey(given, labelled)
    if transform:
        given = replace(given, frame=transformed(given.frame, found.variables, transform))
        found = survey(given, labelled)
    seen = diagnose(found.sample, found.positive)
    if transform:
        seen = replace(seen, logs={}, transform=None)
    design, strength = design_of(given, found, stated, control), None
    if found.instruments and found.variables and found.complete >= MIN_ROWS:
        strength = strength_of(design.roles, found.variables)
    return Evidence(found, seen, design, strength, experiments)
