"""The options of one reading, and where its remarks go."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.limits import enforce, require_memory
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Level, Note, Notes, Remedy
from jupyter_causal.basics.options import choice, flag, whole_number
from jupyter_causal.reading.selection import NameFilter, Region
from jupyter_causal.reading.spelling import MISSING

DecimalMark = Literal[".", ","]

WHITESPACE = " "
TEXT_OPTIONS = ("header_line", "skip_lines", "separator", "decimal", "encoding")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "whitespace": WHITESPACE, "\\s+": WHITESPACE}


@dataclass(frozen=True)
class Request:
    """A file, the options of `read_table`, and the notes that take the reader's remarks.

    An analysis that is given a path has no reading options, and some of its own share their names.
    So notes and errors carry a remedy only if the request `takes_options`. `skip_lines` and
    `annotations` replace the reader's guesses, so those are recorded for its advice to include.
    """

    path: Path
    notes: Notes
    transpose: bool = False
    index: str | bool | None = None
    header_line: int | None = None
    skip_lines: frozenset[int] | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing_values: tuple[str, ...] = ()
    sheet: str | None = None
    variables: NameFilter | None = None
    region: tuple[Region, ...] | None = None
    layer: str | None = None
    annotations: tuple[str, ...] | None = None
    value_labels: bool | None = None
    with_obs: bool = False
    takes_options: bool = False
    lines_left_out: set[int] = field(default_factory=set)
    annotations_left_out: list[str] = field(default_factory=list)

    @staticmethod
    def checked(path: Path, notes: Notes, **options: Any) -> Request:
        """The request of a call of `read_table`."""
        given = {name: value for name, value in options.items() if value is not None}
        given["transpose"] = flag("transpose", options["transpose"])
        for name in ("separator", "encoding", "sheet", "layer"):
            if not isinstance(given.get(name, ""), str) or "\0" in given.get(name, ""):
                raise InputError(f"{name} must be text, not {given[name]!r}.")
        if not isinstance(given.get("index", True), str | bool):
            raise InputError(
                f"index must be a column's name, True or False, not {given['index']!r}."
            )
        if "header_line" in given:
            given["header_line"] = whole_number("header_line", given["header_line"])
        if "skip_lines" in given:
            lines = as_list(given["skip_lines"])
            given["skip_lines"] = frozenset(whole_number("skip_lines", n, 1) for n in lines)
        if "decimal" in given:
            choice("decimal", given["decimal"], DecimalMark)
        if "separator" in given:
            sign = given["separator"] = _SEPARATOR_NAMES.get(given["separator"], given["separator"])
            if len(sign) != 1 or sign in '"\r\n':
                raise InputError(
                    f"separator must be one character, 'tab' or 'whitespace', not {sign!r}."
                )
        if "variables" in given:
            given["variables"] = NameFilter([str(name) for name in _some("variables", given)])
        if "region" in given:
            given["region"] = tuple(map(Region.parsed, _some("region", given)))
        if "annotations" in given:
            if not given["transpose"]:
                raise InputError("annotations applies only with transpose=True. Use variables=.")
            given["annotations"] = tuple(map(str, as_list(given["annotations"])))
        if flag("value_labels", given.pop("value_labels", True)) is False:
            given["value_labels"] = False
        spellings = as_list(given.get("missing_values", ()))
        given["missing_values"] = tuple(str(spelling).strip() for spelling in spellings)
        return Request(path, notes, takes_options=True, **given)

    @property
    def missing(self) -> frozenset[str]:
        """What stands for a missing value among numbers, in lower case."""
        return MISSING | {word.lower() for word in self.missing_values}

    @property
    def keeps_all_lines(self) -> bool:
        return self.skip_lines == frozenset()

    def only_for(self, kind: str, *usable: str) -> None:
        """Refuse options that a file of this kind would ignore."""
        for name in (*TEXT_OPTIONS, "sheet", "region", "layer", "value_labels"):
            if name not in usable and getattr(self, name) is not None:
                raise InputError(f"{name} does not apply to {kind}. Leave it out.")

    def chosen(self, names: Sequence[str], plural: str) -> str:
        """The one of a file's tables that `sheet` names, or the only one."""
        if self.sheet is None and len(names) > 1:
            raise InputError(f"It holds the {plural} {listed(names)}. Pass sheet= to read_table.")
        if self.sheet is not None and self.sheet not in names:
            hint = nearest(self.sheet, names) or f" The {plural} are {listed(names)}."
            raise InputError(f"None of its {plural} is named {self.sheet!r}.{hint}")
        return names[0] if self.sheet is None else self.sheet

    def enforce_shape(self, rows: int, columns: int, cell_bytes: int = 8) -> None:
        """Hold the file's rows and columns to the limits of the table they will become."""
        # A few bytes of a sparse sheet or a Parquet file can stand for very many cells.
        enforce("max_decompressed_bytes", cell_bytes * rows * columns, "bytes of numbers")
        if self.transpose:
            rows, columns = columns, rows
        enforce("max_rows", rows, "rows")
        enforce("max_columns", columns, "columns")

    def make_room(self, peak: int) -> None:
        """Refuse if reading would need more than the free memory."""
        require_memory(peak, "reading it", "Free some memory, or make the table smaller")

    def skipping(self, *lines: int) -> list[int]:
        """The `skip_lines` that leaves out these lines too."""
        return sorted({*(self.skip_lines or ()), *self.lines_left_out, *lines})

    def note(
        self,
        level: Level,
        code: str,
        summary: str,
        remark: str,
        columns: Iterable[object] = (),
        remedy: Remedy = None,
    ) -> None:
        options = dict(remedy) if remedy and self.takes_options else None
        detail = f"{self.path.name}: {remark}"
        self.notes.add(Note(code, level, summary, detail, tuple(map(str, columns)), options))

    def guessed_encoding(self, encoding: str, word: str) -> None:
        self.note(
            "info",
            "guessed-encoding",
            f"The text was read as {encoding}.",
            f"the text is not UTF-8 and was read as {encoding}, which gives {word!r}. "
            "If that is misspelt, pass encoding= to read_table.",
        )


def _some(argument: str, given: dict[str, Any]) -> list[Any]:
    if items := as_list(given[argument]):
        return items
    raise InputError(f"{argument} is empty. Leave it out to read the whole file.")
