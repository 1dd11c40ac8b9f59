"""Kernels that choose one node's causes among the nodes of lower rank.

A search meets the same sets of causes again and again. Their local scores do not depend on the
order, so they are cached.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from jupyter_causal.engine.order_search.scoring import (
    CANDIDATES,
    LENGTH,
    SCORE,
    TIE,
    WEAKEST,
    Scorer,
    local_score,
)
from jupyter_causal.engine.runtime.compiled import kernel_part
from jupyter_causal.tables.convert.matrices import Array


class Selector(NamedTuple):
    """Each node's rank, and a cache of local scores.

    The key of a regression combines random `salts` for its causes (row 0) and its node (row 1).
    A row of `places` holds a key and where its record begins in `cache`. The last row says
    how much of that array is in use.
    """

    scorer: Scorer
    rank: Array
    backup: Array
    salts: Array
    places: Array
    cache: Array


@kernel_part
def select(selector: Selector, node: int, rules: Array, causes: Array, wanted: Array) -> float:
    """Improve `causes` by forward and backward steps, and return the score.

    `wanted` is set for each node, of any rank, that is worth trying beside the final causes.
    """
    rank, known, count = selector.rank, selector.cache, 0
    for i in range(1, causes[0] + 1):
        if rank[causes[i]] < rank[node]:
            count += 1
            causes[count] = causes[i]
    causes[0], score = count, math.inf
    while True:
        at = _cached(selector, node, rules, causes)
        if known[at + WEAKEST] >= 0:
            for i in range(1, causes[0]):
                if causes[i] == known[at + WEAKEST]:
                    causes[i] = causes[causes[0]]
            causes[0] -= 1
            continue
        if known[at + SCORE] > score - TIE:
            copy_set(selector.backup, causes)
            return score
        score, best, highest = known[at + SCORE], -1, -math.inf
        for other in range(len(wanted)):
            wanted[other] = False
        for i in range(at + CANDIDATES, at + int(known[at + LENGTH]), 2):
            other = int(known[i])
            wanted[other] = True
            if rank[other] < rank[node] and known[i + 1] > highest + TIE:
                best, highest = other, known[i + 1]
        if best < 0:
            return score
        copy_set(causes, selector.backup)
        causes[0] += 1
        causes[causes[0]] = best


@kernel_part
def copy_set(source: Array, target: Array) -> None:
    for i in range(source[0] + 1):
        target[i] = source[i]


@kernel_part
def _cached(selector: Selector, node: int, rules: Array, causes: Array) -> int:
    """Where the record of this regression begins. A full cache is emptied."""
    places, known, key = selector.places, selector.cache, selector.salts[1, node]
    for i in range(1, causes[0] + 1):
        key ^= selector.salts[0, causes[i]]
    row = key % (len(places) - 1)
    if places[row, 0] != key:
        if places[-1, 1] + CANDIDATES + 2 * len(rules) > len(known):
            for each in range(len(places)):
                places[each, 0] = places[each, 1] = 0
        at = places[-1, 1]
        local_score(selector.scorer, node, rules, causes, known[at:])
        places[row, 0], places[row, 1], places[-1, 1] = key, at, at + int(known[at + LENGTH])
    return int(places[row, 1])
