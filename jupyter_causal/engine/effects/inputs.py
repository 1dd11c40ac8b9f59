"""What `joint_ida` and `effect_screen` share: their settings, variables, rows and graph."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Names, some_names
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.basics.options import choice, probability, whole_number
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.basics.shared_options import CorrelationName
from jupyter_causal.engine.effects.estimators import Estimator
from jupyter_causal.engine.effects.regressors import Regressors
from jupyter_causal.engine.effects.structure import SEARCHES, Learner
from jupyter_causal.engine.runtime import ProgressOption
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.engine.statistics.correlation import KINDS, Correlation, checked_source
from jupyter_causal.tables.convert.coding import categories, code_categories, is_categorical
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import measured_columns
from jupyter_causal.tables.convert.matrices import Table, numeric_table
from jupyter_causal.tables.convert.numbers import other_than_numeric
from jupyter_causal.tables.convert.transforms import Transform, checked_transform
from jupyter_causal.tables.roles.assignment import observed_roles, resolve_role
from jupyter_causal.tables.roles.missing import MISSING

_DEFAULT_ALPHA = 0.01
_KNOWLEDGE = ("required", "forbidden", "tiers")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options that both functions have."""

    method: Estimator
    correlation: CorrelationName
    alpha: float
    missing: str
    max_parent_sets: int
    search: str
    required: Any
    forbidden: Any
    tiers: Any
    covariates: Any
    transform: Transform
    seed: int

    def checked(self) -> Settings:
        choice("method", self.method, Estimator)
        choice("correlation", self.correlation, KINDS)
        choice("missing", self.missing, MISSING)
        choice("search", self.search, SEARCHES)
        return replace(
            self,
            alpha=probability("alpha", self.alpha),
            max_parent_sets=whole_number("max_parent_sets", self.max_parent_sets, 1),
            transform=checked_transform(self.transform),
            seed=checked_seed(self.seed),
        )

    def ignored(self, learned: bool) -> tuple[str, ...]:
        """The options that were set and play no part."""
        idle = {
            "search": self.search != "pc" and not learned,
            "alpha": self.alpha != _DEFAULT_ALPHA and not (learned and self.search == "pc"),
            **{name: not learned and bool(getattr(self, name)) for name in _KNOWLEDGE},
            "transform": self.transform is not None and self.correlation != "pearson",
        }
        return tuple(name for name in idle if idle[name])


@dataclass(frozen=True, eq=False)
class Prepared:
    """All that a question is answered from.

    Attributes
    ----------
    settings : Settings
        With the covariates as names, and with what a result passed as the graph brings.
    data : DataFrame or Covariance
        As given, but joined to any table of covariates.
    source : Table or Covariance
        The checked and coded columns of the variables and the covariates.
    given : GivenGraph or None
        None if the parents were given, and until the graph is `learned`.
    learner : Learner or None
        The search behind the graph, if it can be repeated.
    """

    settings: Settings
    data: pd.DataFrame | Covariance
    variables: list[str]
    source: Table | Covariance
    regressors: Regressors
    given: GivenGraph | None
    learner: Learner | None = None

    @property
    def shared(self) -> dict[str, Any]:
        """The arguments that give another function the same columns and rows."""
        settings = self.settings
        return {
            "variables": self.variables,
            "covariates": settings.covariates,
            "missing": settings.missing,
            "transform": settings.transform,
        }

    def learned(self, notes: Notes, n_jobs: int, progress: ProgressOption) -> Prepared:
        """With the graph that the chosen search finds."""
        settings = self.settings
        options = vars(settings) | self.shared
        if settings.correlation != "pearson":
            options |= {"test": settings.correlation}
            options |= {"transform": "normal-scores"} if settings.search == "score" else {}
        if self.regressors.indicators:
            options |= {"test": "mixed"}
        with quiet():
            fit = Learner(settings.search, options)(self.data, n_jobs, progress)
        for note in fit.notes:
            notes.add(note, warn=note.detail in fit.warnings)
        knowledge = {name: fit.options[name] for name in _KNOWLEDGE}
        return replace(
            self,
            settings=replace(settings, **knowledge),
            given=GivenGraph.of(fit),
            learner=Learner(settings.search, options | knowledge),
        )

    def options(self, structure: str) -> dict[str, Any]:
        unused: dict[str, Any] = {} if structure == "learned" else dict.fromkeys(_KNOWLEDGE)
        return asdict(replace(self.settings, **unused)) | {"structure": structure}

    @property
    def has_means(self) -> bool:
        """Whether there are rows, in which a column's 0 is the variable's."""
        transform = self.settings.transform
        kinds = set(transform.values()) if isinstance(transform, dict) else {transform}
        pearson = self.settings.correlation == "pearson"
        return pearson and isinstance(self.source, Table) and kinds <= {None, "log1p"}

    def means(self, correlation: Correlation) -> pd.Series | None:
        if correlation.table is None or not self.has_means:
            return None
        return pd.Series(correlation.table.values.mean(axis=0), correlation.names)


def prepared(
    data: pd.DataFrame | Covariance,
    graph: Any,
    variables: Names | None,
    named: Sequence[str],
    numbers: Collection[str],
    settings: Settings,
    notes: Notes,
) -> Prepared:
    """Check the data for a question about the `named` variables. `numbers` are no categories."""
    given = None if graph is None else GivenGraph.of(graph)
    columns = list((data.frame if isinstance(data, Covariance) else data).columns)
    covariates, transform = settings.covariates, settings.transform
    if given is not None:
        covariates = given.covariates(covariates, columns, notes)
        transform = given.transform(transform, data)
    if isinstance(data, Covariance):
        covariates, usual = some_names("covariates", covariates, columns), columns
    else:
        usual, partly = measured_columns(data), settings.missing != "error"
        data, covariates = resolve_role(data, covariates, "covariates", "C", notes, partly)

    nodes = set(named if given is None else given.graph.nodes)
    if absent := sorted(set(named) - nodes):
        raise InputError(f"graph has no node named {listed(absent)}. Add it, or use another graph.")
    if variables is not None:
        chosen = some_names("variables", variables, columns)
        if absent := sorted(set(named) - set(chosen)):
            raise InputError(f"variables leaves out {listed(absent)}, which the question needs.")
    else:
        wanted = nodes if given else nodes | set(usual).difference(covariates)
        chosen = [name for name in columns if name in wanted]
    if both := sorted(nodes.union(chosen).intersection(covariates)):
        raise InputError(f"{listed(both)} cannot be both a variable and a covariate.")

    settings = replace(settings, covariates=covariates, transform=transform)
    ready = Prepared(settings, data, chosen, *_coded(data, chosen, numbers, settings, notes), given)
    return replace(ready, learner=Learner.of(given, ready.shared)) if given else ready


def _coded(
    data: pd.DataFrame | Covariance,
    chosen: list[str],
    numbers: Collection[str],
    settings: Settings,
    notes: Notes,
) -> tuple[Table | Covariance, Regressors]:
    if isinstance(data, Covariance):
        source = checked_source(
            data,
            notes,
            kind=settings.correlation,
            variables=[*chosen, *settings.covariates],
            missing=settings.missing,
            transform=settings.transform,
        )
        return source, Regressors(covariates=tuple(settings.covariates))
    roles = observed_roles(
        data,
        notes,
        variables=chosen,
        covariates=settings.covariates,
        missing=settings.missing,
        transform=settings.transform,
        numeric=False,
    )
    frame = code_categories(roles.frame, chosen, notes, indicators=False)[0]
    unordered = [
        name
        for name in other_than_numeric(frame, chosen)
        if name not in numbers and _is_unordered(frame[name])
    ]
    frame, groups = code_categories(frame, unordered, notes)
    indicators = {name: tuple(columns) for name, columns in groups.items()}
    return numeric_table(frame, 4), Regressors(indicators, tuple(roles.covariates))


def _is_unordered(column: pd.Series) -> bool:
    if not is_categorical(column):
        return False
    found = categories(column)
    return len(found.levels) > 2 and not found.ordered
