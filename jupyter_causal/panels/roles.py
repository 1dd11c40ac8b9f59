"""Which column is a variable, an instrument or a covariate."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.panels import controls, fields
from jupyter_causal.panels.running import handler

VARIABLES, INSTRUMENTS, COVARIATES, LEFT_OUT = ROLES = (
    "Variables",
    "Instruments",
    "Covariates",
    "Left out",
)
_MEANINGS = {
    VARIABLES: "The nodes of the network",
    INSTRUMENTS: "Interventions such as SNPs or treatments, or one column of labels",
    COVARIATES: "Columns such as age or batch, to adjust for",
    LEFT_OUT: "Columns that no analysis uses",
}


class RoleLists(ipywidgets.VBox):
    """One list for each role under one search box.

    A button moves the highlighted columns to its role, or with none highlighted all that match
    the search, so that a thousand columns move at once.
    """

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._roles: dict[str, str] = {}
        self._guessed: dict[str, str] = {}
        self._separate: list[str] = []
        # Columns whose numbers are only labels.
        self.categories: list[str] = []
        self.search = ipywidgets.Text(
            description="Search the columns", placeholder="Part of a name, or snp*"
        )
        self.search.observe(handler(self._fill), "value")
        self.lists, self.buttons, columns = {}, {}, []
        for role, meaning in _MEANINGS.items():
            self.lists[role] = ipywidgets.SelectMultiple(rows=5, tooltip=meaning)
            self.lists[role].observe(handler(partial(self._highlighted, role)), "value")
            self.buttons[role] = controls.button("Move here", partial(self._pressed, role), meaning)
            columns.append(ipywidgets.VBox([self.lists[role], self.buttons[role]]))
        self._hint = controls.Text(kind="quiet")
        self.recode = controls.button(
            fields.AS_CATEGORIES, self._recode, "For highlighted columns whose numbers are labels"
        )
        top = controls.fields(self.search, self.recode, self._hint)
        super().__init__([top, ipywidgets.HBox(columns).add_class("jc-lists")])

    def having(self, role: str) -> list[str]:
        return [name for name, own in self._roles.items() if own == role]

    def reset(self, roles: dict[str, str], separate: list[str]) -> None:
        """`separate` are the columns of a table of instruments, which keep that role."""
        self._roles, self._separate, self.categories = dict(roles), separate, []
        self._guessed = roles
        self.search.value = ""
        self._fill()

    def assign(self, roles: dict[str, str]) -> None:
        """Change roles, and tell nobody."""
        self._roles |= roles
        self._fill()

    def moved(self) -> dict[str, list[str]]:
        """The columns that no longer have the role that they started with, by their new role."""
        moved: dict[str, list[str]] = {}
        for name, role in self._roles.items():
            if role != self._guessed[name]:
                moved.setdefault(role, []).append(name)
        return moved

    def restore(self, moved: dict[str, Any], categories: list[str]) -> list[str]:
        """The inverse of `moved`. It gives the names that the table no longer has."""
        roles = {name: role for role in ROLES for name in moved.get(role, ())}
        self._roles = {name: roles.get(name, role) for name, role in self._guessed.items()}
        self.categories = [name for name in categories if name in self._roles]
        self._fill()
        return [name for name in roles if name not in self._roles]

    def _pressed(self, role: str) -> None:
        if names := self._movable(role):
            self.assign(dict.fromkeys(names, role))
            self._on_change()

    def _recode(self) -> None:
        names = self._marked()
        rest = [name for name in self.categories if name not in names]
        self.categories = rest if set(names) <= set(self.categories) else [*rest, *names]
        self._fill()
        self._on_change()

    def _marked(self) -> list[str]:
        names = [name for own in self.lists.values() for name in own.value]
        if not names and self.search.value.strip():
            return controls.matching(self._roles, self.search.value)
        return names

    def _movable(self, role: str) -> list[str]:
        if role == INSTRUMENTS and self._separate:
            return []
        return [name for name in self._marked() if self._roles.get(name, role) != role]

    def _highlighted(self, role: str) -> None:
        if self.lists[role].value:
            for other in ROLES:
                if other != role:
                    self.lists[other].value = ()
        self._label_buttons()

    def _fill(self) -> None:
        cut = False
        lost = self.search.value.strip() and not controls.matching(
            [*self._roles, *self._separate], self.search.value
        )
        for role, shown in self.lists.items():
            shown.disabled = role == INSTRUMENTS and bool(self._separate)
            names = self._separate if shown.disabled else self.having(role)
            found = controls.matching(names, self.search.value)
            shown.value, shown.options = (), found[: controls.MOST_LISTED]
            some = f"{len(found):,} of " * (len(found) < len(names))
            shown.description = f"{role} ({some}{len(names):,})"
            cut |= len(found) > controls.MOST_LISTED
        self._hint.say(
            "No column matches. Capitals count, as they do in a line."
            if lost
            else "Highlight columns or search for them, then move them with a button."
            + f" A list shows its first {controls.MOST_LISTED}; a search moves all matches." * cut,
            f"Treated as categories: {listed(self.categories)}." * bool(self.categories),
        )
        self._label_buttons()

    def _label_buttons(self) -> None:
        marked = self._marked()
        back = marked and set(marked) <= set(self.categories)
        self.recode.description = "Treat as numbers" if back else fields.AS_CATEGORIES
        self.recode.disabled = not marked
        for role, button in self.buttons.items():
            count = len(self._movable(role))
            button.description = f"Move {counted(count, 'column')} here" if count else "Move here"
            button.disabled = not count
