"""The tokens of one argument to its Python value."""

from __future__ import annotations

import contextlib
import functools
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from jupyter_causal.basics.errors import InputError, nearest
from jupyter_causal.magics.commands import Argument
from jupyter_causal.magics.tokens import Token

_MISSING = object()
_INSERTION = re.compile(r"\{([^\W\d][^{}]*)\}")
_TRUTH = {"true": True, "false": False}


@dataclass(frozen=True)
class Scope:
    """The notebook's variables, and the data or fit whose names the line refers to."""

    namespace: Mapping[str, Any]
    subject: Any = None

    def variable(self, dotted: str) -> Any:
        first, *attributes = dotted.split(".")
        if first not in self.namespace:
            return _MISSING
        found = self.namespace[first]
        return functools.reduce(lambda item, name: getattr(item, name, _MISSING), attributes, found)

    def evaluate(self, source: str) -> Any:
        try:
            return eval(source, dict(self.namespace))
        except Exception as error:
            raise InputError(f"{{{source}}} failed with {type(error).__name__}: {error}") from None

    def expanded(self, token: Token) -> Token:
        """A template, or a word such as ``runs/{name}.csv``, with its values put in."""
        if token.kind == "template":
            parts = (self.evaluate(p.text) if p.kind == "code" else p.text for p in token.parts)
            return Token("text", "".join(map(str, parts)))
        if token.kind == "word" and _INSERTION.search(token.text):
            # The braces may belong to a name.
            with contextlib.suppress(InputError):
                if token.text not in self.names() and not os.path.exists(token.text):
                    text = _INSERTION.sub(lambda code: str(self.evaluate(code[1])), token.text)
                    return Token("text", text)
        return token

    def table(self) -> Any:
        """The subject, or the table that a Dataset or a Covariance holds."""
        if hasattr(self.subject, "columns"):
            return self.subject
        if hasattr(self.subject, "description"):
            return self.subject.data
        return getattr(self.subject, "frame", None)

    def names(self) -> list[str]:
        """The subject's columns or variables, where they are known without reading a file."""
        names = getattr(self.table(), "columns", None)
        if names is None:
            names = getattr(getattr(self.subject, "graph", None), "nodes", None)
        return list(map(str, getattr(self.subject, "var_names", []) if names is None else names))


def value_of(argument: Argument, tokens: list[Token], scope: Scope) -> Any:
    if not any(token.is_value for token in tokens):
        if not tokens and argument.types & {"bool", "ProgressOption"}:
            return True
        raise InputError(f"{argument.flag} needs a value.")
    tokens = [scope.expanded(token) for token in tokens]
    if argument.shape == "objects":
        return [_object(argument, token, scope) for token in _values(argument, tokens, ",")]
    if len(tokens) == 1 and (whole := _whole(argument, tokens[0], scope)) is not _MISSING:
        return whole
    match argument.shape:
        case "pairs":
            return _pairs(argument, tokens, scope)
        case "chain" if any(token.kind == "," for token in tokens) and any(
            t.kind == "->" for t in tokens
        ):
            return _pairs(argument, tokens, scope)
        case "groups":
            return [_items(argument, group, scope) for group in _separated(tokens, ",")]
        case "mapping" if any(token.kind == "=" for token in tokens):
            return _mapping(argument, tokens, scope)
        case "list" | "chain":
            items = _items(argument, tokens, scope, ",", "->")
            # One name stays one name, for the functions that take either.
            return items[0] if len(tokens) == 1 and "Sequence" not in argument.types else items
    if len(tokens) > 1 or not tokens[0].is_value:
        raise InputError(f"{argument.flag} takes one value, not {_shown(tokens)}.")
    if argument.shape == "object":
        return _object(argument, tokens[0], scope)
    return _scalar(argument, tokens[0], scope)


def _whole(argument: Argument, token: Token, scope: Scope) -> Any:
    """The value of an argument that one token gives whole: code, a file, None, or a variable."""
    if token.kind == "code":
        return scope.evaluate(token.text)
    if token.text in scope.names():
        return _MISSING
    if argument.shape == "groups" and _is_path(token.text):
        return token.text
    # "none" is a common label of control rows.
    if token.kind != "word" or (argument.name, token.text.lower()) == ("control", "none"):
        return _MISSING
    if token.text in argument.choices and argument.name in ("targets", "transform", "kinship"):
        return token.text
    optional = argument.default is None or "None" in argument.types
    if optional and token.text.lower() == "none" and "none" not in argument.choices:
        return None
    if argument.shape in ("one", "object"):
        return _MISSING
    found = scope.variable(token.text)
    return found if hasattr(found, "__len__") and not isinstance(found, str) else _MISSING


def _is_path(text: str) -> bool:
    return os.path.isfile(text) or text.lower().endswith(".txt")


def _object(argument: Argument, token: Token, scope: Scope) -> Any:
    if token.kind == "code":
        return scope.evaluate(token.text)
    if token.kind == "text":
        braces = _INSERTION.search(token.text)
        if braces and braces[1] in scope.namespace and not os.path.exists(token.text):
            raise InputError(
                f"{argument.name}: there is no file named {token.text!r}. Nothing is expanded "
                'inside quotes: write {folder}/file.csv, or {folder}/"my file.csv".'
            )
        return token.text
    if (found := scope.variable(token.text)) is not _MISSING:
        return found
    if os.path.exists(token.text) or not token.text.isidentifier():
        return token.text
    known = [name for name in scope.namespace if not name.startswith("_")]
    raise InputError(
        f"{argument.name}: there is no variable or file named {token.text!r}."
        + nearest(token.text, known)
    )


def _scalar(argument: Argument, token: Token, scope: Scope) -> Any:
    if token.kind == "code":
        return scope.evaluate(token.text)
    types, text = argument.types, token.text
    if token.kind == "word":
        if types & {"bool", "ProgressOption"} and text.lower() in _TRUTH:
            return _TRUTH[text.lower()]
        if "int" in types and re.fullmatch(r"[+-]?\d{1,30}(_\d{3})*", text):
            return int(text)
        if types & {"int", "float", "Shifts"}:
            try:
                number = float(text)
            except ValueError:
                return text
            return int(number) if "float" not in types and number.is_integer() else number
    # Anything else stays text. If that will not do, the function's own check says why.
    return text


def _values(argument: Argument, tokens: list[Token], *separators: str) -> list[Token]:
    if stray := [token for token in tokens if not token.is_value and token.kind not in separators]:
        raise InputError(
            f"{argument.name}: unexpected {stray[0].text!r}. Quote a name that has one."
        )
    return [token for token in tokens if token.is_value]


def _items(argument: Argument, tokens: list[Token], scope: Scope, *separators: str) -> list[Any]:
    items: list[Any] = []
    for token in _values(argument, tokens, *separators):
        item = _scalar(argument, token, scope)
        items += list(item) if isinstance(item, list | tuple) else [item]
    return items


def _pairs(argument: Argument, tokens: list[Token], scope: Scope) -> list[tuple[Any, Any]]:
    pairs: list[tuple[Any, Any]] = []
    for chain in _separated(tokens, ","):
        steps = _separated(chain, "->")
        if len(steps) < 2 or any(len(step) != 1 for step in steps):
            raise InputError(
                f"{argument.name}: write edges as A -> B, C -> D, not {_shown(chain)}. Quote a "
                "name that has spaces."
            )
        pairs += pairwise(_items(argument, chain, scope, "->"))
    return pairs


def _mapping(argument: Argument, tokens: list[Token], scope: Scope) -> dict[Any, Any]:
    """``A=x B=y``, or for lists of names ``A=x y, B=``."""
    signs = [index for index, token in enumerate(tokens) if token.kind == "="]
    malformed = InputError(f"{argument.flag} takes name=value entries, not {_shown(tokens)}.")
    if signs[0] != 1 or not all(tokens[sign - 1].is_value for sign in signs):
        raise malformed
    mapping = {}
    for sign, following in pairwise([*signs, len(tokens) + 1]):
        key = tokens[sign - 1]
        items = _items(argument, tokens[sign + 1 : following - 1], scope, ",")
        several = "Names" in argument.types or (argument.name == "targets" and len(items) > 1)
        if not several and len(items) != 1:
            raise malformed
        name = str(scope.evaluate(key.text)) if key.kind == "code" else key.text
        mapping[name] = items if several else items[0]
    return mapping


def _separated(tokens: list[Token], mark: str) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    for token in tokens:
        if token.kind == mark:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _shown(tokens: list[Token]) -> str:
    return repr(" ".join(token.text for token in tokens))
