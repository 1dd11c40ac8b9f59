"""Genes and their cis-SNPs, at the strengths and with the flaws of real genetics."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.options import choice, number, whole_number
from jupyter_causal.basics.seeds import stream
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.datasets.simulate._relatives import Pedigree
from jupyter_causal.graphs.graph import weighted_graph
from jupyter_causal.tables.convert.matrices import Array

_LARGEST_EFFECT = 0.7
_SECOND_TARGET = 0.7
# The shares of a variable's noise that come from the dense factors, and from a pair's cause.
_FACTOR_SHARE, _PAIR_SHARE = 0.3, 0.4
# One unit of a predictor, as log odds (the logistic law's spread) and as a log rate.
_LOGIT_UNIT, _LOG_UNIT, _MEAN_COUNT = np.pi / np.sqrt(3), 0.4, 5.0
_MARKERS = 3000
# How far populations differ in a gene's mean, in standard deviations of its noise.
_POPULATION_SPREAD = 0.5
_FEEDBACK_SIZES, _SELECTED_ON = (0.25, 0.5), 5

Shape = Literal["random", "hubs"]
Errors = Literal["gaussian", "t"]
Family = Literal["gaussian", "bernoulli", "poisson"]


def genetics(
    p: int = 30,
    n: int = 500,
    *,
    graph: Shape = "random",
    smallest_effect: float = 0.25,
    uninstrumented: float = 0.0,
    block: int = 1,
    pleiotropy: float = 0.0,
    factors: int = 0,
    confounded_pairs: int = 0,
    errors: Errors = "gaussian",
    family: Family = "gaussian",
    noise: float = 0.0,
    feedback: int = 0,
    populations: int = 1,
    sibship: int = 1,
    shared_environment: float = 0.0,
    polygenic: float = 0.0,
    selection: float = 0.0,
    seed: int = 0,
) -> Dataset:
    """Simulate a gene network with one SNP of ordinary strength for each gene.

    A SNP (0, 1 or 2, with an allele frequency of 0.1 to 0.5) explains 5 to 40% of what its gene's
    parents leave. Names say nothing about the causal order or about whose SNP is whose.

    Parameters
    ----------
    p, n : int
        Genes and rows.
    graph : {"random", "hubs"}
        About `p` edges, from any gene alike, or half of them from a tenth of the genes.
    smallest_effect : float
        Effects run from this to 0.7, of either sign.
    uninstrumented : float
        The share of genes whose SNP does nothing.
    block : int
        Each SNP sits among this many, whose neighbours correlate at 0.9 on the latent scale.
    pleiotropy : float
        The share of SNPs that also act on a second gene, at 0.7 of their strength.
    factors : int
        Hidden causes of all genes. Together they carry 30% of the noise.
    confounded_pairs : int
        Pairs of genes with a hidden cause of their own, which carries 40% of their noise.
    errors : {"gaussian", "t"}
        The second has three degrees of freedom.
    family : {"gaussian", "bernoulli", "poisson"}
        In the last two, the predictor is the log odds or the log mean, and the law itself takes
        the place of the gene's own noise. Parents enter it standardised.
    noise : float
        Measurement noise, added once the network has run. Its share of each measured variance is
        uniform from 0 to this.
    feedback : int
        Edges that also run backwards, with a size of 0.25 to 0.5. `graph` has them one way.
    populations : int
        Groups that differ in allele frequencies (Fst 0.1), and in each gene's mean by 0.5 of its
        noise.
    sibship : int
        The rows are full siblings in families of this size.
    shared_environment : float
        The spread of an effect that siblings share, as a multiple of a gene's noise.
    polygenic : float
        The 3,000 other `markers` make a share of each gene's noise, uniform from 0 to this.
    selection : float
        The share of individuals that are left out, for having the least sum of five genes.
    seed : int

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> jc.simulate.genetics(20, block=10, uninstrumented=0.3).data.shape
    (500, 220)
    """
    p, n = whole_number("p", p, 2), whole_number("n", n, 2)
    block, factors = whole_number("block", block, 1), whole_number("factors", factors)
    if 2 * whole_number("confounded_pairs", confounded_pairs) > p:
        raise InputError(f"confounded_pairs can be at most {p // 2} with {p} genes.")
    if number("smallest_effect", smallest_effect, above=0) > _LARGEST_EFFECT:
        raise InputError(f"smallest_effect must be at most {_LARGEST_EFFECT}.")
    choice("family", family, Family)
    for name, share in ("noise", noise), ("polygenic", polygenic), ("selection", selection):
        if _share(name, share) == 1:
            raise InputError(f"{name} must be below 1.")
    if (noise or whole_number("feedback", feedback)) and family != "gaussian":
        raise InputError("noise and feedback need family='gaussian'.")
    kept, n = n, round(n / (1 - selection))
    pedigree = Pedigree.of(
        n, whole_number("sibship", sibship, 1), whole_number("populations", populations, 1)
    )
    rng = stream(seed, "simulate genetics")

    direct = _network(p, choice("graph", graph, Shape), smallest_effect, rng)
    genotypes = pedigree.genotypes(p, block, rng)
    causal = np.arange(p) * block + rng.integers(block, size=p)
    explained = rng.uniform(0.05, 0.4, p)
    explained[rng.permutation(p)[: round(_share("uninstrumented", uninstrumented) * p)]] = 0
    acts = np.diag(np.sqrt(explained) * _signs(p, rng))
    active = rng.permutation(np.flatnonzero(explained))
    for j in active[: round(_share("pleiotropy", pleiotropy) * len(active))]:
        acts[j, (j + rng.integers(1, p)) % p] = _SECOND_TARGET * acts[j, j] * rng.choice([-1, 1])
    snps = genotypes[:, causal].astype(float)
    acts /= np.maximum(snps.std(axis=0), 0.1)[:, None]

    hidden, own_share = _hidden_causes(n, p, factors, confounded_pairs, rng)
    # The departures draw from a stream of their own, so each leaves the rest of a table as it was.
    other, markers = stream(seed, "simulate genetics", "departures"), None
    if populations > 1 or sibship > 1 or polygenic:
        markers = pedigree.genotypes(_MARKERS, 1, other)
        heritable = other.uniform(0, polygenic, p)
        hidden = hidden * np.sqrt(1 - heritable) + _polygenes(markers, heritable, other)
        hidden += _environment(pedigree, p, number("shared_environment", shared_environment), other)
        own_share *= 1 - heritable
    elif shared_environment:
        raise InputError("shared_environment needs families: set sibship to 2 or more.")
    spread = np.sqrt(1 - explained)
    values = (snps - snps.mean(axis=0)) @ acts + hidden * spread
    if choice("errors", errors, Errors) == "t":
        own = rng.standard_t(3, (n, p)) / np.sqrt(3)
    else:
        own = rng.standard_normal((n, p))
    unit = {"gaussian": 1.0, "bernoulli": _LOGIT_UNIT, "poisson": _LOG_UNIT}[family]
    for j in range(p):
        parents = np.flatnonzero(direct[:, j])
        if family == "gaussian":
            values[:, j] += values[:, parents] @ direct[parents, j]
            values[:, j] += own[:, j] * spread[j] * np.sqrt(own_share[j])
            continue
        given = values[:, parents] - values[:, parents].mean(axis=0)
        direct[parents, j] *= unit / np.maximum(given.std(axis=0), 0.1)
        values[:, j] = _drawn(unit * values[:, j] + given @ direct[parents, j], family, rng)

    backward = _reverse_edges(direct, feedback, other)
    if feedback:
        values = values @ (np.eye(p) - direct) @ np.linalg.inv(np.eye(p) - direct - backward)
    if noise:
        odds = 1 / (1 - other.uniform(0, noise, p)) - 1
        values += other.standard_normal((n, p)) * values.std(axis=0) * np.sqrt(odds)
    rows = np.sort(np.argsort(values[:, other.permutation(p)[:_SELECTED_ON]].sum(axis=1))[-kept:])

    shuffled, blocks = rng.permutation(p), rng.permutation(p)
    columns = (blocks[:, None] * block + np.arange(block)).ravel()
    genes = [f"G{j + 1}" for j in range(p)]
    instruments = [f"snp{i + 1}" for i in range(p * block)]
    interventions = np.zeros((p * block, p))
    interventions[np.argsort(columns)[causal]] = unit * acts[:, shuffled]
    tables = [
        pd.DataFrame(values[np.ix_(rows, shuffled)], columns=genes),
        pd.DataFrame(genotypes[np.ix_(rows, columns)], columns=instruments),
    ]
    return Dataset(
        data=pd.concat(tables, axis=1),
        graph=weighted_graph(genes, direct[np.ix_(shuffled, shuffled)]),
        instruments=instruments,
        interventions=pd.DataFrame(interventions, instruments, genes, copy=False),
        description=f"A simulated network of genes with SNPs of ordinary strength (seed {seed}).",
        feedback=[(genes[j], genes[k]) for j, k in np.argwhere(backward[shuffled][:, shuffled])],
        markers=None if markers is None else pd.DataFrame(markers[rows]).add_prefix("m"),
        families=pd.Series(pedigree.family[rows], name="family") if sibship > 1 else None,
    )


def _share(argument: str, value: float) -> float:
    if not 0 <= number(argument, value) <= 1:
        raise InputError(f"{argument} must be a share from 0 to 1, not {value!r}.")
    return value


def _signs(size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
    return rng.choice([-1.0, 1.0], size)


def _network(p: int, graph: str, smallest: float, rng: np.random.Generator) -> Array:
    """Effects among genes that stand in causal order."""
    chance = np.full(p, 2 / p)
    if graph == "hubs":
        hubs = max(1, p // 10)
        chance = np.where(np.arange(p) < hubs, 0.5 / hubs, 1.2 / p)
    edges = np.triu(rng.random((p, p)) < chance[:, None], 1)
    direct = np.zeros((p, p))
    count = int(edges.sum())
    direct[edges] = rng.uniform(smallest, _LARGEST_EFFECT, count) * _signs(count, rng)
    return direct


def _reverse_edges(direct: Array, count: int, rng: np.random.Generator) -> Array:
    causes, effects = rng.permutation(np.argwhere(direct))[:count].T
    backward = np.zeros(direct.shape)
    backward[effects, causes] = rng.uniform(*_FEEDBACK_SIZES, len(causes))
    backward[effects, causes] *= _signs(len(causes), rng)
    return backward


def _polygenes(markers: Array, variances: Array, rng: np.random.Generator) -> Array:
    """For each gene, the sum of small effects of all markers."""
    if not variances.any():
        return np.zeros((len(markers), len(variances)))
    effects = rng.standard_normal((markers.shape[1], len(variances)))
    values = markers @ (effects / np.maximum(markers.std(axis=0), 0.1)[:, None])
    return (values - values.mean(axis=0)) / values.std(axis=0) * np.sqrt(variances)


def _environment(pedigree: Pedigree, p: int, shared: float, rng: np.random.Generator) -> Array:
    """What the rows of one family, and those of one population, have in common."""
    families = shared * rng.standard_normal((pedigree.family[-1] + 1, p))
    count = pedigree.population.max() + 1
    populations = _POPULATION_SPREAD * (count > 1) * rng.standard_normal((count, p))
    return families[pedigree.family] + populations[pedigree.population]


def _hidden_causes(
    n: int, p: int, factors: int, pairs: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The shared part of noise with variance 1, and the share that each gene keeps as its own."""
    loadings = np.zeros((factors + pairs, p))
    if factors:
        dense = rng.standard_normal((factors, p))
        loadings[:factors] = np.sqrt(_FACTOR_SHARE) * dense / np.linalg.norm(dense, axis=0)
    for row, pair in enumerate(rng.permutation(p)[: 2 * pairs].reshape(-1, 2), factors):
        loadings[row, pair] = np.sqrt(_PAIR_SHARE) * _signs(2, rng)
    return rng.standard_normal((n, len(loadings))) @ loadings, 1 - (loadings**2).sum(axis=0)


def _drawn(predictor: Array, family: str, rng: np.random.Generator) -> Array:
    if family == "bernoulli":
        return rng.logistic(size=len(predictor)) < predictor
    # Counts that feed a log rate can run away along a chain.
    return rng.poisson(_MEAN_COUNT * np.exp(np.minimum(predictor, 4.0)))
