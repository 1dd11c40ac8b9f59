"""The public function `stability`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from jupyter_causal.basics.catalogue import GRAPH_METHODS
from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.names import Names, Pair
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.basics.options import choice, probability, resamples
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.basics.shared_options import Auto, documented
from jupyter_causal.engine.lagged.window import Past, past_of, with_lag_column
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.rows import Structure
from jupyter_causal.engine.sample.subsamples import Subsamples
from jupyter_causal.engine.stability.refits import Refit
from jupyter_causal.engine.stability.result import Stability
from jupyter_causal.engine.stability.tally import Shares, Tally
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data, as_frame

# The live graph: how often it is renewed, the share from which it shows an edge, and its size.
_RENEWALS, _FAINTEST, _MOST_EDGES = 20, 0.2, 200


@documented
def stability(
    data: Data,
    method: str | Callable[..., Any],
    *,
    n_resamples: int = 100,
    fraction: float = 0.5,
    min_share: float = 0.5,
    time: Names | None = None,
    lags: int | Auto = 0,
    groups: str | None = None,
    trend: bool = False,
    seasons: float | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
    **options: Any,
) -> Stability:
    """Refit a graph method on random halves of the rows, and count how often it finds each edge.

    This shows what sampling noise does to the graph. A stable edge can still be wrong: a hidden
    cause, or a method that does not suit the data, misleads every resample alike.

    Parameters
    ----------
    data
        With one column of labels as instruments, each label keeps its share of the rows.
    method : {"score-search", "pc", "peel", "peel-glm", "total-effects"}
        The method, by name or as its function.
    n_resamples : int
        The number of refits.
    fraction : float
        The share of the rows in each, drawn without replacement. A larger one loses fewer weak
        edges, but makes the resamples more alike.
    min_share : float
        The consensus has the edges of more than this share of the resamples. Among those, an arrow
        must also lead the other answers by this share: by default, three to one.
    time
        Blocks of consecutive rows are drawn, each with its own past.
    groups
        The rows of one group are drawn together, and the method is given the groups too.
    **options
        The method's own arguments, such as `instruments`, `alpha` or `tiers`.

    Returns
    -------
    Stability
        With the consensus as `graph`, and each pair's shares in `to_frame()`.

    See Also
    --------
    check_graph : Whether the data reject a graph.
    compare : Where the graphs of several methods agree.

    Notes
    -----
    This is stability selection by subsampling. A share is not the probability that an edge is true.

    A block of time is about as long as the square root of the number of steps. A panel of ten
    groups or more is drawn by group, and one of fewer by blocks of time. With ``lags="auto"``, the
    number that all the rows give is used in every resample.

    References
    ----------
    Meinshausen and Bühlmann (2010), "Stability selection", JRSS B 72.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> data = jc.simulate.joint_ida(n=2000, graph="example").data
    >>> jc.stability(data, "score-search", n_resamples=20).shares("X3", "X6")["absent"]
    0.0
    """
    notes, job = Notes(stability), Job(n_jobs, progress)
    name = _name_of(method)
    count, seed = resamples(n_resamples), checked_seed(seed)
    fraction, min_share = probability("fraction", fraction), probability("min_share", min_share)
    if isinstance(data, Covariance):
        raise InputError("Resampling needs the rows of the data, but data is a Covariance.")
    frame = as_frame(data, notes)
    structure = Structure(time, lags, groups, trend, seasons).checked()
    fit = Refit.checked(name, options, seed, structure)

    with job:
        job.report("Fitting all rows")
        with quiet():
            fit, full = _fitted(fit, frame, n_jobs, notes)
            fit, subsamples = fit.resampling(frame, full, seed, fraction)
        for note in full.notes:
            notes.add(note, warn=note.detail in full.warnings)
        past = past_of(full.graph.nodes, full.options.get("lags", 0))
        n_each = _rows_in_each(subsamples, notes)
        tally, live = Tally(full.graph.nodes, past), _Live(job, count, past)
        job.report("Resamples", 0, count)
        for done, graph in subsamples.refits(fit, count, job, notes):
            tally.add(graph)
            live.report(done, tally)

    consensus = tally.consensus(min_share)
    return Stability(
        graph=consensus,
        full_graph=full.graph,
        edges=_table(tally.shares(), consensus, past),
        n_used=tally.count,
        n=getattr(full, "n", None) or len(frame),
        block=subsamples.block,
        _sample=full._sample,
        n_each=n_each,
        options={
            "method": name,
            "n_resamples": count,
            "fraction": fraction,
            "min_share": min_share,
            "groups": structure.groups,
            "seed": seed,
            "method_options": full.options,
        },
        **notes.fields(),
    )


def _name_of(method: object) -> str:
    known = {each.subcommand: each for each in GRAPH_METHODS.values()}
    if callable(method):
        method = next((name for name, each in known.items() if each.function is method), method)
    return choice("method", method.replace("_", "-") if isinstance(method, str) else method, known)


def _fitted(fit: Refit, frame: pd.DataFrame, n_jobs: int, notes: Notes) -> tuple[Refit, Any]:
    """The fit of all rows. Groups that the method cannot model still decide what is drawn."""
    try:
        return fit, fit.result(frame, n_jobs)
    except InputError as error:
        if fit.structure.is_timed or "groups" not in fit.options:
            raise
        notes.info(
            "groups-pooled",
            "The method could not use the groups, so it compared rows across them.",
            f"The groups of {fit.structure.groups!r} were drawn whole, but the method compared "
            f"rows across them, since it refused to use them: {error}",
            warn=False,
        )
    fit = fit.pooled()
    return fit, fit.result(frame, n_jobs)


class _Live:
    """Reports each resample, and now and then the graph so far."""

    def __init__(self, job: Job, total: int, past: Past) -> None:
        self._job, self._total, self._past = job, total, past
        self._graph: CausalGraph | None = None
        self._support: dict[Pair, float] | None = None

    def report(self, done: int, tally: Tally) -> None:
        if (self._total - done) % math.ceil(self._total / _RENEWALS) == 0:
            graph = tally.consensus(0.5)
            firm = set(map(frozenset, graph.directed + graph.undirected))
            faint = [
                (row.cause, row.effect)
                for row in tally.shares()[:_MOST_EDGES]
                if row.absent <= 1 - _FAINTEST and frozenset(row[:2]) not in firm
                if row.cause not in self._past
            ]
            if len(firm) <= _MOST_EDGES:
                lines = graph.undirected + faint
                self._graph = CausalGraph(graph.nodes, graph.directed, lines, lagged=graph.lagged)
                self._support = tally.support(self._graph)
        self._job.report("Resamples", done, self._total, graph=self._graph, support=self._support)


def _rows_in_each(subsamples: Subsamples, notes: Notes) -> int:
    n, kept = len(subsamples.frame), len(subsamples.drawn(0))
    if kept == n:
        raise InputError(
            f"Every resample would hold all {counted(n, 'row')}. Each label or group needs several "
            "rows, or fraction must be smaller."
        )
    if subsamples.groups is None and kept / n > (1 + subsamples.fraction) / 2:
        notes.caution(
            "rows-always-kept",
            "Many labels have one row, so the edges look more stable than they are.",
            f"Many labels have one row, which is always kept, so a resample has {kept:,} of the "
            f"{n:,} rows. The edges look more stable than they are.",
        )
    return kept


def _table(shares: list[Shares], consensus: CausalGraph, past: Past) -> pd.DataFrame:
    marks = {frozenset(pair): "--" for pair in consensus.undirected}
    marks |= {frozenset(pair): "->" for pair in consensus.unrolled().directed}
    table = pd.DataFrame(shares, columns=Shares._fields).astype(
        dict.fromkeys(Shares._fields[2:], float)
    )
    table = table.assign(consensus=[marks.get(frozenset(row[:2]), "none") for row in shares])
    return with_lag_column(table, past) if past else table
