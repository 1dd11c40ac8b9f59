"""The workbench, which joins the tabs, and the function that opens it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import ipywidgets
from IPython.display import display

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.warming import warm_up
from jupyter_causal.engine.advice import Recommendation
from jupyter_causal.engine.effects import JointEffects
from jupyter_causal.engine.orderings import EffectInterval, OrderingSet
from jupyter_causal.engine.result import Result
from jupyter_causal.panels import controls
from jupyter_causal.panels.running import WIDGETS, handler
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.snapshot import Snapshot
from jupyter_causal.panels.sources import source_of
from jupyter_causal.panels.tabs.base import LoneResult, Tab
from jupyter_causal.panels.tabs.data import DataTab, summary
from jupyter_causal.panels.tabs.effects import EffectsTab, can_ask_again
from jupyter_causal.panels.tabs.inference import InferenceTab, can_test
from jupyter_causal.panels.tabs.network import NetworkTab
from jupyter_causal.panels.tabs.orderings import OrderingsTab
from jupyter_causal.panels.tracing import Traced, given
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data, as_frame
from jupyter_causal.views.progress import in_notebook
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
            tab = _tab_for(given(data, "result"))
            return Panel([tab], tab)
        if isinstance(data, Covariance):
            raise InputError("The panel needs rows. Give a Covariance to pc or joint_ida.")
        if data is not None and not isinstance(data, str | os.PathLike):
            as_frame(data, Notes())
        workbench = Workbench()
        if data is not None:
            workbench._data.choose(source_of(data))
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
        self._latest_first = list(tabs)
        self._snapshot = Snapshot()
        for view in (view for tab in tabs for view in tab.views):
            view.observe(lambda change: self._keep_snapshot(), "answer")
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
                self._snapshot.close()
                super().close()
                for part in (*self.children, self.layout):
                    dispose(part)

    def __repr__(self) -> str:
        return "<jupyter_causal panel: run this cell in JupyterLab to use it>"

    def _ipython_display_(self) -> None:
        display(self._repr_mimebundle_(), raw=True)
        if in_notebook():
            warm_up()
            with WIDGETS:
                self._snapshot.publish()

    def _open_tab(self, current: Tab) -> None:
        self._current = current
        self._latest_first.sort(key=lambda tab: (isinstance(tab, DataTab), tab is not current))
        for tab in self._tabs:
            tab.set_visible(tab is current)
        self._keep_snapshot()

    def _keep_snapshot(self) -> None:
        """The result that was last on show, and the advice only if there is no other."""
        self._snapshot.show(next((tab.answer for tab in self._latest_first if tab.answer), None))


class Workbench(Panel):
    def __init__(self) -> None:
        self._summary = controls.Text(kind="quiet").add_class("jc-summary")
        self._network = NetworkTab(self._test_all)
        self._sure = InferenceTab(lambda: self._find_graph(self._network.function, self._sure))
        self._effects = EffectsTab(
            self._search_for_effects, lambda: self._find_graph("total_effects")
        )
        self._orderings = OrderingsTab()
        # The tab that asked for a graph, and opens when there is one.
        self._waiting: Tab | None = None
        self._network.on_result = self._found
        self._data = DataTab(self._selected, self._follow)
        tabs = [self._data, self._network, self._sure, self._effects, self._orderings]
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
        self._summary.say(summary(selection, self._data.first.source if selection else None))
        for tab in (self._sure, self._effects, self._network, self._orderings):
            tab.select(selection)

    def _follow(self, advice: Recommendation) -> None:
        options = advice.options
        if advice.method == "ordering_set":
            self._go(self._orderings)
            self._orderings.form.reset()
            self._orderings.form.fill(options)
            self._orderings.run()
        elif advice.method == "joint_ida":
            self._effects.form.reset()
            self._effects.form.fill(options)
            search = "score_search" if options.get("search") == "score" else "pc"
            self._find_graph(
                search, self._effects, {"test": options.get("correlation", "fisher-z")}
            )
        else:
            self._find_graph(advice.method, advised=options)

    def _find_graph(
        self, function: str, then: Tab | None = None, advised: Mapping[str, Any] | None = None
    ) -> None:
        self._go(self._network)
        if advised is not None:
            self._network.forms[function].reset()
        self._network.choose(function, advised or {})
        self._network.run()
        self._waiting = then

    def _search_for_effects(self) -> None:
        self._find_graph("pc" if self._network.function == "pc" else "score_search", self._effects)

    def _test_all(self) -> None:
        self._go(self._sure)
        self._sure.test_all()

    def _found(self) -> None:
        for tab in (self._sure, self._effects):
            tab.use(self._network.answer, self._network.used)
        self._note_outdated()
        if self._waiting is not None and self._network.answer is not None:
            self._go(self._waiting)

    def _note_outdated(self) -> None:
        note = f"This graph is from earlier choices. Press Run under “{self._network.title}”."
        for tab in (self._sure, self._effects):
            tab.outdated.say(note * self._network.is_outdated)
