"""The workbench, which joins the tabs and keeps their history."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import ipywidgets

from jupyter_causal.basics.errors import InputError
from jupyter_causal.engine.advice import Recommendation
from jupyter_causal.panels import controls
from jupyter_causal.panels.frame import Panel
from jupyter_causal.panels.history import History, Step
from jupyter_causal.panels.running import handler
from jupyter_causal.panels.selection import Origin, Selection
from jupyter_causal.panels.session import Place, Session
from jupyter_causal.panels.sources import Source
from jupyter_causal.panels.tabs.base import Outcome, Tab
from jupyter_causal.panels.tabs.comparison import ComparisonTab
from jupyter_causal.panels.tabs.data import DataTab, summary
from jupyter_causal.panels.tabs.effects import EffectsTab
from jupyter_causal.panels.tabs.inference import InferenceTab
from jupyter_causal.panels.tabs.network import NetworkTab
from jupyter_causal.panels.tabs.orderings import OrderingsTab
from jupyter_causal.views.render import markup
from jupyter_causal.views.render.widgets import dispose

Then = Callable[[], object]


class Workbench(Panel):
    def __init__(self, opened: Source | None = None, place: Place | None = None) -> None:
        self.opened, self._place = opened, place
        # The tab whose next result is awaited, the step that it should be if any, and what follows.
        self._awaited: tuple[Tab, Step | None, Then] | None = None
        # The session that is being resumed. It stays the saved one until that is done.
        self._resuming: Session | None = None
        self._is_built = False
        self._summary = controls.Text(kind="quiet").add_class("jc-summary")
        self._notice = controls.Text(kind="warning")
        self._history = History(self._return_to, self._overlay)
        self._network = NetworkTab(self._test)
        self._sure = InferenceTab(lambda: self._find_graph(self._network.function, self._sure))
        self._effects = EffectsTab(
            self._search_for_effects, lambda: self._find_graph("total_effects")
        )
        self._orderings, self._comparison = OrderingsTab(), ComparisonTab()
        self._data = DataTab(self._selected, self._follow)
        self._asked = [self._network, self._sure, self._effects, self._orderings]
        for tab in self._asked:
            tab.on_outcome = partial(self._record, tab)
            tab.delegate = partial(self._delegate, tab)
        self._network.on_result = self._found
        tabs = [self._data, *self._asked]
        self._book = ipywidgets.Tab(tabs, titles=[tab.title for tab in tabs])
        self._book.observe(handler(self._turned), "selected_index")
        top = self._summary, self._history, self._notice
        super().__init__([*tabs, self._comparison], *top, self._book)
        self._is_built = True

    def start(self, saved: Any) -> None:
        """Open the table, or go on with the session that the cell's metadata holds."""
        try:
            if saved is not None:
                return self.go_on(Session.decoded(saved, self.opened))
        except InputError as error:
            self._notice.say(str(error))
        return self._data.choose(self.opened)

    def go_on(self, session: Session) -> None:
        """Take over a session. If the cell now names another table, only its history."""
        self._history.steps = session.steps
        if session.opened != self.opened:
            return self._data.choose(self.opened)

        def settle() -> None:
            self._network.take(session.network)
            self._resuming = None
            self._go(next((tab for tab in self._asked if tab.title == session.tab), self._data))
            self._keep()

        self._resuming = session
        return self._replay(
            session.shown, lambda: self._data.restore(Origin(session.choices), settle)
        )

    def reopen(self, source: Source | None) -> None:
        """Its cell has run again, perhaps because the table has changed or has come back."""
        self._data.refresh(source)

    def hand_over(self) -> Session:
        """Its cell has a new workbench, which from now on writes the cell's metadata."""
        session, self._place = self._session(), None
        self._keep()
        return session.copy()

    def close(self) -> None:
        super().close()
        dispose(self._comparison)

    def _session(self) -> Session:
        steps = self._history.steps
        if (saved := self._resuming) is not None:
            return Session(self.opened, saved.choices, saved.network, steps, saved.shown, saved.tab)
        shown = (self._history.step_of(answer) for tab in self._asked for answer in tab.recorded)
        choices, network = self._data.origin.choices, self._network.choices()
        return Session(
            self.opened, choices, network, steps, [*filter(None, shown)], self._current.title
        )

    def _keep(self) -> None:
        """Every result on show is kept, the tested network first. Advice only if it is alone."""
        if not self._is_built:
            return
        network, sure, *others = self._asked
        answers = [*sure.answers, *network.answers]
        answers += [answer for tab in (*others, self._comparison) for answer in tab.answers]
        steps = (self._history.step_of(answer) for answer in reversed(self._current.recorded))
        self._history.mark(next(steps, None))
        place = (
            asdict(self._place) | {"session": self._session().encoded()} if self._place else None
        )
        self._snapshot.show(answers or self._data.answers, _history_html(self._history), place)

    def _go(self, tab: Tab) -> None:
        if tab not in self._book.children:
            self._book.children += (tab,)
            self._book.set_title(len(self._book.children) - 1, tab.title)
        self._book.selected_index = self._tabs.index(tab)

    def _turned(self) -> None:
        # The user may look around while results are computed again, but is then led nowhere.
        if self._awaited and self._awaited[1] is None:
            self._awaited = None
        self._note_outdated()
        self._open_tab(self._tabs[self._book.selected_index or 0])

    def _selected(self, selection: Selection | None) -> None:
        if not self._is_built:
            return
        if not self._data.is_restoring:
            self._resuming = self._awaited = None
        self._summary.say(summary(selection, self._data.first.source if selection else None))
        for tab in (self._sure, self._effects, self._network, self._orderings):
            tab.select(selection)
        self._keep()

    def _follow(self, advice: Recommendation, options: dict[str, Any]) -> None:
        """`options` are those that the Data tab has not taken."""
        if advice.method == "ordering_set":
            self._go(self._orderings)
            self._orderings.form.reset(options)
            self._orderings.run()
        elif advice.method == "joint_ida":
            self._effects.form.reset()
            self._effects.form.fill(options)
            if options.get("search") == "score" or "horizon" in options:
                self._find_graph("score_search", self._effects, {})
            else:
                test = options.get("correlation", "pearson")
                self._find_graph("pc", self._effects, {"test": test} if test != "pearson" else {})
        else:
            self._find_graph(advice.method, advised=options)

    def _find_graph(
        self, function: str, then: Tab | None = None, advised: Mapping[str, Any] | None = None
    ) -> None:
        self._go(self._network)
        self._network.choose(function, advised)
        self._network.run()
        self._awaited = then and (self._network, None, partial(self._go, then))

    def _search_for_effects(self) -> None:
        self._find_graph("pc" if self._network.function == "pc" else "score_search", self._effects)

    def _test(self, names: Sequence[str]) -> None:
        """Test an edge or a pathway, or with no names all edges."""
        self._go(self._sure)
        if names:
            self._sure.asking.question.ask(names)
        else:
            self._sure.test_all()

    def _delegate(
        self, tab: Tab, options: Mapping[str, Any], then: Callable[[Any], object]
    ) -> None:
        """Apply the part of a remedy that is not `tab`'s own, and hand `then` what is left.

        A question about a graph waits until that has been learned again.
        """
        rest = self._data.take(options)
        if tab in (self._network, self._orderings) or self._network.used is None:
            then(rest)
            return
        used = self._network.used
        self._find_graph(used.function, advised=used.settings | rest)

        def ask_again() -> None:
            self._go(tab)
            then({})

        self._awaited = self._network, None, ask_again

    def _found(self) -> None:
        for tab in (self._sure, self._effects):
            tab.use(self._network.answer, self._network.used)
        self._note_outdated()

    def _note_outdated(self) -> None:
        note = f"This graph is from earlier choices. Press Run under “{self._network.title}”."
        for tab in (self._sure, self._effects):
            tab.outdated.say(note * self._network.is_outdated)

    def _record(self, tab: Tab, outcome: Outcome) -> None:
        awaited = self._awaited if self._awaited and self._awaited[0] is tab else None
        expected = awaited[1] if awaited else None
        before = expected.headline if expected else ""
        base = self._history.step_of(outcome.base)
        origin = outcome.origin or (base.origin if base else self._data.origin)
        step = self._history.record(
            outcome.kind, outcome.answer, outcome.settings, origin, base, expected
        )
        if step is expected and step.headline != before:
            self._notice.say(
                f"“{self._history.name_of(step)}” has come out differently, so its table or the "
                f"package has changed. It was: {before}"
            )
        if awaited:
            self._awaited = None
            if expected in (None, step):
                awaited[2]()
            else:
                self._resuming = None
        self._keep()

    def _return_to(self, step: Step) -> None:
        self._resuming = None
        self._notice.say()
        self._replay(step.lineage, self._keep)

    def _replay(self, steps: Sequence[Step], then: Then) -> None:
        """Put these steps on show in turn, computing those that have no answer."""
        if not steps:
            then()
            return None
        step = steps[0]
        tab = next(tab for tab in self._asked if step.kind in tab.kinds)

        def show() -> None:
            self._go(tab)
            if tab is self._network:  # Or the last question would be asked of this graph too.
                self._effects.asking.question.put([])
            self._awaited = tab, step, partial(self._replay, steps[1:], then)
            tab.resume(step.kind, step.settings, step.answer)

        if step.base is not None:
            return show()
        if step.origin.tables is None:
            self._go(self._data)
        return self._data.restore(step.origin, show)

    def _overlay(self, first: Step, second: Step) -> None:
        for step in (first, second):
            if step.answer is None:
                return self._replay(step.lineage, partial(self._overlay, first, second))
        self._go(self._comparison)
        pair = sorted((first, second), key=self._history.steps.index)
        return self._comparison.compare(
            {self._history.name_of(s): s.answer for s in pair if s.answer}
        )


def _history_html(history: History) -> str:
    steps = "".join(
        markup.paragraphs([f"{history.name_of(step)}. {step.headline}"])
        + f"<pre>{markup.escaped(step.code)}</pre>"
        for step in history
    )
    return steps and markup.block(markup.folding("History", steps, folded=True))
