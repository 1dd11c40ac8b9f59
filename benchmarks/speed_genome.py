"""Peeling at the scale of a genome, with the process held to 4 GB."""

import resource

import numpy as np
import pandas as pd

import jupyter_causal as jc
from benchmarks.harness import Case


def side_by_side(parts):
    """The genes of several simulations, and their SNPs."""
    tables = [part.data.add_suffix(f"_{place}") for place, part in enumerate(parts)]
    return [pd.concat([t.filter(regex=start) for t in tables], axis=1) for start in ("^G", "^snp")]


def fit(p, block=20, n=400):
    """Independent networks of 250 genes, which are cheap to simulate, under shared factors."""
    resource.setrlimit(resource.RLIMIT_DATA, (4 * 2**30, 4 * 2**30))
    parts = [jc.simulate.genetics(250, n, block=block, seed=seed) for seed in range(p // 250)]
    genes, snps = side_by_side(parts)
    rng = np.random.default_rng(0)
    genes += rng.standard_normal((n, 3)) @ rng.normal(0, 0.3, (3, p))
    return lambda: jc.peel(genes, snps)


def relatives(kinship, p=2000, n=2000):
    """Sibships of 10, with 20 SNPs for each gene. The kinship is given, or left out."""
    resource.setrlimit(resource.RLIMIT_DATA, (4 * 2**30, 4 * 2**30))
    design = {"block": 20, "sibship": 10, "polygenic": 0.5}
    parts = [jc.simulate.genetics(250, n, **design, seed=seed) for seed in range(p // 250)]
    genes, snps = side_by_side(parts)
    matrix = jc.kinship(pd.concat([part.markers for part in parts], axis=1, ignore_index=True))
    return lambda: jc.peel(genes, snps, kinship=matrix if kinship else None)


def warm_up():
    jc.peel(jc.simulate.genetics().data, "snp*")


CASES = [
    Case("peel (2,000, 40,000, 400)", lambda: fit(2000), warm_up=warm_up),
    Case("peel (5,000, 100,000, 400)", lambda: fit(5000), warm_up=warm_up),
    Case(
        "peel with kinship (2,000, 40,000, 2,000)",
        lambda: relatives(kinship=True),
        "without it",
        lambda: relatives(kinship=False),
        warm_up,
    ),
]
