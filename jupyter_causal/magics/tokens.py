"""A line split into words, quoted text, Python values and punctuation."""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass
from typing import Literal

from jupyter_causal.basics.errors import InputError

Kind = Literal["word", "text", "code", "template", "option", "->", ",", "="]

_TOKEN = re.compile(
    r"""(?P<mark>->|→|,|=)
      | --(?P<option>[^\W\d][\w-]*)=?
      | (?P<quote>["'])(?P<text>(?:\\(?P=quote)(?=.*(?P=quote))|(?!(?P=quote)).)*+)(?P=quote)
      | \$(?P<variable>[^\W\d][\w.]*)
      | (?P<word>(?!["'{])(?:(?!->)[^\s,=→])+)""",
    re.VERBOSE | re.DOTALL,
)
_GOES_ON = re.compile(r"(?!--|->)[^\s,=→#$\"'{]")
_BARE = re.compile(r"(?:(?!->)[^\s,=→\"'{])+")


@dataclass(frozen=True)
class Token:
    """A "word" is bare, "text" was quoted, and "code" is a Python expression.

    A "template", such as ``{folder}/data.csv``, is code that text follows. It has `parts`.
    """

    kind: Kind
    text: str
    parts: tuple[Token, ...] = ()

    @property
    def is_value(self) -> bool:
        return self.kind in ("word", "text", "code", "template")


def tokenize(line: str) -> list[Token]:
    return [token for token, _ in as_written(line)]


def as_written(line: str) -> list[tuple[Token, str]]:
    """Each token with its text in the line, and the space after it."""
    tokens, rest = [], line.strip()
    while rest and not rest.startswith("#"):
        token, length = _code(rest) if rest.startswith("{") else _plain(rest)
        if token.kind == "code" and _GOES_ON.match(rest, length):
            token, length = _template(rest, token, length)
        after = rest[length:].lstrip()
        tokens.append((token, rest[: len(rest) - len(after)]))
        rest = after
    return tokens


def _plain(rest: str) -> tuple[Token, int]:
    match = _TOKEN.match(rest)
    if match is None:
        raise InputError(f"The quote in {rest[:30]!r} is not closed.")
    if mark := match["mark"]:
        kind: Kind = "," if mark == "," else "=" if mark == "=" else "->"
        token = Token(kind, mark)
    elif match["option"]:
        token = Token("option", match["option"])
    elif quote := match["quote"]:
        # Other backslashes stay, so that a Windows path needs no doubling.
        token = Token("text", match["text"].replace("\\" + quote, quote))
    elif match["variable"]:
        token = Token("code", match["variable"])
    else:
        token = Token("word", match["word"])
    return token, match.end()


def _template(rest: str, first: Token, end: int) -> tuple[Token, int]:
    parts = [first]
    while (bare := _BARE.match(rest, end)) or rest.startswith(("{", '"', "'"), end):
        if bare:
            part, length = Token("text", bare[0]), len(bare[0])
        else:
            part, length = _code(rest[end:]) if rest[end] == "{" else _plain(rest[end:])
        parts.append(part)
        end += length
    return Token("template", rest[:end], tuple(parts)), end


def _code(rest: str) -> tuple[Token, int]:
    """The shortest {...} that holds a whole expression: it may contain braces of its own."""
    for brace in re.finditer("}", rest):
        source = rest[1 : brace.start()].strip()
        try:
            ast.parse(source, mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
        return Token("code", source), brace.end()
    raise InputError(
        f"{rest[:30]!r} is not a Python expression in braces. Quote a name that has braces."
    )
