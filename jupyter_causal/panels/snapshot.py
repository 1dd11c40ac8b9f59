"""What a saved notebook keeps of a panel: its results as static pictures, and its session."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets
from IPython.display import display

from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.running import Latest, after_change, handler
from jupyter_causal.panels.session import KEY
from jupyter_causal.views.display import as_html, as_snapshot
from jupyter_causal.views.render import markup

# Drawing waits until the live graph is on the page, and skips results that are replaced at once.
_PAUSE = 0.5


class Snapshot(ipywidgets.Text):
    """An output beside each display of a panel, hidden while the panel is live.

    A page that was reloaded no longer knows which output an update is for, so the extension finds
    it by the id in its metadata. It also changes this widget's value, to ask for an update.
    """

    def __init__(self) -> None:
        super().__init__(layout={"display": "none"})
        self.add_class("jc-resend")
        self._id, self._is_published = uuid.uuid4().hex, False
        self._results: dict[Answer, str] = {}
        self._history = ""
        self._session: dict[str, Any] | None = None
        self._drawing = Latest()
        self.observe(handler(self._emit), "value")

    def publish(self) -> None:
        """Add an output to the running cell."""
        self._is_published = True
        self._emit(update=False)
        self._draw()

    def show(
        self, answers: Sequence[Answer], history: str = "", session: dict[str, Any] | None = None
    ) -> None:
        """The words go out at once, so that a save never keeps an older result."""
        if ([*answers], history, session) != ([*self._results], self._history, self._session):
            self._results = {answer: self._results.get(answer, "") for answer in answers}
            self._history, self._session = history, session
            # A save in between would keep a new result beside a history that lacks it.
            after_change(self._emit)
            self._draw()

    def close(self) -> None:
        self._is_published = False
        self._drawing.stop()
        super().close()

    def _draw(self) -> None:
        undrawn = [answer for answer, html in self._results.items() if not html]

        def work(check: Callable[[], None]) -> dict[Answer, str]:
            time.sleep(_PAUSE)
            check()
            return {answer: as_html(answer.traced.value, answer.notes) for answer in undrawn}

        def done(drawn: dict[Answer, str]) -> None:
            self._results |= drawn
            self._emit()

        self._drawing.stop()
        if self._is_published and undrawn:
            self._drawing.start(work, done, lambda error: None)

    def _emit(self, update: bool = True) -> None:
        if not self._is_published:
            return
        results = (
            (html or markup.block(markup.lead(answer.report, answer.notes))) + _code(answer)
            for answer, html in self._results.items()
        )
        display(
            {"text/html": as_snapshot("<hr>".join(results) + self._history), "text/plain": ""},
            raw=True,
            metadata={KEY: self._id},
            transient={KEY: self._session},
            display_id=self._id,
            update=update,
        )


def _code(answer: Answer) -> str:
    code = markup.escaped(answer.traced.cell)
    return markup.block(f"<b>To get this result again</b><pre>{code}</pre>")
