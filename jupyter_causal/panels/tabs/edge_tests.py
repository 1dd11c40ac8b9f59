"""Tests of edges and pathways in a peeled network."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.panels import controls
from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.tabs.asking import Asking, Work
from jupyter_causal.panels.tabs.base import Tab
from jupyter_causal.panels.tracing import Traced, call

_INTRO = "Click an edge to test it, or click variables in turn to test the pathway through them."
_SELECTION = (
    "Such a p-value holds for a hypothesis that you had before you saw this graph. For edges that "
    "the graph suggested, use “Test all edges”, which allows for the search."
)
_NO_FIT = "The tests start from a network that Gaussian peeling has fitted."
_GLM = (
    "The tests assume Gaussian errors and no hidden common causes, so they would give wrong "
    "p-values for this GLM fit. If both hold, fit the Gaussian model."
)


def can_test(fit: object) -> bool:
    return isinstance(fit, PeelingFit) and fit._model is not None


class EdgeTestsTab(Tab):
    title = "Tests"

    def __init__(self, peel: Callable[[], None] = lambda: None) -> None:
        self._fit: Traced | None = None
        methods = {"Perturbation": "perturbation", "Asymptotic": "asymptotic"}
        form = controls.Form(
            method=controls.choice(
                "Method", methods, "Asymptotic takes the estimated structure as known"
            ),
            n_resamples=controls.number("Perturbations", 1000),
            perturbation_size=controls.number(
                "Their size", 1.0, "The added noise as a share of the errors' spread, at most 1"
            ),
            alpha=controls.number("Alpha", 0.05, "The level at which a test is significant"),
            seed=controls.seed(),
        )
        self.test_all = controls.button(
            "Test all edges", self._test_all, "Test each edge of the fit, with Holm's adjustment"
        )
        self.asking = Asking("Test", _words, form, self._work_for, self.test_all, path=True)
        self.intro, self._caution = controls.Text(), controls.Text(kind="warning")
        self.peel = controls.button("Run Gaussian peeling", peel, primary=True)
        self.outdated = controls.Text(kind="warning")
        parts = [self.intro, self._caution, self.outdated, controls.row(self.peel), self.asking]
        super().__init__(parts, self.asking.view)
        self.use(None)

    def adopt(self, given: Traced) -> None:
        fit = Answer.of(given)
        self.use(fit)
        self.view.show(fit)

    def use(self, fit: Answer | None) -> None:
        testable = fit is not None and can_test(fit.traced.value)
        self._fit = fit.traced if fit and testable else None
        self.intro.say(_INTRO if testable else _GLM if fit else _NO_FIT)
        self._caution.say(_SELECTION * testable)
        controls.reveal(self.peel, not testable)
        self.asking.offer(fit.scene if fit and testable else None)

    def _work_for(self, names: list[str], options: dict[str, Any]) -> Work:
        fit = self._fit
        if len(names) == 2:
            function, options = "edge_test", {"edges": [tuple(names)]} | options
        else:
            function, options = "pathway_test", {"pathway": names} | options
        return lambda progress: call(function, "test", fit, progress=progress, **options)

    def _test_all(self) -> None:
        fit, options = self._fit, self.asking.form.values()
        self.asking.question.ask([])
        self.asking.launch(
            lambda progress: call("edge_table", "table", fit, progress=progress, **options),
            graph=True,
        )


def _words(names: Sequence[str]) -> list[str]:
    if len(names) < 2:
        return [f"{names[0]} → choose the next variable." if names else "Nothing is chosen yet."]
    return [f"{'Edge' if len(names) == 2 else 'Pathway'}: {' → '.join(names)}"]
