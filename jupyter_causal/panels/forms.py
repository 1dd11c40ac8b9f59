"""A function's options as fields."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets

from jupyter_causal.panels.fields import FIELDS, Field
from jupyter_causal.panels.running import handler
from jupyter_causal.panels.tracing import parameters

# A list's value of None would mean that nothing is chosen.
_NONE = ""


class Form(ipywidgets.HBox):
    """`on_change` hears the user's changes, and not those of `fill` and `offer`."""

    def __init__(
        self,
        fields: Iterable[Field],
        on_change: Callable[[], object] = lambda: None,
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        self._specs = {field.option: field for field in fields}
        self._on_change, self._filling = on_change, False
        self.fields = {
            option: _widget(field, (defaults or {}).get(option))
            for option, field in self._specs.items()
        }
        super().__init__(list(self.fields.values()))
        self.add_class("jc-form")
        self._defaults = self.values()
        for widget in self.fields.values():
            widget.observe(handler(self._changed), "value")

    @staticmethod
    def of(function: str, on_change: Callable[[], object] = lambda: None) -> Form:
        defaults = {name: found.default for name, found in parameters(function).items()}
        return Form(FIELDS[function], on_change, defaults)

    def values(self) -> dict[str, Any]:
        """The options of the fields that are on show. Empty text stands for None."""
        return {
            option: None if widget.value == _NONE else widget.value
            for option, widget in self.fields.items()
            if widget.layout.display != "none"
        }

    def fill(self, options: Mapping[str, Any]) -> None:
        """Take over the options that have a field. A list gains a value that it lacks."""
        self._filling = True
        for option in self.fields.keys() & options.keys():
            widget, value = self.fields[option], _held(options[option])
            if hasattr(widget, "options") and value not in dict(widget.options).values():
                widget.options = [*widget.options, (_label(value), value)]
            widget.value = value
        self._filling = False

    def reset(self) -> None:
        self.fill(self._defaults)

    def offer(self, option: str, choices: Mapping[str, Any]) -> None:
        """List these after the field's own choices. The chosen one stays if it is still there."""
        widget, own = self.fields[option], self._specs[option].choices or {}
        pairs = [(label, _held(value)) for label, value in (*own.items(), *choices.items())]
        self._filling, chosen = True, widget.value
        widget.options = pairs
        widget.value = chosen if chosen in [value for _, value in pairs] else pairs[0][1]
        self._filling = False

    def _changed(self) -> None:
        if not self._filling:
            self._on_change()


def _widget(field: Field, default: Any) -> Any:
    words = {"description": field.label, "tooltip": field.tooltip}
    if field.choices is not None:
        choices = [(label, _held(value)) for label, value in field.choices.items()]
        chosen = {} if default is None else {"value": default}
        return ipywidgets.Dropdown(options=choices, **chosen, **words)
    if default is None:
        return ipywidgets.Text(placeholder=field.tooltip, continuous_update=False, **words)
    kind = ipywidgets.IntText if isinstance(default, int) else ipywidgets.FloatText
    return kind(value=default, **words).add_class("jc-number-field")


def _held(value: Any) -> Any:
    return _NONE if value is None else value


def _label(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {item}" for name, item in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
