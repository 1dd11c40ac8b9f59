"""The confidence set of orderings, and intervals that allow for not knowing the ordering."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ipywidgets

from jupyter_causal.engine.orderings import EffectInterval
from jupyter_causal.engine.runtime.progress import Callback
from jupyter_causal.panels import controls
from jupyter_causal.panels.result_view import Answer, ResultView
from jupyter_causal.panels.running import Latest, handler
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.tabs.asking import Asking, Work
from jupyter_causal.panels.tabs.base import MethodTab
from jupyter_causal.panels.tracing import Traced, call
from jupyter_causal.views.reports.orderings import percent
from jupyter_causal.views.scene import Node, Scene

_ALPHAS = [0.001, 0.002, 0.005, 0.025, *(step / 100 for step in range(1, 50))]
_BASES = {"Linear": "", "Polynomial": "polynomial", "Splines": "bspline"}
_NO_ANCESTORS = "No variable is certain to come before another."


class OrderingsTab(MethodTab):
    title = "Orderings"
    doing = "Testing orderings"

    def __init__(self) -> None:
        self._searched: Traced | None = None
        self._sliding = Latest()
        draws = {"Adaptive": "", **{f"{count:,}": count for count in (200, 800, 3000, 10_000)}}
        form = controls.Form(
            alpha=controls.number("Alpha", 0.05, "The chance of leaving out the true ordering"),
            basis=controls.choice("Relations", _BASES),
            n_resamples=controls.choice("Resamples", draws),
            seed=controls.seed(),
        )
        self.slider = ipywidgets.SelectionSlider(
            description="Show the set at alpha",
            options=[0.05],
            tooltip="Larger values need no new tests. For a smaller one, run again.",
        ).add_class("jc-slider")
        self.slider.observe(handler(self._slid), "value")
        kinds = {"Total": "total", "Direct": "direct"}
        effect = controls.Form(kind=controls.choice("Effect", kinds))
        self.asking = Asking("Get the interval", _words, effect, self._work_for, most=2)
        self._heading = controls.Text(kind="heading")
        self._hint = controls.Text()
        view = ResultView(graph=False, brief=True)
        intro = "Find every causal order that the data do not rule out. It needs no instruments."
        more = [self.slider, view, self._heading, self._hint, self.asking]
        super().__init__(intro, form, view, *more)
        self.present(None)

    @property
    def answer(self) -> Answer | None:
        return self.asking.view.answer or self.view.answer

    def adopt(self, given: Traced) -> None:
        if not isinstance(interval := given.value, EffectInterval):
            return super().adopt(given)
        self.asking.form.fill(interval.options)
        super().adopt(given.derived(interval.orderings, "{0}.orderings"))
        self._offer([interval.cause, interval.effect])
        return self.asking.view.show(Answer.of(given))

    def analyse(self, selection: Selection, options: dict[str, Any], progress: Callback) -> Traced:
        options |= selection.options()
        return call("ordering_set", "orderings", selection.table, progress=progress, **options)

    def present(self, answer: Answer | None) -> None:
        self._sliding.stop()
        self._searched = None
        controls.reveal(self.slider, answer)
        if answer is not None:
            found = answer.traced.value
            lowest = found.alpha_range[0]
            alphas = sorted({lowest, found.alpha, *(a for a in _ALPHAS if a > lowest)})
            self.slider.options = [(f"{alpha:g}", alpha) for alpha in alphas]
            self.slider.value = found.alpha
            self._searched = answer.traced
        super().present(answer)
        self._offer(())

    def close(self) -> None:
        self._sliding.stop()
        super().close()

    def _offer(self, chosen: Sequence[str]) -> None:
        answer = self.view.answer
        self._heading.say("The effect of one variable on another" * bool(answer))
        if answer is None:
            self._hint.say()
            self.asking.offer(None)
            return
        found = answer.traced.value
        self._hint.say(
            "Click a cause and then an effect. The interval allows for every ordering above, so "
            f"its level is 1 − 2 alpha = {percent(max(_level(found.alpha), 0))}."
        )
        bare = Scene([Node(name) for name in found.variables], [], _NO_ANCESTORS)
        self.asking.offer(answer.scene or bare, chosen)

    def _slid(self) -> None:
        searched, alpha = self._searched, self.slider.value
        if searched is None:
            return

        def work(check: object) -> Answer:
            if alpha == searched.value.alpha:
                return Answer.of(searched)
            return Answer.of(searched.derived(searched.value.at(alpha), f"{{0}}.at({alpha!r})"))

        def done(answer: Answer) -> None:
            self.view.show(answer)
            self._offer(self.asking.question.chosen)
            self.asking.run()

        self._sliding.start(work, done, self.asking.runner.fail)

    def _work_for(self, names: list[str], options: dict[str, Any]) -> Work:
        assert self.view.answer is not None
        searched, level = self._searched, _level(self.view.answer.traced.value.alpha)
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


def _words(names: Sequence[str]) -> list[str]:
    if not names:
        return ["Nothing is chosen yet."]
    return [f"Cause: {names[0]}", f"Effect: {names[1]}" if names[1:] else "Choose the effect."]
