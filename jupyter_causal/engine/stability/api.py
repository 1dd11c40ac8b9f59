"""The public function `stability`."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed, nearest
from jupyter_causal.basics.names import Pair, one_name
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.basics.options import choice, probability, resamples
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.basics.shared_options import (
    documented,
)
from jupyter_causal.engine.pc import pc
from jupyter_causal.engine.peeling.glm import peel_glm
from jupyter_causal.engine.peeling.linear.api import peel
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.subsamples import Subsamples
from jupyter_causal.engine.score_search import score_search
from jupyter_causal.engine.stability.result import Stability
from jupyter_causal.engine.stability.tally import Shares, Tally
from jupyter_causal.engine.total_effects import total_effects
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.coding import is_categorical
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data, as_frame
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.roles.assignment import resolve_role

_METHODS: dict[str, Callable[..., Any]] = {
    "score-search": score_search,
    "pc": pc,
    "peel": peel,
    "peel-glm": peel_glm,
    "total-effects": total_effects,
}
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
    groups: str | None = None,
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
        The consensus has the edges, and the arrows, of more than this share of the resamples.
    groups
        The rows of one group are drawn together.
    **options
        The method's own arguments, such as `instruments`, `alpha` or `tiers`.

    Returns
    -------
    Stability
        With the consensus as `graph`, and each pair's shares in `to_frame()`.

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
    groups = None if groups is None else one_name("groups", groups, list(frame.columns))
    fit = _Fit.checked(name, options, seed, groups)

    with job:
        job.report("Fitting all rows")
        with quiet():
            full = fit.result(frame, n_jobs)
            frame, fit = fit.on_one_table(frame, full.graph.nodes)
        for message in full.warnings:
            notes.warn(message)
        subsamples = Subsamples(
            frame,
            seed,
            fraction,
            groups=None if groups is None else _codes(frame[groups]),
            strata=_labels(frame, fit.options),
        )
        n_each = _rows_in_each(subsamples, notes)
        tally, live = Tally(full.graph.nodes), _Live(job, count)
        job.report("Resamples", 0, count)
        for done, graph in subsamples.refits(fit, count, job, notes):
            tally.add(graph)
            live.report(done, tally)

    consensus = tally.consensus(min_share)
    return Stability(
        graph=consensus,
        full_graph=full.graph,
        edges=_table(tally.shares(), consensus),
        n_used=tally.count,
        n=len(frame),
        n_each=n_each,
        options={
            "method": name,
            "n_resamples": count,
            "fraction": fraction,
            "min_share": min_share,
            "groups": groups,
            "seed": seed,
            "method_options": full.options,
        },
        **notes.fields(),
    )


def _name_of(method: object) -> str:
    for name, function in _METHODS.items():
        if method is function:
            return name
    return choice(
        "method", method.replace("_", "-") if isinstance(method, str) else method, _METHODS
    )


@dataclass(frozen=True)
class _Fit:
    """A method with its options, from a frame to a graph. It is not shown the column `dropped`."""

    method: str
    options: dict[str, Any]
    dropped: str | None

    @staticmethod
    def checked(method: str, options: dict[str, Any], seed: int, groups: str | None) -> _Fit:
        own = dict(inspect.signature(_METHODS[method]).parameters)
        del own["data"]
        if unknown := [name for name in options if name not in own]:
            raise InputError(f"{method} has no option {unknown[0]!r}.{nearest(unknown[0], own)}")
        needed = [name for name, its in own.items() if its.default is inspect.Parameter.empty]
        if absent := [name for name in needed if name not in options]:
            raise InputError(f"{method} needs {listed(absent)}. Pass each by name.")
        shared = {"seed": seed, "groups": groups, "n_jobs": 1, "progress": False}
        options = options | {name: value for name, value in shared.items() if name in own}
        # A generator would serve the first fit only.
        options = {k: list(v) if isinstance(v, Iterator) else v for k, v in options.items()}
        return _Fit(method, options, None if "groups" in own else groups)

    def on_one_table(self, frame: pd.DataFrame, nodes: list[str]) -> tuple[pd.DataFrame, _Fit]:
        """With instruments and covariates joined to the frame, so that they share its draws."""
        options = self.options | {"variables": nodes}
        partly = options.get("missing", "error") != "error"
        for role, prefix in ("instruments", "Z"), ("covariates", "C"):
            if options.get(role) is not None:
                frame, options[role] = resolve_role(
                    frame, options[role], role, prefix, Notes(), partly
                )
        return frame, _Fit(self.method, options, self.dropped)

    def result(self, frame: pd.DataFrame, n_jobs: int = 1) -> Any:
        frame = frame if self.dropped is None else frame.drop(columns=self.dropped)
        workers = {"n_jobs": n_jobs} if "n_jobs" in self.options else {}
        return _METHODS[self.method](frame, **self.options | workers)

    def __call__(self, frame: pd.DataFrame) -> CausalGraph:
        return self.result(frame).graph


class _Live:
    """Reports each resample, and now and then the graph so far."""

    def __init__(self, job: Job, total: int) -> None:
        self._job, self._total = job, total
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
            ]
            if len(firm) <= _MOST_EDGES:
                self._graph = CausalGraph(graph.nodes, graph.directed, graph.undirected + faint)
                self._support = tally.support(self._graph)
        self._job.report("Resamples", done, self._total, graph=self._graph, support=self._support)


def _codes(column: pd.Series) -> Array:
    return pd.factorize(column.map(str))[0]


def _labels(frame: pd.DataFrame, options: dict[str, Any]) -> Array | None:
    """The experiment of each row, if the instruments are one column of labels."""
    names = options.get("instruments") or []
    if len(names) != 1:
        return None
    column = frame[names[0]]
    return _codes(column) if is_categorical(column) or 4 * column.nunique() <= len(frame) else None


def _rows_in_each(subsamples: Subsamples, notes: Notes) -> int:
    n, kept = len(subsamples.frame), len(subsamples.rows(0))
    if kept == n:
        raise InputError(
            f"Every resample would hold all {counted(n, 'row')}. Each label or group needs several "
            "rows, or fraction must be smaller."
        )
    if subsamples.groups is None and kept / n > (1 + subsamples.fraction) / 2:
        notes.warn(
            f"Many labels have one row, which is always kept, so a resample has {kept:,} of the "
            f"{n:,} rows. The edges look more stable than they are."
        )
    return kept


def _table(shares: list[Shares], consensus: CausalGraph) -> pd.DataFrame:
    marks = {frozenset(pair): "--" for pair in consensus.undirected}
    marks |= {frozenset(pair): "->" for pair in consensus.directed}
    table = pd.DataFrame(shares, columns=Shares._fields).astype(
        dict.fromkeys(Shares._fields[2:], float)
    )
    return table.assign(consensus=[marks.get(frozenset(row[:2]), "none") for row in shares])
