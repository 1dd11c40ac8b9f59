"""A graph method with its options, and the subsamples on which it can soundly be run again."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from jupyter_causal.basics.catalogue import GRAPH_METHODS, Method
from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.names import one_name
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.sample.kinship import labelled_kinship
from jupyter_causal.engine.sample.rows import Structure, prepare
from jupyter_causal.engine.sample.subsamples import Subsamples
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.coding import is_categorical
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.roles.assignment import resolve_role


@dataclass(frozen=True)
class Refit:
    """From a frame to a graph. Unless `options` has the groups, their column is not shown."""

    method: Method
    options: dict[str, Any]
    structure: Structure

    @staticmethod
    def checked(name: str, options: dict[str, Any], seed: int, structure: Structure) -> Refit:
        method = GRAPH_METHODS[name.replace("-", "_")]
        own = dict(inspect.signature(method.function).parameters)
        del own["data"]
        timing = {
            key: value for key, value in structure.options.items() if value and key != "groups"
        }
        if unknown := [key for key in options | timing if key not in own]:
            raise InputError(f"{name} has no option {unknown[0]!r}.{nearest(unknown[0], own)}")
        needed = [key for key, its in own.items() if its.default is inspect.Parameter.empty]
        if absent := [key for key in needed if key not in options]:
            raise InputError(f"{name} needs {listed(absent)}. Pass each by name.")
        shared: dict[str, Any] = {"seed": seed, "n_jobs": 1, "progress": False}
        # A mixed model has one random effect. Beside a kinship, groups only say what is drawn.
        if structure.groups is not None and options.get("kinship") is None:
            shared["groups"] = structure.groups
        options = options | timing | {key: value for key, value in shared.items() if key in own}
        # A generator would serve the first fit only.
        options = {k: list(v) if isinstance(v, Iterator) else v for k, v in options.items()}
        return Refit(method, options, structure)

    def pooled(self) -> Refit:
        return replace(self, options={k: v for k, v in self.options.items() if k != "groups"})

    def resampling(
        self, frame: pd.DataFrame, full: Any, seed: int, fraction: float
    ) -> tuple[Refit, Subsamples]:
        """The refit of the result `full`, with every other table joined to the rows drawn."""
        options = self.options | {"variables": full.graph.nodes}
        missing, groups = options.get("missing", "error"), self.structure.groups
        for role, prefix in ("instruments", "Z"), ("covariates", "C"):
            if options.get(role) is not None:
                frame, options[role] = resolve_role(
                    frame, options[role], role, prefix, Notes(), missing != "error"
                )
        kinship = options.get("kinship")
        if kinship is not None and not (isinstance(kinship, str) and kinship == "instruments"):
            frame, options["kinship"] = _with_ids(frame, labelled_kinship(kinship, Notes()))
        if not self.method.needs_instruments and (groups is None or "groups" in options):
            options |= {"lags": full.options.get("lags", 0)}
            sample = prepare(
                frame,
                Notes(),
                variables=options["variables"],
                covariates=options.get("covariates"),
                transform=options.get("transform"),
                missing=missing,
                structure=Structure.of(options),
                numeric=False,
                pairwise=True,
            )
            return replace(self, options=options), sample.subsamples(seed, fraction)
        codes = None if groups is None else _codes(frame[groups])
        subsamples = Subsamples(frame, seed, fraction, codes, _labels(frame, options))
        return replace(self, options=options), subsamples

    def result(self, frame: pd.DataFrame, n_jobs: int = 1) -> Any:
        if (groups := self.structure.groups) is not None and "groups" not in self.options:
            frame = frame.drop(columns=one_name("groups", groups, list(frame.columns)))
        workers = {"n_jobs": n_jobs} if "n_jobs" in self.options else {}
        return self.method.function(frame, **self.options | workers)

    def __call__(self, frame: pd.DataFrame) -> CausalGraph:
        return self.result(frame).graph


def _with_ids(frame: pd.DataFrame, kinship: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows that were matched to the kinship by position get ids, which a subsample keeps."""
    if frame.index.map(str).isin(kinship.index.map(str)).all():
        return frame, kinship.rename_axis("id")
    if len(frame) != len(kinship):
        return frame, kinship
    ids = pd.RangeIndex(len(frame), name="id")
    return frame.set_axis(ids), kinship.set_axis(ids).set_axis(ids, axis=1)


def _codes(column: pd.Series) -> Array:
    return pd.factorize(column.map(str))[0]


def _labels(frame: pd.DataFrame, options: dict[str, Any]) -> Array | None:
    """The experiment of each row, if the instruments are one column of labels."""
    names = options.get("instruments") or []
    if len(names) != 1:
        return None
    column = frame[names[0]]
    return _codes(column) if is_categorical(column) or 4 * column.nunique() <= len(frame) else None
