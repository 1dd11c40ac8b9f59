"""A function's options as fields."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from numbers import Integral, Real
from typing import Any

import ipywidgets

from jupyter_causal.panels import controls
from jupyter_causal.panels.fields import Field, fields_of, setting_words, value_words
from jupyter_causal.panels.running import handler

# A list's value of None would mean that nothing is chosen.
_NONE = ""


class Form(ipywidgets.HBox):
    """`on_change` hears the user's changes, and not those that the methods here make."""

    def __init__(
        self, fields: Iterable[Field], on_change: Callable[[], object] = lambda: None
    ) -> None:
        self._specs = {field.option: field for field in fields}
        self._on_change, self._filling = on_change, False
        self.fields = {option: _widget(field) for option, field in self._specs.items()}
        # Values that came from outside: those that a list lacked, and those that have no field.
        self._added: dict[str, Any] = {}
        self._extra: dict[str, Any] = {}
        self._removers = controls.Buttons()
        super().__init__([*self.fields.values(), self._removers])
        self.add_class("jc-form")
        self._show_extra()
        for widget in self.fields.values():
            widget.observe(handler(self._changed), "value")

    @staticmethod
    def of(function: str, on_change: Callable[[], object] = lambda: None) -> Form:
        return Form(fields_of(function), on_change)

    def values(self) -> dict[str, Any]:
        """The options of the fields that are on show. Empty text stands for None."""
        shown = (
            option for option, widget in self.fields.items() if widget.layout.display != "none"
        )
        return {option: self.value_of(option) for option in shown} | self._extra

    def value_of(self, option: str) -> Any:
        value = self.fields[option].value
        return None if value == _NONE else value

    def is_set(self, option: str) -> bool:
        """Whether an option differs from its default."""
        return option in self._extra or self.value_of(option) != self._specs[option].default

    def changes(self) -> dict[str, Any]:
        return {option: value for option, value in self.values().items() if self.is_set(option)}

    def fill(self, options: Mapping[str, Any]) -> None:
        """Take over the options that have a field."""
        self.impose({option: value for option, value in options.items() if option in self.fields})

    def impose(self, options: Mapping[str, Any]) -> None:
        """Take over all options. One that fits no field shows as a button that removes it."""
        self._filling = True
        for option, value in options.items():
            widget: Any = self.fields.get(option)
            if not _fits(widget, value):
                self._extra[option] = value
                continue
            self._extra.pop(option, None)
            if hasattr(widget, "options") and _held(value) not in [v for _, v in widget.options]:
                self._added[option] = value
                widget.options = [*widget.options, (value_words(value), _held(value))]
            widget.value = _held(value)
        self._filling = False
        self._show_extra()

    def reset(self, options: Mapping[str, Any] | None = None) -> None:
        """Go back to the defaults, but for these options."""
        self._extra, self._added = {}, {}
        self.impose(
            {name: field.default for name, field in self._specs.items()} | {**(options or {})}
        )

    def offer(self, option: str, choices: Mapping[str, Any]) -> None:
        """List these, by label, after the field's own. The chosen one stays if it is there."""
        if (widget := self.fields.get(option)) is None:
            return
        pairs = [*_pairs(self._specs[option]), *choices.items()]
        if option in self._added and (added := self._added[option]) not in choices.values():
            pairs.append((value_words(added), _held(added)))
        self._filling, chosen = True, widget.value
        widget.options = pairs
        widget.value = chosen if chosen in [value for _, value in pairs] else pairs[0][1]
        self._filling = False

    def _show_extra(self) -> None:
        tip = "Remove this option"
        self._removers.offer(
            [
                controls.Action(f"{setting_words(name, value)} ✕", partial(self._remove, name), tip)
                for name, value in self._extra.items()
            ]
        )
        controls.reveal(self._removers, self._extra)

    def _remove(self, option: str) -> None:
        del self._extra[option]
        self._show_extra()
        self._on_change()

    def _changed(self) -> None:
        if not self._filling:
            self._on_change()


def _widget(field: Field) -> Any:
    words, default = {"description": field.label, "tooltip": field.tooltip}, field.default
    if field.choices is not None:
        return ipywidgets.Dropdown(options=_pairs(field), value=_held(default), **words)
    if default is None:
        return ipywidgets.Text(continuous_update=False, **words)
    kind = ipywidgets.IntText if isinstance(default, int) else ipywidgets.FloatText
    return kind(value=default, **words).add_class("jc-number-field")


def _pairs(field: Field) -> list[tuple[str, Any]]:
    return [(label, _held(value)) for value, label in (field.choices or {}).items()]


def _fits(widget: Any, value: Any) -> bool:
    if isinstance(widget, ipywidgets.Text):
        return value is None or isinstance(value, str)
    if isinstance(widget, ipywidgets.IntText | ipywidgets.FloatText):
        return isinstance(value, Integral if isinstance(widget, ipywidgets.IntText) else Real)
    return widget is not None


def _held(value: Any) -> Any:
    return _NONE if value is None else value
