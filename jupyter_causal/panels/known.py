"""What the user knows about the graph, as she builds it up statement by statement."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from jupyter_causal.basics.errors import InputError, counted, joined, listed
from jupyter_causal.basics.files import as_path
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.formats import read_graph, read_text
from jupyter_causal.graphs.knowledge_file import read_knowledge
from jupyter_causal.reading.sources import about

_MOST_SHOWN = 12


@dataclass(frozen=True)
class Known:
    """A later statement about a pair, or about a variable's tier, replaces the earlier one."""

    required: tuple[Pair, ...] = ()
    forbidden: tuple[Pair, ...] = ()
    tiers: tuple[tuple[str, ...], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.required or self.forbidden or self.tiers)

    def options(self) -> dict[str, Any]:
        tiers = [list(tier) for tier in self.tiers]
        stated = {
            "required": list(self.required),
            "forbidden": list(self.forbidden),
            "tiers": tiers,
        }
        return {option: value for option, value in stated.items() if value}

    @staticmethod
    def of(options: Mapping[str, Any]) -> Known:
        """The inverse of `options`."""
        stated = (options.get(name, ()) for name in ("required", "forbidden", "tiers"))
        return Known(*(tuple(map(tuple, items)) for items in stated))

    def stating(self, required: Sequence[Pair] = (), forbidden: Sequence[Pair] = ()) -> Known:
        pairs = set(map(frozenset, (*required, *forbidden)))

        def others(stated: Iterable[Pair]) -> list[Pair]:
            return [pair for pair in stated if frozenset(pair) not in pairs]

        return replace(
            self,
            required=(*others(self.required), *required),
            forbidden=(*others(self.forbidden), *forbidden),
        )

    def placing(self, names: Sequence[str], place: float | None) -> Known:
        """Move variables to the tier at `place`, to a new one if there is none, or out of all."""
        tiers: dict[float, list[str]] = {
            rank: [name for name in tier if name not in names]
            for rank, tier in enumerate(self.tiers)
        }
        if place is not None:
            tiers[place] = [*tiers.get(place, ()), *names]
        return replace(self, tiers=tuple(tuple(tiers[at]) for at in sorted(tiers) if tiers[at]))

    def among(self, names: Collection[str]) -> Known:
        kept = set(names)
        tiers = (tuple(name for name in tier if name in kept) for tier in self.tiers)
        return Known(
            tuple(filter(kept.issuperset, self.required)),
            tuple(filter(kept.issuperset, self.forbidden)),
            tuple(filter(None, tiers)),
        )

    def with_file(self, path: str, names: Sequence[str], notes: Notes) -> Known:
        """Add a Tetrad knowledge file, whose tiers replace these, or a graph's arrows."""
        source = as_path(path)
        with about(source):
            text = read_text(source, Notes())
        if re.search(r"(?im)^\s*/knowledge", text):
            required, forbidden, tiers = read_knowledge(source, names, notes)
            known = self.stating(required, forbidden)
            return replace(known, tiers=tuple(map(tuple, tiers)) or self.tiers)
        graph, variables = read_graph(source, None, notes), set(names)
        arrows = list(filter(variables.issuperset, graph.directed))
        if not arrows:
            raise InputError(f"{source.name} has no arrow between two of the variables.")
        if unknown := [name for name in graph.nodes if name not in variables]:
            summary = f"Left out {listed(unknown)} of {source.name}, which are not variables."
            notes.caution("unknown-names", summary, summary, columns=unknown)
        if graph.undirected:
            lines = counted(len(set(map(frozenset, graph.undirected))), "edge")
            summary = f"Left out {lines} of {source.name} with no direction."
            notes.caution("undirected-knowledge", summary, summary)
        return self.stating(required=arrows)

    def sentences(self) -> list[str]:
        forbidden = set(self.forbidden)
        groups = {
            "Required": [f"{a} → {b}" for a, b in self.required],
            "No edge": [f"{a} — {b}" for a, b in self.forbidden if a < b and (b, a) in forbidden],
            "If linked, then": [f"{b} → {a}" for a, b in self.forbidden if (b, a) not in forbidden],
            **{f"Tier {rank}": list(tier) for rank, tier in enumerate(self.tiers, 1)},
        }
        return [
            f"{title}: {joined(items, _MOST_SHOWN)}" for title, items in groups.items() if items
        ]
