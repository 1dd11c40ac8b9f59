"""A panel's choices and history as JSON, which the notebook keeps in the metadata of its cell.

JupyterLab sends a cell's metadata with each request to run it, so that is how they come back. They
hold names, paths and options: no rows, and no code that is ever run.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from IPython import get_ipython

from jupyter_causal.basics.catalogue import METHODS
from jupyter_causal.basics.errors import InputError
from jupyter_causal.panels.history import Step
from jupyter_causal.panels.selection import Origin
from jupyter_causal.panels.sources import Source

KEY = "jupyter_causal"
_VERSION = 1
_SOURCE = "$source"
_PLAIN = ("kind", "settings", "title", "headline", "code", "comparable")
_CHOICES = {
    "sources": list,
    "reading": list,
    "roles": dict,
    "categories": list,
    "preparation": dict,
}


@dataclass(frozen=True)
class Session:
    """All that a workbench needs to go on where another left off.

    Attributes
    ----------
    opened : Source or None
        The table that the cell gave to the panel.
    choices, network : dict
        Those of the Data tab, and of the tab that learns graphs.
    steps, shown : list of Step
        The history, and those of it that were on show.
    tab : str
        The title of the open tab.
    """

    opened: Source | None
    choices: dict[str, Any]
    network: dict[str, Any]
    steps: list[Step]
    shown: list[Step]
    tab: str

    def copy(self) -> Session:
        """With steps of its own, since a workbench changes them."""
        own: dict[Step | None, Step] = {}
        for step in self.steps:
            own[step] = replace(step, base=own.get(step.base))
        return replace(self, steps=[*own.values()], shown=[own[step] for step in self.shown])

    def encoded(self) -> dict[str, Any]:
        # Most steps share their choices of data, which can list thousands of columns.
        choices, steps = [self.choices], []
        for step in self.steps:
            if step.origin.choices not in choices:
                choices.append(step.origin.choices)
            base = self.steps.index(step.base) if step.base else None
            links = {"choices": choices.index(step.origin.choices), "base": base}
            steps.append({name: getattr(step, name) for name in _PLAIN} | links)
        shown = [self.steps.index(step) for step in self.shown]
        own = {"version": _VERSION, "opened": self.opened, "network": self.network, "tab": self.tab}
        return dict(_encoded(own | {"choices": choices, "steps": steps, "shown": shown}))

    @staticmethod
    def decoded(document: Any, given: Source | None) -> Session:
        """`given` stands in for a table that was given to the panel and has no name."""
        try:
            if document["version"] > _VERSION:
                raise ValueError("a newer release wrote it")
            found = _decoded(document, given)
            steps: list[Step] = []
            for choices in found["choices"]:
                if not all(isinstance(choices[name], kind) for name, kind in _CHOICES.items()):
                    raise ValueError("its choices of data are malformed")
            for step in found["steps"]:
                if step["settings"]["function"] not in METHODS:
                    raise ValueError("it names an unknown method")
                base = None if step["base"] is None else steps[step["base"]]
                origin = Origin(found["choices"][step["choices"]])
                steps.append(
                    Step(origin=origin, base=base, **{name: step[name] for name in _PLAIN})
                )
            shown = [steps[index] for index in found["shown"]]
            return Session(
                found["opened"], found["choices"][0], found["network"], steps, shown, found["tab"]
            )
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"The work that this cell's metadata holds cannot be read: {error}."
            ) from None


@dataclass(frozen=True)
class Place:
    """A cell of a notebook, and the number of panels that it opened before this one."""

    cell: str
    turn: int


_opened: dict[str, int] = {}


def running_cell() -> tuple[Place | None, Any]:
    """The place of a panel that opens now, if the front end tells it, and what is saved there."""
    request = getattr(get_ipython(), "parent_header", None) or {}
    metadata = request.get("metadata", {})
    if not isinstance(cell := metadata.get("cellId"), str):
        return None, None
    run = request["header"]["msg_id"]
    turn = _opened.get(run, 0)
    _opened.clear()
    _opened[run] = turn + 1
    saved = metadata.get(KEY)
    return Place(cell, turn), saved.get(str(turn)) if isinstance(saved, Mapping) else None


def _encoded(value: Any) -> Any:
    if isinstance(value, Source):
        return {_SOURCE: [value.kind, value.name]}
    if isinstance(value, Mapping):
        return {str(key): _encoded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_encoded, value)]
    return value.item() if isinstance(value, np.generic) else value


def _decoded(value: Any, given: Source | None) -> Any:
    if isinstance(value, list):
        return [_decoded(item, given) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {_SOURCE}:
        kind, name = value[_SOURCE]
        source = Source(kind, str(name))
        return given if source == given else source
    return {key: _decoded(item, given) for key, item in value.items()}
