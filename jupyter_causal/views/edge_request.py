"""The arguments of `Result.plot_edge`, checked, and the rows for a result that holds none."""

from __future__ import annotations

from typing import Any

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.names import one_name
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.basics.options import choice, whole_number
from jupyter_causal.engine.export import graph_of
from jupyter_causal.engine.result import Result
from jupyter_causal.engine.sample.rows import Structure, prepare
from jupyter_causal.tables.convert.frames import as_frame
from jupyter_causal.tables.roles import assignment
from jupyter_causal.tables.roles.assignment import Roles
from jupyter_causal.views.data_charts import Kind, edge_chart
from jupyter_causal.views.report import Chart
from jupyter_causal.views.reports import report_of
from jupyter_causal.views.scene import Scene, scene_of
from jupyter_causal.views.selection import importance


def requested_chart(
    result: Result,
    cause: str,
    effect: str,
    lag: int | None,
    kind: Kind,
    data: Any,
    instruments: Any,
) -> Chart:
    choice("kind", kind, Kind)
    if (graph := graph_of(result)) is None:
        raise InputError(f"This {type(result).__name__} has no graph, and so no edge to plot.")
    drawn = (picture for picture in report_of(result).pictures if isinstance(picture, Scene))
    scene = next(drawn, None) or scene_of(graph)
    cause, effect = one_name("cause", cause, graph.nodes), one_name("effect", effect, graph.nodes)
    if lag is None:
        own = (edge for edge in scene.edges if (edge.source, edge.target) == (cause, effect))
        lag = getattr(max(own, key=importance, default=None), "lag", 0)
    if not (lag := whole_number("lag", lag)) and cause == effect:
        raise InputError(f"cause and effect are both {cause!r}. That needs a lag.")
    if data is None and instruments is not None:
        raise InputError("instruments goes with data. Give both, or neither.")
    sample = result._sample if data is None else _sample(result, data, instruments)
    if sample is None:
        raise InputError(
            "This result holds no rows: a saved file never has them, nor does a covariance matrix. "
            "Pass the table as data=, and any instruments as instruments=."
        )
    if effect not in sample.frame:
        raise InputError(f"effect: {effect!r} is not among the columns that were analysed.")
    return edge_chart(result, sample, scene, cause, effect, lag, kind)


def _sample(result: Result, data: Any, instruments: Any) -> Roles | None:
    """The table prepared again, by the options that the result has kept."""
    graph, notes = graph_of(result), Notes()
    options = getattr(result, "fitted", {}) | getattr(result, "orderings", result).options
    assert graph is not None
    with quiet():  # The analysis has given these warnings.
        frame = as_frame(data, notes)
        variables = [name for name in graph.nodes if name in frame.columns]
        covariates, transform = options.get("covariates") or None, options.get("transform")
        if not variables:
            raise InputError("data has none of this result's variables.")
        if instruments is None:
            # A method with instruments treats its groups in another way, and has no lags.
            structure = Structure.of(options if "lags" in options else {})
            return prepare(
                frame,
                notes,
                variables=variables,
                covariates=covariates,
                missing="drop",
                transform=transform,
                structure=structure,
                numeric=False,
            ).roles
        missing = "impute" if options.get("missing") == "impute" else "drop"
        given = assignment.named_columns(frame, instruments, variables, covariates, missing, notes)
        given, stated = assignment.with_targets(given, options.get("targets") or None, notes)
        control = options.get("control") or None
        return assignment.prepared(
            given, missing, transform, False, notes, stated, control, unmeasured=True
        )
