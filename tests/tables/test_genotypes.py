import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.tables.diagnostics.genotypes import genotype_columns


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_allele_counts_are_found_whatever_their_names(rng):
    snps = pd.DataFrame(rng.binomial(2, [0.5, 0.3, 0.2, 0.4, 0.01], (400, 5)), dtype=float)
    snps = snps.add_prefix("x").mask(rng.random(snps.shape) < 0.02, -9)
    others = {"sex": rng.integers(2, size=400), "x_height": rng.normal(size=400)}
    table = snps.assign(**others, calls=rng.choice(["A/A", "A/G", "G/G", "./."], 400))
    assert genotype_columns(table) == [*snps, "calls"]


def test_ratings_answers_and_sparse_counts_are_not_genotypes(rng):
    ratings = rng.choice(3, (500, 25), p=[0.55, 0.25, 0.2])
    counts = rng.poisson(np.geomspace(0.02, 1, 100), (500, 100))
    for values in ratings, rng.integers(2, size=(500, 30)), counts:
        assert not genotype_columns(pd.DataFrame(values).add_prefix("q"))


def test_real_tables(shared_data):
    yeast = jc.read_table(shared_data / "yeast.csv")
    assert genotype_columns(yeast) == list(yeast.filter(regex=r"^m\d+$"))
    snps = pd.read_parquet(shared_data / "mice_genotypes.parquet").filter(like="_")
    traits = pd.read_csv(shared_data / "mice_traits.csv")
    found = genotype_columns(pd.concat([traits, snps.reset_index(drop=True)], axis=1))
    # A few markers on X have neither the usual proportions nor the others' names.
    assert set(found) <= set(snps)
    assert len(found) > 0.99 * snps.shape[1]
    assert not genotype_columns(pd.read_parquet(shared_data / "papalexi.parquet"))
