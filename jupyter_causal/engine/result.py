"""What all results share."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import pandas as pd

from jupyter_causal import __version__
from jupyter_causal.basics.notes import Note
from jupyter_causal.engine import dispatch, export

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jupyter_causal.tables.convert.frames import Data
    from jupyter_causal.tables.roles.arguments import Instruments
    from jupyter_causal.tables.roles.assignment import Roles

T = TypeVar("T")

SAVED_TYPES: dict[str, type] = {}


def saved(name: str) -> Callable[[type[T]], type[T]]:
    """Let a dataclass be saved under `name`.

    The name and the field names are part of the file format: they never change, and a field
    added later needs a default. Fields hold None, bool, int, float, str, tuples, lists and dicts
    of such, non-object arrays, DataFrames, Series, `Table`, `CausalGraph` or other saved classes.
    """

    def register(cls: type[T]) -> type[T]:
        SAVED_TYPES[name] = cls
        return cls

    return register


saved("note")(Note)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The outcome of an analysis.

    Attributes
    ----------
    options : dict
        The options that decided it, with the seed if it is random.
    notes : tuple of Note
        What is in doubt, how seriously, and which options would mend it.
    warnings : tuple of str
        The text of the notes that were issued as warnings.
    version : str
        The release of jupyter_causal that computed it.
    """

    options: dict[str, Any]
    notes: tuple[Note, ...] = ()
    warnings: tuple[str, ...] = ()
    version: str = field(default=__version__)
    # The columns as analysed, for pictures of the data. Users' rows never go into a saved file.
    _sample: Roles | None = field(default=None, metadata={"saved": False})

    def __post_init__(self) -> None:
        if not self.notes:  # Files of the first releases hold only the text.
            object.__setattr__(self, "notes", tuple(map(Note.from_warning, self.warnings)))

    def to_frame(self) -> pd.DataFrame:
        """The finding as a table, unrounded."""
        raise NotImplementedError

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the result's picture with matplotlib, on `ax` or in a new figure."""
        return dispatch.display().plot(self, ax)

    def plot_edge(
        self,
        cause: str,
        effect: str,
        ax: Axes | None = None,
        *,
        lag: int | None = None,
        kind: Literal["auto", "scatter", "instrument"] = "auto",
        data: Data = None,
        instruments: Instruments | None = None,
    ) -> Axes:
        """Draw the data behind an edge, as the inspector beside a live graph does.

        Parameters
        ----------
        cause, effect : str
            Two variables. They need not be linked.
        ax : Axes, optional
            By default a new figure.
        lag : int, optional
            The time steps between them. By default that of their strongest edge.
        kind : {"auto", "scatter", "instrument"}
            "scatter" is the added-variable plot: both are adjusted for the covariates and for the
            effect's other causes and links. "instrument" is the effect by the genotype of the
            cause's strongest instrument, or in its treated rows beside the controls. "auto" takes
            that for an arrow whose cause has an instrument, and in a screen.
        data, instruments : table, optional
            As they were given to the analysis. A result that was loaded from a file needs them,
            since it holds no rows.

        Returns
        -------
        Axes

        Notes
        -----
        The picture describes the rows, and allows for neither hidden factors nor kinship. Its
        slope may therefore differ from the result's estimate.
        """
        request = {"lag": lag, "kind": kind, "data": data, "instruments": instruments}
        return dispatch.display().plot_edge(self, ax, cause=cause, effect=effect, **request)

    def save_figure(self, path: str | os.PathLike[str], *, picture: int = 0) -> None:
        """Write the result's picture as .pdf, .png or .svg. In PDF and SVG the text is editable.

        A graph that is on screen is saved with its filters and dragged positions. Where a result
        shows several pictures, `picture` counts them from 0.
        """
        dispatch.display().save_figure(self, path, picture)

    def methods(self) -> str:
        """A paragraph for a paper: method, settings, sample size, version and references."""
        return dispatch.display().methods(self)

    def write_graph(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the graph with each edge's estimates, p-values and evidence, for Cytoscape."""
        export.write_graph(self, path, format)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `jupyter_causal.load` opens in this and every later release."""
        dispatch.storage().save(self, path)

    def __repr__(self) -> str:
        return dispatch.display().as_text(self)

    def _repr_html_(self) -> str:
        return dispatch.display().as_html(self)

    def _ipython_display_(self) -> None:
        dispatch.display().show(self)
