"""What a result has to say, apart from how it is rendered. All text here is plain text."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from jupyter_causal.views.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Chart:
    """A matplotlib picture. `draw` runs with math text off, so names stay as they are."""

    draw: Callable[[Axes], None]
    description: str
    size: tuple[float, float] = (6.4, 3.2)


@dataclass(frozen=True)
class Section:
    """A table under a title. Its index is not shown; a long one is cut, a folded one closed."""

    title: str
    frame: pd.DataFrame
    folded: bool = False


@dataclass(frozen=True, kw_only=True)
class Report:
    """A display, in order: headline, remarks, the result's warnings, pictures, tables, assumptions.

    `result.plot()` draws the first picture. In a notebook each `Scene` is a live graph.
    """

    headline: str
    remarks: Sequence[str] = ()
    pictures: Sequence[Scene | Chart] = ()
    sections: Sequence[Section] = ()
    assumptions: Sequence[str] = ()


@dataclass(frozen=True)
class Description:
    """What was done and what it assumes, in whole sentences. Empty ones are passed over.

    The display and `methods()` both take these from here, so they cannot disagree. The transform,
    covariates and missing values are described for every result alike, and are left out.
    """

    procedure: Sequence[str]
    assumptions: Sequence[str] = ()


@functools.singledispatch
def description_of(result: object) -> Description:
    """Import it from `views.reports`, which registers every kind."""
    raise TypeError(f"No description is registered for {type(result).__name__}.")


@functools.singledispatch
def report_of(result: object) -> Report:
    """What a result has to say. Import it from `views.reports`, which registers every kind."""
    raise TypeError(f"No report is registered for {type(result).__name__}.")


def rounded(value: float) -> str:
    """A number for reading: three significant digits."""
    if math.isnan(value):
        return "n/a"
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value + 0.0:.3g}"
