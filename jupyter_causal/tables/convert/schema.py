"""The names and types of a frame's columns, which are slow to ask of pandas again and again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

BLOCK_CELLS = 4_000_000
_REMEMBERED: ContextVar[list[Layout] | None] = ContextVar("layouts", default=None)


class Layout:
    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame

    @cached_property
    def names(self) -> list[str]:
        return self.frame.columns.tolist()

    @cached_property
    def dtypes(self) -> list[Any]:
        return self.frame.dtypes.tolist()

    @cached_property
    def _distinct(self) -> dict[int, Any]:
        """By identity, since columns mostly share their type's object, and it can hash slowly."""
        return dict(zip(map(id, self.dtypes), self.dtypes, strict=True))

    @cached_property
    def _position(self) -> dict[str, int]:
        return dict(zip(self.names, range(len(self.names)), strict=True))

    @cached_property
    def floats(self) -> np.ndarray | None:
        """All the values, not to be written to, if they are few and plain numbers."""
        plain = all(isinstance(t, np.dtype) and t.kind in "biuf" for t in self._distinct.values())
        return self.frame.to_numpy(float) if plain and self.frame.size <= BLOCK_CELLS else None

    @cached_property
    def ends(self) -> np.ndarray | None:
        """The least and the greatest of each column of `floats`, if no value is missing."""
        if self.floats is None or not self.floats.size:
            return None
        ends = np.array([self.floats.min(axis=0), self.floats.max(axis=0)])
        return None if np.isnan(ends).any() else ends

    def positions(self, names: Sequence[str] | None) -> np.ndarray:
        if names is None:
            return np.arange(len(self.names))
        if len(names) * 100 < self.frame.shape[1] > 5000:
            return np.array([self.frame.columns.get_loc(name) for name in names], int)
        return np.fromiter(map(self._position.__getitem__, names), int, len(names))

    def of_type(self, wanted: Callable[[Any], bool], names: Sequence[str] | None) -> list[str]:
        verdicts = {key: wanted(dtype) for key, dtype in self._distinct.items()}
        if not any(verdicts.values()):
            return []
        own = list(self.names if names is None else names)
        if all(verdicts.values()):
            return own
        return [name for name in own if verdicts[id(self.dtypes[self._position[name]])]]

    def by_type(self, where: np.ndarray) -> Iterator[tuple[Any, np.ndarray]]:
        """Each type among these columns, with its places in `where`."""
        groups: dict[Any, list[int]] = {}
        own = {key: groups.setdefault(dtype, []) for key, dtype in self._distinct.items()}
        for place, at in enumerate(where.tolist()):
            own[id(self.dtypes[at])].append(place)
        return ((dtype, np.array(places)) for dtype, places in groups.items() if places)


def layout_of(frame: pd.DataFrame) -> Layout:
    if (recent := _REMEMBERED.get()) is None:
        return Layout(frame)
    for layout in recent:
        if layout.frame is frame:
            return layout
    # Only the last few, since a layout keeps its frame in memory.
    recent[:] = [Layout(frame), *recent[: 1 if frame.size > BLOCK_CELLS else 3]]
    return recent[0]


@contextmanager
def remembering_layouts() -> Iterator[None]:
    """For a stretch in which no frame is changed in place."""
    token = _REMEMBERED.set([])
    try:
        yield
    finally:
        _REMEMBERED.reset(token)
