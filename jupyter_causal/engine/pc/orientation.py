"""From a skeleton to a graph: knowledge first, then colliders, then Meek's rules."""

from __future__ import annotations

from collections.abc import Sequence

from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.pc.colliders import Vote
from jupyter_causal.engine.pc.results import Conflict
from jupyter_causal.engine.pc.skeleton import links
from jupyter_causal.graphs.graph import CausalGraph, checked_graph
from jupyter_causal.graphs.knowledge import Knowledge
from jupyter_causal.graphs.meek import Pdag, close_cautiously, orient_together
from jupyter_causal.tables.convert.matrices import Array

Triple = tuple[str, str, str]
_OR_TIERS = " or lead back to an earlier tier"


def orient(
    adjacent: Array,
    votes: list[Vote],
    knowledge: Knowledge,
    names: Sequence[str],
    columns: Sequence[str],
) -> tuple[CausalGraph, list[Conflict], list[Triple]]:
    """The graph on `columns`, its conflicts, and the triples on which the vote was tied.

    Each step directs all its edges at once and leaves the disputed ones alone, so that neither
    the order nor the names of the variables decide a dispute.
    """
    lines = [(names[a], names[b]) for a, b in links(adjacent)]
    gates, through_gates = knowledge.gates(names)
    pdag = Pdag([*names, *gates], through_gates, lines)
    known = knowledge.required or knowledge.forbidden or knowledge.tiers
    conflicts = _impose(pdag, lines, knowledge) if known else []
    dropped = {pair for conflict in conflicts for pair in (conflict.pair, conflict.pair[::-1])}

    wanted: set[Pair] = set()
    open_paths: set[Triple] = set()
    tied: list[Triple] = []
    for vote in votes:
        a, middle, b = triple = names[vote.x], names[vote.middle], names[vote.y]
        if dropped and not dropped.isdisjoint([(a, middle), (b, middle)]):
            continue
        if vote.tied:
            tied.append(triple)
        elif not vote.collider:
            open_paths.update([triple, (b, middle, a)])
        elif against := [end for end in (a, b) if end in pdag.children[middle]]:
            reason = (
                f"The data suggest {a} → {middle} ← {b}, but the background knowledge directs "
                f"{middle} → {against[0]}. The knowledge was followed."
            )
            conflicts.append(Conflict("knowledge", (middle, against[0]), reason))
        else:
            wanted.update((end, middle) for end in (a, b) if end in pdag.lines[middle])

    disputed = orient_together(pdag, wanted)
    for a, b in disputed:
        if (a, b) in wanted and (b, a) in wanted:
            reason = "Colliders direct this edge both ways, so it is left undirected."
            conflicts.append(Conflict("colliders", (a, b), reason))
        else:
            reason = f"Its collider would close a cycle{_OR_TIERS * bool(gates)}: left undirected."
            conflicts.append(Conflict("cycle", (a, b), reason))
    # Only a path that the data found open may pass an arrow on: not one across a forbidden edge.
    for pair in close_cautiously(pdag, lambda *triple: triple not in open_paths, disputed):
        reason = (
            "The arrows around this edge direct it both ways, or so as to close a cycle"
            f"{_OR_TIERS * bool(gates)}. It is left undirected."
        )
        conflicts.append(Conflict("rules", pair, reason))
    return checked_graph((pdag.subgraph(names) if gates else pdag).parts(columns)), conflicts, tied


def _impose(pdag: Pdag, lines: list[Pair], knowledge: Knowledge) -> list[Conflict]:
    """Direct the edges that may go only one way, and remove those that may go neither."""
    one_way, dropped = [], []
    for a, b in lines:
        ways = [pair for pair in ((a, b), (b, a)) if knowledge.allows(*pair)]
        if sure := [way for way in ways if way in knowledge.required or knowledge.earlier(*way)]:
            pdag.orient(*sure[0])
        elif len(ways) == 1:
            one_way += ways
        elif not ways:
            dropped.append(((a, b), "neither direction is allowed"))
    why = "its one allowed direction would close a cycle or lead back to an earlier tier"
    dropped += [(pair, why) for pair in orient_together(pdag, one_way)]
    conflicts = []
    for (a, b), why in dropped:
        pdag.lines[a].remove(b)
        pdag.lines[b].remove(a)
        reason = f"No set separates this pair, but the edge is left out: {why}."
        conflicts.append(Conflict("forbidden", (a, b), reason))
    return conflicts
