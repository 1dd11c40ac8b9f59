"""Variable names as users give them, resolved against the names that exist."""

from __future__ import annotations

import fnmatch
import os
import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from typing import Any

from jupyter_causal.basics.errors import InputError, listed, nearest

Pair = tuple[str, str]
Names = str | Iterable[str]


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def as_list(value: Any) -> list[Any]:
    """One item or several, as a list. A string is one item."""
    single = isinstance(value, str | bytes | os.PathLike) or not isinstance(value, Iterable)
    return [value] if single else list(value)


def _items(wanted: Any, present: Container[str]) -> list[Any]:
    """A tuple is one name if a column has it, as the columns of a MultiIndex do."""
    return [wanted] if isinstance(wanted, tuple) and str(wanted) in present else as_list(wanted)


def one_name(argument: str, name: object, known: Sequence[str]) -> str:
    if str(name) not in known:
        hint = nearest(name, known) or f" The names are {listed(known)}."
        raise InputError(f"{argument}: there is no variable named {str(name)!r}.{hint}")
    return str(name)


def some_names(argument: str, wanted: Names | None, known: Sequence[str]) -> list[str]:
    """Resolve a name, a glob or a list of them. A real name wins over a glob."""
    present = set(known)
    found: list[str] = []
    for item in map(str, [] if wanted is None else _items(wanted, present)):
        if item in present:
            found.append(item)
        elif any(sign in item for sign in "*?["):
            matches = list(filter(re.compile(fnmatch.translate(item)).match, known))
            if not matches:
                raise InputError(f"{argument}: {item!r} matches none of {listed(known)}.")
            found += matches
        else:
            one_name(argument, item, known)
    if twice := repeated(found):
        raise InputError(f"{argument} names {listed(twice)} more than once. Give each once.")
    return found


def name_pairs(argument: str, pairs: Any, known: Sequence[str]) -> list[Pair]:
    """Resolve (cause, effect) pairs, without repeats. One bare pair is a list of one."""
    items, present = as_list(pairs), set(known)
    if len(items) == 2 and all(isinstance(i, str | int) or str(i) in present for i in items):
        items = [items]
    found: dict[Pair, None] = {}
    for item in items:
        # Graphs bring many pairs that are already right.
        plain = type(item) is tuple and len(item) == 2 and type(item[0]) is type(item[1]) is str
        if plain and item[0] != item[1] and present.issuperset(item):
            found[item] = None
            continue
        ends = [str(end) for end in as_list(item)]
        if len(ends) != 2 or isinstance(item, set | frozenset):
            raise InputError(
                f"{argument} takes (cause, effect) pairs such as [('A', 'B')], not {item!r}."
            )
        cause, effect = (end if end in present else one_name(argument, end, known) for end in ends)
        if cause == effect:
            raise InputError(f"{argument}: {cause!r} cannot have an edge to itself.")
        found[cause, effect] = None
    return list(found)
