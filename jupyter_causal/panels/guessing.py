"""The roles that a table's columns start with."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from jupyter_causal.basics.errors import listed
from jupyter_causal.panels.roles import INSTRUMENTS, LEFT_OUT, VARIABLES
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.frames import measured_columns
from jupyter_causal.tables.diagnostics.genotypes import genotype_columns
from jupyter_causal.tables.roles.screens import screen_columns


@dataclass(frozen=True)
class Guess:
    """A role for each column, and a sentence for each reason that one is no variable."""

    roles: dict[str, str]
    reasons: list[str]
    has_genotypes: bool
    has_counts: bool


def guessed(frame: pd.DataFrame, instruments: list[str], separate: pd.DataFrame | None) -> Guess:
    """`instruments` are those that the table names itself, and `separate` is a table of them."""
    known = set(instruments)
    measured = [name for name in measured_columns(frame) if name not in known]
    screen = screen_columns(frame, measured)
    genotypes = [] if known or screen or separate is not None else genotype_columns(frame, measured)
    if len(measured) - len(genotypes) < 2:
        genotypes = []
    known.update(genotypes)
    varying = _varying(frame)
    unusable = [name for name in frame.columns if name not in varying and name not in known]
    of_cells = [name for name in screen.set_aside if name in varying] if screen else []

    roles = dict.fromkeys(frame.columns, LEFT_OUT) | dict.fromkeys(measured, VARIABLES)
    roles |= dict.fromkeys(known, INSTRUMENTS if separate is None else LEFT_OUT)
    roles |= dict.fromkeys([*unusable, *of_cells], LEFT_OUT)
    reasons = {
        "Taken as instruments, since their values are genotypes": genotypes,
        "Left out, since they describe whole cells": of_cells,
        "Left out as text or constant": unusable,
    }
    sentences = [f"{reason}: {listed(names, 5)}." for reason, names in reasons.items() if names]
    others = frame[instruments[:200]] if separate is None else separate.iloc[:, :200]
    return Guess(roles, sentences, bool(genotypes or genotype_columns(others)), screen is not None)


def _varying(frame: pd.DataFrame) -> set[str]:
    """The columns of numbers that are not constant."""
    numbers = blocks.of_type(frame, blocks.is_numeric)
    found = blocks.extent(frame, numbers)
    return {name for name, varies in zip(numbers, found.low < found.high, strict=True) if varies}
