"""The options of one reading, and where its remarks go."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jupyter_causal.basics.errors import InputError, Notes
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.options import choice, flag, whole_number

WHITESPACE = " "
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "whitespace": WHITESPACE, "\\s+": WHITESPACE}


@dataclass(frozen=True)
class Request:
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

    @staticmethod
    def checked(path: Path, notes: Notes, **options: Any) -> Request:
        given = {name: value for name, value in options.items() if value is not None}
        given["transpose"] = flag("transpose", options["transpose"])
        for name in ("separator", "encoding", "sheet"):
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
            choice("decimal", given["decimal"], (".", ","))
        if "separator" in given:
            sign = given["separator"] = _SEPARATOR_NAMES.get(given["separator"], given["separator"])
            if len(sign) != 1 or sign in '"\r\n':
                raise InputError(
                    f"separator must be one character, 'tab' or 'whitespace', not {sign!r}."
                )
        spellings = as_list(given.get("missing_values", ()))
        given["missing_values"] = tuple(str(spelling).strip() for spelling in spellings)
        return Request(path, notes, **given)

    def only_for(self, kind: str, *usable: str) -> None:
        """Refuse options that a file of this kind would ignore."""
        for name in ("header_line", "skip_lines", "separator", "decimal", "encoding", "sheet"):
            if name not in usable and getattr(self, name) is not None:
                raise InputError(f"{name} does not apply to {kind}. Leave it out.")

    def enforce_shape(self, rows: int, columns: int) -> None:
        """Hold the file's rows and columns to the limits of the table they will become."""
        # A few bytes of a sparse sheet or a Parquet file can stand for very many cells.
        enforce("max_decompressed_bytes", 8 * rows * columns, "bytes of numbers")
        if self.transpose:
            rows, columns = columns, rows
        enforce("max_rows", rows, "rows")
        enforce("max_columns", columns, "columns")

    def tell(self, remark: str) -> None:
        self.notes.warn(f"{self.path.name}: {remark}")

    def guessed_encoding(self, encoding: str, word: str) -> None:
        self.tell(
            f"the text is not UTF-8 and was read as {encoding}, which gives {word!r}. "
            "If that is misspelt, pass encoding= to read_table."
        )
