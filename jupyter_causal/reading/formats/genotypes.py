"""What the genotype formats share: counts of alleles in one byte each, and their frame."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.limits import enforce, require_memory
from jupyter_causal.basics.names import repeated
from jupyter_causal.reading.formats.variants import Selection, Variant
from jupyter_causal.reading.frames import Block, from_blocks, kept_in_place
from jupyter_causal.reading.ids import as_index
from jupyter_causal.reading.missing_codes import with_missing_values
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.selection import distinct
from jupyter_causal.reading.sources import Source

GenotypeField = Literal["GT", "DS"]

NO_CALL = -127
_PART = "Read a part, with variables= or region= of read_table"
_CELLS_AT_ONCE = 2**18


class NotGenotypesError(InputError):
    """A cell holds something else."""


def is_partial(request: Request) -> bool:
    return request.variables is not None or request.region is not None


def lines_of(
    source: Source, request: Request, keep_tabs: bool = False
) -> Iterator[tuple[int, str]]:
    """A file that is read in part is streamed, so its own size is not limited."""

    def guessed(encoding: str, word: str) -> None:
        request.note(
            "info",
            "guessed-encoding",
            f"The text was read as {encoding}.",
            f"{source.path.name} is not UTF-8 and was read as {encoding}, which gives {word!r}. "
            "If that is misspelt, save it as UTF-8.",
        )

    return source.lines(not is_partial(request), guessed, keep_tabs)


def enforce_size(samples: int, variants: int, cell_bytes: int = 1) -> None:
    try:
        enforce("max_rows", samples, "samples")
        enforce("max_columns", variants, "or more variants")
        enforce("max_decompressed_bytes", cell_bytes * samples * variants, "bytes of genotypes")
    except InputError as error:
        raise InputError(f"{error} Or {_PART[0].lower()}{_PART[1:]}.") from None


def make_room(peak: int) -> None:
    require_memory(peak, "these genotypes", _PART)


class Counts:
    """A matrix of allele counts that grows by batches of lines, each a variant or a sample."""

    def __init__(self, width: int, by_variant: bool) -> None:
        self.width, self._by_variant = width, by_variant
        self.batch_size = max(1, _CELLS_AT_ONCE // max(width, 1))
        self._parts: list[NDArray[Any]] = []
        self._rows = 0

    def extend(self, counts: NDArray[np.float32]) -> None:
        """Add lines in which NaN is a missing call."""
        small = np.where(np.isnan(counts), NO_CALL, counts.clip(-1, 127)).astype(np.int8)
        self._parts.append(small if ((small == counts) | np.isnan(counts)).all() else counts)
        self._rows += len(counts)
        sides = (self.width, self._rows) if self._by_variant else (self._rows, self.width)
        enforce_size(*sides, self._parts[-1].itemsize)
        if len(self._parts) % 64 == 0:  # Joining the parts will take as much again.
            make_room(sum(part.nbytes for part in self._parts))

    def matrix(self) -> NDArray[Any]:
        """By variant and sample: int8 with `NO_CALL`, or float32 if there are dosages."""
        dosages = any(part.dtype != np.int8 for part in self._parts)
        shape = (self._rows, self.width) if self._by_variant else (self.width, self._rows)
        make_room((4 if dosages else 1) * shape[0] * shape[1])
        whole = np.empty(shape, np.float32 if dosages else np.int8)
        lines, stop = whole if self._by_variant else whole.T, self._rows
        while self._parts:
            part = self._parts.pop()
            lines[stop - len(part) : stop] = _with_nan(part) if dosages else part
            stop -= len(part)
        return whole


class Calls:
    """Lines of text with `width` calls each, of which those at `keep` are read.

    ``decode(cells, lines, form)`` gives the counts of the lines that were added with one `form`,
    from their cells in a row. With `tabs`, nothing else separates cells.
    """

    def __init__(
        self,
        width: int,
        by_variant: bool,
        decode: Callable[[pa.Array, list[int], Any], NDArray[np.float32]],
        keep: Sequence[int] | None = None,
        tabs: bool = False,
    ) -> None:
        self._width, self._decode, self._keep, self._tabs = width, decode, keep, tabs
        self._counts = Counts(width if keep is None else len(keep), by_variant)
        self._waiting: list[tuple[int, str, Hashable]] = []

    def add(self, line: int, cells: str, form: Hashable = None) -> None:
        self._waiting.append((line, cells, form))
        if len(self._waiting) * self._width >= _CELLS_AT_ONCE:
            self._flush()

    def matrix(self) -> NDArray[Any]:
        if self._waiting:
            self._flush()
        return self._counts.matrix()

    def _flush(self) -> None:
        counts = np.empty((len(self._waiting), self._counts.width), np.float32)
        alike: dict[Hashable, list[int]] = {}
        for k, (_, _, form) in enumerate(self._waiting):
            alike.setdefault(form, []).append(k)
        for form, rows in alike.items():
            lines = [self._waiting[k][0] for k in rows]
            cells = self._cells(lines, [self._waiting[k][1] for k in rows])
            counts[rows] = self._decode(cells, lines, form)
        self._waiting.clear()
        self._counts.extend(counts)

    def _cells(self, lines: list[int], texts: list[str]) -> pa.Array:
        whole = pa.array(texts, pa.large_string())
        split = pc.split_pattern(whole, "\t") if self._tabs else pc.ascii_split_whitespace(whole)
        lengths = pc.list_value_length(split).to_numpy()
        for k in np.flatnonzero(lengths != self._width)[:1]:
            raise InputError(
                f"Line {lines[k]} has {counted(int(lengths[k]), 'genotype')}, but the header "
                f"names {self._width:,}. The file is truncated or damaged: copy or make it again."
            )
        cells = split.flatten()
        if self._keep is None:
            return cells
        return cells.take((self._width * np.arange(len(lines))[:, None] + self._keep).ravel())


class DistinctCells:
    """The cells of some lines, coded so that each distinct spelling is read once."""

    def __init__(self, cells: pa.Array, lines: list[int]) -> None:
        coded = cells.dictionary_encode()
        self.distinct: list[str] = [cell.strip() for cell in coded.dictionary.to_pylist()]
        self._codes, self._lines = coded.indices.to_numpy().reshape(len(lines), -1), lines

    def mapped(self, value: Callable[[str], float]) -> NDArray[np.float32]:
        """By line and cell. `value` raises ValueError, with a sentence or none, on a bad cell."""
        values = np.empty(len(self.distinct), np.float32)
        for k, cell in enumerate(self.distinct):
            try:
                values[k] = value(cell)
            except ValueError as error:
                line = self._lines[(self._codes == k).any(axis=1).argmax()]
                message = f"Line {line} has {cell[:40]!r} for a genotype. {error}"
                raise NotGenotypesError(message.strip()) from None
        return values[self._codes]


def dosage(cell: str) -> float:
    """A number from 0 up, or NaN if it is missing."""
    if cell.upper() in ("", ".", "NA", "NAN", "-9"):
        return np.nan
    try:
        value = float(cell)
    except ValueError:
        raise ValueError from None
    if not 0 <= value < 100:
        raise ValueError
    return value


def _with_nan(counts: NDArray[Any]) -> NDArray[np.float32]:
    values = counts.astype(np.float32, copy=False)
    values[counts == NO_CALL] = np.nan
    return values


def genotype_frame(
    counts: NDArray[Any], variants: list[Variant], samples: list[str], selection: Selection
) -> pd.DataFrame:
    """Complete columns are int8, and those with dosages or missing calls float32."""
    request = selection.request
    if len(places := selection.confirmed(variants)) < len(variants):
        counts, variants = counts[places], [variants[k] for k in places]
    if not samples or not (variants or is_partial(request)):
        raise InputError(f"It has no {'variants' if samples else 'samples'}.")
    if not variants and request.region:
        asked = "of these variables " if request.variables else ""
        raise InputError(f"It has no variant {asked}in that region.")
    names = [found.name for found in variants]
    if request.variables is not None:
        places = request.variables.places(names, [found.aliases for found in variants])
        if places != list(range(len(names))):
            counts, names = counts[places], [names[k] for k in places]
    if twice := repeated(names):
        request.note(
            "info",
            "repeated-names",
            "Variants that share a name were numbered.",
            f"several variants are named {listed(twice)}. The later ones end in -1, -2, ...",
            twice,
        )
    if counts.dtype == np.int8:
        whole = counts.min(axis=1) != NO_CALL
        make_room(5 * len(samples) * int((~whole).sum()))
        others = np.empty((int((~whole).sum()), len(samples)), np.float32)
        for to, k in enumerate(np.flatnonzero(~whole)):
            others[to] = _with_nan(counts[k])
        complete = kept_in_place(np.require(counts, requirements=["C", "O"]), whole)
    else:
        whole = np.array([(row == np.rint(row)).all() for row in counts])
        complete, others = counts[whole].astype(np.int8), kept_in_place(counts, ~whole)
    blocks = [Block(complete, np.flatnonzero(whole)), Block(others, np.flatnonzero(~whole))]
    frame = from_blocks(blocks, as_index(pa.array(samples), "IID"), distinct(names))
    return with_missing_values(frame, request)
