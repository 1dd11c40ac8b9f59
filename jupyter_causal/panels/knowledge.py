"""Stating knowledge by clicks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets

from jupyter_causal.basics.errors import InputError, joined
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.knowledge import checked_knowledge
from jupyter_causal.graphs.parts import lagged_name
from jupyter_causal.panels import controls, sources
from jupyter_causal.panels.controls import Action
from jupyter_causal.panels.known import Known
from jupyter_causal.panels.picker import Picker, uploader
from jupyter_causal.panels.question import Question
from jupyter_causal.panels.running import Latest, Runner, plain_words
from jupyter_causal.panels.sources import Source

_HINT = "To state what you know, click an edge or variables."
_TIERS = "No variable causes one in an earlier tier"


class KnowledgeEditor(ipywidgets.VBox):
    """What has been stated so far, and a file to add. Its owner places the graph, `question`.

    `on_change` follows each new statement. `runner` is in view for the search that it starts.
    Where the result `is_testable`, a button hands the chosen variables to `test`.
    """

    def __init__(self, on_change: Callable[[], None], test: Callable[[list[str]], None]) -> None:
        self._on_change, self._test = on_change, test
        self.is_testable = self.takes_knowledge = False
        self._history = [Known()]
        self._variables: list[str] = []
        self._past: list[str] = []
        self._reading = Latest()
        self._statements = controls.Buttons()
        self.runner = Runner(watching=False)
        self.question = Question(self._words, self._refresh, self._statements, self.runner)

        self.stated, self._notes = controls.Text(), controls.Text(kind="warning")
        self._problem = controls.Text(kind="error")
        self.undo = controls.button("Undo", self._undo, "Take back the last statement")
        self.forget = controls.button("Forget all", lambda: self.state(Known()))
        self.file = Picker(
            "Knowledge from",
            "Choose a file…",
            lambda: self._load(self.file.source) if self.file.source else None,
            "A Tetrad knowledge file, or a graph whose arrows are required",
        )
        upload = uploader("Add a knowledge or graph file", self._load, self._problem.say)
        tools = controls.fields(self.file, upload, self.undo, self.forget)
        title = controls.Text("What you know", kind="label")
        super().__init__([title, self.stated, self._notes, self._problem, tools])
        self.add_class("jc-known")

    @property
    def known(self) -> Known:
        return self._history[-1].among([*self._variables, *self._past])

    def select(self, variables: list[str], lags: int, afresh: bool) -> None:
        self._variables = variables
        self._past = [lagged_name(name, lag + 1) for name in variables for lag in range(lags)]
        if afresh:
            self._reading.stop()
            self._history = [Known()]
            self._notes.say()
            self._problem.say()
        self._refresh()

    @property
    def everything(self) -> Known:
        """Also what is known of columns that are now left out."""
        return self._history[-1]

    def adopt(self, known: Known) -> None:
        """Take on earlier knowledge, with no search. Undo leads back to the present."""
        if known != self._history[-1]:
            self._history.append(known)
        self._refresh()

    def list_files(self) -> None:
        self.file.offer(sources.graph_files(), None)

    def state(self, known: Known, notes: Sequence[str] = ()) -> None:
        """Take on the knowledge and search again, unless no graph could satisfy it."""
        try:
            checked_knowledge(
                known.required, known.forbidden, known.tiers, [*self._variables, *self._past]
            )
        except InputError as error:
            return self.runner.fail(f"That contradicts what you have stated. {error}")
        self._history.append(known)
        return self._changed(notes)

    def close(self) -> None:
        self._reading.stop()
        super().close()

    def _undo(self) -> None:
        del self._history[max(1, len(self._history) - 1) :]
        self._changed()

    def _changed(self, notes: Sequence[str] = ()) -> None:
        self._notes.say(*notes)
        self._problem.say()
        self.question.ask([])
        self._on_change()

    def _load(self, source: Source) -> None:
        known, variables, notes = self.known, self._variables, Notes()

        def work(check: object) -> Known:
            found = known.with_file(source.name, variables, notes)
            checked_knowledge(found.required, found.forbidden, found.tiers, variables)
            return found

        def done(found: Known) -> None:
            self.list_files()
            self.state(found, [*notes])

        def failed(error: Exception) -> None:
            self.list_files()
            self._problem.say(plain_words(error))

        self._reading.start(work, done, failed)

    def _refresh(self) -> None:
        known, chosen = self.known, self.question.chosen
        self.stated.say(*known.sentences() or ["Nothing yet."])
        self.undo.disabled, self.forget.disabled = len(self._history) == 1, not known
        if lag := self.question.lag:
            choices = _about_a_lag(known, (lagged_name(chosen[0], lag), chosen[1]))
        else:
            choices = _about_an_edge(known, chosen) + _about_tiers(known, chosen, self._variables)
        actions = [Action(label, partial(self.state, new), tip) for label, new, tip in choices]
        label = "Test the edge" if len(chosen) == 2 else "Test the pathway"
        tests = [Action(label, partial(self._test, chosen))] * (
            self.is_testable and len(chosen) > 1
        )
        self._statements.offer(tests + actions * self.takes_knowledge)

    def _words(self, names: Sequence[str]) -> str:
        if names:
            return f"Chosen: {joined(dict.fromkeys(names))}"
        return _HINT if self.takes_knowledge else "Click an edge to test it."


Choice = tuple[str, Known, str]


def _about_an_edge(known: Known, chosen: Sequence[str]) -> list[Choice]:
    if len(chosen) != 2:
        return []
    ways = [(chosen[0], chosen[1]), (chosen[1], chosen[0])]
    given = "If the two are linked, the edge points this way"
    return [
        *((f"Require {a} → {b}", known.stating([(a, b)]), "The graph has it") for a, b in ways),
        *((f"Direct {a} → {b}", known.stating((), [(b, a)]), given) for a, b in ways),
        ("Forbid the edge", known.stating((), ways), "Neither causes the other directly"),
    ]


def _about_a_lag(known: Known, pair: Pair) -> list[Choice]:
    return [
        (f"Require {pair[0]} → {pair[1]}", known.stating([pair]), "The graph has it"),
        ("Forbid the edge", known.stating((), [pair]), "At this lag only"),
    ]


def _about_tiers(known: Known, chosen: Sequence[str], variables: Sequence[str]) -> list[Choice]:
    count, placed = len(known.tiers), {name for tier in known.tiers for name in tier}
    if not chosen:
        rest = [name for name in variables if name not in placed]
        return [("Put all others last", known.placing(rest, count), _TIERS)] * bool(count and rest)
    places = {"Put before all tiers": -1} if count else {}
    places |= {f"Put in tier {rank + 1}": rank for rank in range(count + 1)}
    choices = [(label, known.placing(chosen, place), _TIERS) for label, place in places.items()]
    if placed & set(chosen):
        choices.append(("Put in no tier", known.placing(chosen, None), _TIERS))
    return choices
