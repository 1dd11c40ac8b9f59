"""Values together with the code that makes them. One call gives both, so they cannot disagree."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from IPython import get_ipython

import jupyter_causal
from jupyter_causal.basics.naming import variable_name
from jupyter_causal.basics.notes import Note
from jupyter_causal.basics.syntax import Code, magic_line
from jupyter_causal.engine.runtime.progress import Callback

IMPORT = "import jupyter_causal as jc"
_CONFIGURABLE = ("alpha", "missing", "n_resamples", "seed")


@dataclass(frozen=True, eq=False)
class Traced:
    """A value, how a line refers to it, and the lines that must come before that one.

    `names` are the variables that those lines use, and `origins` the tables behind the value,
    each with a function that tells whether it is still as it was loaded. `notes` are the
    panel's own on the value.
    """

    value: Any
    reference: Code | str
    setup: tuple[str, ...] = ()
    names: frozenset[str] = frozenset()
    origins: tuple[tuple[str, Callable[[], bool]], ...] = ()
    notes: tuple[Note, ...] = ()

    @property
    def expression(self) -> str:
        return self.reference.source if isinstance(self.reference, Code) else repr(self.reference)

    @property
    def cell(self) -> str:
        """The code of a cell whose output is the value."""
        lines, assignment = list(self.setup), f"{self.expression} = "
        if lines and lines[-1].startswith(assignment):
            lines[-1] = lines[-1].removeprefix(assignment)
        else:
            lines.append(self.expression)
        loaded = get_ipython() is None or _magics() is not None
        needed = not loaded and any("%causal" in line for line in lines)
        return "\n".join(["%load_ext jupyter_causal"] * needed + lines)

    def derived(self, value: Any, template: str, *imports: str) -> Traced:
        """`value`, which is `template` with this one's expression in place of each ``{0}``."""
        reference = Code(template.format(self.expression))
        setup = tuple(dict.fromkeys((*imports, *self.setup)))
        return Traced(value, reference, setup, self.names, self.origins, self.notes)


def given(value: Any, placeholder: str) -> Traced:
    """An object of the user's, under her name for it if she has one."""
    if name := variable_name(value):
        return Traced(value, Code(name), names=frozenset({name}))
    remark = f"# {placeholder} is the object that was given to the panel."
    return Traced(value, Code(placeholder), (remark,), frozenset({placeholder}))


def call(
    function: str, name: str, /, *arguments: Any, progress: Callback | None = None, **options: Any
) -> Traced:
    """Call a public function, and write the line that assigns the same result to `name`."""
    known = parameters(function)
    # A default that %config has changed must be written out, or the line would take that one.
    pinned = {
        option: known[option].default
        for option in _CONFIGURABLE
        if option in known and getattr(_magics(), option, None) is not None
    }
    options = pinned | stated(function, options)
    values = {option: _value(value) for option, value in options.items()}
    if "progress" in known:
        values["progress"] = progress or False
    result = getattr(jupyter_causal, function)(*map(_value, arguments), **values)

    inputs = [item for item in (*arguments, *options.values()) if isinstance(item, Traced)]
    written = {option: _reference(value) for option, value in options.items()}
    line = magic_line(function, *map(_reference, arguments), **written)
    return assigned(result, name, line, inputs)


def stated(function: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options that a line must give, since they are not the function's defaults."""
    known = parameters(function)
    return {
        option: value
        for option, value in options.items()
        if option not in known or isinstance(value, Traced) or value != known[option].default
    }


def parameters(function: str) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(getattr(jupyter_causal, function)).parameters


def assigned(value: Any, name: str, code: str, inputs: Iterable[Traced] = ()) -> Traced:
    """`value` as the outcome of `code`, under a name that hides none of its inputs."""
    inputs = list(inputs)
    taken = frozenset().union(*(item.names for item in inputs))
    choices = itertools.chain([name], (f"{name}{number}" for number in itertools.count(2)))
    name = next(choice for choice in choices if choice not in taken)
    setup = dict.fromkeys(line for item in inputs for line in item.setup)
    origins = dict(origin for item in inputs for origin in item.origins)
    notes = {note.detail: note for item in inputs for note in item.notes}
    lines = (*setup, f"{name} = {code}")
    return Traced(value, Code(name), lines, taken | {name}, (*origins.items(),), (*notes.values(),))


def _magics() -> Any:
    shell = get_ipython()
    return shell.magics_manager.registry.get("CausalMagics") if shell else None


def _value(item: Any) -> Any:
    return item.value if isinstance(item, Traced) else item


def _reference(item: Any) -> Any:
    if item is None:
        return Code("None")
    return item.reference if isinstance(item, Traced) else item
