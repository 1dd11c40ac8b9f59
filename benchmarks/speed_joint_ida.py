"""Speed of joint-IDA's exact weights and of the screen."""

import contextlib
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

import jupyter_causal as jc
from benchmarks.harness import Case


def chordal_graph(p, seed=0):
    """Each new node joins up to three nodes of an earlier clique."""
    rng = np.random.default_rng(seed)
    cliques, lines = [["X1"]], []
    for node in (f"X{j + 1}" for j in range(1, p)):
        joined = list(rng.permutation(cliques[rng.integers(len(cliques))])[: rng.integers(1, 4)])
        lines += [(other, node) for other in joined]
        cliques.append([*joined, node])
    return jc.CausalGraph([clique[-1] for clique in cliques], [], lines)


def noise(graph):
    values = np.random.default_rng(0).standard_normal((1000, len(graph.nodes)))
    return pd.DataFrame(values, columns=graph.nodes)


def chordal_weights(p=200, ranks=(0, 1)):
    """Intervene on the nodes with these `ranks` by number of neighbours."""
    graph = chordal_graph(p)
    hubs = list(pd.Series(np.ravel(graph.undirected)).value_counts().index[list(ranks)])
    return partial(jc.joint_ida, noise(graph), hubs, f"X{p}", graph=graph, progress=False)


def clique_refusal(p=50):
    nodes = [f"X{j + 1}" for j in range(p)]
    graph = jc.CausalGraph(nodes, [], combinations(nodes, 2))
    data = noise(graph)

    def run():
        with contextlib.suppress(jc.InputError):
            jc.joint_ida(data, nodes[:2], nodes[2], graph=graph, progress=False)

    return run


def screen(p=100, method="rrc"):
    data = jc.simulate.joint_ida(p).data
    return partial(jc.effect_screen, data, f"X{p}", size=2, method=method, progress=False)


CASES = [
    Case("joint_ida, the two hubs of a chordal component of 200", chordal_weights),
    Case("joint_ida, its second and third hubs", partial(chordal_weights, 200, (1, 2))),
    Case(
        "joint_ida, two of its ordinary nodes",
        partial(chordal_weights, 200, (40, 41)),
    ),
    Case("joint_ida, refusing a clique of 50", clique_refusal),
    Case("effect_screen with PC, all pairs, p = 100, n = 1000, RRC", screen),
    Case("effect_screen with PC, all pairs, p = 100, MCD", partial(screen, 100, "mcd")),
    Case("effect_screen with PC, all pairs, p = 1000, n = 1000, RRC", partial(screen, 1000)),
]
