"""The grammar that DOT and dagitty share: statements between braces."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, NoReturn

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.limits import enforce

Attributes = dict[str, str]

_TOKEN = re.compile(
    r"(?P<skip>\s+|//[^\n]*|#[^\n]*|/\*.*?\*/)"
    r'|"(?P<quoted>(?:[^"\\]|\\.)*+)"'
    r"|(?P<arrow><->|<-@|@->|@-@|@--|--@|->|<-|--)"
    r"|<(?P<markup>(?:[^<>]|<[^<>]*>)*+)>"
    # No word starts right after another, or IL-6 would be the two nodes IL and -6.
    r"|(?P<word>(?<![\w.])(?:-?[\d.]++[eE][-+]\d+|-[\d.]+|[\w.]+))"
    r"|(?P<sign>[{}\[\];,=:+])",
    re.DOTALL,
)
_DEEPEST = 50


class Token(NamedTuple):
    kind: str
    text: str
    start: int


class Link(NamedTuple):
    left: str
    arrow: str
    right: str
    attributes: Attributes


def quoted(name: str) -> str:
    return '"' + name.replace('"', '\\"') + '"'


def bracketed(values: Mapping[str, object]) -> str:
    """An attribute list, with a leading space, or nothing. A backslash could undo a quote."""
    texts = {key: str(value).replace("\\", "/") for key, value in values.items()}
    settings = (f"{key}={quoted(text)}" for key, text in texts.items())
    return f" [{', '.join(settings)}]" if values else ""


def identifiers(names: Sequence[str], reserved: Callable[[str], bool]) -> dict[str, str]:
    """Each name's id. One that the program reserves gets leading underscores, and needs a label."""
    found, taken = {name: name for name in names}, set(names)
    for name in filter(reserved, names):
        while found[name] in taken:
            found[name] = "_" + found[name]
        taken.add(found[name])
    return found


def stands_for(identifier: str, label: str, reserved: Callable[[str], bool]) -> bool:
    """Whether `identifiers` could have made this id from this label."""
    return reserved(label) and re.fullmatch("_+" + re.escape(label), identifier) is not None


class Document:
    """A parsed file: its `kind` (digraph, dag, ...), `nodes` with attributes, and `links`."""

    def __init__(self, text: str, format: str, kinds: tuple[str, ...]) -> None:
        self._text, self._format = text, format
        self._tokens = self._scan()
        self._next = next(self._tokens)
        self.nodes: dict[str, Attributes] = {}
        self.links: list[Link] = []
        self._keyword("strict")
        self.kind = self._keyword(*kinds) or self._fail(" or ".join(kinds))
        if self._next.text != "{":
            self._name()
        self._block({}, 0)
        self._accept(";")
        if self._next.kind != "end":
            self._fail("nothing after the graph")

    def _scan(self) -> Iterator[Token]:
        at = 0
        while match := _TOKEN.match(self._text, at):
            if (kind := str(match.lastgroup)) != "skip":
                yield Token(kind, match[kind], at)
            at = match.end()
        yield Token("end" if at == len(self._text) else "stray", "", at)

    def _fail(self, wanted: str) -> NoReturn:
        start = self._next.start
        line, found = self._text.count("\n", 0, start) + 1, self._text[start : start + 20]
        raise InputError(
            f"It is truncated or is not {self._format}: line {line} has "
            f"{repr(found) if found else 'the end of the file'} in place of {wanted}. "
            "Names with spaces or signs need straight double quotes."
        )

    def _take(self) -> Token:
        token, self._next = self._next, next(self._tokens)
        return token

    def _accept(self, sign: str) -> bool:
        return self._next[:2] == ("sign", sign) and bool(self._take())

    def _keyword(self, *words: str) -> str:
        found = self._next.kind == "word" and self._next.text.lower() in words
        return self._take().text.lower() if found else ""

    def _name(self) -> str:
        if self._next.kind in ("word", "markup"):
            return self._take().text
        parts: list[str] = []
        while not parts or self._accept("+"):
            if self._next.kind != "quoted":
                self._fail("a name")
            parts.append(self._take().text.replace("\\\n", "").replace('\\"', '"'))
        return "".join(parts)

    def _block(self, defaults: Attributes, depth: int) -> list[str]:
        """Read the statements in a pair of braces, and return the nodes they mention."""
        if depth > _DEEPEST or not self._accept("{"):
            self._fail("'{'" if depth <= _DEEPEST else "a name")
        defaults, members = dict(defaults), []
        while not self._accept("}"):
            if not self._accept(";") and not self._accept(","):
                members += self._statement(defaults, depth)
        return list(dict.fromkeys(members))

    def _statement(self, defaults: Attributes, depth: int) -> list[str]:
        reserved = ("graph", "node", "edge") if self._format == "DOT" else ("graph",)
        if subject := self._keyword(*reserved):
            if self._next[:2] != ("sign", "["):
                self._fail(f"the attributes of {subject!r}, a reserved word")
            attributes = self._attributes()
            defaults |= attributes if subject == "edge" else {}
            return []
        groups, arrows = [self._ends(defaults, depth)], []
        while self._next.kind == "arrow":
            arrows.append(self._take().text)
            groups.append(self._ends(defaults, depth))
        attributes = self._attributes()
        for arrow, (lefts, rights) in zip(arrows, itertools.pairwise(groups), strict=True):
            enforce("max_rows", len(self.links) + len(lefts) * len(rights), "edges")
            merged = defaults | attributes
            self.links += [Link(a, arrow, b, merged) for a in lefts for b in rights]
        for name in () if arrows else groups[0]:
            self.nodes[name] |= attributes
        return [name for group in groups for name in group]

    def _ends(self, defaults: Attributes, depth: int) -> list[str]:
        """One side of an edge: a block or a list of names. A setting gives no node."""
        if self._format == "DOT" and self._keyword("subgraph") and self._next.text != "{":
            self._name()
        if self._next[:2] == ("sign", "{"):
            return self._block(defaults, depth + 1)
        names = [self._node()]
        if self._accept("="):
            self._name()
            return []
        while self._format == "DOT" and self._accept(","):
            names.append(self._node())
        for name in names:
            self.nodes.setdefault(name, {})
        return names

    def _node(self) -> str:
        name = self._name()
        while self._format == "DOT" and self._accept(":"):
            self._name()  # A port only says where on the node an edge is drawn.
        return name

    def _attributes(self) -> Attributes:
        found = {}
        while self._accept("["):
            while not self._accept("]"):
                if not self._accept(",") and not self._accept(";"):
                    key = self._name().lower()
                    found[key] = self._name() if self._accept("=") else ""
        return found
