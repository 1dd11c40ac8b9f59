import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.engine.instruments.relatedness import relatedness
from jupyter_causal.tables.roles.assignment import assign_roles


def note_on(data, instruments="snp*", covariates=None, **options):
    with quiet():
        roles = assign_roles(data, instruments, None, covariates, "drop", Notes(), **options)
    return relatedness(roles)


@pytest.mark.parametrize("design", [{"sibship": 25}, {"populations": 3}])
def test_relatives_are_noticed(design):
    note = note_on(jc.simulate.genetics(**design).data)
    assert (note.level, note.remedy) == ("invalid", {"kinship": "instruments"})


@pytest.mark.parametrize("design", [{}, {"block": 10}, {"n": 40}])
def test_unrelated_rows_and_linkage_are_not(design):
    assert not any(note_on(jc.simulate.genetics(**design, seed=seed).data) for seed in range(5))


def test_the_linked_markers_of_one_target_are_not():
    data = jc.simulate.genetics(2, 3000, block=30).data
    assert not note_on(data, targets={f"snp{i + 1}": f"G{i // 30 + 1}" for i in range(60)})


def test_populations_that_are_covariates_are_not():
    data = jc.simulate.genetics(populations=3).data
    assert not note_on(data.assign(origin=np.resize(list("abc"), 500)), covariates="origin")


def test_indicators_of_treatments_are_not():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(3000, 2)), columns=["a", "b"])
    one = pd.get_dummies(rng.integers(15, size=3000), dtype=int).iloc[:, 1:]
    several = pd.DataFrame(rng.random((3000, 15)) < rng.uniform(0, 0.4, (3000, 1))).astype(int)
    assert not note_on(data, one.add_prefix("guide"))
    assert not note_on(data, several.add_prefix("guide"))


@pytest.mark.parametrize(
    ("traits", "genotypes", "related"),
    [
        ("mice_traits.csv", "mice_genotypes.parquet", True),
        ("geuvadis_expression.csv", "geuvadis_genotypes.csv", False),
    ],
)
def test_real_samples(shared_data, traits, genotypes, related):
    data = pd.read_csv(shared_data / traits).iloc[:, 1:3]
    markers = jc.read_table(shared_data / genotypes).select_dtypes("number")
    assert bool(note_on(data, markers.reset_index(drop=True))) == related
