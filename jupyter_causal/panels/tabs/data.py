"""Choosing a table and the roles of its columns, and the advice on them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import partial

import ipywidgets
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import some_names
from jupyter_causal.engine.advice import Recommendation
from jupyter_causal.panels import controls, fields, sources
from jupyter_causal.panels.advice_view import AdviceView
from jupyter_causal.panels.controls import Action
from jupyter_causal.panels.forms import Form
from jupyter_causal.panels.picker import Picker, uploader
from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.roles import COVARIATES, INSTRUMENTS, LEFT_OUT, VARIABLES, RoleLists
from jupyter_causal.panels.running import Runner
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.sources import Loaded, Source
from jupyter_causal.panels.tabs.base import Tab
from jupyter_causal.panels.tracing import Traced, call
from jupyter_causal.panels.wording import in_panel_words
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.coding import categories, is_categorical
from jupyter_causal.tables.convert.frames import measured_columns
from jupyter_causal.tables.roles.labels import usual_controls

# A table of instruments with more columns than this holds no labels.
_MOST_LABEL_COLUMNS = 3


class DataTab(Tab):
    title = fields.DATA

    def __init__(
        self,
        on_select: Callable[[Selection | None], None],
        follow: Callable[[Recommendation], None],
    ) -> None:
        self._on_select, self._follow = on_select, follow
        self._loaded: Loaded | None = None
        self._separate: Loaded | None = None
        # The loaded table with its categories, which are kept to tell when they change.
        self._table: Traced | None = None
        self._categories: list[str] = []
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

        self.about, self.warnings = controls.Text(kind="quiet"), controls.Text(kind="warning")
        self.roles = RoleLists(self._changed)
        self.preparation = Form(fields.PREPARATION, self._changed)
        self.view = view = AdviceView(self._followed)
        advice = [self.adviser, view.headline, view.methods, view.remarks, view]
        self._columns = ipywidgets.VBox([self.roles, self.preparation, *advice])
        top = [controls.fields(self.first, upload, reload, self.second), self._offer, *self._folded]
        super().__init__([*top, self.loader, self.about, self.warnings, self._columns], view)
        self.choose(None)

    @property
    def selection(self) -> Selection | None:
        if self._table is None:
            return None
        return Selection(
            table=self._table,
            variables=self.roles.having(VARIABLES),
            instruments=self._separate.table if self._separate else self.roles.having(INSTRUMENTS),
            covariates=self.roles.having(COVARIATES),
            preparation=self.preparation.values(),
        )

    def choose(self, first: Source | None, second: Source | None = None) -> None:
        """The options for one table say nothing about the next."""
        for form in (*self.reading, self.preparation):
            form.reset()
        self._list_sources(first, second)
        self._load()

    def reload(self) -> None:
        self._list_sources(self.first.source, self.second.source)
        self._load()

    def _list_sources(self, first: Source | None, second: Source | None) -> None:
        found = sources.available()
        own = [source for source in found if source.kind != "Example"]
        self.first.offer(found, first)
        self.second.offer(own, second)
        self.preparation.offer("targets", {source.label: source for source in own})

    def _second_chosen(self) -> None:
        self.reading[1].reset()
        self._load()

    def _uploaded(self, new: Source) -> None:
        """A second table is offered, and replaces nothing unasked."""
        first = self.first.source
        unusable = self._loaded is None and not self.loader.is_running
        if first is None or first == new or first.kind == "Example" or unusable:
            return self.choose(new)
        self._list_sources(first, self.second.source)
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

    def _load(self) -> None:
        chosen = [self.first.source, self.second.source]
        reading = [form.values() for form in self.reading]
        for folded, source in zip(self._folded, chosen, strict=True):
            controls.reveal(folded, source and source.kind == "File")
        controls.reveal(self.second, chosen[0])
        controls.reveal(self._offer, False)
        self.loader.stop()
        self._show([None, None])
        if chosen[0] is None:
            self.about.say("Pick a table of this notebook, a file or an example, or upload a file.")
            return

        def work(progress: object) -> list[Loaded | None]:
            each = zip(chosen, ("data", "instruments"), reading, strict=True)
            return [sources.load(it, name, **how) if it else None for it, name, how in each]

        self.loader.start("Reading", work, self._show)

    def _show(self, tables: list[Loaded | None]) -> None:
        loaded, separate = self._loaded, self._separate = tables
        self._table, self._categories = loaded.table if loaded else None, []
        controls.reveal(self._columns, loaded)
        controls.reveal(self.roles.recode, loaded and loaded.frame)
        self.about.say()
        told = (warning for table in tables if table for warning in table.warnings)
        self.warnings.say(*map(in_panel_words, told))
        if loaded is not None:
            frame = loaded.table.value
            unusable = [name for name in _unusable(frame) if name not in loaded.instruments]
            roles = dict.fromkeys(frame.columns, LEFT_OUT)
            roles |= dict.fromkeys(measured_columns(frame), VARIABLES)
            roles |= dict.fromkeys(loaded.instruments, LEFT_OUT if separate else INSTRUMENTS)
            roles |= dict.fromkeys(unusable, LEFT_OUT)
            self.roles.reset(roles, list(separate.table.value.columns) if separate else [])
            left_out = (
                f"Left out as text or constant: {listed(unusable)}. Text can be moved to "
                "Instruments as labels, or to another role as categories."
            )
            self.about.say(loaded.description, left_out * bool(unusable))
        self._changed()

    def _changed(self) -> None:
        if self._loaded is not None and self.roles.categories != self._categories:
            self._categories = self.roles.categories
            self._table = self._loaded.with_categories(self._categories)
        self._offer_labels()
        selection = self.selection
        self.adviser.stop()
        self.view.show(None)
        self._on_select(selection)
        if selection is not None:
            self.adviser.start(
                "Looking the table over", lambda _: _advice(selection), self.view.show
            )

    def _offer_labels(self) -> None:
        frame = pd.DataFrame()
        if self._separate is not None:
            frame = self._separate.table.value
        elif self._loaded is not None:
            frame = blocks.select(self._loaded.table.value, self.roles.having(INSTRUMENTS))
        labels = _labels(frame)
        self.preparation.offer("control", {label: label for label in labels})
        controls.reveal(self.preparation.fields["control"], labels)
        controls.reveal(self.preparation.fields["targets"], frame.shape[1])

    def _followed(self, method: Recommendation) -> None:
        """Take over the advice's choices in plain sight, and run its method."""
        assert self._loaded is not None
        columns, options = self._loaded.table.value.columns.tolist(), method.options
        roles: dict[str, str] = {}
        if "variables" in options:
            roles = dict.fromkeys(self.roles.having(VARIABLES), LEFT_OUT)
        if "instruments" in options:
            roles |= dict.fromkeys(self.roles.having(INSTRUMENTS), LEFT_OUT)
        for role in (VARIABLES, INSTRUMENTS, COVARIATES):
            if named := options.get(role.lower()):
                roles |= dict.fromkeys(some_names(role, named, columns), role)
        before = self.selection
        self.roles.assign(roles)
        self._offer_labels()
        self.preparation.fill({key: value for key, value in options.items() if _is_plain(value)})
        if self.selection != before:
            self._changed()
        self._follow(method)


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


def _advice(selection: Selection) -> Answer:
    table, options = selection.table, selection.options("check")
    advice = call("check", "advice", table, **options, name=table.expression)
    return Answer.of(advice, with_charts=False)


def _is_plain(value: object) -> bool:
    return isinstance(value, str | list | dict)


def _unusable(frame: pd.DataFrame) -> list[str]:
    numbers = blocks.of_type(frame, blocks.is_numeric)
    found = blocks.extent(frame, numbers)
    varying = {name for name, varies in zip(numbers, found.low < found.high, strict=True) if varies}
    return [name for name in frame.columns if name not in varying]


def _labels(instruments: pd.DataFrame) -> list[str]:
    """What could mark untreated rows, the usual words first. A lone column may hold codes."""
    found: list[str] = []
    for _, column in instruments.items() if instruments.shape[1] <= _MOST_LABEL_COLUMNS else ():
        if is_categorical(column) or (instruments.shape[1] == 1 and column.dtype.kind in "iu"):
            with contextlib.suppress(InputError):  # Its cells are lists.
                found += categories(column).levels
    return [*dict.fromkeys([*usual_controls(found, ()), *found])][: controls.MOST_LISTED]
