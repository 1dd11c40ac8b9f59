"""What the single-cell formats share: choosing genes, and the frame of cells by genes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.limits import enforce, require_memory
from jupyter_causal.basics.names import repeated
from jupyter_causal.reading.frames import cell_frame, gene_aliases, obs_names
from jupyter_causal.reading.missing_codes import with_missing_values
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.selection import distinct


def enforce_bytes(size: int, peak: float = 3) -> None:
    """Refuse arrays of `size` bytes that pass the limit, or if `peak` times that will not fit."""
    enforce("max_decompressed_bytes", size, "or more decompressed bytes")
    require_memory(int(peak * size), "reading it", "Free some memory")


def chosen_cells(
    read: Callable[[NDArray[np.intp]], Any], var: pd.DataFrame, obs: pd.DataFrame, request: Request
) -> pd.DataFrame:
    """The frame that `request` asks for. `read` gives the matrix for ascending gene numbers."""
    if request.index is not None:
        raise InputError("Its cells have ids of their own. Leave out index.")
    stored = list(map(str, var.index))
    var = var.set_axis(genes := distinct(stored))
    obs = obs.set_axis(obs_names(obs, genes), axis=1)
    names, wanted = [*genes, *obs.columns], list(range(len(genes)))
    if request.variables:
        others, taken = gene_aliases(var).values(), set(names)
        aliases = [{known.get(gene, gene) for known in others} - taken for gene in genes]
        wanted = request.variables.places(names, aliases)
    columns = np.array(sorted(j for j in wanted if j < len(genes)), np.intp)
    enforce("max_rows", len(obs), "rows")
    enforce("max_columns", len(wanted), "columns")
    frame = cell_frame(read(columns), var.iloc[columns], obs, request.with_obs)
    marks = frame.attrs
    if twice := repeated(stored):
        request.note(
            "info",
            "repeated-names",
            "Genes that share a name were numbered.",
            f"several genes are named {listed(twice)}. The later ones end in -1, -2, ...",
            twice,
        )
    if request.variables:
        frame = pd.concat([frame, obs], axis=1)[[names[j] for j in wanted]]
    elif len(obs.columns) and not request.with_obs:
        request.note(
            "info",
            "cell-annotations-left-out",
            "The annotations of the cells were not read.",
            f"read the genes, and not the cells' annotations {listed(obs.columns)}. To add one, "
            "name it and the genes in variables= of read_table.",
            obs.columns,
        )
    if frame.empty:
        raise InputError("It is empty.")
    frame = with_missing_values(frame, request)
    frame.attrs = marks
    return frame
