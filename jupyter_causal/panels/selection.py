"""What the Data tab hands to the other tabs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from jupyter_causal.basics.errors import InputError
from jupyter_causal.engine.advice.recommendations import brief_names
from jupyter_causal.panels.tracing import Traced


@dataclass(frozen=True)
class Selection:
    """A table and the roles of its columns. The instruments may be a table of their own."""

    table: Traced
    variables: list[str]
    instruments: list[str] | Traced
    covariates: list[str]
    missing: str

    def options(self, peeling: bool = False) -> dict[str, Any]:
        """The options that keep a method to these columns, as briefly as a line can give them."""
        if len(self.variables) < 2:
            raise InputError("Choose at least two variables on the Data tab.")
        if not peeling:
            return {"variables": self.named_variables(0), "missing": self.missing}
        if not self.instruments:
            raise InputError(
                "Peeling needs instruments, such as SNPs or treatments. Choose them on the Data "
                "tab, or use PC or Orderings, which need none."
            )
        return {
            "instruments": self.named_instruments(),
            "variables": self.named_variables(self.n_own_instruments + len(self.covariates)),
            "covariates": self._brief(self.covariates),
            "missing": self.missing,
        }

    @property
    def n_own_instruments(self) -> int:
        return 0 if isinstance(self.instruments, Traced) else len(self.instruments)

    def named_instruments(self) -> list[str] | Traced | None:
        if isinstance(self.instruments, Traced):
            return self.instruments
        return self._brief(self.instruments)

    def named_variables(self, others: int) -> list[str] | None:
        """None if they are all the columns but the `others` that the line names anyway."""
        rest = self.table.value.shape[1] - others
        return None if len(self.variables) == rest else self._brief(self.variables) or []

    def _brief(self, names: list[str]) -> list[str] | None:
        return brief_names(names, list(self.table.value.columns)) if names else None
