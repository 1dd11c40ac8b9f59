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
from jupyter_causal.engine.orderings.fixed_causes import fitted_to
from jupyter_causal.engine.runtime import ProgressOption
from jupyter_causal.engine.sample.autoregression import Autoregression
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.engine.sample.rows import Sample, Structure, prepare
from jupyter_causal.engine.statistics.correlation import KINDS, Correlation
from jupyter_causal.tables.convert.coding import categories, code_categories, is_categorical
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import measured_columns
from jupyter_causal.tables.convert.matrices import Table, numeric_table
from jupyter_causal.tables.convert.numbers import other_than_numeric
from jupyter_causal.tables.convert.transforms import SeriesTransform, checked_transform
from jupyter_causal.tables.roles.assignment import resolve_role
from jupyter_causal.tables.roles.missing import MISSING

_DEFAULT_ALPHA = 0.01
_FEWEST_ROWS = 4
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
    rows: Structure
    transform: SeriesTransform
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
            transform=checked_transform(self.transform, differences=True),
            rows=self.rows.checked(),
            seed=checked_seed(self.seed),
        )

    def ignored(self, structure: str) -> tuple[str, ...]:
        """The options that were set and play no part."""
        learned, ordered = structure == "learned", structure == "orderings"
        tested = ordered or (learned and self.search == "pc")
        idle = {
            "search": self.search != "pc" and not learned,
            "alpha": self.alpha != _DEFAULT_ALPHA and not tested,
            "required": bool(self.required) and not (learned or ordered),
            # An ordering cannot say that an edge is absent.
            "forbidden": bool(self.forbidden) and not learned,
            "tiers": bool(self.tiers) and not (learned or ordered),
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
    sample : Sample
    source : Table or Covariance
        The checked and coded columns of the variables and the covariates. With time or groups, it
        has only the variables, net of their fixed causes.
    autoregression : Autoregression or None
        The fit on those fixed causes.
    given : GivenGraph or None
        None if the parents were given, and until the graph is `learned`.
    learner : Learner or None
        The search behind the graph, if it can be repeated.
    """

    settings: Settings
    sample: Sample
    source: Table | Covariance
    regressors: Regressors
    autoregression: Autoregression | None
    given: GivenGraph | None
    learner: Learner | None = None

    @property
    def data(self) -> pd.DataFrame | Covariance:
        """As given, but joined to any table of covariates."""
        return self.sample.source if self.sample.data is None else self.sample.data

    @property
    def variables(self) -> list[str]:
        return self.sample.variables

    @property
    def shared(self) -> dict[str, Any]:
        """The arguments that give another function the same columns and rows."""
        return {"variables": self.variables, **self.sample.options}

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
        unused: dict[str, Any] = (
            {} if structure in ("learned", "orderings") else dict.fromkeys(_KNOWLEDGE)
        )
        options = asdict(replace(self.settings, **unused))
        del options["rows"]
        options |= {"search": None} if structure == "orderings" else {}
        return options | self.sample.options | {"structure": structure}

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
    given: GivenGraph | None,
    variables: Names | None,
    named: Sequence[str],
    numbers: Collection[str],
    settings: Settings,
    notes: Notes,
) -> Prepared:
    """Check the data for a question about the `named` variables. `numbers` are no categories."""
    columns = list((data.frame if isinstance(data, Covariance) else data).columns)
    covariates, transform, rows = settings.covariates, settings.transform, settings.rows
    if given is not None:
        covariates = given.covariates(covariates, columns, notes)
        transform, rows = given.transform(transform, data), given.structure(rows).checked()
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
        wanted = nodes if given else nodes | set(usual).difference(covariates, rows.columns)
        chosen = [name for name in columns if name in wanted]
    if both := sorted(nodes.union(chosen).intersection(covariates)):
        raise InputError(f"{listed(both)} cannot be both a variable and a covariate.")

    if rows != Structure() and settings.correlation != "pearson":
        raise InputError(
            f"correlation={settings.correlation!r} cannot be used with time or groups. Use "
            "transform='normal-scores' in its place.",
            remedy={"correlation": "pearson", "transform": "normal-scores"},
        )

    sample = prepare(
        data,
        notes,
        variables=chosen,
        covariates=covariates,
        missing=settings.missing,
        transform=transform,
        structure=rows,
        numeric=bool(rows.lags),
    )
    settings = replace(settings, covariates=covariates, transform=transform, rows=rows)
    source, regressors = _coded(sample, numbers, settings.correlation, notes)
    fit = None
    if isinstance(source, Table) and (rows.lags or sample.groups is not None):
        names = sorted(Regressors(regressors.indicators).of(chosen))
        fit = fitted_to(sample, source, names, notes)
        net = Table(fit.table.names, fit.innovations + fit.table.values.mean(axis=0))
        source = net.select(Regressors(regressors.indicators).of(chosen))
        regressors = Regressors(regressors.indicators, absorbed=fit.rank)
    ready = Prepared(settings, sample, source, regressors, fit, given)
    return replace(ready, learner=Learner.of(given, ready.shared)) if given else ready


def _coded(
    sample: Sample, numbers: Collection[str], correlation: str, notes: Notes
) -> tuple[Table | Covariance, Regressors]:
    chosen, covariates = sample.variables, tuple(sample.covariates)
    if isinstance(sample.source, Covariance):
        if correlation != "pearson":
            raise InputError(
                f"{correlation!r} needs the rows of the data, but data is a Covariance."
            )
        if sample.n < _FEWEST_ROWS:
            raise InputError(
                f"The Covariance has n={sample.n}; the analysis needs at least {_FEWEST_ROWS}."
            )
        return sample.source, Regressors(covariates=covariates)
    frame = code_categories(sample.source, chosen, notes, indicators=False)[0]
    unordered = [
        name
        for name in other_than_numeric(frame, chosen)
        if name not in numbers and _is_unordered(frame[name])
    ]
    frame, groups = code_categories(frame, unordered, notes)
    indicators = {name: tuple(columns) for name, columns in groups.items()}
    return numeric_table(frame, _FEWEST_ROWS), Regressors(indicators, covariates)


def _is_unordered(column: pd.Series) -> bool:
    if not is_categorical(column):
        return False
    found = categories(column)
    return len(found.levels) > 2 and not found.ordered
