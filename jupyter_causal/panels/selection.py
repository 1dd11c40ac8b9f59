"""What the Data tab hands to the other tabs."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, get_type_hints

from jupyter_causal.basics.catalogue import GRAPH_METHODS, METHODS
from jupyter_causal.basics.errors import InputError, joined
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Note
from jupyter_causal.basics.options import literal_values
from jupyter_causal.engine.advice.recommendations import brief_names
from jupyter_causal.panels.sources import Loaded, Source, referred
from jupyter_causal.panels.tracing import Traced, parameters
from jupyter_causal.tables.convert.frames import measured_columns
from jupyter_causal.tables.roles.screens import screen_columns

_IGNORABLE = ("instruments", "covariates", "transform", "kinship", "groups", "lags")
# The options that name a column, which is then no variable.
NAMING = ("targets", "depth", "groups", "time")


@dataclass(frozen=True, eq=False)
class Origin:
    """The Data tab's choices as plain values, and while they are in memory the tables."""

    choices: dict[str, Any]
    tables: list[Loaded | None] | None = None

    def has_the_tables_of(self, other: Origin) -> bool:
        if self.tables is None or other.tables is None:
            return False
        return all(own is theirs for own, theirs in zip(self.tables, other.tables, strict=True))


@dataclass(frozen=True)
class Selection:
    """A table, the roles of its columns and the options of `fields.PREPARATION` that are set.

    The instruments may be a table of their own.
    """

    table: Traced
    variables: list[str]
    instruments: list[str] | Traced
    covariates: list[str]
    preparation: dict[str, Any] = field(default_factory=dict)
    origin: Origin | None = field(default=None, compare=False)

    def options(self, function: str) -> dict[str, Any]:
        """The options that keep a function to these choices, as briefly as a line gives them."""
        taken = parameters(function)
        if function != "check":
            self._require(taken)
        options = {option: value for option, value in self._chosen().items() if option in taken}
        if options.get("missing") == "pairwise" and not _takes_pairwise(function):
            options["missing"] = "drop"
        options |= {name: referred(v) for name, v in options.items() if isinstance(v, Source)}
        if "variables" in taken and self._usual_variables(function) != self.variables:
            options["variables"] = self._brief(self.variables) or []
        return options

    def _usual_variables(self, function: str) -> list[str]:
        """Those that a function would take if none were named."""
        taken, frame = parameters(function), self.table.value
        named = {*(self.own_instruments if "instruments" in taken else ())}
        named |= {*(self.covariates if "covariates" in taken else ())}
        named |= named_columns({k: v for k, v in self.preparation.items() if k in taken})
        rest = [name for name in measured_columns(frame) if name not in named]
        knows_screens = "depth" in taken or function == "check"
        screen = screen_columns(frame, rest) if knows_screens and rest != self.variables else None
        return screen.variables if screen else rest

    def ignored(self, function: str) -> list[str]:
        """The choices that a function has no use for."""
        chosen, taken = self._chosen(), parameters(function)
        return [name for name in _IGNORABLE if chosen.get(name) and name not in taken]

    @property
    def own_instruments(self) -> list[str]:
        return [] if isinstance(self.instruments, Traced) else self.instruments

    def _chosen(self) -> dict[str, Any]:
        own = self.instruments
        instruments = own if isinstance(own, Traced) else self._brief(own)
        chosen = {"instruments": instruments, "covariates": self._brief(self.covariates)}
        return {option: value for option, value in chosen.items() if value} | self.preparation

    def _require(self, taken: Any) -> None:
        if len(self.variables) < 2:
            raise InputError("Choose at least two variables on the Data tab.")
        if "instruments" in taken and not self.instruments:
            others = " and ".join(
                f"“{m.title}”" for m in GRAPH_METHODS.values() if not m.needs_instruments
            )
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


def named_columns(options: Mapping[str, Any]) -> set[str]:
    values = (options.get(option) for option in NAMING)
    named = (name for value in values if isinstance(value, str | list) for name in as_list(value))
    return {name for name in named if isinstance(name, str)}


def not_used(choices: Collection[str]) -> tuple[Note, ...]:
    words = f"This method does not use the {joined(choices)} that you chose."
    return (Note("unused-choices", "caution", words, words),) * bool(choices)


def _takes_pairwise(function: str) -> bool:
    return "pairwise" in literal_values(get_type_hints(METHODS[function].function)["missing"])
