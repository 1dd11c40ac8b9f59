"""10x counts, laid out as Cell Ranger's manual describes them."""

import gzip
import io

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite

import jupyter_causal as jc
from jupyter_causal.reading.frames import ALIASES, ANNOTATIONS, GUIDES

NAMES, IDS = ["A", "B", "C", "sgA", "sgNT"], ["E1", "E2", "E3", "g1", "g2"]
KINDS = ["Gene Expression"] * 3 + ["CRISPR Guide Capture"] * 2
BARCODES = [f"ACGT{k}-1" for k in range(8)]
COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(1, (8, 5)).astype("int32"), BARCODES, NAMES)


def market(matrix):
    mmwrite(stream := io.BytesIO(), sparse.coo_array(matrix), field="integer")
    return stream.getvalue()


def listing(*columns):
    return "".join("\t".join(row) + "\n" for row in zip(*columns, strict=True)).encode()


def folder(path, prefix="", names=NAMES):
    path.mkdir(parents=True, exist_ok=True)
    for name, content in {
        "matrix.mtx": market(COUNTS.T),
        "features.tsv": listing(IDS, names, KINDS),
        "barcodes.tsv": listing(BARCODES),
    }.items():
        (path / f"{prefix}{name}.gz").write_bytes(gzip.compress(content))
    return path


def h5(path, group, texts):
    matrix = sparse.csc_array(COUNTS.T)
    with h5py.File(path, "a") as file:
        for name in ("data", "indices", "indptr", "shape"):
            file[f"{group}/{name}"] = getattr(matrix, name)
        for name, values in (texts | {"barcodes": BARCODES}).items():
            file[f"{group}/{name}"] = np.array(values, "S")
    return path


def same(frame, expected=COUNTS):
    assert set(frame.dtypes) == {pd.SparseDtype("int32", 0)}
    pd.testing.assert_frame_equal(frame.sparse.to_dense(), expected)


def test_a_folder_or_its_matrix_gives_cells_in_rows_with_their_guides(told, tmp_path):
    inner = folder(tmp_path / "outs" / "filtered_feature_bc_matrix")
    for path in (inner, inner / "matrix.mtx.gz", inner.parent):
        frame, remarks = told(path)
        same(frame)
        assert not remarks
    assert frame.attrs[GUIDES] == {"sgA": "", "sgNT": ""}
    assert frame.attrs[ANNOTATIONS] == ("sgA", "sgNT")
    assert frame.attrs[ALIASES] == {"gene_ids": dict(zip(NAMES, IDS, strict=True))}
    same(told(inner, transpose=True, variables=["sg*", "E2"])[0], COUNTS[["sgA", "sgNT", "B"]])


def test_an_h5_file_states_the_targets_too(told, tmp_path):
    features = {"id": IDS, "name": NAMES, "feature_type": KINDS}
    features["target_gene_name"] = ["", "", "", "A", "Non-Targeting"]
    path = h5(tmp_path / "f.h5", "matrix", {f"features/{k}": v for k, v in features.items()})
    frame, _ = told(path)
    same(frame)
    assert frame.attrs[GUIDES] == {"sgA": "A", "sgNT": "Non-Targeting"}
    same(told(path, variables=["C", "E1"])[0], COUNTS[["C", "A"]])


def test_an_old_h5_file_has_a_matrix_for_each_genome(told, tmp_path):
    same(told(h5(path := tmp_path / "f.h5", "hg19", {"genes": IDS, "gene_names": NAMES}))[0])
    h5(path, "mm10", {"genes": IDS, "gene_names": IDS})
    with pytest.raises(jc.InputError, match="genomes 'hg19' and 'mm10'.*sheet="):
        told(path)
    assert list(told(path, sheet="mm10")[0]) == IDS


def test_samples_in_one_folder_each_have_their_own_lists(told, tmp_path):
    folder(tmp_path, "GSM1_")
    folder(tmp_path, "GSM12_", ["A", "A", "C", "A", "NT"])
    same(told(tmp_path / "GSM1_matrix.mtx.gz")[0])
    assert list(told(tmp_path / "GSM12_matrix.mtx.gz")[0]) == ["A", "A-1", "C", "g1", "g2"]
    with pytest.raises(jc.InputError, match="Give the path of one"):
        told(tmp_path)


@pytest.mark.parametrize("stored", [COUNTS, COUNTS.T], ids=["cells in rows", "genes in rows"])
@pytest.mark.parametrize("header", [[], ["barcode"]])
def test_the_lists_say_which_way_the_matrix_lies(told, tmp_path, stored, header):
    (tmp_path / "counts.mtx").write_bytes(market(stored))
    (tmp_path / "counts.genes.txt").write_bytes(listing(NAMES))
    (tmp_path / "counts.barcodes.txt").write_bytes(listing(header + BARCODES))
    same(told(tmp_path)[0])


def test_lists_that_are_absent_or_do_not_fit(told, tmp_path):
    barcodes = folder(tmp_path) / "barcodes.tsv.gz"
    for cells in (BARCODES[1:], [*BARCODES, "ACGT9-1"]):
        barcodes.write_bytes(listing(cells))
        with pytest.raises(jc.InputError, match="do not fit 5 features"):
            told(tmp_path)
    barcodes.unlink()
    with pytest.raises(jc.InputError, match="not the file of barcodes"):
        told(tmp_path)


def test_a_matrix_alone_says_that_it_may_need_transposing(told):
    assert "transpose=True" in told(market(COUNTS.T))[1]
    frame, _ = told(market(COUNTS.T), transpose=True)
    np.testing.assert_array_equal(frame.sparse.to_dense(), COUNTS)


@pytest.mark.parametrize("cut", [2, 7, 100])
def test_a_truncated_matrix(told, cut):
    with pytest.raises(jc.InputError, match="truncated"):
        told(market(COUNTS.T)[:-cut])


ONE_ENTRY = "%%MatrixMarket matrix coordinate integer general\n%by Größe\n1 1 1\n1 1 "


@pytest.mark.parametrize(("cell", "value"), [("1e+05\n", 10**5), ("2.5\n", 2.5), ("7 ", 7)])
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\r\n"), ("utf-16", "\n"), ("utf-8", "\r")]
)
def test_values_as_other_programs_write_them(told, cell, value, encoding, end):
    content = (ONE_ENTRY + cell).replace("\n", end).encode(encoding)
    assert told(content)[0].iloc[0, 0] == value


@pytest.mark.parametrize("cell", ["2,5\n", "1D+02\n", "1\0\0\0"])
def test_values_that_scipy_would_misread(told, cell):
    with pytest.raises(jc.InputError, match="among its numbers"):
        told(ONE_ENTRY + cell)


def test_lists_that_a_spreadsheet_has_saved(told, tmp_path):
    features = listing(IDS, NAMES, KINDS).decode().replace("\t", ";").encode("utf-16")
    (folder(tmp_path) / "features.tsv.gz").write_bytes(features)
    same(told(tmp_path)[0])


def test_a_declared_size_is_held_to_the_limits(told):
    head = "%%MatrixMarket matrix coordinate integer general\n"
    with pytest.raises(jc.InputError, match="max_decompressed_bytes"):
        told(f"{head}9 9 {10**12}\n1 1 1\n")
    with pytest.raises(jc.InputError, match="max_columns"):
        told(f"{head}9 {10**7} 1\n1 1 1\n")


@pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")
def test_an_analysis_takes_the_genes_and_not_the_guides(tmp_path):
    assert list(jc.pc(folder(tmp_path)).graph.nodes) == ["A", "B", "C"]
