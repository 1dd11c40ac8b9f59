"""Choosing a table and the roles of its columns, and the advice on them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import ipywidgets
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import some_names
from jupyter_causal.engine.advice import Recommendation
from jupyter_causal.panels import controls, fields, sources
from jupyter_causal.panels.advice_view import AdviceView
from jupyter_causal.panels.controls import Action
from jupyter_causal.panels.forms import Form
from jupyter_causal.panels.guessing import Guess, guessed
from jupyter_causal.panels.notes_view import NotesView
from jupyter_causal.panels.picker import Picker, uploader
from jupyter_causal.panels.preparation import PreparationForm
from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.roles import COVARIATES, INSTRUMENTS, LEFT_OUT, VARIABLES, RoleLists
from jupyter_causal.panels.running import Remedy, Runner
from jupyter_causal.panels.selection import Origin, Selection, named_columns
from jupyter_causal.panels.sources import Loaded, Source
from jupyter_causal.panels.tabs.base import Tab
from jupyter_causal.panels.tracing import Traced, call, parameters
from jupyter_causal.tables.convert import blocks
from jupyter_causal.views.render import markup

Tables = list[Loaded | None]

_FIRST_ROWS, _FIRST_COLUMNS = 4, 29
_WAITING = "Your roles and history are kept. If a table is missing, put it back and press Reload."


class DataTab(Tab):
    """`follow` gets a recommendation, and those of its options that are not this tab's."""

    title = fields.DATA

    def __init__(
        self,
        on_select: Callable[[Selection | None], None],
        follow: Callable[[Recommendation, dict[str, Any]], None],
    ) -> None:
        self._on_select, self._follow = on_select, follow
        self._tables: Tables = [None, None]
        self._guess: Guess | None = None
        self._files: list[Source] = []
        # The loaded table with its categories, which are kept to tell when they change.
        self._table: Traced | None = None
        self._categories: list[str] = []
        # The choices that wait for their table, and what follows them.
        self._restoring: tuple[dict[str, Any], Callable[[], object]] | None = None
        self.first = Picker("Table", "Choose a table…", lambda: self.choose(self.first.source))
        self.second = Picker(
            "Instruments from", "The same table", self._second_chosen, "A table with the same rows"
        )
        self.loader, self.adviser = Runner(), Runner()
        upload = uploader("Save a file beside the notebook", self._uploaded, self.loader.fail)
        reload = controls.button("Reload", self.reload, "Find new tables, and read this one again")
        self._offered, self._uses = controls.Text(), controls.Buttons()
        self._offer = ipywidgets.VBox([self._offered, self._uses]).add_class("jc-offer")
        self.reading = [Form.of("read_table", self._load) for _ in range(2)]
        titles = ("How to read the file", "How to read the file of instruments")
        self._folded = [*map(controls.folded, titles, self.reading)]
        self._read_notes = [NotesView(), NotesView()]
        for index, notes in enumerate(self._read_notes):
            notes.mender = partial(self._mend_reading, index)

        self.about, self._gone = controls.Text(kind="quiet"), controls.Text(kind="warning")
        self._rows = ipywidgets.HTML().add_class("jc-rows")
        self.roles = RoleLists(self._changed)
        self.preparation = PreparationForm(self._changed)
        self.view = view = AdviceView(self._followed)
        self.adviser.mender = view.notes.mender = self._mend_advice
        advice = [self.adviser, view.headline, view.methods, view.notes, view]
        self._columns = ipywidgets.VBox([self._rows, self.roles, self.preparation, *advice])
        top = [controls.fields(self.first, upload, reload, self.second), self._offer, *self._folded]
        told = [self.loader, *self._read_notes, self._gone, self.about]
        super().__init__([*top, *told, self._columns], view)
        self.choose(None)

    @property
    def selection(self) -> Selection | None:
        if self._table is None:
            return None
        separate, preparation = self._tables[1], self.preparation.changes()
        named = named_columns(preparation)
        return Selection(
            table=self._table,
            variables=[name for name in self.roles.having(VARIABLES) if name not in named],
            instruments=separate.table if separate else self.roles.having(INSTRUMENTS),
            covariates=self.roles.having(COVARIATES),
            preparation=preparation,
            origin=self.origin,
        )

    @property
    def origin(self) -> Origin:
        loaded = self._tables[0] is not None
        choices = {
            "sources": [self.first.source, self.second.source],
            "reading": [form.changes() for form in self.reading],
            "roles": self.roles.moved() if loaded else {},
            "categories": self.roles.categories if loaded else [],
            "preparation": self.preparation.changes(),
        }
        return Origin(choices, self._tables)

    @property
    def is_restoring(self) -> bool:
        return self._restoring is not None

    def choose(self, first: Source | None, second: Source | None = None) -> None:
        """The options for one table say nothing about the next."""
        self._restoring = None
        for form in (*self.reading, self.preparation):
            form.reset()
        self._list_sources(first, second)
        self._load()

    def reload(self) -> None:
        """Read the tables again, and keep the roles."""
        self._restoring = self._restoring or (self.origin.choices, lambda: None)
        self._list_sources(self.first.source, self.second.source)
        self._load()

    def refresh(self, given: Source | None) -> None:
        """Reload if a table has changed or is missing. A `given` one may be a new object."""
        if given is not None and given.kind == "Given" and given == self.first.source:
            now = self.first.source.value if self.first.source else None
            if now is None or now.value is not given.value.value:
                self._list_sources(given, self.second.source)
                return self.reload()
        changed = any(sources.changed_since(own.table) for own in self._tables if own)
        if changed or (self._tables[0] is None and not self.loader.is_running):
            return self.reload()
        return self._list_sources(self.first.source, self.second.source)

    def restore(self, origin: Origin, then: Callable[[], object]) -> None:
        """Go back to earlier choices. If a table is missing, they wait for Reload."""
        choices, now = origin.choices, self.origin
        same = all(choices[name] == now.choices[name] for name in ("sources", "reading"))
        tables = origin.tables or (self._tables if same and self._tables[0] else None)
        self._restoring = choices, then
        for form, options in zip(self.reading, choices["reading"], strict=False):
            form.reset(options)
        self._list_sources(*choices["sources"])
        if tables is None:
            self._load()
        elif Origin(choices, tables).has_the_tables_of(now):
            self._restore()
        else:
            self._load(tables)

    def take(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Take over roles and options in plain sight, and give back those that are not for here."""
        assert self._table is not None
        columns, rest = self._table.value.columns.tolist(), dict(options)
        roles: dict[str, str] = {}
        for role in (VARIABLES, INSTRUMENTS, COVARIATES):
            with contextlib.suppress(InputError):  # It is no choice among these columns.
                if role.lower() in rest:
                    named = some_names(role, rest[role.lower()], columns)
                    old = [name for name in self.roles.having(role) if name not in roles]
                    roles |= dict.fromkeys(old, LEFT_OUT) | dict.fromkeys(named, role)
                    del rest[role.lower()]
        own = {option: rest.pop(option) for option in self.preparation.fields if option in rest}
        named_here = named_columns(own).intersection(self.roles.having(VARIABLES))
        roles = dict.fromkeys(named_here, LEFT_OUT) | roles
        before = self.selection
        self.roles.assign(roles)
        self._adapt()
        self.preparation.impose(own)
        self.preparation.arrange()
        if self.selection != before:
            self._changed()
        return rest

    def _list_sources(self, first: Source | None, second: Source | None) -> None:
        found = sources.available()
        self._files = [source for source in found if source.kind != "Example"]
        self.first.offer(found, first)
        self.second.offer(self._files, second)

    def _second_chosen(self) -> None:
        self.reading[1].reset()
        if self._restoring is None and self._tables[0] is not None:
            choices = self.origin.choices
            choices["roles"].pop(INSTRUMENTS, None)
            self._restoring = choices, lambda: None
        self._load()

    def _uploaded(self, new: Source) -> None:
        """A second table is offered, and replaces nothing unasked."""
        first = self.first.source
        if self._restoring and new in self._restoring[0]["sources"]:
            return self.reload()
        unusable = self._tables[0] is None and not self.loader.is_running
        if first is None or first == new or first.kind == "Example" or unusable:
            return self.choose(new)
        self._list_sources(first, self.second.source)
        self._adapt()
        uses = [
            Action("Use as instruments", partial(self._take_instruments, new)),
            Action("Use as targets", partial(self._take_targets, new)),
            Action(
                "Use as variables, and the first as instruments", partial(self.choose, new, first)
            ),
            Action("Open in place of the first", partial(self.choose, new)),
        ]
        self._offered.say(f"{new.name} is saved beside the notebook. What is it for?")
        self._uses.offer(uses)
        return controls.reveal(self._offer, True)

    def _take_instruments(self, source: Source) -> None:
        self._list_sources(self.first.source, source)
        self._second_chosen()

    def _take_targets(self, source: Source) -> None:
        controls.reveal(self._offer, False)
        self.preparation.fill({"targets": source})
        self._changed()

    def _load(self, known: Tables | None = None) -> None:
        """Show the chosen tables: those that are `known`, or else as they are read now."""
        chosen = [self.first.source, self.second.source]
        reading = [form.values() for form in self.reading]
        for folded, source in zip(self._folded, chosen, strict=True):
            controls.reveal(folded, source and source.kind == "File")
        controls.reveal(self.second, chosen[0])
        controls.reveal(self._offer, False)
        self.loader.stop()
        self._show([None, None], None)
        if chosen[0] is None:
            self.about.say("Pick a table of this notebook, a file or an example, or upload a file.")
            return self._restore()
        if known is not None:
            return self._show(known, _guess(known))
        tables: Tables = []
        self.loader.mender = lambda options: self._mend_reading(len(tables), options)

        def work(progress: object) -> Guess | None:
            for source, name, how in zip(chosen, ("data", "instruments"), reading, strict=True):
                tables.append(sources.load(source, name, **how) if source else None)
            return _guess(tables)

        return self.loader.start("Reading", work, partial(self._show, tables))

    def _show(self, tables: Tables, guess: Guess | None) -> None:
        loaded, separate = self._tables = tables
        self._table, self._categories, self._guess = loaded.table if loaded else None, [], guess
        controls.reveal(self._columns, loaded)
        controls.reveal(self.roles.recode, loaded and loaded.frame)
        self._gone.say()
        self.about.say(_WAITING * self.is_restoring)
        for notes, table in zip(self._read_notes, tables, strict=True):
            notes.show(table.notes if table else ())
        if loaded is None or guess is None:
            return self._changed()
        self._rows.value = _first_rows(loaded.table.value)
        self.roles.reset(guess.roles, list(separate.table.value.columns) if separate else [])
        self.about.say(" ".join([loaded.description, *guess.reasons]).strip())
        return self._restore(changed=True) if self._restoring else self._changed()

    def _restore(self, changed: bool = False) -> None:
        if self._restoring is None:
            return
        (choices, then), before = self._restoring, self.selection
        if self._tables[0] is not None:
            gone = self.roles.restore(choices["roles"], choices["categories"])
            self._gone.say(f"The table no longer has {listed(gone)}." * bool(gone))
            self._adapt()
            self.preparation.reset(choices["preparation"])
            self.preparation.arrange()
            if changed or self.selection != before or self.roles.categories != self._categories:
                self._changed()
        self._restoring = None
        then()

    def _changed(self) -> None:
        if self._tables[0] is not None and self.roles.categories != self._categories:
            self._categories = self.roles.categories
            self._table = self._tables[0].with_categories(self._categories)
        self._adapt()
        selection = self.selection
        self.adviser.stop()
        self.view.show(None)
        self._on_select(selection)
        if selection is not None:
            self.adviser.start(
                "Looking the table over", lambda _: _advice(selection), self._advised
            )

    def _advised(self, answer: Answer) -> None:
        advice = answer.traced.value
        self.preparation.call_for([name for own in advice.recommendations for name in own.options])
        self.preparation.call_for([name for note in answer.notes for name in note.remedy or ()])
        self.view.show(answer)

    def _adapt(self) -> None:
        (loaded, separate), guess = self._tables, self._guess
        if loaded is None or guess is None:
            return
        own = self.roles.having(INSTRUMENTS)
        instruments = separate.table.value if separate else blocks.select(loaded.table.value, own)
        columns = [*self.roles.having(LEFT_OUT), *self.roles.having(VARIABLES)]
        called_for = ["kinship"] * guess.has_genotypes + ["depth"] * guess.has_counts
        self.preparation.adapt(columns, instruments, self._files, called_for)

    def _followed(self, method: Recommendation) -> None:
        self._follow(method, self.take(method.options))

    def _mend_reading(self, index: int, options: Mapping[str, Any]) -> Remedy | None:
        source = (self.first, self.second)[min(index, 1)].source
        if not (
            source and source.kind == "File" and options.keys() <= parameters("read_table").keys()
        ):
            return None

        def apply() -> None:
            self.reading[index].impose(options)
            self._load()

        return Remedy(f"Read with {fields.remedy_words(options, 'read_table')}", apply)

    def _mend_advice(self, options: Mapping[str, Any]) -> Remedy | None:
        if not options.keys() <= fields.DATA_OPTIONS:
            return None
        return Remedy(f"Use {fields.remedy_words(options)}", partial(self.take, options))


def summary(selection: Selection | None, source: Source | None) -> str:
    if selection is None or source is None:
        return ""
    instruments = selection.instruments
    count = instruments.value.shape[1] if isinstance(instruments, Traced) else len(instruments)
    sizes = [
        counted(len(selection.table.value), "row"),
        counted(len(selection.variables), "variable"),
        counted(count, "instrument") * bool(count),
        counted(len(selection.covariates), "covariate") * bool(selection.covariates),
    ]
    return " · ".join(filter(None, [source.label, *sizes]))


def _guess(tables: Tables) -> Guess | None:
    loaded, separate = tables
    second = separate.table.value if separate else None
    return guessed(loaded.table.value, loaded.instruments, second) if loaded else None


def _first_rows(frame: pd.DataFrame) -> str:
    head = blocks.select(frame, frame.columns[:_FIRST_COLUMNS].tolist()).iloc[:_FIRST_ROWS]
    if not pd.api.types.is_integer_dtype(head.index) or head.index.name:
        head = head.reset_index(names=[n or "" for n in head.index.names], allow_duplicates=True)
    return markup.block(markup.table_html(head))


def _advice(selection: Selection) -> Answer:
    table, options = selection.table, selection.options("check")
    advice = call("check", "advice", table, **options, name=table.expression)
    return Answer.of(advice, with_charts=False)
