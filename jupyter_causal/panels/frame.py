"""What `panel` returns: tabs in a frame, with the snapshot that a saved notebook keeps."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import resources
from typing import Any

import ipywidgets
from IPython.display import display

from jupyter_causal.basics.warming import warm_up
from jupyter_causal.panels.running import WIDGETS
from jupyter_causal.panels.snapshot import Snapshot
from jupyter_causal.panels.tabs.base import Tab
from jupyter_causal.views.progress import in_notebook
from jupyter_causal.views.render import markup
from jupyter_causal.views.render.widgets import dispose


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
        self._snapshot = Snapshot()
        super().__init__([style, self._snapshot, *parts])
        self.add_class("jc-panel")
        self._tabs = list(tabs)
        for view in (view for tab in tabs for view in tab.views):
            view.observe(lambda change: self._keep(), "answer")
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

    def _ipython_display_(self) -> None:
        display(self._repr_mimebundle_(), raw=True)
        if in_notebook():
            warm_up()
            with WIDGETS:
                self._snapshot.publish()

    def _open_tab(self, current: Tab) -> None:
        self._current = current
        for tab in self._tabs:
            tab.set_visible(tab is current)
        self._keep()

    def _keep(self) -> None:
        """Bring up to date what a saved notebook holds."""
        self._snapshot.show(self._current.answers)
