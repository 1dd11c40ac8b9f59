"""AnnData files, written by anndata."""

import subprocess
import sys
import tracemalloc

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading import read_noting
from jupyter_causal.reading.formats import hdf5
from jupyter_causal.reading.frames import ALIASES, ANNOTATIONS, cell_frame

COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(0.6, (40, 8)).astype("float32"))
COUNTS = COUNTS.add_prefix("g").add_prefix("cell", axis=0)
OBS = pd.DataFrame({"target": pd.Categorical(["control", "g1"] * 20), "g0": 1.5}, COUNTS.index)


def write(path, matrix=None, obs=None, var=None, change=lambda cells: cells, **parts):
    """With names as objects: no anndata for Python 3.11 writes the text type of pandas 3."""
    with pd.option_context("future.infer_string", False):
        obs, var = (as_objects(table) for table in (obs, var))
        change(anndata.AnnData(matrix, obs, var, **parts)).write_h5ad(path, compression="gzip")
    return path


def as_objects(table):
    if table is None:
        return None
    table = pd.DataFrame(table.to_dict("list"), list(table.index))
    return table.astype(dict.fromkeys(table.select_dtypes(object), "category"))


@pytest.fixture(scope="module", params=[np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def path(request, tmp_path_factory):
    def with_layers(cells):
        cells.layers["doubled"], cells.raw = 2 * cells.X, cells.copy()
        return cells[:, :6].copy()

    path = tmp_path_factory.mktemp(request.param.__name__) / "cells.h5ad"
    return write(path, request.param(COUNTS.to_numpy()), OBS, COUNTS.T[[]], with_layers)


def same(frame, expected, path):
    if "matrix" in path.parent.name:
        assert all(dtype == pd.SparseDtype("float32", 0) for dtype in frame.dtypes)
        frame = frame.sparse.to_dense()
    pd.testing.assert_frame_equal(frame, expected)


def test_genes_layers_and_parts(told, path, monkeypatch):
    monkeypatch.setattr(hdf5, "_CELLS_AT_ONCE", 30)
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


def test_a_file_that_is_open_for_writing_elsewhere(told, path):
    hold = "import h5py, sys; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as other:
        other.stdout.readline()
        frame, _ = told(path)
        other.communicate(b"\n")
    same(frame, COUNTS.iloc[:, :6], path)
    with h5py.File(path, "r+"):
        same(told(path)[0], COUNTS.iloc[:, :6], path)


@pytest.mark.parametrize("stored", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_the_matrix_is_in_memory_once(tmp_path, monkeypatch, stored):
    """A dense one too, if it is too large as it is."""
    monkeypatch.setattr(hdf5, "_CELLS_AT_ONCE", 2**14)
    counts = np.random.default_rng(0).poisson(0.3, (8000, 200)).astype("float32")
    obs = pd.DataFrame({"batch": np.arange(8000) % 2}).rename(index=str)
    write(tmp_path / "cells.h5ad", stored(counts), obs)
    size = 8 * np.count_nonzero(counts)
    monkeypatch.setattr(jc.limits, "max_memory_bytes", int(1.5 * size))
    tracemalloc.start()
    frame = read_noting(tmp_path / "cells.h5ad", Notes(), with_obs=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * size
    np.testing.assert_array_equal(frame.iloc[:, :200].sparse.to_dense(), counts)
    assert frame.attrs == {ANNOTATIONS: ("batch",)}


@pytest.mark.parametrize("stored", [np.asarray, sparse.csr_matrix])
def test_annotations_of_every_type_come_through(stored):
    obs = pd.DataFrame(
        {
            "when": pd.to_datetime(["2024-01-01", "2024-01-02"], utc=True),
            "count": pd.array([1, None], "Int64"),
            "donor": ["a", "b"],
            "arm": pd.Categorical(["x", "y"]),
        }
    )
    var = pd.DataFrame({"symbol": ["A", "B"], "kind": "coding"}, ["e1", "e2"])
    frame = cell_frame(stored(np.eye(2)), var, obs, with_obs=True)
    pd.testing.assert_frame_equal(frame[list(obs)], obs)
    assert frame["e1"].attrs[ALIASES] == {"symbol": {"e1": "A", "e2": "B"}}


def test_unsorted_and_repeated_entries_are_summed(told, tmp_path):
    matrix = sparse.csr_matrix(([1.0, 2, 4, 8], [2, 0, 2, 1], [0, 3, 4]), (2, 3))
    write(tmp_path / "cells.h5ad", matrix)
    assert told(tmp_path / "cells.h5ad")[0].to_numpy().tolist() == [[2, 0, 5], [0, 8, 0]]


def test_the_only_layer_is_the_remedy_for_a_file_with_no_x(told, tmp_path):
    path = write(tmp_path / "c.h5ad", None, OBS, COUNTS.T[[]], layers={"counts": COUNTS.to_numpy()})
    with pytest.raises(jc.InputError) as refusal:
        told(path)
    pd.testing.assert_frame_equal(told(path, **refusal.value.remedy)[0], COUNTS)
