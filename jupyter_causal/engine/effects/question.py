"""The interventions, outcomes and parents that `joint_ida` is asked about, as checked names."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Names, as_list, one_name, some_names
from jupyter_causal.engine.effects.inputs import Settings
from jupyter_causal.engine.effects.parent_sets import Choice
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import measured_columns


def candidates(
    data: pd.DataFrame | Covariance,
    given: GivenGraph | None,
    variables: Names | None,
    settings: Settings,
) -> set[str]:
    """The columns that have no role other than that of a variable."""
    columns = list((data.frame if isinstance(data, Covariance) else data).columns)
    if variables is not None:
        return set(some_names("variables", variables, columns))
    if given is not None:
        return set(given.graph.nodes)
    named = isinstance(settings.covariates, str | list | tuple)
    held = [name for name in as_list(settings.covariates) if isinstance(name, str)] if named else []
    usual = columns if isinstance(data, Covariance) else measured_columns(data)
    return set(usual).difference(held, settings.rows.columns)


def causes_and_outcomes(
    interventions: Names, outcome: Names, columns: list[str], pool: set[str], later: bool
) -> tuple[list[str], ...]:
    """A glob matches only within `pool`. An intervention can be an outcome at `later` steps."""
    # A glob expands in order of name, because the order of interventions can move an estimate.
    spelled = set(map(str, [*as_list(interventions), *as_list(outcome)]))
    causes, outcomes = (
        [name for name in some_names(*asked, sorted(columns)) if name in pool or name in spelled]
        for asked in (("interventions", interventions), ("outcome", outcome))
    )
    if not later:
        if both := [name for name in map(str, as_list(outcome)) if name in causes]:
            raise InputError(f"outcome has {listed(both)}, which is also in interventions.")
        outcomes = [name for name in outcomes if name not in causes]
    for argument, names in ("interventions", causes), ("outcome", outcomes):
        if not names:
            raise InputError(f"{argument} must name at least one variable of its own.")
    return causes, outcomes


def known_parents(parents: object, causes: list[str], columns: list[str]) -> Choice:
    if not isinstance(parents, Mapping):
        raise InputError(
            "parents must map each intervention to its direct causes, as in "
            f"{{{causes[0]!r}: ['C']}}, not {parents!r}."
        )
    given = {one_name("parents", name, columns): own for name, own in parents.items()}
    if absent := [name for name in causes if name not in given]:
        raise InputError(f"parents has no entry for {listed(absent)}. Use [] for no parents.")
    choice = {
        name: tuple(sorted(some_names(f"parents[{name!r}]", given[name], columns)))
        for name in causes
    }
    try:
        CausalGraph(columns, [(parent, name) for name in causes for parent in choice[name]])
    except InputError as error:
        raise InputError(f"parents: {str(error).removeprefix('directed: ')}") from None
    return choice
