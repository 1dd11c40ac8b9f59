"""What the genotype formats share: choosing variants, and counts in one byte each."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.limits import enforce, require_memory
from jupyter_causal.basics.names import repeated
from jupyter_causal.reading.frames import Block, from_blocks, kept_in_place
from jupyter_causal.reading.ids import as_index
from jupyter_causal.reading.missing_codes import with_missing_values
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.selection import distinct
from jupyter_causal.reading.sources import Source

NO_CALL = -127
_PART = "Read a part, with variables= or region= of read_table"
_CELLS_AT_ONCE = 2**18


class NotGenotypesError(InputError):
    """A cell holds something else."""


class Variant(NamedTuple):
    """`name` is its column's, and `alias` is the id under which it can be asked for as well."""

    name: str
    alias: str


def variant(label: str, chromosome: str, position: int, other: str, allele: str) -> Variant:
    place = f"{chromosome}:{position}"
    return Variant(f"{place}:{other}:{allele}", place) if label == "." else Variant(label, label)


def whole_position(cell: str, line: int) -> int:
    try:
        return int(float(cell))  # R writes 1e+06.
    except (ValueError, OverflowError):
        raise InputError(f"Line {line} has {cell[:40]!r} for a position. Correct it.") from None


def is_partial(request: Request) -> bool:
    return request.variables is not None or request.region is not None


def is_wanted(found: Variant, chromosome: str, position: int, request: Request) -> bool:
    if request.region and not any(part.holds(chromosome, position) for part in request.region):
        return False
    return request.variables is None or any(label in request.variables for label in found)


def lines_of(source: Source, request: Request) -> Iterator[tuple[int, str]]:
    """A file that is read in part is streamed, so its own size is not limited."""

    def guessed(encoding: str, word: str) -> None:
        request.note(
            "info",
            "guessed-encoding",
            f"The text was read as {encoding}.",
            f"{source.path.name} is not UTF-8 and was read as {encoding}, which gives {word!r}. "
            "If that is misspelt, save it as UTF-8.",
        )

    return source.lines(not is_partial(request), guessed)


def enforce_size(samples: int, variants: int, cell_bytes: int = 1) -> None:
    try:
        enforce("max_rows", samples, "samples")
        enforce("max_columns", variants, "or more variants")
        enforce("max_decompressed_bytes", cell_bytes * samples * variants, "bytes of genotypes")
    except InputError as error:
        raise InputError(f"{error} Or {_PART[0].lower()}{_PART[1:]}.") from None


def make_room(peak: int) -> None:
    require_memory(peak, "these genotypes", _PART)


class Calls:
    """Lines of calls to a matrix, each distinct spelling read once.

    A line comes with a rule, which gives the count that a cell spells or raises ValueError.
    """

    def __init__(self, width: int, by_variant: bool, keep: Sequence[int] | None = None) -> None:
        self._width, self._by_variant, self._keep = width, by_variant, keep
        self._parts: list[NDArray[Any]] = []
        self._waiting: list[tuple[int, str, Rule]] = []
        self._rows = 0

    def add(self, line: int, cells: str, rule: Rule) -> None:
        self._waiting.append((line, cells, rule))
        self._rows += 1
        if len(self._waiting) * self._width >= _CELLS_AT_ONCE:
            self._flush()

    def matrix(self) -> NDArray[Any]:
        """By variant and sample: int8 with `NO_CALL`, or float32 if there are dosages."""
        self._flush()
        dosages = any(part.dtype != np.int8 for part in self._parts)
        shape = (self._rows, self._width if self._keep is None else len(self._keep))
        make_room((4 if dosages else 1) * shape[0] * shape[1])
        whole = np.empty(
            shape[:: 1 if self._by_variant else -1], np.float32 if dosages else np.int8
        )
        lines, stop = whole if self._by_variant else whole.T, self._rows
        while self._parts:
            part = self._parts.pop()
            lines[stop - len(part) : stop] = _with_nan(part) if dosages else part
            stop -= len(part)
        return whole

    def _flush(self) -> None:
        if not self._waiting:
            return
        width = self._width if self._keep is None else len(self._keep)
        counts = np.empty((len(self._waiting), width), np.float32)
        alike: dict[Rule, list[int]] = {}
        for k, (_, _, rule) in enumerate(self._waiting):
            alike.setdefault(rule, []).append(k)
        for rule, rows in alike.items():
            counts[rows] = self._counts([self._waiting[k][:2] for k in rows], rule)
        self._waiting.clear()
        small = np.where(np.isnan(counts), NO_CALL, counts.clip(-1, 127)).astype(np.int8)
        self._parts.append(small if ((small == counts) | np.isnan(counts)).all() else counts)
        sides = (width, self._rows) if self._by_variant else (self._rows, width)
        enforce_size(*sides, self._parts[-1].itemsize)
        if len(self._parts) % 64 == 0:  # Joining the parts will take as much again.
            make_room(sum(part.nbytes for part in self._parts))

    def _counts(self, lines: list[tuple[int, str]], rule: Rule) -> NDArray[np.float32]:
        split = pc.ascii_split_whitespace(pa.array([text for _, text in lines], pa.large_string()))
        lengths = pc.list_value_length(split).to_numpy()
        for k in np.flatnonzero(lengths != self._width)[:1]:
            raise InputError(
                f"Line {lines[k][0]} has {counted(int(lengths[k]), 'genotype')}, but the header "
                f"names {self._width:,}. The file is truncated or damaged: copy or make it again."
            )
        cells = split.flatten()
        if self._keep is not None:
            cells = cells.take((self._width * np.arange(len(lines))[:, None] + self._keep).ravel())
        if rule.field is not None:
            cells = pc.extract_regex(cells, rf"^(?:[^:]*:){{{rule.field}}}(?P<call>[^:]*)").field(0)
        coded = cells.dictionary_encode()
        codes = coded.indices.to_numpy().reshape(len(lines), -1)
        values = np.empty(len(coded.dictionary), np.float32)
        for k, cell in enumerate(coded.dictionary.to_pylist()):
            try:
                values[k] = rule.value(cell, rule.allele)
            except ValueError:
                line = lines[(codes == k).any(axis=1).argmax()][0]
                raise NotGenotypesError(f"Line {line} has {cell[:40]!r} for a genotype.") from None
        return values[codes]


class Rule(NamedTuple):
    """How a cell gives a count of allele number `allele`, from its part `field` if it has parts."""

    value: Callable[[str, int], float]
    allele: int = 1
    field: int | None = None


@functools.lru_cache(2**15)
def dosage(cell: str, allele: int) -> float:
    """A number from 0 up, or one for each alternate allele."""
    if cell.upper() in ("", ".", "NA", "NAN", "-9"):
        return np.nan
    (part,) = cell.split(",")[allele - 1 : allele]
    if part == ".":
        return np.nan
    if not 0 <= (value := float(part)) < 100:
        raise ValueError
    return value


def _with_nan(counts: NDArray[Any]) -> NDArray[np.float32]:
    values = counts.astype(np.float32, copy=False)
    values[counts == NO_CALL] = np.nan
    return values


def sample_ids(families: Sequence[str], people: Sequence[str], request: Request) -> list[str]:
    """PLINK tells people apart by family and IID, but other files know them by IID alone."""
    if not (twice := repeated(people)):
        return list(people)
    request.note(
        "caution",
        "repeated-iid",
        "Families share an IID, so the row ids are FID_IID.",
        f"several families have the IID {listed(twice, 3)}, so the row ids are FID_IID.",
    )
    return [f"{family}_{person}" for family, person in zip(families, people, strict=True)]


def genotype_frame(
    counts: NDArray[Any], variants: list[Variant], samples: list[str], request: Request
) -> pd.DataFrame:
    """Complete columns are int8, and those with dosages or missing calls float32."""
    if not samples or not (variants or is_partial(request)):
        raise InputError(f"It has no {'variants' if samples else 'samples'}.")
    if not variants and request.region:
        asked = "of these variables " if request.variables else ""
        raise InputError(f"It has no variant {asked}in that region.")
    names = [found.name for found in variants]
    if request.variables is not None:
        places = request.variables.places(names, [found.alias for found in variants])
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
