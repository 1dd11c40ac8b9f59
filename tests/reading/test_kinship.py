import gzip

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc

MATRIX = np.array([[1.0, 0.5, 0.0], [0.5, 1.25, 0.125], [0.0, 0.125, 1.0]])
IDS = ["007", "b", "c"]
PAIRS = list(zip(*np.tril_indices(3), strict=True))
GCTA_IDS = "".join(f"family\t{name}\n" for name in IDS)


def text(rows):
    return "".join("\t".join(map(str, row)) + "\r\n" for row in rows).encode()


FILES = {
    "study.grm.bin": (MATRIX[np.tril_indices(3)].astype("<f4").tobytes(), "study.grm.id"),
    "study.grm.gz": (
        gzip.compress(text((i + 1, j + 1, 900, MATRIX[i, j]) for i, j in PAIRS)),
        "study.grm.id",
    ),
    "study.grm.sp": (text((i, j, MATRIX[i, j]) for i, j in PAIRS if MATRIX[i, j]), "study.grm.id"),
    "triangle.rel": (text(row[: i + 1] for i, row in enumerate(MATRIX)), "triangle.rel.id"),
    "zeros.rel": (text(np.tril(MATRIX)), "zeros.rel.id"),
    "square.rel.bin": (MATRIX.tobytes(), "square.rel.id"),
    "study.king": (text(MATRIX / 2), "study.king.id"),
    "output/study.cXX.txt": (text(MATRIX), "study.fam"),
}


def written(folder, name, ids=GCTA_IDS, cut=0):
    content, beside = FILES[name]
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(content[: len(content) - cut])
    (folder / beside).write_text(ids)
    return folder / name


@pytest.mark.parametrize("name", FILES)
def test_each_program_s_matrix_is_read_with_its_ids(tmp_path, name):
    found = jc.kinship(written(tmp_path, name))
    assert list(found.index) == list(found.columns) == IDS
    assert (found.to_numpy() == MATRIX).all()


@pytest.mark.parametrize("ids", ["#FID\tIID\n" + GCTA_IDS, "#IID\n007\nb\nc\n"])
def test_plink_2_s_headers_are_no_ids(tmp_path, ids):
    assert list(jc.kinship(written(tmp_path, "triangle.rel", ids)).index) == IDS


@pytest.mark.parametrize("name", ["study", "study.grm", "study.grm.id"])
def test_gcta_s_files_go_by_their_prefix(tmp_path, name):
    written(tmp_path, "study.grm.bin")
    assert (jc.kinship(tmp_path / name).to_numpy() == MATRIX).all()


@pytest.mark.parametrize("name", FILES)
def test_a_matrix_that_is_cut_short_or_has_other_ids_is_refused(tmp_path, name):
    with pytest.raises(jc.InputError, match=name.split("/")[-1]):
        jc.kinship(written(tmp_path, name, cut=8))
    with pytest.raises(jc.InputError, match="4 ids"):
        jc.kinship(written(tmp_path, name, GCTA_IDS + "family\td\n"))


def test_genotypes_give_the_mean_product_of_standardised_markers():
    rng = np.random.default_rng(0)
    calls = pd.DataFrame(
        rng.binomial(2, 0.4, (30, 1100)), [f"id{i}" for i in range(30)], dtype=float
    )
    calls.iloc[0, :100] = np.nan
    filled = calls.fillna(calls.mean())
    scores = (filled - filled.mean()) / filled.std(ddof=0)
    found = jc.kinship(calls.add_prefix("rs").assign(fixed=2))
    pd.testing.assert_frame_equal(found, scores @ scores.T / 1100)


def test_too_many_rows_are_refused_before_the_matrix_is_made():
    with pytest.raises(jc.InputError, match="groups"):
        jc.kinship(np.arange(600_000).reshape(-1, 2) % 3)
