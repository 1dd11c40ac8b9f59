"""What `joint_ida` and `effect_screen` share: the variables, their graph and their correlations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, Notes, counted, listed
from jupyter_causal.basics.names import Names, some_names
from jupyter_causal.basics.options import choice, probability, whole_number
from jupyter_causal.engine.runtime import ProgressOption
from jupyter_causal.engine.statistics.correlation import (
    EXACTLY,
    KINDS,
    Correlation,
    check_collinearity,
    collinear_groups,
    described_groups,
)
from jupyter_causal.graphs.graph import CausalGraph, as_graph
from jupyter_causal.tables.covariance import Covariance
from jupyter_causal.tables.frames import Data, as_frame
from jupyter_causal.tables.matrices import Array, Table

INDEFINITE = (
    "The rank correlations of some interventions, their parents and the outcome fit no normal "
    "distribution, and were moved to the nearest that do. Those effects are unreliable."
)
_SMALLEST_EIGENVALUE = 1e-3
_FEW_VALUES = 10


def checked_options(
    method: str, correlation: str, alpha: float, missing: str, max_parent_sets: int
) -> dict[str, Any]:
    return {
        "method": choice("method", method, ("rrc", "mcd")),
        "correlation": choice("correlation", correlation, KINDS),
        "alpha": probability("alpha", alpha),
        "missing": choice("missing", missing, ("error", "drop")),
        "max_parent_sets": whole_number("max_parent_sets", max_parent_sets, 1),
    }


def opened(data: Data, notes: Notes) -> tuple[pd.DataFrame | Covariance, list[str]]:
    """The data, read once, and their column names."""
    if isinstance(data, Covariance):
        return data, list(data.frame.columns)
    frame = as_frame(data, notes)
    return frame, list(frame.columns)


def given_graph(source: Any, notes: Notes) -> CausalGraph:
    graph = as_graph(source, "graph")
    instruments = getattr(source, "interventions", None)
    if isinstance(instruments, pd.DataFrame) and instruments.to_numpy().any():
        notes.warn(
            "The graph leaves out its instruments. Those that are correlated, or act on several "
            "variables, confound these effects: to adjust for them, name them in parents=."
        )
    return graph


def chosen_variables(
    variables: Names | None, columns: list[str], graph: CausalGraph | None, named: Sequence[str]
) -> list[str]:
    """The columns to analyse: `variables`, or the graph's nodes, or all. `named` must be in."""
    if graph is not None and (absent := sorted(set(named) - set(graph.nodes))):
        raise InputError(f"graph has no node named {listed(absent)}. Add it, or use another graph.")
    if variables is not None:
        chosen = some_names("variables", variables, columns)
        if absent := sorted(set(named) - set(chosen)):
            raise InputError(f"variables leaves out {listed(absent)}, which the question needs.")
        return chosen
    nodes = set(columns if graph is None else graph.nodes)
    return [name for name in columns if name in nodes]


def learned_graph(
    source: Table | Covariance, options: dict[str, Any], n_jobs: int, progress: ProgressOption
) -> tuple[CausalGraph, tuple[str, ...]]:
    """PC's graph, and the warnings it has issued."""
    from jupyter_causal.engine.pc import pc

    data = (
        source
        if isinstance(source, Covariance)
        else pd.DataFrame(source.values, None, source.names)
    )
    test = "fisher-z" if options["correlation"] == "pearson" else options["correlation"]
    fit = pc(data, test=test, alpha=options["alpha"], n_jobs=n_jobs, progress=progress)
    return fit.graph, fit.warnings


def check_involved(
    correlation: Correlation, involved: Iterable[str], notes: Notes, *, learned: bool
) -> list[int]:
    """The positions of the variables that enter a regression, once they are checked."""
    position = {name: at for at, name in enumerate(correlation.names)}
    names = sorted(set(involved))
    if absent := [name for name in names if name not in position]:
        raise InputError(
            f"The graph has {listed(absent)} as possible parents of an intervention, and the "
            "effects must be adjusted for them. Add them to data and to variables."
        )
    at = [position[name] for name in names]
    table = correlation.table and correlation.table.select(names)
    if not learned:  # PC has checked all the columns.
        matrix = correlation.matrix[np.ix_(at, at)]
        check_collinearity(
            replace(correlation, names=tuple(names), matrix=matrix, table=table), notes
        )
    if table is not None and correlation.kind != "pearson":
        levels = 1 + np.count_nonzero(np.diff(np.sort(table.values, axis=0), axis=0), axis=0)
        if (coarse := levels < min(_FEW_VALUES, table.n / 2)).any():
            notes.warn(
                f"There are few distinct values in {listed(np.array(names)[coarse])}. Rank "
                "correlations assume continuous variables, so these effects are biased."
            )
    return at


def require_regular(correlation: Correlation, columns: Sequence[int]) -> None:
    """Refuse variables that cannot be regressed on each other."""
    names = [correlation.names[column] for column in columns]
    if correlation.n <= len(columns):
        raise InputError(
            f"Too few rows: {counted(correlation.n, 'row')} cannot estimate a regression among "
            f"{listed(names)}. Use a sparser graph or fewer interventions."
        )
    block = correlation.matrix[np.ix_(columns, columns)]
    if abs(np.linalg.eigvalsh(block)).min() < EXACTLY:
        groups = collinear_groups(block, 10**9, 100 * EXACTLY) or [list(range(len(names)))]
        raise InputError(
            f"Collinear columns: {described_groups(groups, names)}. Their effects cannot be told "
            "apart. Leave one of them out."
        )


def made_definite(blocks: Array) -> tuple[Array, bool]:
    """A stack of rank correlation matrices with no negative eigenvalue, and whether one had any."""
    faulty = np.linalg.eigvalsh(blocks)[:, 0] < -EXACTLY
    if faulty.any():
        values, vectors = np.linalg.eigh(blocks[faulty])
        values[values < -EXACTLY] = _SMALLEST_EIGENVALUE
        lifted = vectors * values[:, None, :] @ vectors.swapaxes(1, 2)
        scale = np.sqrt(np.einsum("bii->bi", lifted))
        blocks = blocks.copy()
        blocks[faulty] = lifted / scale[:, :, None] / scale[:, None, :]
    return blocks, bool(faulty.any())


def means_of(correlation: Correlation) -> pd.Series | None:
    """The column means, where effects are in the columns' own units."""
    if correlation.table is None or correlation.kind != "pearson":
        return None
    return pd.Series(correlation.table.values.mean(axis=0), correlation.names)
