"""The part of a tab that answers questions put in a graph."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets

from jupyter_causal.engine.runtime.progress import Callback
from jupyter_causal.panels import controls
from jupyter_causal.panels.question import Question
from jupyter_causal.panels.result_view import Answer, ResultView
from jupyter_causal.panels.running import Runner, handler
from jupyter_causal.panels.tracing import Traced
from jupyter_causal.views.scene import Scene

Work = Callable[[Callback], Traced]


class Asking(ipywidgets.VBox):
    """A graph, options, and the answer, which follows each change of the question or an option.

    `work_for(names, options)` gives the work for two or more chosen variables.
    """

    def __init__(
        self,
        label: str,
        words: Callable[[Sequence[str]], Sequence[str]],
        form: controls.Form,
        work_for: Callable[[list[str], dict[str, Any]], Work],
        *buttons: ipywidgets.Button,
        **kind: Any,
    ) -> None:
        self.form, self._work_for = form, work_for
        self.start = controls.button(label, self.run, primary=True)
        self.runner = Runner(form, self.start, *buttons)
        self.view = ResultView(graph=False)
        self.question = Question(words, self.run, **kind)
        for field in form.fields.values():
            field.observe(handler(self.run), "value")
        super().__init__([self.question, self.runner, self.view])
        self.offer(None)

    def offer(self, scene: Scene | None, chosen: Sequence[str] = ()) -> None:
        """Start afresh on a scene, or with None hide."""
        controls.reveal(self, scene)
        self.question.offer(scene, chosen)
        self._forget()

    def run(self) -> None:
        self._forget()
        if not self.start.disabled:
            self.launch(self._work_for(self.question.chosen, self.form.values()))

    def launch(self, work: Work, graph: bool = False) -> None:
        self.view.has_graph = graph
        self.runner.start("Working", lambda progress: Answer.of(work(progress)), self.view.show)

    def _forget(self) -> None:
        """An answer never stands under a question that is not its own."""
        self.runner.stop()
        self.view.clear()
        self.start.disabled = len(self.question.chosen) < 2
