"""What if: the effects of setting variables, in a graph that a search has found."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from jupyter_causal.basics.catalogue import METHODS
from jupyter_causal.panels import controls, fields
from jupyter_causal.panels.forms import Form
from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.running import Remedy
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.tabs.asking import Asking, Work
from jupyter_causal.panels.tabs.base import Analysis, Outcome, Tab
from jupyter_causal.panels.tracing import IMPORT, Traced, call
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.views.scene import scene_of

_FOUND = f"The effects follow the graph under “{fields.NETWORK}”, with all that you stated there."
_OVER_TIME = (
    "A response over several steps allows for every order within a step that the data do not rule "
    f"out. Once you state knowledge under “{fields.NETWORK}”, it follows that graph."
)
_USUAL_HORIZON = 8
_NO_GRAPH = "With no experiment, effects are read from the graph that a search finds."
_TARGETS = "You know what the instruments act on, so they can tell the effects with no graph."


def can_ask_again(effects: Any) -> bool:
    """Whether a result holds enough for other questions. Ranks and lags would need the rows."""
    if effects.options.get("lags"):
        return False
    return effects.graph is not None and effects.options["correlation"] == "pearson"


class EffectsTab(Tab):
    title = fields.EFFECTS
    kinds = ("effect",)

    def __init__(
        self,
        find_graph: Callable[[], None] = lambda: None,
        total_effects: Callable[[], None] = lambda: None,
    ) -> None:
        self._data: Traced | None = None
        self._found: Answer | None = None
        # The options that take the graph's place in a response over time.
        self._without_graph: dict[str, Any] | None = None
        self._options: dict[str, Any] = {}
        self.rank = controls.button(
            fields.BUTTONS["effect_screen"], self._rank, "Which variable would move this one most?"
        )
        self.asking = Asking(self._words, self._work_for, self._answered, self._mend, self.rank)
        self.form = Form.of("joint_ida", self.asking.run)
        self.intro, self._targets = controls.Text(kind="quiet"), controls.Text()
        self.find = controls.button("Find a graph", find_graph, primary=True).add_class("jc-run")
        self.total = controls.button(
            METHODS["total_effects"].title, total_effects, primary=True
        ).add_class("jc-run")
        self.outdated = controls.Text(kind="warning")
        top = [self._targets, self.total, self.intro, self.outdated, self.find, self.form]
        super().__init__([*top, self.asking], self.asking.view)
        self.select(None)
        self.use(None, None)

    @staticmethod
    def alone(given: Traced) -> EffectsTab:
        """The result has no rows, so further questions go to its covariance matrix."""
        tab, effects = EffectsTab(), given.value
        covariance = Covariance(effects.covariance, effects.n)
        tab._data = given.derived(covariance, "jc.Covariance({0}.covariance, {0}.n)", IMPORT)
        tab._options = {"graph": given.derived(effects.graph, "{0}.graph")}
        tab.form.fill({"method": effects.options["method"]})
        tab.intro.say()
        for hidden in (tab.find, tab.form.fields["correlation"], tab.form.fields["n_resamples"]):
            controls.reveal(hidden, False)
        controls.reveal(tab.form, True)
        chosen = [*effects.interventions, *effects.outcomes] * (len(effects.outcomes) == 1)
        answer = Answer.of(given)
        tab.asking.offer(answer, chosen, scene=scene_of(effects.graph))
        tab.asking.show(answer)
        return tab

    def select(self, selection: Selection | None) -> None:
        known = bool(selection and selection.instruments and selection.preparation.get("targets"))
        self._targets.say(_TARGETS * known)
        controls.reveal(self.total, known)

    def use(self, found: Answer | None, analysis: Analysis | None) -> None:
        """Ask about the graph that `analysis` has `found`. The last question is asked again."""
        searched = found is not None and analysis is not None and analysis.is_search
        lagged = bool(searched and found and found.traced.value.options.get("lags"))
        self.intro.say(_OVER_TIME if lagged else _FOUND if searched else _NO_GRAPH)
        controls.reveal(self.find, not searched)
        controls.reveal(self.form, searched)
        self._found = found
        if lagged and "horizon" not in self.form.values() and not self.form.is_set("horizon"):
            self.form.fill({"horizon": _USUAL_HORIZON})
        controls.reveal(self.form.fields["horizon"], lagged)
        if not (searched and found and analysis):
            return self.asking.offer(None)
        self._data = analysis.selection.table
        prepared = analysis.selection.options("joint_ida")
        self._without_graph = None if analysis.known else prepared
        self._options = prepared | {"graph": found.traced}
        self._options.pop("variables", None)
        if (test := analysis.settings.get("test")) in ("spearman", "kendall"):
            self.form.fill({"correlation": test})
        self.asking.offer(found, self.asking.question.chosen)
        return self.asking.run()

    def resume(self, kind: str, settings: dict[str, Any], answer: Answer | None) -> None:
        self.form.reset(settings["options"])
        self.asking.resume(settings["names"], answer)
        if answer is None:
            self._rank()

    def _answered(self, answer: Answer) -> None:
        names = self.asking.question.chosen
        function = "joint_ida" if len(names) > 1 else "effect_screen"
        settings = {"function": function, "names": names, "options": self.form.changes()}
        self.on_outcome(Outcome("effect", answer, settings, self._found))

    def _mend(self, options: Mapping[str, Any]) -> Remedy | None:
        names = self.asking.question.chosen

        def ask() -> None:
            self.asking.question.ask(names)
            self._rank()

        return self.remedy(options, "joint_ida", self.form, ask)

    def _work_for(self, names: list[str]) -> Work:
        question = {"interventions": names[:-1], "outcome": names[-1]}
        own, options = self.form.values(), self._options
        if own.get("horizon") and self._without_graph is not None:
            options = self._without_graph
        data, options = self._data, question | options | own
        return lambda progress: call("joint_ida", "effects", data, progress=progress, **options)

    def _rank(self) -> None:
        options = self._options | self.form.values()
        options.pop("n_resamples", None)
        options.pop("horizon", None)
        data, chosen = self._data, self.asking.question.chosen
        if len(chosen) == 1:
            self.asking.launch(
                lambda bar: call("effect_screen", "ranked", data, *chosen, progress=bar, **options)
            )

    def _words(self, names: Sequence[str]) -> str:
        controls.reveal(self.rank, len(names) == 1)
        if not names:
            return "Click the variables that you would set, and last the outcome."
        if len(names) == 1:
            return f"Set: {names[0]}. Choose more to set, then the outcome."
        return f"Set: {', '.join(names[:-1])}. Outcome: {names[-1]}."
