"""The subcommands and their arguments, read from the public functions themselves."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import jupyter_causal
from jupyter_causal.basics.catalogue import METHODS
from jupyter_causal.basics.errors import InputError, nearest
from jupyter_causal.basics.shared_options import parameter_entries
from jupyter_causal.magics.tokens import Token

SUBCOMMANDS = ("read-table", *(m.subcommand for m in METHODS.values()), "load", "panel")

_LISTS = {"Names", "Sequence", "Iterable", "Any", "Data", "Instruments", "Covariates", "Control"}
# Arguments that take a variable of the notebook, or else a path.
_OBJECTS = ("data", "fit", "graph", "path", "test_functions", "genotypes", "kinship")

Shape = Literal["object", "objects", "one", "list", "pairs", "chain", "groups", "mapping"]


@dataclass(frozen=True)
class Argument:
    """A parameter of a public function. `types` are the names in its annotation."""

    name: str
    shape: Shape
    types: frozenset[str]
    default: Any
    positional: bool
    choices: tuple[str, ...]
    summary: str

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty


@dataclass(frozen=True)
class Command:
    """A public function. One that `passes_on` options takes those of its `method` as well."""

    name: str
    function: Callable[..., Any]
    arguments: dict[str, Argument]
    summary: str
    passes_on: bool


def command_of(tokens: Sequence[Token]) -> Command:
    """The command of a line, with the options of the method that the line names."""
    chosen = command(tokens[0].text if tokens else "")
    if chosen.passes_on:
        named = (token.text.replace("_", "-") for token in tokens[2:] if token.is_value)
        if method := next((m for m in named if m in chosen.arguments["method"].choices), None):
            more = {
                name: replace(argument, positional=False)
                for name, argument in command(method).arguments.items()
                if name not in chosen.arguments
            }
            return replace(chosen, arguments=chosen.arguments | more, passes_on=False)
    return chosen


@functools.cache
def command(name: str) -> Command:
    name = name.replace("_", "-")
    if name not in SUBCOMMANDS:
        hint = nearest(name, SUBCOMMANDS) or " Run %causal alone for the list."
        raise InputError(f"There is no subcommand {name!r}.{hint}")
    function = getattr(jupyter_causal, name.replace("-", "_"))
    doc = inspect.getdoc(function) or ""
    described = parameter_entries(doc)
    parameters = inspect.signature(function).parameters.values()
    arguments = {
        parameter.name: _argument(parameter, *described.get(parameter.name, ("", "")))
        for parameter in parameters
        if parameter.kind is not parameter.VAR_KEYWORD
    }
    summary = " ".join(doc.split("\n\n")[0].split())
    return Command(name, function, arguments, summary, len(arguments) < len(parameters))


def _argument(parameter: inspect.Parameter, kind: str, summary: str) -> Argument:
    types = frozenset(re.findall(r"\w+", str(parameter.annotation)))
    return Argument(
        name=parameter.name,
        shape=_shape(parameter, types),
        types=types,
        default=parameter.default,
        positional=parameter.kind is not parameter.KEYWORD_ONLY,
        choices=tuple(re.findall(r'"([^"]+)"', kind)),
        summary=summary,
    )


def _shape(parameter: inspect.Parameter, types: frozenset[str]) -> Shape:
    from jupyter_causal.basics.syntax import CHAINS, GROUPS, PAIRS

    rules: list[tuple[bool, Shape]] = [
        (parameter.kind is parameter.VAR_POSITIONAL, "objects"),
        (parameter.name in _OBJECTS, "object"),
        (parameter.name == "method", "one"),
        (parameter.name in PAIRS, "pairs"),
        (parameter.name in CHAINS, "chain"),
        (parameter.name in GROUPS, "groups"),
        (
            parameter.name in ("targets", "transform") or bool(types & {"Mapping", "Shifts"}),
            "mapping",
        ),
        (bool(types & _LISTS), "list"),
    ]
    return next((shape for applies, shape in rules if applies), "one")
