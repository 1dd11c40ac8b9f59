"""Choosing a table and the roles of its columns, and the advice on them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import ipywidgets
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.engine.advice import Recommendation
from jupyter_causal.panels import controls, sources
from jupyter_causal.panels.advice_view import AdviceView
from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.roles import COVARIATES, INSTRUMENTS, LEFT_OUT, VARIABLES, RoleLists
from jupyter_causal.panels.running import Runner, handler
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.sources import Loaded, Source
from jupyter_causal.panels.tabs.base import Tab
from jupyter_causal.panels.tracing import Traced, call

_NO_TABLE, _SAME_TABLE = "Choose a table…", "The same table"


class DataTab(Tab):
    title = "Data"

    def __init__(
        self,
        on_select: Callable[[Selection | None], None],
        follow: Callable[[Recommendation], None],
    ) -> None:
        self._on_select, self._follow = on_select, follow
        self._loaded: Loaded | None = None
        self._separate: Loaded | None = None
        self._listing = False
        self.source = controls.choice("Table", {_NO_TABLE: ""}).add_class("jc-wide")
        self.second = controls.choice(
            "Instruments from", {_SAME_TABLE: ""}, "A second table with the same rows"
        ).add_class("jc-wide")
        self.upload = ipywidgets.FileUpload(
            description="Upload", tooltip="Save a file beside the notebook and open it"
        )
        reload = controls.button(
            "Reload", self.reload, "Look for new tables and read this one again"
        )
        self.reading = _reading_form()
        self._folded = ipywidgets.Accordion([self.reading], titles=["How to read the file"])
        self.source.observe(handler(self._source_chosen), "value")
        for field in (self.second, *self.reading.fields.values()):
            field.observe(handler(self._load), "value")
        self.upload.observe(handler(self._uploaded), "value")

        self.loader, self.adviser = Runner(), Runner()
        self.about = controls.Text(kind="quiet")
        self.warnings = controls.Text(kind="warning")
        self.roles = RoleLists(self._changed)
        self.drop = ipywidgets.Checkbox(description="Drop incomplete rows", indent=False)
        self.drop.observe(handler(self._changed), "value")
        view = AdviceView(self._followed)
        self._columns = ipywidgets.VBox([self.roles, self.drop, self.adviser, view])
        top = ipywidgets.HBox([self.source, self.upload, reload, self.second]).add_class("jc-form")
        super().__init__(
            [top, self._folded, self.loader, self.about, self.warnings, self._columns], view
        )
        self._list_sources()
        self._load()

    @property
    def selection(self) -> Selection | None:
        if self._loaded is None:
            return None
        return Selection(
            table=self._loaded.table,
            variables=self.roles.having(VARIABLES),
            instruments=self._separate.table if self._separate else self.roles.having(INSTRUMENTS),
            covariates=self.roles.having(COVARIATES),
            missing="drop" if self.drop.value else "error",
        )

    def choose(self, source: Source) -> None:
        self._list_sources(source)
        self._source_chosen()

    def reload(self) -> None:
        self._list_sources()
        self._load()

    def _list_sources(self, chosen: Source | None = None) -> None:
        values = {self.source: chosen or self.source.value, self.second: self.second.value}
        found = sources.available()
        self._listing = True
        for (field, value), nothing in zip(values.items(), (_NO_TABLE, _SAME_TABLE), strict=True):
            offered = [s for s in found if field is self.source or s.kind != "Example"]
            offered = [value] * bool(value and value not in offered) + offered
            field.options = [(nothing, ""), *((source.label, source) for source in offered)]
            field.value = value
        self._listing = False

    def _source_chosen(self) -> None:
        """The options for reading one table say nothing about the next."""
        if not self._listing:
            self._listing = True
            self.second.value = ""
            self.reading.fill(dict.fromkeys(self.reading.fields) | {"transpose": False})
            self._listing = False
            self._load()

    def _uploaded(self) -> None:
        if self.upload.value:
            file, self.upload.value = self.upload.value[0], ()
            try:
                self.choose(sources.save_upload(file["name"], bytes(file["content"])))
            except InputError as error:
                self.loader.fail(str(error))

    def _load(self) -> None:
        if self._listing:
            return
        source, second, reading = self.source.value, self.second.value, self.reading.values()
        controls.reveal(self._folded, source and source.kind == "File")
        controls.reveal(self.second, source)
        self.loader.stop()
        self._show((None, None))
        if not source:
            self.about.say("Pick a table of this notebook, a file or an example, or upload a file.")
            return

        def work(progress: object) -> tuple[Loaded, Loaded | None]:
            first = sources.load(source, **reading)
            return first, sources.load(second) if second else None

        self.loader.start("Reading", work, self._show)

    def _show(self, tables: tuple[Loaded | None, Loaded | None]) -> None:
        loaded, separate = self._loaded, self._separate = tables
        controls.reveal(self._columns, loaded)
        self.about.say()
        self.warnings.say(*(warning for table in tables if table for warning in table.warnings))
        if loaded is not None:
            frame = loaded.table.value
            unusable = _unusable(frame)
            roles = dict.fromkeys(frame.columns, VARIABLES)
            roles |= dict.fromkeys(loaded.instruments, LEFT_OUT if separate else INSTRUMENTS)
            roles |= dict.fromkeys(unusable, LEFT_OUT)
            self.roles.reset(roles, list(separate.table.value.columns) if separate else [])
            left_out = f"Left out as text or constant: {listed(unusable)}." * bool(unusable)
            self.about.say(loaded.description, left_out)
        self._changed()

    def _changed(self) -> None:
        selection = self.selection
        self.adviser.stop()
        self.view.clear()
        self._on_select(selection)
        if selection is not None:
            self.adviser.start(
                "Looking the table over", lambda _: Answer.of(_advice(selection)), self.view.show
            )

    def _followed(self, method: Recommendation) -> None:
        """Leave out what the advice leaves out, in plain sight, and run its method."""
        assert self.view.answer is not None
        columns = self.view.answer.traced.value.columns
        self.roles.move(columns["column"][columns["left_out"] != ""], LEFT_OUT)
        if method.options.get("missing") == "drop":
            self.drop.value = True
        self._follow(method)


def summary(selection: Selection | None, source: Any) -> str:
    if selection is None:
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


def _advice(selection: Selection) -> Traced:
    table = selection.table
    return call(
        "check",
        "advice",
        table,
        instruments=selection.named_instruments(),
        variables=selection.named_variables(selection.n_own_instruments),
        name=table.expression,
    )


def _unusable(frame: pd.DataFrame) -> list[str]:
    numbers = frame.select_dtypes(["number", "bool"], exclude=["timedelta", "complex"])
    varying = set(numbers.columns[(numbers.min() < numbers.max()).fillna(False).to_numpy(bool)])
    return [name for name in frame.columns if name not in varying]


def _reading_form() -> controls.Form:
    def text(label: str, placeholder: str) -> ipywidgets.Text:
        return ipywidgets.Text(description=label, placeholder=placeholder, continuous_update=False)

    separators = {"Comma": ",", "Semicolon": ";", "Tab": "tab", "Spaces": "whitespace"}
    lines = {"No header": 0} | {f"Line {line}": line for line in range(1, 21)}
    return controls.Form(
        transpose=controls.choice("Variables are in", {"Columns": False, "Rows": True}),
        index=controls.choice("Row ids", {"Detect": "", "First column": True, "None": False}),
        header_line=controls.choice("Names are on", {"Detect": "", **lines}),
        separator=controls.choice("Separator", {"Detect": "", **separators}),
        decimal=controls.choice("Decimal mark", {"Detect": "", "Point": ".", "Comma": ","}),
        sheet=text("Sheet", "Its name"),
        encoding=text("Encoding", "Detect"),
        missing_values=text("Also missing", "Such as -999"),
    )
