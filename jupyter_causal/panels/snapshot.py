"""The static picture that a saved notebook keeps in place of a panel."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from IPython.display import display

from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.running import Latest
from jupyter_causal.views.display import as_snapshot
from jupyter_causal.views.render import markup

# Drawing waits until the live graph is on the page, and skips results that are replaced at once.
_PAUSE = 0.5


class Snapshot:
    """An output beside each display of a panel, hidden while the panel is live."""

    def __init__(self) -> None:
        self._outputs: list[Any] = []
        self._answer: Answer | None = None
        self._drawing = Latest()

    def publish(self) -> None:
        """Add an output to the running cell."""
        self._outputs.append(display(_bundle(None), raw=True, display_id=True))
        self._draw()

    def show(self, answer: Answer | None) -> None:
        if answer is not self._answer:
            self._answer = answer
            self._draw()

    def close(self) -> None:
        self._outputs = []
        self._drawing.stop()

    def _draw(self) -> None:
        answer = self._answer

        def work(check: Callable[[], None]) -> dict[str, str]:
            time.sleep(_PAUSE)
            check()
            return _bundle(answer)

        if self._outputs:
            self._drawing.start(work, self._update, lambda problem: self._update(_bundle(None)))

    def _update(self, bundle: dict[str, str]) -> None:
        for output in self._outputs:
            output.update(bundle, raw=True)


def _bundle(answer: Answer | None) -> dict[str, str]:
    if answer is None:
        return {"text/html": as_snapshot(None), "text/plain": ""}
    code = markup.block(
        markup.paragraphs(answer.traced.remarks, "warning")
        + f"<b>To get this result again</b><pre>{markup.escaped(answer.traced.cell)}</pre>"
    )
    html = f'{as_snapshot(answer.traced.value)}<div class="jc-snapshot">{code}</div>'
    return {"text/html": html, "text/plain": ""}
