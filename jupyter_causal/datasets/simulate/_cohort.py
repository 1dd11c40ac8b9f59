"""A small Mendelian randomisation study, with names that a reader knows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from jupyter_causal.basics.options import whole_number
from jupyter_causal.basics.seeds import stream
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.graphs.graph import CausalGraph

# In causal order: each trait's mean and unit, and the effects of its causes in those units.
_TRAITS: dict[str, tuple[float, float, dict[str, float]]] = {
    "BMI": (27, 4, {}),
    "LDL": (3.5, 0.7, {}),
    "triglycerides": (1.8, 0.35, {"BMI": 0.5}),
    "HDL": (1.4, 0.2, {"triglycerides": -0.6}),
    "blood_pressure": (130, 14, {"BMI": 0.4}),
    "glucose": (5.4, 0.5, {"BMI": 0.4}),
    "plaque": (50, 9, {"LDL": 0.5, "triglycerides": 0.4, "blood_pressure": 0.35}),
}
# The share of what its causes leave of a trait that its SNP explains.
_HERITABLE = 0.2


def cohort(n: int = 2000, *, seed: int = 0) -> Dataset:
    """Simulate risk factors for plaque in the arteries, each with a SNP that acts on it.

    People with more HDL cholesterol have less plaque, but only because triglycerides act on both.
    The network and its effects are invented, and the SNPs are far stronger than real ones.

    Parameters
    ----------
    n : int
        People.
    seed : int

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> study = jc.simulate.cohort()
    >>> [cause for cause, effect in study.graph.directed if effect == "plaque"]
    ['LDL', 'triglycerides', 'blood_pressure']
    """
    n, rng = whole_number("n", n, 2), stream(seed, "cohort")
    snps = [f"snp{at + 1}" for at in range(len(_TRAITS))]
    genotypes = pd.DataFrame(rng.binomial(2, 0.5, (n, len(snps))), columns=snps)
    interventions = pd.DataFrame(0.0, snps, list(_TRAITS))
    per_allele, traits, weights = np.sqrt(2 * _HERITABLE), {}, {}
    levels: dict[str, pd.Series] = {}
    for snp, (name, (mean, unit, causes)) in zip(snps, _TRAITS.items(), strict=True):
        level = per_allele * (genotypes[snp] - 1) + rng.normal(0, np.sqrt(1 - _HERITABLE), n)
        for cause, effect in causes.items():
            level += effect * levels[cause]
            weights[cause, name] = effect * unit / _TRAITS[cause][1]
        levels[name], traits[name] = level, mean + unit * level
        interventions.at[snp, name] = per_allele * unit
    return Dataset(
        data=pd.DataFrame(traits).join(genotypes),
        graph=CausalGraph(list(_TRAITS), list(weights), weights=weights),
        description="A simulated cohort: risk factors for plaque, each with one SNP.",
        instruments=snps,
        interventions=interventions,
    )
