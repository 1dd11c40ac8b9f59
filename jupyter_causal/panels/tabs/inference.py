"""How sure: tests of edges and pathways, stability, and whether the data reject a graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from jupyter_causal.panels import controls, fields, sources
from jupyter_causal.panels.forms import Form
from jupyter_causal.panels.picker import Picker, uploader
from jupyter_causal.panels.result_view import Answer, ResultView
from jupyter_causal.panels.running import Remedy, Runner
from jupyter_causal.panels.selection import Origin, Selection
from jupyter_causal.panels.sources import Source
from jupyter_causal.panels.tabs.asking import Asking, Work
from jupyter_causal.panels.tabs.base import NO_TABLE, Analysis, Outcome, Tab
from jupyter_causal.panels.tracing import Traced, call

_TIPS = {
    "edge_table": "A p-value for each edge, which allows for the search",
    "stability": "Learn the graph again on parts of the rows, and count each edge",
    "check_graph": "Test the independences that the graph implies",
}
_TITLES = {
    "edge_table": "Tests of edges",
    "stability": "Refits",
    "check_graph": "Test of the graph",
}
_TESTABLE = (
    "The p-value of a clicked edge or pathway holds for a hypothesis that you had before you saw "
    f"this graph. For edges that the graph suggested, use “{fields.BUTTONS['edge_table']}”."
)
_OTHER = "See how much of the graph comes back on resamples, and whether the data reject it."
_NO_GRAPH = "Find a graph first, or test one of your own from a file."


def can_test(fit: object) -> bool:
    """Whether a result is a fit that has kept what the tests of edges need."""
    return any(getattr(fit, name, None) is not None for name in ("_model", "_glm_model"))


class InferenceTab(Tab):
    title = fields.SURE
    kinds = ("appraisal", "test")

    def __init__(self, find_graph: Callable[[], None] = lambda: None) -> None:
        self._found: Answer | None = None
        self._analysis: Analysis | None = None
        self._selection: Selection | None = None
        # The function behind the run in progress or the result on show, and the latter's alone.
        self._running = self._shown = "edge_table"
        self.view = ResultView()
        self.asking = Asking(
            self._words, self._work_for, self._tested, self._mend_test, whole=self.view, path=True
        )
        self.forms = {"edge_table": Form.of("edge_table", self.asking.run)}
        self.forms |= {function: Form.of(function) for function in ("stability", "check_graph")}
        self._actions = {
            "edge_table": self.test_all,
            "stability": self._refit,
            "check_graph": self._check,
        }
        self.buttons = {
            name: controls.button(
                fields.BUTTONS[name], action, _TIPS[name], name == "edge_table"
            ).add_class("jc-run")
            for name, action in self._actions.items()
        }
        self.find = controls.button("Find a graph", find_graph, primary=True)
        self.runner = Runner(self.find, *self.buttons.values())
        self.runner.mender = lambda options: self._mend(options, self._running)
        self.view.notes.mender = lambda options: self._mend(options, self._shown)
        self.own = Picker("Graph to test", "The one that was found", self._check)
        upload = uploader("Test a graph of your own", self._uploaded, self.runner.fail)
        self._own = controls.fields(self.own, upload)
        self._titles = {name: controls.Text(title, kind="label") for name, title in _TITLES.items()}
        options = [part for name in _TITLES for part in (self._titles[name], self.forms[name])]
        self.intro, self.outdated = controls.Text(kind="quiet"), controls.Text(kind="warning")
        top = [self.intro, self.outdated, controls.folded("Options", *options), self._own]
        parts = [*top, self.runner, self.view.headline, self.view.notes, self.asking]
        super().__init__(parts, self.asking.view, self.view)
        self.use(None, None)

    @staticmethod
    def alone(given: Traced) -> InferenceTab:
        tab, fit = InferenceTab(), Answer.of(given)
        tab.use(fit, None)
        tab._show(fit)
        return tab

    def select(self, selection: Selection | None) -> None:
        self._selection = selection
        self._offer_actions()

    def use(self, found: Answer | None, analysis: Analysis | None) -> None:
        """Ask about the graph that `analysis` has `found`."""
        self._found, self._analysis = found, analysis
        self.runner.stop()
        self.own.offer(sources.graph_files(), None)
        self._offer_actions()
        self._show(None)

    def set_visible(self, visible: bool) -> None:
        if visible:
            self.own.offer(sources.graph_files(), self.own.source)
        super().set_visible(visible)

    def test_all(self) -> None:
        fit, options = self._fit, self.forms["edge_table"].values()
        self._start(
            "edge_table", lambda bar: call("edge_table", "table", fit, progress=bar, **options)
        )

    def resume(self, kind: str, settings: dict[str, Any], answer: Answer | None) -> None:
        if kind == "test":
            self.forms["edge_table"].reset(settings["options"])
            return self.asking.resume(settings["names"], answer)
        function = settings["function"]
        self.forms[function].reset(settings["options"])
        self.own.offer(sources.graph_files(), settings["graph"])
        if answer is None:
            return self._actions[function]()
        self.runner.stop()
        return self._finished(settings, None, answer)

    @property
    def _fit(self) -> Traced | None:
        return self._found.traced if self._found and can_test(self._found.traced.value) else None

    @property
    def _search(self) -> Traced | None:
        """A result whose graph claims the independences that it implies."""
        searched = self._found and self._analysis and self._analysis.is_search
        return self._found.traced if self._found and searched else None

    def _offer_actions(self) -> None:
        own = self._selection is not None and not self._fit
        offered = {"edge_table": self._fit, "stability": self._analysis, "check_graph": own}
        for name, shown in offered.items():
            for part in (self.buttons[name], self._titles[name], self.forms[name]):
                controls.reveal(part, shown)
        controls.reveal(self._own, own)
        controls.reveal(self.find, not self._found)
        self.intro.say(_TESTABLE if self._fit else _OTHER if self._found else _NO_GRAPH)

    def _start(self, function: str, work: Work, origin: Origin | None = None) -> None:
        """Work that has an `origin` is about a graph from a file, not the one that was found."""
        self.asking.question.ask([])
        self._running, options = function, self.forms[function].changes()
        graph = self.own.source if function == "check_graph" else None
        settings = {"function": function, "options": options, "graph": graph}
        done = partial(self._finished, settings, origin)
        self.runner.start("Working", lambda progress: Answer.of(work(progress)), done)

    def _finished(self, settings: dict[str, Any], origin: Origin | None, answer: Answer) -> None:
        self._shown = settings["function"]
        self._show(answer)
        base = None if settings["graph"] else self._found
        self.on_outcome(Outcome("appraisal", answer, settings, base, origin))

    def _tested(self, answer: Answer) -> None:
        names, options = self.asking.question.chosen, self.forms["edge_table"].changes()
        settings = {"function": _test_for(names), "names": names, "options": options}
        self.on_outcome(Outcome("test", answer, settings, self.view.answer or self._found))

    def _mend(self, options: Mapping[str, Any], function: str) -> Remedy | None:
        return self.remedy(options, function, self.forms[function], self._actions[function])

    def _mend_test(self, options: Mapping[str, Any]) -> Remedy | None:
        ask = partial(self.asking.question.ask, self.asking.question.chosen)
        return self.remedy(options, "edge_test", self.forms["edge_table"], ask)

    def _show(self, answer: Answer | None) -> None:
        self.view.show(answer)
        self.asking.offer(answer or self._found, asks=self._fit is not None)

    def _refit(self) -> None:
        if (analysis := self._analysis) is None:
            return
        own = {name: value for name, value in self.forms["stability"].values().items() if value}
        if groups := analysis.selection.preparation.get("groups"):
            own["groups"] = groups

        def work(progress: Any) -> Traced:
            table, method = analysis.selection.table, analysis.function.replace("_", "-")
            options = analysis.stated_options() | own
            result = call("stability", "stable", table, method, progress=progress, **options)
            return replace(result, notes=analysis.notes())

        self._start("stability", work)

    def _check(self) -> None:
        graph = self.own.source.name if self.own.source else self._search
        selection = self._analysis.selection if graph is self._search and self._analysis else None
        if (selection := selection or self._selection) is None:
            self.runner.fail(NO_TABLE)
        elif graph is None:
            self.runner.fail(f"Choose a file under “{self.own.description}”, or upload one.")
        else:
            settings = {"graph": graph} | self.forms["check_graph"].values()
            analysis = Analysis("check_graph", selection, settings)
            origin = selection.origin if self.own.source else None
            self._start("check_graph", partial(analysis.run, "checked"), origin)

    def _uploaded(self, source: Source) -> None:
        self.own.offer(sources.graph_files(), source)
        self._check()

    def _work_for(self, names: list[str]) -> Work:
        fit, options = self._fit, self.forms["edge_table"].values()
        del options["adjust"]
        question: dict[str, Any] = {"pathway": names}
        if len(names) == 2:
            question = {"edges": [tuple(names)], "directed": not self._is_link(names)}
        options = question | options
        return lambda progress: call(_test_for(names), "test", fit, progress=progress, **options)

    def _words(self, names: Sequence[str]) -> str:
        if not names:
            return (
                "Click an edge to test it, or variables in turn to test the pathway through them."
            )
        if len(names) == 1:
            return f"{names[0]} → choose the next variable."
        if len(names) > 2:
            return f"Pathway: {' → '.join(names)}"
        return (
            f"Link: {' — '.join(names)}" if self._is_link(names) else f"Edge: {' → '.join(names)}"
        )

    def _is_link(self, names: Sequence[str]) -> bool:
        """The fit gives it no direction, so the order of the clicks must make no difference."""
        return self._fit is not None and {*names} in map(set, self._fit.value.graph.undirected)


def _test_for(names: Sequence[str]) -> str:
    return "edge_test" if len(names) == 2 else "pathway_test"
