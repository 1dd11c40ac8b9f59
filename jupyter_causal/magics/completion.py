"""Tab completion of subcommands, options, their values, column names and paths."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Mapping
from typing import Any

from IPython.core.completer import CompletionContext, SimpleCompletion, context_matcher

from jupyter_causal.basics.errors import InputError
from jupyter_causal.magics.commands import SUBCOMMANDS, Argument, command_of
from jupyter_causal.magics.tokens import Token, tokenize
from jupyter_causal.magics.values import Scope

_IN_LINE = re.compile(r"\s*(?:\w+\s*=\s*)?%causal\s+(.*)")
_IN_CELL = re.compile(r"\s*(?:\w+\s*=\s*)?(?:%%?causal\s+)?(.*)")
_LAST = re.compile(r"""(?P<before>(?:[^"']|"[^"]*"|'[^']*')*?)(?P<last>["'][^"']*|[^\s,"'>]*)""")
# Options that take a file in place of names.
_FILES = ("instruments", "covariates", "targets", "tiers")


def matcher_for(namespace: Mapping[str, Any]) -> Any:
    @context_matcher(identifier="jupyter_causal")
    def matcher(context: CompletionContext) -> Any:
        pattern = _IN_CELL if context.full_text.startswith("%%causal") else _IN_LINE
        line = pattern.fullmatch(context.text_until_cursor)
        fragment, found = candidates(line[1], namespace) if line else ("", [])
        return {
            "completions": [SimpleCompletion(text, type="param") for text in found],
            "matched_fragment": fragment,
            "suppress": bool(found),
        }

    return matcher


def candidates(line: str, namespace: Mapping[str, Any]) -> tuple[str, list[str]]:
    """The unfinished end of `line`, and what could replace it."""
    if (parts := _LAST.fullmatch(line)) is None:
        return "", []
    last = parts["last"]
    try:
        words, names = _expected(parts["before"], last, namespace)
    except InputError:
        return last, []
    from jupyter_causal.basics.syntax import quoted

    stem = last.lstrip("\"'")
    found = [word for word in words if word.startswith(last)]
    found += [
        name
        if stem == last and re.fullmatch(r"[\w./~][\w./-]*", name)
        # The quote stays open after a folder, so that the next Tab goes on into it.
        else quoted(name).removesuffix('"' * name.endswith("/"))
        for name in names
        if name.startswith(stem)
    ]
    return last, found


def _expected(before: str, last: str, namespace: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The keywords and the names that may come next."""
    tokens = tokenize(before)
    if not tokens:
        return list(SUBCOMMANDS), []
    arguments = command_of(tokens).arguments
    if last.startswith("-"):
        return [argument.flag for argument in arguments.values()], []
    scope = Scope(namespace, Scope(namespace).variable(tokens[1].text) if tokens[1:] else None)
    argument = _awaited(arguments, tokens)
    if argument is None:
        return [], scope.names()
    if argument.shape == "object":
        # With no path to offer, IPython's own completion of variables and attributes serves.
        paths = _paths(last)
        variables = [name for name in namespace if paths and not name.startswith("_")]
        return [*argument.choices, *variables], paths
    if argument.name == "control":
        return [], _labels(scope, tokens)
    if argument.types == {"bool"}:
        return ["True", "False"], []
    named = argument.name == "targets" or not argument.choices
    names = scope.names() if named else []
    known = (word.startswith(last.lstrip("\"'")) for word in (*argument.choices, *names))
    if argument.name in _FILES and not any(known):
        names = _paths(last)
    return list(argument.choices), names


def _paths(last: str) -> list[str]:
    """The files and folders whose path starts with the unfinished word."""
    stem = last.lstrip("\"'")
    start = os.path.basename(stem)
    folder = stem.removesuffix(start)
    with (
        contextlib.suppress(OSError, ValueError),
        os.scandir(os.path.expanduser(folder or ".")) as found,
    ):
        return sorted(
            folder + entry.name + "/" * entry.is_dir()
            for entry in found
            if entry.name.startswith(start) and (start or not entry.name.startswith("."))
        )
    return []


def _awaited(arguments: dict[str, Argument], tokens: list[Token]) -> Argument | None:
    """The argument that the next word starts, where that is clear."""
    if tokens[-1].kind == "option":
        return arguments.get(tokens[-1].text.replace("-", "_"))
    positional = [argument for argument in arguments.values() if argument.positional]
    if all(token.is_value for token in tokens) and len(tokens) <= len(positional):
        return positional[len(tokens) - 1]
    return None


def _labels(scope: Scope, tokens: list[Token]) -> list[str]:
    """The values of the first column that the line names: its column of labels."""
    table = scope.table()
    columns = {str(name): name for name in getattr(table, "columns", [])}
    words = [token.text for token in tokens[2:]]
    words = words[words.index("instruments") :] if "instruments" in words else words
    column = next((columns[word] for word in words if word in columns), None)
    return [] if column is None else sorted(set(map(str, table[column])))
