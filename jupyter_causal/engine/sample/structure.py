"""The options that say how rows are related: in time, and in groups."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.names import Names, as_list
from jupyter_causal.basics.options import count_or_auto, flag, number
from jupyter_causal.basics.shared_options import Auto


@dataclass(frozen=True)
class Structure:
    """The public options of the same names. The defaults stand for independent rows."""

    time: Names | None = None
    lags: int | Auto = 0
    groups: str | None = None
    trend: bool = False
    seasons: float | None = None

    @staticmethod
    def of(options: Mapping[str, Any]) -> Structure:
        names = [field.name for field in fields(Structure)]
        return Structure(**{name: options[name] for name in names if name in options})

    def checked(self) -> Structure:
        seasons = None if self.seasons is None else number("seasons", self.seasons)
        if seasons is not None and seasons < 2:
            raise InputError(
                f"seasons is the number of steps in a cycle, at least 2, not {self.seasons!r}."
            )
        time = [] if self.time is None else as_list(self.time)
        if len(time) > 6 or not all(isinstance(name, str | int | tuple) for name in time):
            raise InputError("time takes the name of a column, or a few names, and not values.")
        if self.groups is not None and not isinstance(self.groups, str | int | tuple):
            raise InputError("groups takes the name of one column, and not values.")
        return Structure(
            list(map(str, time)) or None,
            count_or_auto("lags", self.lags),
            None if self.groups is None else str(self.groups),
            flag("trend", self.trend),
            int(seasons) if seasons and seasons.is_integer() else seasons,
        )

    @property
    def is_timed(self) -> bool:
        return bool(self.time is not None or self.lags or self.trend or self.seasons)

    @property
    def columns(self) -> list[str]:
        """Those that tell the time and the group."""
        return [*as_list(self.time or []), *([] if self.groups is None else [self.groups])]

    @property
    def options(self) -> dict[str, Any]:
        """For a result to keep: nothing, if the rows are independent."""
        return {} if self == Structure() else asdict(self)
