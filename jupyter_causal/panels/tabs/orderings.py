"""The confidence set of orderings, and intervals that allow for not knowing the ordering."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ipywidgets

from jupyter_causal.engine.orderings import EffectInterval
from jupyter_causal.panels import controls, fields
from jupyter_causal.panels.forms import Form
from jupyter_causal.panels.result_view import Answer, ResultView
from jupyter_causal.panels.running import Latest, Remedy, handler
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.tabs.asking import Asking, Work
from jupyter_causal.panels.tabs.base import Analysis, MethodTab, Outcome
from jupyter_causal.panels.tracing import Traced, call
from jupyter_causal.views.reports.orderings import percent
from jupyter_causal.views.scene import Node, Scene

_ALPHAS = [0.001, 0.002, 0.005, 0.025, *(step / 100 for step in range(1, 50))]
_NO_ANCESTORS = "No variable is certain to come before another."


class OrderingsTab(MethodTab):
    title = fields.ORDER
    doing = "Testing orderings"
    variable = "orderings"
    kinds = ("orderings", "interval")

    def __init__(self) -> None:
        # The set as it was found, whatever the slider says.
        self._found: Answer | None = None
        self._sliding = Latest()
        self.form = Form.of("ordering_set", self.note_changes)
        self.slider = ipywidgets.SelectionSlider(
            description="Show the set at alpha",
            options=[0.05],
            tooltip="Larger values need no new tests. For a smaller one, run again.",
        ).add_class("jc-slider")
        self.slider.observe(handler(self._slid), "value")
        self.view = view = ResultView(brief=True)
        self.asking = Asking(
            _words, self._work_for, self._answered, self._mend_interval, whole=view, most=2
        )
        self.effect = Form.of("effect_interval", self.asking.run)
        self._hint = controls.Text()
        self.effect.children += (self._hint,)
        intro = "Find every causal order that the data do not rule out. It needs no instruments."
        parts = [self.slider, view.headline, view.notes, self.effect, self.asking]
        super().__init__(
            controls.Text(intro, kind="quiet"), [self.form], parts, self.asking.view, view
        )
        self.runner.mender = view.notes.mender = self._mend_set
        self.present(None)

    @staticmethod
    def alone(given: Traced) -> OrderingsTab:
        """With no rows to run on, the form has no use."""
        tab, interval = OrderingsTab(), given.value
        controls.reveal(tab.inputs, False)
        if not isinstance(interval, EffectInterval):
            tab.present(Answer.of(given))
            return tab
        tab.effect.fill(interval.options)
        tab.present(Answer.of(given.derived(interval.orderings, "{0}.orderings")))
        tab._offer([interval.cause, interval.effect])
        tab.asking.show(Answer.of(given))
        return tab

    def analysis(self, selection: Selection) -> Analysis:
        return Analysis("ordering_set", selection, self.form.values())

    @property
    def recorded(self) -> list[Answer]:
        return [*filter(None, [self._found, self.asking.view.answer])]

    def take(self, settings: dict[str, Any]) -> None:
        self.form.reset(settings["options"])

    def resume(self, kind: str, settings: dict[str, Any], answer: Answer | None) -> None:
        if kind != "interval":
            return super().resume(kind, settings, answer)
        self.effect.reset(settings["options"])
        self.asking.question.put(settings["names"])
        if self.slider.value == settings["alpha"]:
            return self.asking.resume(settings["names"], answer)
        self.slider.value = settings["alpha"]
        return None

    def present(self, answer: Answer | None) -> None:
        self._sliding.stop()
        self._found = None
        controls.reveal(self.slider, answer)
        if answer is not None:
            found = answer.traced.value
            lowest = found.alpha_range[0]
            alphas = sorted({lowest, found.alpha, *(a for a in _ALPHAS if a > lowest)})
            self.slider.options = [(f"{alpha:g}", alpha) for alpha in alphas]
            self.slider.value = found.alpha
            self._found = answer
        self.view.show(answer)
        self._offer(())

    def close(self) -> None:
        self._sliding.stop()
        super().close()

    def _offer(self, chosen: Sequence[str]) -> None:
        answer = self.view.answer
        found = answer.traced.value if answer else None
        # An empty set gives no interval.
        controls.reveal(self.effect, found)
        if answer is None or not found:
            self.asking.offer(None)
            return
        self._hint.say(
            "The interval for an effect allows for every ordering in the set, so its level is "
            f"1 − 2 alpha = {percent(max(_level(found.alpha), 0))}."
        )
        bare = Scene([Node(name) for name in found.variables], [], _NO_ANCESTORS)
        self.asking.offer(answer, chosen, scene=answer.scene or bare)

    def _slid(self) -> None:
        if self._found is None:
            return
        searched, alpha = self._found.traced, self.slider.value

        def work(check: object) -> Answer:
            if alpha == searched.value.alpha:
                return Answer.of(searched)
            return Answer.of(searched.derived(searched.value.at(alpha), f"{{0}}.at({alpha!r})"))

        def done(answer: Answer) -> None:
            self.view.show(answer)
            self._offer(self.asking.question.chosen)
            self.asking.run()

        self._sliding.start(work, done, self.asking.runner.fail)

    def _answered(self, answer: Answer) -> None:
        settings = {
            "function": "effect_interval",
            "names": self.asking.question.chosen,
            "options": self.effect.changes(),
            "alpha": self.slider.value,
        }
        self.on_outcome(Outcome("interval", answer, settings, self._found))

    def _mend_set(self, options: Mapping[str, Any]) -> Remedy | None:
        return self.remedy(options, "ordering_set", self.form, self.run) if self.delegate else None

    def _mend_interval(self, options: Mapping[str, Any]) -> Remedy | None:
        """An interval reads its set, so all but its own option are the set's."""
        if options.keys() <= self.effect.fields.keys():
            return self.remedy(options, "effect_interval", self.effect, self.asking.run)
        return self._mend_set(options)

    def _work_for(self, names: list[str]) -> Work:
        options = self.effect.values()
        assert self.view.answer is not None
        assert self._found is not None
        searched, level = self._found.traced, _level(self.view.answer.traced.value.alpha)
        return lambda progress: call(
            "effect_interval",
            "interval",
            searched,
            *names,
            progress=progress,
            level=level,
            **options,
        )


def _level(alpha: float) -> float:
    return round(1 - 2 * alpha, 12)


def _words(names: Sequence[str]) -> str:
    if not names:
        return "Click a cause and then an effect, to get an interval."
    return f"Cause: {names[0]}. " + (f"Effect: {names[1]}." if names[1:] else "Choose the effect.")
