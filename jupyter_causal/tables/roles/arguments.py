"""The types of the arguments that give columns a role."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

from jupyter_causal.basics.names import Names
from jupyter_causal.tables.convert.frames import Data

Instruments: TypeAlias = Names | Data
Covariates: TypeAlias = Names | Data | None
StatedTargets: TypeAlias = Literal["labels"] | Mapping[Any, Any] | Data | None
Control: TypeAlias = str | float | Iterable[str | float] | None
Kinship: TypeAlias = Literal["instruments"] | Data | None
