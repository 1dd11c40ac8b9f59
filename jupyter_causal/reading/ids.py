"""The labels of a table: its column names, and the ids or dates of its rows."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import one_name, repeated, some_names
from jupyter_causal.reading import phenotypes
from jupyter_causal.reading.dates import all_match, as_dates
from jupyter_causal.reading.frames import ANNOTATIONS
from jupyter_causal.reading.missing_codes import with_missing_values
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.spelling import is_number, is_value, tidy_name

# What pandas, readr and polars call a column that had no name.
_UNNAMED = re.compile(r"|Unnamed: 0|\.\.\.1|__index_level_0__")
_ID_NAME = re.compile(
    r"(?i:#?(.*[ _.-])?(ids?|identifier)|id[ _.-].*|(sample|subject|patient|participant|person"
    r"|individual|row|obs|observation|record|case|gene|probe|feature|respondent|specimen|cell)"
    r"[ _.-]?(id|no\.?|nr\.?|number|names?)|sample|subject|patient|participant|individual|row|obs"
    r"|observation|gene|probe|index|[ife]id|#|no\.|nr\.?|date|datum|year|timestamp|country|name"
    r"|symbol|variable)|.*[a-z](ID|Id)"
)
# Columns that describe a gene or a variant in BED, GTF, featureCounts, PLINK and dosage files.
_ANNOTATION = re.compile(
    r"#?((gene|tx|transcript|exon|cds|feature|probe|peak|snp|marker|variant|chr(om(osome)?)?|seq"
    r"|eff(ective)?|base_pair|physical|genetic)[ _.-]?)?"
    r"(chr|chrom(osome)?(_name)?|seqnames?|contig|scaffold|strand|(start|end|stop)([ _.-]?pos\w*)?"
    r"|pos|position|location|bp|\(?c\)?m|tss|tes|len|length|width|qual|score|[mea]af|af|freq|a1freq"
    r"|alt_frq|info|rsq|avgcall|call_?rate|gc([ _.-]?content)?|gweight|gorder|basemean"
    r"|(entrez|ncbi|hgnc)([ _.-]?gene)?([ _.-]?id)?|gene[ _.-]?id)([ _.]?\((bp|cm)\))?",
    re.IGNORECASE,
)
_FEATURE_NAME = re.compile(
    r"(?i:(gene|phenotype|feature|probe|transcript|variant|snp|marker|peak|rs|p)?[ _.-]?(id|name)"
    r"|gene|snp|marker|probe|symbol)"
)
_WHOLE = r"\d+(\.0)?"


def names_ids(name: str) -> bool:
    """Whether a column of this name usually labels the rows."""
    return bool(_ID_NAME.fullmatch(name))


class RowIds(NamedTuple):
    """The index, and the columns it comes from. `families` is None unless they are PLINK's.

    With no header, the other columns are numbered from `first_number`.
    """

    places: list[int]
    labels: pd.Index | None = None
    families: list[str] | None = None
    first_number: int = 1

    def apply(self, frame: pd.DataFrame, request: Request) -> None:
        if self.labels is None:
            return
        frame.index = self.labels
        if self.families is None:
            _note_index(self.labels, request)
            return
        request.note(
            "info",
            "row-ids",
            "PLINK's ids were taken as the ids of the rows.",
            "its rows are known by PLINK's IID, which became the index. To keep the ids as "
            "columns, pass index=False to read_table.",
        )
        phenotypes.blank_missing_code(frame, request)
        if request.with_obs and self.families and "FID" not in frame:  # For groups="FID".
            frame["FID"] = pd.Categorical(self.families)
            frame.attrs[ANNOTATIONS] = ("FID",)


def row_ids(
    names: list[str],
    opening: Callable[[int], list[str]],
    column: Callable[[int], pa.Array],
    has_header: bool,
    request: Request,
) -> RowIds:
    """Find the ids. `opening` gives a column's first thousand cells, and `column` all of them."""
    if places := phenotypes.id_places(names, opening, has_header, request):
        people, families = column(places["IID"]).to_pylist(), []
        if "FID" in places:
            families = column(places["FID"]).to_pylist()
            people = sample_ids(families, people, request)
        # With no header, columns are numbered as in any table, where a first one of text is ids.
        labelled = not all(map(is_value, opening(0))) and all_differ(column(0))
        asked = request.variables.items if request.variables else ()
        dropped = [j for j in places.values() if names[j] not in asked]
        return RowIds(dropped, as_index(pa.array(people), "IID"), families, 2 if labelled else 3)
    at = _id_column(names, opening(0), lambda: column(0), has_header, request)
    return RowIds([]) if at is None else RowIds([at], as_index(column(at), names[at]))


def _id_column(
    names: list[str],
    opening: list[str],
    first: Callable[[], pa.Array],
    has_header: bool,
    request: Request,
) -> int | None:
    """The position of the column of ids.

    `opening` is the first column's first thousand cells. `first` gives them all, and is called
    only if those do not settle it.
    """
    if isinstance(request.index, str):
        known = [name or f"V{j + 1}" for j, name in enumerate(names)]
        return known.index(one_name("index", request.index, known))
    if request.index is not None:
        return 0 if request.index else None
    if len(names) < 2:
        return None
    name = names[0]
    if has_header and _UNNAMED.fullmatch(name):
        return 0
    if request.transpose and _ANNOTATION.fullmatch(name) and not _FEATURE_NAME.fullmatch(name):
        named = (j for j, other in enumerate(names[:15]) if _FEATURE_NAME.fullmatch(other))
        if (at := next(named, None)) is not None:
            request.note(
                "info",
                "variable-names",
                "The variables are named by a column other than the first.",
                f"the variables are named by {names[at]!r}. For another column, pass index= to "
                "read_table.",
            )
            return at

    def unique() -> bool:
        return len(set(opening)) == len(opening) and all_differ(first())

    def dated() -> bool:
        return as_dates(pa.array(opening)) is not None and as_dates(first()) is not None

    words = sum(not is_value(cell) for cell in opening)
    if words and words >= sum(map(is_number, opening)):
        return 0 if request.transpose or names_ids(name) or unique() or dated() else None
    if not all(re.fullmatch(_WHOLE, cell) for cell in opening if cell):
        return None
    if (names_ids(name) or len(set(map(len, opening))) == 1) and unique():
        lengths = pc.min_max(pc.utf8_length(first())).as_py()
        padded = lengths["min"] == lengths["max"] and _any_match(first(), r"^0\d+$")
        if (names_ids(name) or padded) and all_match(first(), f"({_WHOLE})?"):
            return 0
    if len(opening) >= 10 and _counts(opening, first):
        request.note(
            "caution",
            "row-numbers",
            "The first column counts the rows, but was kept as a variable.",
            "the first column counts the rows, but was kept as a variable. If it holds row ids, "
            "pass index=True to read_table.",
            [name] if name else (),
            {"index": True},
        )
    repeats_ids = re.search(r"(?i:(\b|_)id)$", name) and all_match(first(), f"({_WHOLE})?")
    return 0 if repeats_ids or dated() else None


def _any_match(cells: pa.Array, pattern: str) -> bool:
    return pc.any(pc.match_substring_regex(cells, pattern)).as_py()


def all_differ(cells: pa.Array) -> bool:
    return len(pc.unique(cells)) == len(cells)


def _counts(opening: list[str], first: Callable[[], pa.Array]) -> bool:
    start = int(opening[0] == "1")
    if opening != [str(start + n) for n in range(len(opening))]:
        return False
    cells = first()
    return cells.equals(pa.array(np.arange(start, start + len(cells))).cast(cells.type))


def final_names(
    names: list[str], ids: RowIds, has_header: bool, request: Request
) -> dict[int, str]:
    """The names of the variables, by position."""
    places = [j for j in range(len(names)) if j not in ids.places]
    if request.transpose and places:
        places = _samples(names, places, request)
    if not places:
        raise InputError("It has no column besides the ids. Check separator= and index=.")
    if not has_header:
        return {j: f"V{k}" for k, j in enumerate(places, ids.first_number)}
    final = {j: names[j] or f"V{j + 1}" for j in places}
    if twice := repeated(final.values()):
        raise InputError(f"Several columns are named {listed(twice)}. Rename them in the file.")
    if made_up := [final[j] for j in places if not names[j]]:
        request.note(
            "info",
            "unnamed-columns",
            "Columns without a name were named by their position.",
            f"columns without a name were named by their position: {listed(made_up)}.",
            made_up,
        )
    return final


def _samples(names: list[str], places: list[int], request: Request) -> list[int]:
    """With genes in rows, a column such as `start` would become a wild observation."""
    known = [name or f"V{j + 1}" for j, name in enumerate(names)]
    if request.annotations is not None:
        named = set(some_names("annotations", request.annotations, known))
        return [j for j in places if known[j] not in named]
    samples = [j for j in places if not _ANNOTATION.fullmatch(known[j])]
    if not samples:
        return places
    if left := [known[j] for j in sorted({*places} - {*samples})]:
        request.annotations_left_out.extend(left)
        request.note(
            "info",
            "annotations-left-out",
            "Columns that describe the variables were left out.",
            f"left out {listed(left, 12)}: by their names, these columns describe the variables "
            "and are no samples. To keep them, pass annotations=[] to read_table.",
            left,
        )
    return samples


def plink_ids(families: Sequence[str], people: Sequence[str]) -> list[str]:
    """The IID, by which other files know a person, or FID_IID if families share an IID."""
    pairs = [f"{family}_{person}" for family, person in zip(families, people, strict=True)]
    return pairs if len(set(pairs)) > len(set(people)) else list(people)


def sample_ids(families: Sequence[str], people: Sequence[str], request: Request) -> list[str]:
    """`plink_ids`, with a note if they are not the IIDs. Genotypes and phenotypes share it."""
    if (ids := plink_ids(families, people)) != list(people):
        request.note(
            "caution",
            "repeated-iid",
            "Families share an IID, so the row ids join the family and the person.",
            f"several families have the IID {listed(repeated(people), 3)}, so the row ids are "
            "FID_IID.",
        )
    return ids


def as_index(cells: pa.Array, name: str) -> pd.Index:
    label = None if _UNNAMED.fullmatch(name) else name
    if (dates := as_dates(cells)) is not None:
        return dates.rename(label)
    # Leading zeros are part of an id, so only numbers in their shortest spelling become numbers.
    if all_match(cells, r"(0|-?[1-9][0-9]{0,17})(\.0)?"):
        whole = pc.replace_substring(cells, ".0", "").cast(pa.int64())
        return pd.Index(whole.to_numpy(), name=label, copy=True)
    if pc.all(pc.string_is_ascii(cells)).as_py():
        return pd.Index(cells.to_numpy(zero_copy_only=False), name=label)
    return pd.Index([c if c.isascii() else tidy_name(c) for c in cells.to_pylist()], name=label)


def _note_index(index: pd.Index, request: Request) -> None:
    if request.index is not None or request.transpose:
        return
    column = "the first column" + (f", {index.name!r}," if index.name else "")
    dated = isinstance(index, pd.DatetimeIndex)
    examples = ", ".join(str(label)[:30].removesuffix(" 00:00:00") for label in index[:2])
    request.note(
        "info",
        "row-ids",
        f"The first column was taken as the {'dates' if dated else 'ids'} of the rows.",
        f"{column} holds {'dates' if dated else 'row ids'} ({examples}, ...) and became the "
        "index. To keep it as a column, pass index=False to read_table.",
    )


def indexed(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Tidy the names and find the ids of a frame whose columns already have types."""
    if frame.empty:
        raise InputError("It is empty.")
    stored = frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame)))
    if stored and (request.index is False or isinstance(request.index, str)):
        frame, stored = frame.reset_index(allow_duplicates=True), False
    names = [tidy_name(str(name)) for name in frame.columns]

    @functools.cache
    def texts(j: int, rows: int | None = None) -> Any:
        return pa.array(map(str, frame.iloc[:rows, j]), pa.large_string())

    def opening(j: int) -> list[str]:
        return texts(j, 1000).to_pylist()

    # Stata and SPSS store whole ids as doubles too, but those have become integers by now.
    fractional = frame.dtypes.iloc[0].kind == "f" and request.index is None
    ids = RowIds([]) if stored or fractional else row_ids(names, opening, texts, True, request)
    final = final_names(names, ids, True, request)
    request.enforce_shape(len(frame), len(final), 0)
    table = frame.iloc[:, list(final)].copy(deep=False) if len(final) < len(names) else frame
    table.columns = pd.Index(list(final.values()))
    ids.apply(table, request)
    return with_missing_values(table, request)
