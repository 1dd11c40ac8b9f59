"""Instruments by position: those that cannot be told apart, and their stated targets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from jupyter_causal.basics.errors import joined, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.statistics.correlation import collinear_groups
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.roles.assignment import Roles


def first_copies(gram: Array) -> Array:
    """For each column of a correlation matrix, the first that is the same up to unit and sign."""
    first = ((gram > 1 - COLLINEAR) | (gram < COLLINEAR - 1)).argmax(axis=0)
    while (first[first] != first).any():
        first = first[first]
    return first


def distinct_instruments(gram: Array, names: list[str], rows: float, notes: Notes) -> Array:
    """The positions of the instruments that do not repeat an earlier one, up to unit and sign.

    `gram` is their correlation matrix. Warns of such copies, and of any other collinearity.
    """
    first = first_copies(gram)
    if len(copies := np.flatnonzero(first != np.arange(len(names)))):
        pairs = [f"{names[first[copy]]!r} = {names[copy]!r}" for copy in copies]
        notes.caution(
            "identical-instruments",
            "Some instruments are identical, so which of them acts is unknown.",
            f"Some instruments are identical, so which of them acts is not identified: "
            f"{joined(pairs)}. Their effect is listed under the first.",
            columns=[names[copy] for copy in copies],
        )
    kept = np.unique(first)
    # With more instruments than rows some are collinear by arithmetic, and sparsity must decide.
    groups = (
        collinear_groups(gram[np.ix_(kept, kept)], int(rows), COLLINEAR) if len(kept) < rows else []
    )
    if involved := sorted({place for group in groups for place in group}):
        notes.caution(
            "collinear-instruments",
            "Some instruments are collinear, so their separate effects are unknown.",
            f"The instruments {listed(names[i] for i in kept[involved])} are collinear, so their "
            "separate effects are not identified. With one indicator for each condition, leave "
            "out the baseline.",
            columns=[names[i] for i in kept[involved]],
        )
    return kept


def distinct_with_targets(
    gram: Array, roles: Roles, variables: list[str], names: list[str], rows: float, notes: Notes
) -> tuple[Array, Array]:
    """The positions of the distinct instruments, and their stated targets as bool[p, distinct].

    An instrument stands for its copies, and so has their targets too.
    """
    stated = stated_matrix(roles.targets, variables, names)
    kept = distinct_instruments(gram, names, rows, notes)
    if len(kept) < len(names):
        np.logical_or.at(stated.T, first_copies(gram), stated.T.copy())
    return kept, stated[:, kept]


def stated_matrix(
    targets: Mapping[str, Sequence[str]], variables: Sequence[str], instruments: Sequence[str]
) -> Array:
    """bool[p, q]: the candidate variables of each instrument."""
    position = {name: j for j, name in enumerate(variables)}
    stated = np.zeros((len(variables), len(instruments)), bool)
    for i, instrument in enumerate(instruments):
        stated[[position[name] for name in targets.get(instrument, ())], i] = True
    return stated
