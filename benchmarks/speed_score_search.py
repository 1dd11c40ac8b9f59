"""The score search beside andrey-core's BOSS, and what is built on it."""

import math
from functools import partial

import jupyter_causal as jc
from benchmarks.harness import Case
from jupyter_causal.engine.score_search.searching import coefficient_cost
from tests.engine.score_search.oracle import network


def ours(p, neighbours):
    return partial(jc.score_search, network(p, neighbours)[0], progress=False)


def andrey_core(p, neighbours):
    """With the same cost for a coefficient, so that both search the same score."""
    import andrey

    penalty = coefficient_cost("auto", 1000, p) / math.log(1000)
    return partial(andrey.boss, network(p, neighbours)[0].to_numpy(), lambda_value=penalty)


def resamples():
    return partial(jc.stability, network(50, 4)[0], "score-search", progress=False)


def check(p):
    return partial(jc.check_graph, *network(p, 4), progress=False)


def warm_up():
    data = network(10, 2)[0]
    jc.check_graph(data, jc.score_search(data))


CASES = [
    Case(
        "score_search, p = 100, 8 neighbours, n = 1000",
        partial(ours, 100, 8),
        "andrey-core",
        partial(andrey_core, 100, 8),
    ),
    Case("score_search, p = 1000, 4 neighbours, n = 1000", partial(ours, 1000, 4), warm_up=warm_up),
    Case(
        "stability of score_search, 100 resamples, p = 50, 4 neighbours", resamples, warm_up=warm_up
    ),
    Case("check_graph, p = 100, n = 1000", partial(check, 100)),
]
