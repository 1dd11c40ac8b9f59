"""Tetrad's knowledge files: tiers, and edges that are forbidden or required."""

from __future__ import annotations

import fnmatch
import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.files import PathLike, as_path
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.formats import read_text
from jupyter_causal.reading.sources import about

_SECTIONS = ("addtemporal", "forbiddirect", "requiredirect", "forbiddengroup", "requiredgroup")
_COMMENTS = ("//", "#")
_TIER = re.compile(r"(\d{1,9})([*-]*)(?:[\s,]+(.*))?")


class Statements(NamedTuple):
    """What a file says, as the arguments of the same names."""

    required: list[Pair]
    forbidden: list[Pair]
    tiers: list[list[str]]


class _Line(NamedTuple):
    number: int
    text: str


Resolver = Callable[[_Line], list[list[str]]]
"""The variables that each word of a line stands for."""


def read_knowledge(path: PathLike, names: Sequence[str], notes: Notes) -> Statements:
    """What the file says of `names`. It may also speak of others, as after `variables=`."""
    source = as_path(path)
    unknown: dict[str, None] = {}
    known = set(names)
    # Tetrad writes a space in a name as a full stop.
    spelt = {name.replace(" ", "."): name for name in names} | {name: name for name in names}

    def meant(word: str) -> list[str]:
        if word in spelt:
            return [spelt[word]]
        pattern = re.sub(r"[?\[]", r"[\g<0>]", word)
        found = [name for name in names if "*" in word and fnmatch.fnmatchcase(name, pattern)]
        if not found:
            unknown[word] = None
        return found

    def resolved(line: _Line) -> list[list[str]]:
        return [meant(word) for word in _words(line.text, commas, known)]

    with about(source):
        text = read_text(source, notes)
        commas = re.search(r"(?im)^\s?/knowledge\s+comma", text) is not None
        sections = _sections(text)
        tiers, barred = _tiers(sections["addtemporal"], resolved)
        required = _pairs(sections["requiredirect"], sections["requiredgroup"], resolved)
        forbidden = _pairs(sections["forbiddirect"], sections["forbiddengroup"], resolved)
        # As in Tetrad, an edge that is required is an exception to the rules that forbid it.
        excepted = set(required)
        forbidden = [pair for pair in dict.fromkeys(barred + forbidden) if pair not in excepted]
        hint = nearest(next(iter(unknown), ""), names)
        if unknown and not (required or forbidden or tiers):
            raise InputError(f"It names {listed(unknown)}, which are not variables.{hint}")
    if unknown:
        notes.caution(
            "unknown-names-in-knowledge",
            "The knowledge file names variables that are not in use.",
            f"Left out what {source.name} says of {listed(unknown)}: no such variable is in "
            f"use.{hint}",
        )
    return Statements(required, forbidden, tiers)


def _sections(text: str) -> dict[str, list[_Line]]:
    sections: dict[str, list[_Line]] = {name: [] for name in _SECTIONS}
    current = None
    for number, written in enumerate(text.split("\n"), 1):
        line = written.strip()
        if not line or line.startswith(_COMMENTS) or line.lower().startswith("/knowledge"):
            continue
        if line.lower() in sections:
            current = sections[line.lower()]
        elif current is None or line.lower().startswith("tierstructure"):
            raise InputError(
                f"Line {number}, {line[:40]!r}, opens none of the sections of a Tetrad knowledge "
                f"file: {listed(_SECTIONS)}."
            )
        else:
            current.append(_Line(number, line))
    return sections


def _words(text: str, commas: bool, known: set[str]) -> list[str]:
    """Names lie between spaces, or between commas if the file says so; quotes hold either."""
    pattern = r'\s*(?:"([^"]*)"|([^,]+))' if commas else r'"([^"]*)"|(\S+)'
    words: list[str] = []
    for quoted, bare in re.findall(pattern, text):
        whole = quoted or commas or bare in known
        words += [quoted or bare.strip()] if whole else bare.split(",")
    return list(filter(None, words))


def _tiers(lines: list[_Line], resolved: Resolver) -> tuple[list[list[str]], list[Pair]]:
    """The tiers, and the edges that their marks forbid."""
    members: dict[int, dict[str, None]] = {}
    marks: dict[int, str] = {}
    for number, text in lines:
        if not (match := _TIER.fullmatch(text)):
            raise InputError(
                f"Line {number}, {text[:40]!r}, is not a tier such as '1 age sex'."
                + nearest(text, _SECTIONS)
            )
        rank, words = int(match[1]), resolved(_Line(number, match[3] or ""))
        members.setdefault(rank, {}).update(dict.fromkeys(itertools.chain(*words)))
        marks[rank] = marks.get(rank, "") + match[2]
    tiers = [list(members[rank]) for rank in sorted(members)]
    barred: list[Pair] = []
    for place, rank in enumerate(sorted(members)):
        if "*" in marks[rank]:
            _add(barred, tiers[place], tiers[place])
        if "-" in marks[rank]:
            _add(barred, tiers[place], list(itertools.chain(*tiers[place + 2 :])))
    return list(filter(None, tiers)), barred


def _pairs(edges: list[_Line], groups: list[_Line], resolved: Resolver) -> list[Pair]:
    """An edge is one line of two names. A group is a line of causes and a line of effects."""
    pairs: list[Pair] = []
    for line in edges:
        if len(ends := resolved(line)) != 2:
            raise InputError(
                f"Line {line.number}, {line.text[:40]!r}, is not a cause and an effect. Put "
                f"quotes around a name with spaces.{nearest(line.text, _SECTIONS)}"
            )
        _add(pairs, *ends)
    if len(groups) % 2:
        raise InputError(f"The group on line {groups[-1].number} lacks its line of effects.")
    for both in zip(groups[::2], groups[1::2], strict=True):
        _add(pairs, *(list(itertools.chain(*resolved(line))) for line in both))
    return list(dict.fromkeys(pairs))


def _add(pairs: list[Pair], causes: list[str], effects: list[str]) -> None:
    enforce("max_rows", len(pairs) + len(causes) * len(effects), "edges")
    pairs += [(a, b) for a in causes for b in effects if a != b]
