"""The part of a tab that answers questions put in a graph."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets

from jupyter_causal.engine.runtime.progress import Callback
from jupyter_causal.panels import controls
from jupyter_causal.panels.question import Question
from jupyter_causal.panels.result_view import Answer, ResultView
from jupyter_causal.panels.running import Mender, Runner
from jupyter_causal.panels.tracing import Traced
from jupyter_causal.views.scene import Scene

Work = Callable[[Callback], Traced]


class Asking(ipywidgets.VBox):
    """A graph, and the answer to the question that is chosen in it.

    `work_for(names)` gives the work for two or more variables. The progress, Cancel and the
    answer's headline are in the graph's dock, so they are in view wherever the graph is. The rest
    of the answer comes after `whole`, the result that the graph belongs to, and never replaces it.
    `on_answer` hears each answer to a question.
    """

    def __init__(
        self,
        words: Callable[[Sequence[str]], str],
        work_for: Callable[[list[str]], Work],
        on_answer: Callable[[Answer], None],
        mender: Mender,
        *buttons: ipywidgets.Button,
        whole: ResultView | None = None,
        **kind: Any,
    ) -> None:
        self._work_for, self._on_answer, self._whole = work_for, on_answer, whole
        self.again = controls.button("Ask again", self.run)
        self.runner = Runner(*buttons, self.again, watching=False)
        self.runner.observe(lambda change: self._offer_again(), "is_running")
        self.view = ResultView()
        self.runner.mender = self.view.notes.mender = mender
        dock = self.runner, self.view.headline, self.view.notes
        self.question = Question(words, self.run, *dock, **kind)
        super().__init__([self.question, *filter(None, [whole]), self.view])
        self._forget()

    def offer(
        self,
        answer: Answer | None,
        chosen: Sequence[str] = (),
        asks: bool = True,
        scene: Scene | None = None,
    ) -> None:
        """Start afresh on an answer's graph or on another `scene`, or with None hide."""
        self.question.offer(answer, chosen, asks, scene)
        self._forget()

    def resume(self, names: Sequence[str], answer: Answer | None) -> None:
        """Put a question whose answer may be known."""
        if answer is None:
            return self.question.ask(names)
        self.question.put(names)
        self._forget()
        return self._answered(answer)

    def run(self) -> None:
        self._forget()
        if len(self.question.chosen) > 1:
            self.launch(self._work_for(self.question.chosen))

    def launch(self, work: Work) -> None:
        self.runner.start("Working", lambda progress: Answer.of(work(progress)), self._answered)

    def show(self, answer: Answer | None) -> None:
        self.view.show(answer, beside_another=bool(self._whole and self._whole.answer))
        self._offer_again()

    def _answered(self, answer: Answer) -> None:
        self.show(answer)
        self._on_answer(answer)

    def _forget(self) -> None:
        """An answer never stands under a question that is not its own."""
        self.runner.stop()
        self.show(None)

    def _offer_again(self) -> None:
        unanswered = len(self.question.chosen) > 1 and not self.view.answer
        controls.reveal(self.again, unanswered and not self.runner.is_running)
