"""The function that opens a panel."""

from __future__ import annotations

import os

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.effects import JointEffects
from jupyter_causal.engine.orderings import EffectInterval, OrderingSet
from jupyter_causal.engine.result import Result
from jupyter_causal.panels.frame import Panel
from jupyter_causal.panels.running import WIDGETS
from jupyter_causal.panels.session import Place, running_cell
from jupyter_causal.panels.sources import Source, source_of
from jupyter_causal.panels.tabs.base import LoneResult, Tab
from jupyter_causal.panels.tabs.effects import EffectsTab, can_ask_again
from jupyter_causal.panels.tabs.inference import InferenceTab, can_test
from jupyter_causal.panels.tabs.orderings import OrderingsTab
from jupyter_causal.panels.tracing import Traced, given
from jupyter_causal.panels.workbench import Workbench
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data, as_frame

_OPEN: dict[Place, Workbench] = {}


def panel(data: Data = None) -> Panel:
    """Open the workbench, to run an analysis by clicks.

    Parameters
    ----------
    data : table or result, optional
        A table or a path to start with. For a result, only its own tab opens: a `peel` fit to
        test edges, joint effects to ask other questions, orderings to get intervals.

    Returns
    -------
    Panel
        A widget. Its `result` is the result on the open tab, and its `code` reproduces that.

    Notes
    -----
    A cell that is run again goes on where its workbench left off. In JupyterLab it does so with a
    new kernel too, from the cell's metadata, and computes the results on show again.

    See Also
    --------
    check : The advice that the workbench shows on a table.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> search = jc.pc(jc.datasets.sachs(log=True).data)
    >>> shown = jc.panel(search)
    >>> shown.result is search
    True
    >>> shown.close()
    """
    with WIDGETS:
        if isinstance(data, Result):
            tab = _tab_for(given(data, "result"))
            return Panel([tab], tab)
        if isinstance(data, Covariance):
            raise InputError("The panel needs rows. Give a Covariance to pc or joint_ida.")
        if data is not None and not isinstance(data, str | os.PathLike):
            as_frame(data, Notes())
        return _workbench(None if data is None else source_of(data))


def _workbench(source: Source | None) -> Workbench:
    place, saved = running_cell()
    earlier = _OPEN.get(place) if place else None
    if earlier is not None and earlier.comm is not None and earlier.opened == source:
        earlier.reopen(source)
        return earlier
    workbench = Workbench(source, place)
    if place is not None:
        _OPEN[place] = workbench
    if earlier is None:
        workbench.start(saved)
    else:
        workbench.go_on(earlier.hand_over())
    return workbench


def _tab_for(traced: Traced) -> Tab:
    result = traced.value
    if can_test(result):
        return InferenceTab.alone(traced)
    if isinstance(result, JointEffects) and can_ask_again(result):
        return EffectsTab.alone(traced)
    if isinstance(result, OrderingSet | EffectInterval):
        return OrderingsTab.alone(traced)
    return LoneResult(traced)
