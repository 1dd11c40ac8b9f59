"""The `kinship` and `groups` arguments as a random effect, and kinship from genotypes."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.limits import enforce, require_memory
from jupyter_causal.basics.names import Names, repeated, some_names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.shared_options import documented
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.mixed_model import RandomEffect
from jupyter_causal.reading.kinship import is_kinship_file, read_kinship
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.coding import code_categories
from jupyter_causal.tables.convert.frames import Data, as_frame, measured_columns
from jupyter_causal.tables.convert.joining import has_ids
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.roles.arguments import Kinship
from jupyter_causal.tables.roles.assignment import Roles
from jupyter_causal.tables.roles.missing import without_no_calls

# The matrix, its eigenvectors, and LAPACK's copy and work space.
_COPIES = 5
_MARKERS_AT_ONCE = 1000


@documented
def kinship(
    genotypes: Data,
    *,
    variables: Names | None = None,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> pd.DataFrame:
    """Estimate how closely the rows are related, from their genotypes.

    Parameters
    ----------
    genotypes : table
        Allele counts or dosages with one row for each individual, or their PLINK or VCF file. A
        relationship matrix that GEMMA, GCTA or PLINK wrote is read as it is.

    Returns
    -------
    DataFrame
        The genomic relationship matrix, labelled by the row ids on both sides.

    See Also
    --------
    peel, total_effects : Take the matrix as `kinship`.

    Notes
    -----
    Each marker is centred and scaled to variance 1, and an entry is the mean product of two rows
    over the markers, as in GEMMA's standardised matrix. It is about 1 on the diagonal, 0.5 for full
    siblings and 0 for the unrelated: twice the coefficient of kinship. A missing call counts as the
    marker's mean, and markers that do not vary are left out. Use markers from the whole genome.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> families = jc.simulate.genetics(5, 200, sibship=2)
    >>> matrix = jc.kinship(families.markers)
    >>> float(matrix.loc[0, 1].round(1)), float(abs(matrix.loc[0, 2]).round(1))
    (0.5, 0.0)
    """
    if isinstance(genotypes, str | os.PathLike) and is_kinship_file(genotypes):
        return read_kinship(genotypes)
    notes = Notes(kinship)
    with Job(n_jobs, progress) as job:
        frame = as_frame(genotypes, notes, "genotypes")
        _refuse_too_many(len(frame))
        names = measured_columns(frame)
        if variables is not None:
            names = some_names("variables", variables, frame.columns.tolist())
        frame = code_categories(blocks.select(frame, names), names, notes, indicators=False)[0]
        frame = without_no_calls(frame, names, True, notes)
        return pd.DataFrame(_relationships(frame, names, job), frame.index, frame.index, copy=False)


def random_effect(
    roles: Roles, kinship: Kinship, groups: str | None, notes: Notes, job: Job
) -> RandomEffect | None:
    """The random effect of the rows of `roles`, in which `groups` must be a reserved column."""
    if kinship is not None and groups is not None:
        raise InputError(
            "Give kinship or groups, not both: the model has one random effect. To allow for "
            f"{groups!r} beside the kinship, make it a covariate."
        )
    if groups is not None:
        return _of_groups(roles.frame[groups], groups)
    if kinship is None:
        return None
    _refuse_too_many(len(roles.frame))
    if isinstance(kinship, str) and kinship == "instruments":
        if roles.labels:
            raise InputError(
                "kinship='instruments' needs genotypes, but the instruments are labels. Name the "
                "column of donors, animals or wells in groups."
            )
        matrix = _relationships(roles.frame, sorted(roles.instruments), job)
        if (count := len(roles.instruments)) < len(matrix):
            notes.caution(
                "few-markers",
                f"A kinship from {counted(count, 'marker')} is rough, and may not suffice.",
                f"The kinship of {len(matrix):,} rows was estimated from only "
                f"{counted(count, 'instrument')}. Each is then tested against a background that "
                "includes its own effect, so real effects are easily missed, and some "
                "confounding may remain. Pass a kinship from genome-wide markers, or the families "
                "as groups.",
            )
    else:
        matrix = _matched(labelled_kinship(kinship, notes), roles.frame.index, notes)
    job.report("Decomposing the kinship matrix")
    return RandomEffect.of_kinship(matrix)


def kinship_option(kinship: Kinship) -> str | None:
    """The argument as a result's `options` keep it: "instruments", a path, "matrix" or None."""
    if isinstance(kinship, str | os.PathLike):
        return os.fsdecode(kinship)
    return None if kinship is None else "matrix"


def _refuse_too_many(n: int) -> None:
    what = f"the kinship of {n:,} rows"
    require_memory(8 * _COPIES * n**2, what, "Use groups, such as families, or fewer rows")
    enforce("max_matrix_bytes", 8 * n**2, f"bytes for {what} (groups needs no such matrix)")


def _of_groups(column: pd.Series, name: str) -> RandomEffect:
    codes, levels = pd.factorize(column)
    if len(levels) < 3:
        raise InputError(
            f"groups: {name!r} has {counted(len(levels), 'group')}, too few to show how groups "
            "vary. Make it a covariate instead."
        )
    if len(levels) == len(codes):
        raise InputError(
            f"groups: every row has its own value of {name!r}, so no rows belong together. Name "
            "the column of subjects, families or wells, or leave groups out."
        )
    return RandomEffect.of_groups(codes)


def _relationships(frame: pd.DataFrame, names: list[str], job: Job) -> Array:
    total, count = np.zeros((len(frame), len(frame))), 0
    runs = [names[at : at + _MARKERS_AT_ONCE] for at in range(0, len(names), _MARKERS_AT_ONCE)]
    for products, used in job.map(_marker_products, frame, runs, stage="Estimating the kinship"):
        total += products
        count += used
    if not count:
        raise InputError("No marker varies between the rows, so their kinship cannot be estimated.")
    total /= count
    return total


def _marker_products(frame: pd.DataFrame, names: list[str]) -> tuple[Array, int]:
    values = np.hstack([block for _, block in blocks.blocks(frame, names)])
    if (infinite := np.isinf(values).any(axis=0)).any():
        raise InputError(f"{listed(np.array(names)[infinite])} have infinite values.")
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)
    values = values[:, varies]
    values -= np.nanmean(values, axis=0)
    values[np.isnan(values)] = 0
    values /= values.std(axis=0)
    return values @ values.T, int(varies.sum())


def labelled_kinship(given: Any, notes: Notes) -> pd.DataFrame:
    """A square frame with its columns in the order of its rows."""
    if isinstance(given, str | os.PathLike) and is_kinship_file(given):
        return read_kinship(given)
    if isinstance(given, str) and not os.path.exists(given):
        raise InputError(
            f"kinship must be a matrix, its file or 'instruments', but there is no file {given!r}."
        )
    frame = as_frame(given, notes, "kinship")
    if frame.shape[1] == len(frame) + 1:  # The first column holds the ids.
        frame = frame.set_index(frame.columns[0])
    if frame.shape[1] != len(frame):
        raise InputError(
            f"kinship must be square, but has {counted(len(frame), 'row')} and "
            f"{counted(frame.shape[1], 'column')}. For genotypes, pass jc.kinship(genotypes)."
        )
    ids = frame.index.map(str)
    if set(ids) == set(frame.columns):
        return frame.iloc[:, frame.columns.get_indexer(ids)]
    named = hasattr(given, "columns") and not isinstance(given.columns, pd.RangeIndex)
    return frame.set_axis(frame.columns) if named and not has_ids(frame.index) else frame


def _matched(matrix: pd.DataFrame, rows: pd.Index, notes: Notes) -> Array:
    """The entries for these rows. Several rows may be of one individual."""
    ids, wanted = matrix.index.map(str), rows.map(str)
    if twice := repeated(ids):
        raise InputError(f"kinship has the ids {listed(twice)} more than once.")
    places = ids.get_indexer(wanted)
    if (places < 0).any():
        if has_ids(matrix.index) and has_ids(rows):
            raise InputError(
                f"kinship lacks {counted(int((places < 0).sum()), 'row')} of data, with the ids "
                f"{listed(wanted[places < 0], 3)}. Its own begin {listed(ids[:3])}. Give both the "
                "same ids as their index, or leave those rows out of data."
            )
        if len(ids) != len(rows):
            raise InputError(
                f"kinship has {counted(len(ids), 'row')} but the analysis {len(rows):,}, and only "
                "one of the two has ids. Give both the same ids as their index."
            )
        places = np.arange(len(rows))
        notes.caution(
            "matched-by-position",
            "The kinship was matched to the rows by position.",
            "Only one of data and kinship has row ids, so their rows are matched by position. "
            "Give both ids to have the match checked.",
        )
    try:
        values = matrix.iloc[places, places].to_numpy(float)
    except (TypeError, ValueError):
        raise InputError("kinship must hold only numbers, with the ids as its labels.") from None
    if not np.isfinite(values).all():
        raise InputError("kinship has missing or infinite entries for rows of data.")
    diagonal = values.diagonal()
    if np.abs(values - values.T).max() > 1e-4 * np.abs(values).max():
        raise InputError("kinship is not symmetric. Its rows and columns need the same order.")
    if diagonal.mean() <= values.mean():
        raise InputError(
            "kinship must be a matrix of relationships, largest on its diagonal. This one looks "
            "like distances, or is constant."
        )
    return values
