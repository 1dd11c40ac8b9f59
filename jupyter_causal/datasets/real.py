"""The bundled data sets."""

from __future__ import annotations

from importlib import resources

import numpy as np
import pandas as pd

from jupyter_causal.basics.options import choice, flag
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.graphs.graph import CausalGraph

# The experiments in the order of the rows, with their numbers of cells.
_CONDITIONS = {
    "cd3cd28": 853,
    "icam2": 902,
    "aktinhib": 911,
    "g0076": 723,
    "psitect": 810,
    "u0126": 799,
    "ly": 848,
    "pma": 913,
    "b2camp": 707,
}
_SACHS = (
    "Flow cytometry of 11 phosphorylated proteins and phospholipids in 7466 human T cells under "
    "nine conditions (Sachs, Perez, Pe'er, Lauffenburger and Nolan, Science 308, 2005), from the "
    "Causal Discovery Toolbox 0.6.0 (MIT licence). The intensities are raw and skewed: most "
    "analyses take logs. The graph is the 18-edge consensus network. The toolbox has PIP2 -> PIP3, "
    "which closes a cycle; here that edge is reversed to the consensus PIP3 -> PIP2."
)
_MACRO = (
    "The United States economy in the 203 quarters from 1959 to the third of 2009 (public domain; "
    "compiled by Skipper Seabold for statsmodels, from FRED and the Bureau of Labor Statistics). "
    "The time is in 'year' and 'quarter'. No causal graph is known, so the graph has no edges."
)


def macro() -> Dataset:
    """Twelve quarterly series of the United States economy, 1959 to 2009.

    Notes
    -----
    ``realgdp``, ``realcons``, ``realinv``, ``realgovt`` and ``realdpi`` are output, consumption,
    private investment, federal spending and disposable income, in billions of 2005 dollars. ``cpi``
    is the consumer price index, ``m1`` the money stock and ``pop`` the population. ``tbilrate``,
    ``unemp``, ``infl`` and ``realint`` are the three-month Treasury bill rate, unemployment,
    inflation and the real interest rate, in percent.

    ``infl`` is computed from ``cpi``, and ``realint`` is ``tbilrate`` less ``infl``, so leave out
    one of each such set. Both are 0 in the first quarter, which stands for unknown.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> jc.datasets.macro().data.shape
    (203, 14)
    """
    data = _bundled("macro.csv")
    return Dataset(data=data, graph=CausalGraph(data.columns[2:]), description=_MACRO)


def sachs(conditions: bool | str = False, *, log: bool = False) -> Dataset:
    """The protein signalling data of Sachs et al. (2005), with the consensus network.

    Parameters
    ----------
    conditions : bool or "labels"
        Add a 0/1 column for each experiment but the baseline, cd3cd28, as instruments. "labels"
        adds one column, ``condition``, with the name of each row's experiment.
    log : bool
        Give the natural logarithms of the intensities.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> jc.datasets.sachs(conditions=True).data.shape
    (7466, 19)
    """
    data = _bundled("sachs_cells.csv.gz")
    edges = [(cause, effect) for cause, effect in _bundled("sachs_edges.csv").to_numpy()]
    edges[edges.index(("PIP2", "PIP3"))] = ("PIP3", "PIP2")
    graph = CausalGraph(data.columns, edges)
    description, instruments = _SACHS, []
    if flag("log", log):
        data = np.log(data)
        description += " This copy holds the logs."
    labels = np.repeat(list(_CONDITIONS), list(_CONDITIONS.values()))
    if isinstance(conditions, str):
        choice("conditions", conditions, ["labels"])
        data, instruments = data.assign(condition=labels), ["condition"]
        description += " The column 'condition' names each row's; cd3cd28 is the baseline."
    elif flag("conditions", conditions):
        instruments = list(_CONDITIONS)[1:]
        data = data.assign(**{name: (labels == name).astype(int) for name in instruments})
        description += " The instruments mark the eight conditions other than cd3cd28."
    return Dataset(data=data, graph=graph, instruments=instruments, description=description)


def _bundled(name: str) -> pd.DataFrame:
    with resources.as_file(resources.files("jupyter_causal.datasets") / "bundled" / name) as path:
        return pd.read_csv(path)
