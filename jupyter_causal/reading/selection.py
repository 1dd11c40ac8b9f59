"""The part of a file that is asked for: variables by name, and variants by position."""

from __future__ import annotations

import fnmatch
import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from jupyter_causal.basics.errors import InputError, listed, nearest

_GLOB = re.compile(r"[*?[]")
_REGION = re.compile(r"([^\s:]+)(?::(\d[\d,]*)(?:(-)(\d[\d,]*)?)?)?", re.ASCII)


class NameFilter:
    """Names and globs, which a file's variables can be tested against as it is streamed."""

    def __init__(self, items: Sequence[str]) -> None:
        self.items = dict.fromkeys(items)
        globs = [fnmatch.translate(item) for item in items if _GLOB.search(item)]
        self._globs = re.compile("|".join(globs) or "(?!)")

    def __contains__(self, name: str) -> bool:
        return name in self.items or bool(self._globs.match(name))

    def places(self, names: Sequence[str], aliases: Sequence[Iterable[str]] = ()) -> list[int]:
        """Where they are among `names`, in the order asked for. A real name wins over a glob."""
        named: dict[str, list[int]] = {}
        others = ((place, alias) for place, some in enumerate(aliases) for alias in some)
        for place, label in itertools.chain(enumerate(names), others):
            if label in self.items:
                named.setdefault(label, []).append(place)
        for item in self.items:
            if item not in named and _GLOB.search(item):
                fits = re.compile(fnmatch.translate(item)).match
                named[item] = [place for place, name in enumerate(names) if fits(name)]
        if absent := [item for item in self.items if not named.get(item)]:
            raise InputError(
                f"variables: found nothing named {listed(absent)}.{nearest(absent[0], names)}"
            )
        return list(dict.fromkeys(place for item in self.items for place in named[item]))


@dataclass(frozen=True)
class Region:
    """A stretch of a chromosome, with both ends."""

    chromosome: str
    start: float
    end: float

    @staticmethod
    def parsed(text: object) -> Region:
        match = _REGION.fullmatch(str(text).strip()) if isinstance(text, str | int) else None
        if match:
            start = float((match[2] or "0").replace(",", ""))
            one_position = match[2] and not match[3]
            end = start if one_position else float((match[4] or "inf").replace(",", ""))
            if start <= end:
                return Region(chromosome_name(match[1]), start, end)
        raise InputError(f"region must be like 'chr7' or 'chr7:1000-2000', not {text!r}.")


@functools.lru_cache(2**10)
def chromosome_name(name: str) -> str:
    """One spelling for chr7, Chr7 and 7, and for chrM and MT."""
    name = name.upper().removeprefix("CHR")
    return "MT" if name == "M" else name


def distinct(names: Sequence[str]) -> list[str]:
    """A name's repeats get the endings -1, -2, ..., as in AnnData."""
    taken, repeats, result = set(names), Counter[str](), []
    for name in names:
        new = name
        while repeats[name] and new in taken:
            new = f"{name}-{repeats[name]}"
            repeats[name] += new in taken
        repeats[name] += 1
        taken.add(new)
        result.append(new)
    return result
