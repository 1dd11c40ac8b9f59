"""Joint effects of interventions, in the graph that PC found."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from jupyter_causal.panels import controls
from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.tabs.asking import Asking, Work
from jupyter_causal.panels.tabs.base import Tab
from jupyter_causal.panels.tracing import IMPORT, Traced, call
from jupyter_causal.tables.covariance import Covariance
from jupyter_causal.views.scene import scene_of

_INTRO = "Click the variables that you would set, and last the outcome."
_NO_GRAPH = "Joint effects are read from the graph that PC finds."
_CORRELATIONS = {"Linear (Pearson)": "pearson", "Spearman": "spearman", "Kendall": "kendall"}


def can_ask_again(effects: Any) -> bool:
    """Whether a result holds enough for other questions. Ranks would need the rows."""
    return effects.graph is not None and effects.options["correlation"] == "pearson"


class JointTab(Tab):
    title = "Joint-IDA"

    def __init__(self, search: Callable[[], None] = lambda: None) -> None:
        self._data: Traced | None = None
        self._options: dict[str, Any] = {}
        methods = {"Recursive regressions": "rrc", "Modified Cholesky": "mcd"}
        form = controls.Form(
            method=controls.choice("Estimator", methods),
            correlation=controls.choice(
                "Correlation", _CORRELATIONS, "With ranks, effects are in standard deviations"
            ),
        )
        self.asking = Asking("Estimate", _words, form, self._work_for)
        self.intro = controls.Text()
        self.search = controls.button("Run PC", search, primary=True)
        self.outdated = controls.Text(kind="warning")
        parts = [self.intro, self.outdated, controls.row(self.search), self.asking]
        super().__init__(parts, self.asking.view)
        self.use(None, None)

    def adopt(self, given: Traced) -> None:
        """The result has no rows, so further questions go to its covariance matrix."""
        effects = given.value
        covariance = Covariance(effects.covariance, effects.n)
        self._data = given.derived(covariance, "jc.Covariance({0}.covariance, {0}.n)", IMPORT)
        self._options = {"graph": given.derived(effects.graph, "{0}.graph")}
        self.asking.form.fill(effects.options)
        controls.reveal(self.asking.form.fields["correlation"], False)
        self.intro.say(_INTRO)
        controls.reveal(self.search, False)
        chosen = [*effects.interventions, *effects.outcomes] * (len(effects.outcomes) == 1)
        self.asking.offer(scene_of(effects.graph), chosen)
        super().adopt(given)

    def use(self, search: Answer | None, selection: Selection | None) -> None:
        """Ask about PC's result `search`, on the `selection` that it came from."""
        self.intro.say(f"This is the graph of the PC tab. {_INTRO}" if search else _NO_GRAPH)
        controls.reveal(self.search, not search)
        self.asking.offer(None)
        if search and search.scene and selection:
            self._data = selection.table
            self._options = {"graph": search.traced, "missing": selection.missing}
            test = search.traced.value.options["test"]
            ranks = test in _CORRELATIONS.values()
            self.asking.form.fill({"correlation": test if ranks else "pearson"})
            self.asking.offer(search.scene)

    def _work_for(self, names: list[str], options: dict[str, Any]) -> Work:
        data = self._data
        options = {"interventions": names[:-1], "outcome": names[-1]} | self._options | options
        return lambda progress: call("joint_ida", "effects", data, progress=progress, **options)


def _words(names: Sequence[str]) -> list[str]:
    if not names:
        return ["Nothing is chosen yet."]
    if len(names) == 1:
        return [f"Set: {names[0]}", "Choose more to set, then the outcome."]
    return [f"Set: {', '.join(names[:-1])}", f"Outcome: {names[-1]}"]
