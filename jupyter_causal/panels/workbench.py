"""The workbench, which joins the tabs, and the function that opens it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib import resources
from typing import Any

import ipywidgets

from jupyter_causal.basics.errors import InputError, Notes
from jupyter_causal.engine.advice import Recommendation
from jupyter_causal.engine.effects import JointEffects
from jupyter_causal.engine.orderings import EffectInterval, OrderingSet
from jupyter_causal.engine.result import Result
from jupyter_causal.panels import controls
from jupyter_causal.panels.running import WIDGETS, handler
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.sources import source_of
from jupyter_causal.panels.tabs.base import Tab, lone_result
from jupyter_causal.panels.tabs.data import DataTab, summary
from jupyter_causal.panels.tabs.edge_tests import EdgeTestsTab, can_test
from jupyter_causal.panels.tabs.joint import JointTab, can_ask_again
from jupyter_causal.panels.tabs.orderings import OrderingsTab
from jupyter_causal.panels.tabs.pc import PCTab
from jupyter_causal.panels.tabs.peeling import PeelingTab
from jupyter_causal.panels.tracing import given
from jupyter_causal.tables.covariance import Covariance
from jupyter_causal.tables.frames import Data, as_frame
from jupyter_causal.views.render import markup
from jupyter_causal.views.render.widgets import dispose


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
            tab = _tab_for(data)
            tab.adopt(given(data, "result"))
            return Panel([tab], tab)
        if isinstance(data, Covariance):
            raise InputError("The panel needs rows. Give a Covariance to pc or joint_ida.")
        if data is not None and not isinstance(data, str | os.PathLike):
            as_frame(data, Notes())
        workbench = Workbench()
        if data is not None:
            workbench._data.choose(source_of(data))
        return workbench


def _tab_for(result: Result) -> Tab:
    if can_test(result):
        return EdgeTestsTab()
    if isinstance(result, JointEffects) and can_ask_again(result):
        return JointTab()
    if isinstance(result, OrderingSet | EffectInterval):
        return OrderingsTab()
    return lone_result()


class Panel(ipywidgets.VBox):
    """What `panel` returns.

    Attributes
    ----------
    result : result or None
        The result on the open tab.
    code : str
        The cell that gives `result` again, or "" if there is none.
    """

    def __init__(self, tabs: Sequence[Tab], *parts: ipywidgets.Widget) -> None:
        sheet = resources.files(__package__).joinpath("panel.css").read_text(encoding="utf-8")
        style = ipywidgets.HTML(f"{markup.STYLE}<style>{sheet}</style>", layout={"display": "none"})
        super().__init__([style, *parts])
        self.add_class("jc-panel")
        self._tabs = list(tabs)
        self._open_tab(self._tabs[0])

    @property
    def result(self) -> Any:
        answer = self._current.answer
        return answer.traced.value if answer else None

    @property
    def code(self) -> str:
        answer = self._current.answer
        return answer.traced.cell if answer else ""

    def close(self) -> None:
        """Stop every run and free every widget."""
        if getattr(self, "comm", None) is not None:
            with WIDGETS:
                super().close()
                for part in (*self.children, self.layout):
                    dispose(part)

    def __repr__(self) -> str:
        return "<jupyter_causal panel: run this cell in JupyterLab to use it>"

    def _open_tab(self, current: Tab) -> None:
        self._current = current
        for tab in self._tabs:
            tab.set_visible(tab is current)


class Workbench(Panel):
    def __init__(self) -> None:
        self._summary = controls.Text(kind="quiet").add_class("jc-summary")
        self._peeling, self._tests = PeelingTab(), EdgeTestsTab(self._peel_for_tests)
        self._pc, self._joint = PCTab(), JointTab(self._search_for_joint)
        self._orderings = OrderingsTab()
        # The tab that asked for another's run, and opens when that has a result.
        self._waiting: Tab | None = None
        self._peeling.on_result, self._pc.on_result = self._peeled, self._searched
        self._data = DataTab(self._selected, self._follow)
        tabs = [self._data, self._peeling, self._tests, self._pc, self._joint, self._orderings]
        self._book = ipywidgets.Tab(tabs, titles=[tab.title for tab in tabs])
        self._book.observe(handler(self._turned), "selected_index")
        super().__init__(tabs, self._summary, self._book)

    def _go(self, tab: Tab) -> None:
        self._book.selected_index = self._tabs.index(tab)

    def _turned(self) -> None:
        self._waiting = None
        self._note_outdated()
        self._open_tab(self._tabs[self._book.selected_index or 0])

    def _selected(self, selection: Selection | None) -> None:
        self._summary.say(summary(selection, selection and self._data.source.value))
        for tab in (self._peeling, self._pc, self._orderings):
            tab.select(selection)

    def _follow(self, advice: Recommendation) -> None:
        if advice.method == "joint_ida":
            self._pc.form.fill({"test": advice.options.get("correlation", "fisher-z")})
            return self._search_for_joint()
        tab = {"pc": self._pc, "ordering_set": self._orderings}.get(advice.method, self._peeling)
        self._go(tab)
        return tab.follow(advice.method, advice.options)

    def _peel_for_tests(self) -> None:
        self._go(self._peeling)
        self._peeling.follow("peel", {})
        self._waiting = self._tests

    def _search_for_joint(self) -> None:
        self._go(self._pc)
        self._pc.run()
        self._waiting = self._joint

    def _peeled(self) -> None:
        self._tests.use(self._peeling.answer)
        self._return_to(self._tests, self._peeling)

    def _searched(self) -> None:
        self._joint.use(self._pc.answer, self._pc.used)
        self._return_to(self._joint, self._pc)

    def _note_outdated(self) -> None:
        for tab, source in ((self._tests, self._peeling), (self._joint, self._pc)):
            note = f"This graph is from earlier choices. Run the {source.title} tab to update it."
            tab.outdated.say(note * source.is_outdated)

    def _return_to(self, tab: Tab, source: Tab) -> None:
        self._note_outdated()
        if self._waiting is tab and source.answer is not None:
            self._go(tab)
