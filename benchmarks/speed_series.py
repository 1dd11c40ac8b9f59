"""Graphs of time series, beside the PCMCI+ of andrey-core and of tigramite."""

from functools import partial

import jupyter_causal as jc
from benchmarks.harness import Case


def table(p):
    return jc.simulate.series(p, 4000, lags=3).data


def ours(p):
    return partial(jc.score_search, table(p), time="time", lags=3, progress=False)


def andrey_core():
    import andrey

    return partial(andrey.pcmciplus, table(25).drop(columns="time").to_numpy(), tau_max=3)


def tigramite():
    from benchmarks import validate_series

    return partial(validate_series.tigramite, table(25), 3)


def panel():
    data = jc.simulate.series(10, 10, groups=200).data
    return partial(jc.score_search, data, time="time", lags=2, groups="group", progress=False)


def warm_up():
    jc.score_search(jc.simulate.series().data, time="time", lags=2, progress=False)


SIZE = "score_search, 25 series, 3 lags, 4,000 steps"
CASES = [
    Case(SIZE, partial(ours, 25), "andrey-core", andrey_core),
    Case(SIZE, partial(ours, 25), "tigramite", tigramite),
    Case("score_search, 200 series, 3 lags, 4,000 steps", partial(ours, 200), warm_up=warm_up),
    Case("score_search, 10 series, 2 lags, 200 firms by 10 years", panel),
]
