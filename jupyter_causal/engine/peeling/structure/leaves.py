"""The two loops of Algorithm 3 of Li, Shen and Pan, on ``strength[variable, intervention]``."""

from __future__ import annotations

import math

from jupyter_causal.engine.runtime.compiled import kernel, kernel_part
from jupyter_causal.tables.convert.matrices import Array

UNKNOWN = -1


@kernel
def peel_leaves(
    strength: Array,
    barely: float,
    stated: Array,
    reach: Array,
    owner: Array,
    clean: Array,
    rounds: Array,
) -> None:
    """Round by round, give each intervention that moves one variable alone to it, and peel that.

    `reach` counts the unpeeled variables that an intervention moves, and is 0 once it is out of
    play. The outputs are `owner`, whether an instrument was `clean` of other effects when it was
    given away, and the `rounds` in which the variables were peeled (0 for never).

    Where no intervention moves one variable alone, which the paper excludes, only the variable
    whose instrument has the weakest second effect is peeled.
    """
    p, q = strength.shape
    for round_ in range(1, p + 1):
        fewest = p + 1
        for i in range(q):
            if 0 < reach[i] < fewest:
                fewest = reach[i]
        if fewest > p:
            return
        clearest, doubt = 0, math.inf
        for i in range(q):
            if reach[i] == fewest:
                owner[i], second = _target(strength, rounds, i, stated[i])
                if second < doubt:
                    clearest, doubt = owner[i], second
        for i in range(q):
            if reach[i] == fewest and fewest > 1 and owner[i] != clearest:
                owner[i] = -1
            elif reach[i] == fewest:
                reach[i], rounds[owner[i]] = 0, round_
                clean[i] = fewest == 1 or _only_chance_left(strength, rounds, i, owner[i], barely)
        for j in range(p):
            for i in range(q if rounds[j] == round_ else 0):
                if reach[i] and stated[i] == j:
                    reach[i], owner[i] = 0, j
                elif reach[i] and strength[j, i] > 0:
                    reach[i] -= 1


@kernel_part
def _target(strength: Array, rounds: Array, i: int, stated: int) -> tuple[int, float]:
    """The unpeeled variable that `i` moves most, or the stated one, and its effect on the next."""
    target, first, second = stated, 0.0 if stated == UNKNOWN else math.inf, 0.0
    for j in range(len(rounds)):
        if not rounds[j] and j != stated and strength[j, i] > second:
            second = min(first, strength[j, i])
            if strength[j, i] > first:
                first, target = strength[j, i], j
    return target, second


@kernel_part
def _only_chance_left(strength: Array, rounds: Array, i: int, target: int, barely: float) -> bool:
    """Erase effects that were barely selected and are under half the first. Is none left?"""
    clean = True
    for j in range(len(rounds)):
        if not rounds[j] and strength[j, i] < min(barely, strength[target, i] / 2):
            strength[j, i] = 0.0
        clean &= rounds[j] > 0 or strength[j, i] == 0
    return clean


@kernel
def pass_up(strength: Array, owner: Array, rounds: Array, below: Array, ancestors: Array) -> None:
    """A variable is an ancestor of those peeled earlier, or never, that all its instruments move.

    Leaves come first, so that the descendants of each child are complete when they are passed on.
    `below` is work space.
    """
    p, q = strength.shape
    for round_ in range(1, p + 1):
        for j in range(p):
            if rounds[j] != round_:
                continue
            for k in range(p):
                below[k] = rounds[k] < round_
            for i in range(q):
                for k in range(p if owner[i] == j else 0):
                    below[k] &= strength[k, i] > 0
            for k in range(p):
                if below[k] and not ancestors[j, k]:
                    ancestors[j, k] = True
                    for further in range(p):
                        ancestors[j, further] |= ancestors[k, further]
