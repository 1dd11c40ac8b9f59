"""What the Data tab hands to the other tabs."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from jupyter_causal.basics.errors import InputError, joined
from jupyter_causal.engine.advice.recommendations import brief_names
from jupyter_causal.panels import fields
from jupyter_causal.panels.controls import MOST_LISTED
from jupyter_causal.panels.sources import Source, referred
from jupyter_causal.panels.tracing import Traced, parameters
from jupyter_causal.tables.convert.frames import measured_columns

_IGNORABLE = ("instruments", "covariates", "transform")


@dataclass(frozen=True)
class Selection:
    """A table, the roles of its columns and the options of `fields.PREPARATION`.

    The instruments may be a table of their own.
    """

    table: Traced
    variables: list[str]
    instruments: list[str] | Traced
    covariates: list[str]
    preparation: dict[str, Any] = field(default_factory=dict)

    def options(self, function: str) -> dict[str, Any]:
        """The options that keep a function to these choices, as briefly as a line gives them."""
        taken = parameters(function)
        if function != "check":
            self._require(taken)
        options = {option: value for option, value in self._chosen().items() if option in taken}
        if options.get("missing") == "pairwise" and function not in ("pc", "check_graph", "check"):
            options["missing"] = "drop"
        if isinstance(options.get("targets"), Source):
            options["targets"] = referred(options["targets"])
        if "variables" in taken:
            named = {*(self.own_instruments if "instruments" in taken else ())}
            named |= {*(self.covariates if "covariates" in taken else ())}
            rest = [name for name in measured_columns(self.table.value) if name not in named]
            if rest != self.variables:
                options["variables"] = self._brief(self.variables) or []
        return options

    def ignored(self, function: str) -> list[str]:
        """The choices that a function has no use for."""
        chosen, taken = self._chosen(), parameters(function)
        return [name for name in _IGNORABLE if chosen.get(name) and name not in taken]

    @property
    def own_instruments(self) -> list[str]:
        return [] if isinstance(self.instruments, Traced) else self.instruments

    @property
    def left_out(self) -> dict[str, str]:
        """The first of the columns that have no role, as choices for a list."""
        used = {"", *self.variables, *self.own_instruments, *self.covariates}
        spare = [name for name in self.table.value.columns if name not in used]
        return {name: name for name in spare[:MOST_LISTED]}

    def _chosen(self) -> dict[str, Any]:
        own = self.instruments
        instruments = own if isinstance(own, Traced) else self._brief(own)
        chosen = {"instruments": instruments, "covariates": self._brief(self.covariates)}
        return {option: value for option, value in (chosen | self.preparation).items() if value}

    def _require(self, taken: Any) -> None:
        if len(self.variables) < 2:
            raise InputError("Choose at least two variables on the Data tab.")
        if "instruments" in taken and not self.instruments:
            others = " and ".join(f"“{fields.METHODS[name]}”" for name in ("score_search", "pc"))
            raise InputError(
                "This method needs instruments, such as SNPs, treatments or a column of labels. "
                f"Choose them on the Data tab. {others} need none."
            )
        needs_targets = "targets" in taken and taken["targets"].default is not None
        if needs_targets and not self.preparation.get("targets"):
            raise InputError(
                "This method must know what each instrument acts on. Choose “Targets” on the "
                "Data tab."
            )

    def _brief(self, names: list[str]) -> list[str] | None:
        return brief_names(names, list(self.table.value.columns)) if names else None


def not_used(choices: Collection[str]) -> str:
    """A warning that names the choices, or "" if there are none."""
    return f"This method does not use the {joined(choices)} that you chose." * bool(choices)
