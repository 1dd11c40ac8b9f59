"""AnnData files, written by anndata."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jupyter_causal as jc
from jupyter_causal.reading.formats import h5ad

COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(0.6, (40, 8)).astype("float32"))
COUNTS = COUNTS.add_prefix("g").add_prefix("cell", axis=0)
OBS = pd.DataFrame({"target": pd.Categorical(["control", "g1"] * 20), "g0": 1.5}, COUNTS.index)


@pytest.fixture(scope="module", params=[np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def path(request, tmp_path_factory):
    stored, genes = request.param, pd.DataFrame(index=COUNTS.columns)
    cells = anndata.AnnData(stored(COUNTS.to_numpy()), OBS, genes)
    cells.layers["doubled"], cells.raw = 2 * cells.X, cells.copy()
    path = tmp_path_factory.mktemp(stored.__name__) / "cells.h5ad"
    cells[:, :6].copy().write_h5ad(path, compression="gzip")
    return path


def same(frame, expected, path):
    if "matrix" in path.parent.name:
        assert all(dtype == pd.SparseDtype("float32", 0) for dtype in frame.dtypes)
        frame = frame.sparse.to_dense()
    pd.testing.assert_frame_equal(frame, expected)


def test_genes_layers_and_parts(told, path, monkeypatch):
    monkeypatch.setattr(h5ad, "_CELLS_AT_ONCE", 30)
    frame, remarks = told(path)
    same(frame, COUNTS.iloc[:, :6], path)
    assert "not the cells' annotations 'target' and 'obs.g0'" in remarks
    same(told(path, layer="raw")[0], COUNTS, path)
    same(told(path, layer="doubled", variables=["g5", "g0"])[0], 2 * COUNTS[["g5", "g0"]], path)
    assert told(path, variables=["target", "g2"])[0]["target"].equals(OBS["target"])
    assert told(path, variables="target")[0].shape == (40, 1)
    with pytest.raises(jc.InputError, match="Did you mean 'doubled'"):
        told(path, layer="double")


@pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")
def test_an_analysis_takes_the_genes_and_can_name_an_annotation(path):
    assert list(jc.pc(path, covariates="target").graph.nodes) == list(COUNTS)[:6]


@pytest.mark.parametrize(
    ("limit", "size"), [("max_columns", 5), ("max_decompressed_bytes", 780), ("max_file_bytes", 99)]
)
def test_limits_hold_for_what_is_read(told, path, monkeypatch, limit, size):
    monkeypatch.setattr(jc.limits, limit, size)
    with pytest.raises(jc.InputError, match=limit):
        told(path)
    same(told(path, variables="g3")[0], COUNTS[["g3"]], path)


def test_other_hdf5_files_and_truncated_ones(told, tmp_path, path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = [1]
    with pytest.raises(jc.InputError, match="not AnnData's"):
        told(tmp_path / "other.h5")
    with pytest.raises(jc.InputError, match="truncated"):
        told(path.read_bytes()[:-100])
