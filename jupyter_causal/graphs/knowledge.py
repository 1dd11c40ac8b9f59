"""Background knowledge: required edges, forbidden edges and tiers."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Pair, as_list, name_pairs, repeated, some_names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.graph import find_cycle
from jupyter_causal.graphs.knowledge_file import read_knowledge


@dataclass(frozen=True)
class Knowledge:
    """Checked knowledge. `tier` holds the rank of each variable that has one."""

    required: frozenset[Pair]
    forbidden: frozenset[Pair]
    tiers: tuple[tuple[str, ...], ...]
    tier: dict[str, int]

    def earlier(self, a: str, b: str) -> bool:
        return a in self.tier and b in self.tier and self.tier[a] < self.tier[b]

    def allows(self, cause: str, effect: str) -> bool:
        return (cause, effect) not in self.forbidden and not self.earlier(effect, cause)

    def gates(self, names: Sequence[str]) -> tuple[list[str], list[Pair]]:
        """Extra nodes between the tiers, with arrows from each tier through them to the next.

        With these, a directed path from a later tier to an earlier one is a cycle like any other.
        """
        stem = max(names, key=len) + "|"  # Longer than any real name.
        nodes, arrows = [], []
        for rank, (before, after) in enumerate(pairwise(self.tiers)):
            nodes.append(gate := f"{stem}{rank}")
            arrows += [(name, gate) for name in before] + [(gate, name) for name in after]
        return nodes, arrows


def checked_knowledge(
    required: Any, forbidden: Any, tiers: Any, names: Sequence[str], notes: Notes | None = None
) -> Knowledge:
    """Resolve the names and refuse knowledge that no DAG satisfies.

    `tiers` may be the path of a Tetrad knowledge file, whose edges join the others.
    """
    required = name_pairs("required", () if required is None else required, names)
    forbidden = name_pairs("forbidden", () if forbidden is None else forbidden, names)
    if _is_path(tiers):
        stated = read_knowledge(tiers, names, Notes() if notes is None else notes)
        required, forbidden = required + stated.required, forbidden + stated.forbidden
        tiers = stated.tiers
    if isinstance(tiers, str | set | frozenset | dict):
        raise InputError(
            "tiers takes a list of lists of names, earliest first, such as [['A'], ['B', 'C']], "
            "or the path of a Tetrad knowledge file."
        )
    groups = [some_names("tiers", tier, names) for tier in as_list(() if tiers is None else tiers)]
    if twice := repeated(name for group in groups for name in group):
        raise InputError(f"tiers has {listed(twice)} in more than one tier. Give each one tier.")
    ordered = tuple(tuple(sorted(group)) for group in groups if group)
    knowledge = Knowledge(
        frozenset(required),
        frozenset(forbidden),
        ordered,
        {name: rank for rank, group in enumerate(ordered) for name in group},
    )
    if both := sorted(knowledge.required & knowledge.forbidden):
        raise InputError(
            f"The edge {_path(both[0])} is both required and forbidden. Remove it from one."
        )
    if cycle := find_cycle(sorted(knowledge.required)):
        raise InputError(f"The required edges form a cycle, {_path(cycle)}. Remove one of them.")
    gates, arrows = knowledge.gates(names)
    if cycle := find_cycle(sorted(knowledge.required) + arrows):
        raise InputError(
            f"The required {_path(_backward_run(cycle, gates, knowledge))} leads from a later "
            "tier to an earlier one. Change required or tiers."
        )
    return knowledge


def _is_path(tiers: Any) -> bool:
    if isinstance(tiers, str):
        return os.path.isfile(tiers) or any(sign in tiers for sign in "./\\")
    return isinstance(tiers, os.PathLike)


def _backward_run(cycle: list[str], gates: list[str], knowledge: Knowledge) -> list[str]:
    """The stretch of required edges by which a cycle through the gates goes back in time."""
    start = next(place for place, node in enumerate(cycle) if node in gates)
    runs: list[list[str]] = []
    for node in cycle[start:-1] + cycle[:start]:
        if node in gates:
            runs.append([])
        else:
            runs[-1].append(node)
    return next(run for run in runs if knowledge.earlier(run[-1], run[0]))


def _path(nodes: Sequence[str]) -> str:
    return " -> ".join(map(repr, nodes))
