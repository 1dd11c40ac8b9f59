"""Tables that can be analysed as they stand, but probably mean something else."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import listed
from jupyter_causal.basics.notes import Note
from jupyter_causal.tables.convert.blocks import is_numeric, is_sparse, of_type
from jupyter_causal.tables.convert.numbers import holds_numbers
from jupyter_causal.tables.convert.schema import layout_of
from jupyter_causal.tables.diagnostics.rows import NOMINAL, TIME
from jupyter_causal.tables.diagnostics.scores import (
    ALARM,
    Groups,
    Scores,
    floats_of,
    some_columns,
    standard_scores,
)

_FEATURE_HEADER = re.compile(
    r"(gene|probe|probe_?set|feature|transcript|protein|metabolite|snp|variant|marker|variable|"
    r"phenotype|otu|taxon)s?[\W_]?(id|name|symbol)?|id_ref|rsid",
    re.I,
)
_FEATURE = re.compile(
    r"ENS[A-Z]*[GTP]\d{6,}.*|rs\d+|ILMN_\d+|cg\d{8}|\d+(_[a-z])?_at|(?i:gene)_?\d+"
)
_SAMPLE = re.compile(
    r"(GSM|[SED]RR|HG|NA)\d{5,}.*|(TCGA|GTEX)[-.].+|[ACGT]{12,}(-\d+)?|"
    r"(?i:sample|subject|patient|person|donor|individual|participant|mouse|cell)[\W_]?\d+"
)
_SHORT_SAMPLE = re.compile(r"(S|ID|ind|samp|subj)[\W_]?\d+", re.I)
_MOST_LEVELS, _MOST_EXAMINED, _MOST_ROWS = 30, 20, 10_000
# The share of a variable's variance that lies in ups and downs across the levels.
_ZIGZAG = 0.05


def misread_layout(frame: pd.DataFrame) -> Note | None:
    """A note if the rows do not look like samples."""
    if _is_symmetric(frame):
        return Note(
            "matrix-as-rows",
            "invalid",
            "The table looks like a correlation matrix, not like rows of samples.",
            "The table is square and symmetric, like a correlation or covariance matrix, but its "
            "rows are analysed as samples. Pass jc.Covariance(table, n) in its place, where n is "
            "the number of samples.",
        )
    if sign := _sign_of_transposing(frame):
        # A column of names that is transposed with the rest turns every column into text.
        index = f".set_index({frame.columns[0]!r})" if _names_in_first_column(frame) else ""
        return Note(
            "samples-in-columns",
            "invalid",
            "The samples seem to be in the columns, not in the rows.",
            f"The samples seem to be in the columns: {sign}. The methods need a row for each "
            f"sample. Transpose the table with {index}.T, or read its file with transpose=True.",
        )
    return None


def _names_in_first_column(frame: pd.DataFrame) -> bool:
    return isinstance(frame.index, pd.RangeIndex) and not is_numeric(layout_of(frame).dtypes[0])


def _is_symmetric(frame: pd.DataFrame) -> bool:
    n, p = frame.shape
    if n < 3 or p - n not in (0, 1) or len(names := of_type(frame, is_numeric)) != n:
        return False
    if set(labels := frame.index.map(str)) == set(names):
        names = list(labels)
    corner = floats_of(frame, names[:50], slice(50))
    scale = np.diag(corner)
    if not (np.isfinite(scale) & (scale > 0)).all():
        return False
    corner = corner / np.sqrt(scale) / np.sqrt(scale)[:, None]
    # A blank triangle counts as equal to the other.
    return not (np.abs(corner) > 1.01).any() and not (np.abs(corner - corner.T) > 1e-3).any()


def _sign_of_transposing(frame: pd.DataFrame) -> str:
    if min(frame.shape) < 3:
        return ""
    if _mostly(_SAMPLE, frame.columns):
        return f"they have names such as {frame.columns[-1]!r}"
    ids = frame.index
    if _names_in_first_column(frame):
        ids = pd.Index(frame.iloc[:200, 0], tupleize_cols=False)
    ids = ids[:200]
    if ids.inferred_type != "string" or not ids.is_unique or _mostly(_SAMPLE, ids):
        return ""
    if _mostly(_FEATURE, ids) or _FEATURE_HEADER.fullmatch(str(ids.name)):
        return f"the rows have names such as {ids[0]!r}"
    wide = frame.shape[1] > len(frame)
    if wide and _mostly(_SHORT_SAMPLE, frame.columns) and not _mostly(_SHORT_SAMPLE, ids):
        return f"they outnumber the named rows, and have names such as {frame.columns[-1]!r}"
    # Variables differ in level far more than samples do, which makes all samples look the same.
    names = some_columns(frame, frame.columns.tolist(), _MOST_EXAMINED)
    if len(names) < 10 or len(frame) < 5 or str(ids[0])[:1].isdigit():
        return ""
    values = floats_of(frame, names, slice(200))
    z, middles = standard_scores(values), np.sort(values, axis=0)[len(values) // 2]
    alike = (z.T @ z).min() > 0.8 * len(z) and np.isfinite(values).all()
    if alike and np.ptp(middles) < np.ptp(np.quantile(values, [0.25, 0.75])):
        return "all columns are nearly the same, while the named rows differ"
    return ""


def _mostly(pattern: re.Pattern[str], names: pd.Index) -> bool:
    some = names[:: max(1, len(names) // 20)].tolist()
    return sum(bool(pattern.fullmatch(str(name))) for name in some) > 0.7 * len(some)


def numbered_categories(
    frame: pd.DataFrame, names: Sequence[str], variables: Sequence[str]
) -> dict[str, str]:
    """Those of `names` whose numbers seem to be labels with no order, each with the reason."""
    found = {}
    for name in of_type(
        frame, lambda t: isinstance(t, pd.CategoricalDtype) and not t.ordered, names
    ):
        if frame[name].nunique() > 2 and holds_numbers(frame[name]):
            found[name] = "it is an unordered Categorical"
    first = slice(_MOST_ROWS)
    scores = None
    for name in _whole_numbers(frame, names):
        column = floats_of(frame, [name], first)[:, 0]
        present = ~np.isnan(column)
        levels, codes = np.unique(column[present], return_inverse=True)
        if len(levels) < 3 or len(codes) < 2 * len(levels):
            continue
        if NOMINAL.fullmatch(name):
            found[name] = "to judge by its name"
        elif len(levels) <= _MOST_LEVELS and (np.diff(levels) == 1).all():
            if scores is None:
                others = some_columns(frame, variables, _MOST_EXAMINED)
                scores = Scores.of(others, floats_of(frame, others, first))
            # A 0/1 column may be the indicator of one level.
            graded = np.flatnonzero(scores.levels > 2)
            if TIME.fullmatch(name) or not len(graded):
                continue
            if (at := _zigzag(codes, scores.z[present][:, graded])) is not None:
                found[name] = f"{scores.names[graded[at]]!r} goes up and down with it"
    return found


def _whole_numbers(frame: pd.DataFrame, names: Sequence[str]) -> list[str]:
    dense = of_type(frame, lambda dtype: is_numeric(dtype) and not is_sparse(dtype), names)
    top = floats_of(frame, dense, slice(30))
    whole = sorted(dense[j] for j in np.flatnonzero(~(np.modf(top)[0] ** 2 > 0).any(axis=0)))
    return sorted(whole, key=lambda name: not NOMINAL.fullmatch(name))[:_MOST_EXAMINED]


def _zigzag(codes: np.ndarray, z: np.ndarray) -> int | None:
    """The column whose means across the levels are furthest from rising or falling, if far."""
    from scipy.special import chdtrc

    groups = Groups.of(codes, z)
    count = len(groups.sizes)
    # With enough levels a parabola is allowed too: ages and doses often have a peak.
    misfit, freedom = groups.beyond(np.vander(np.arange(count), 3 if count > 5 else 2))
    level = ALARM / _MOST_EXAMINED / z.shape[1]

    def large(misfit: float) -> bool:
        return misfit - freedom > _ZIGZAG * len(z) and chdtrc(freedom, misfit) < level

    for at in np.argsort(-misfit, kind="stable"):
        if not large(misfit[at]):
            break
        from scipy.optimize import isotonic_regression

        means, sizes = groups.means[:, at], groups.sizes
        fits = (isotonic_regression(means, weights=sizes, increasing=up).x for up in (True, False))
        if large(min(sizes @ (means - fit) ** 2 for fit in fits)):
            return int(at)
    return None


def numbered_note(parts: Sequence[tuple[dict[str, str], str]]) -> Note | None:
    """One note on the findings of `numbered_categories`, each with its way out."""
    if not (names := [name for found, _ in parts for name in found]):
        return None
    return Note(
        "numbered-categories",
        "caution",
        f"The numbers in {listed(names, 3)} may be labels, but are used as amounts.",
        " ".join(_numbered_sentence(found, way_out) for found, way_out in parts if found),
        tuple(names),
    )


def _numbered_sentence(found: dict[str, str], way_out: str) -> str:
    first = next(iter(found))
    return (
        f"The numbers in {listed(found, 5)} may be labels with no order ({first!r}: "
        f"{found[first]}), but are used as amounts. If they are labels, {way_out}."
    )
