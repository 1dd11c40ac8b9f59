"""Genotypes of siblings and of several populations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from jupyter_causal.tables.convert.matrices import Array

_LINKAGE = 0.9
_FST = 0.1


@dataclass(frozen=True)
class Pedigree:
    """Each row's family and population. The families are dealt to the populations in turn."""

    family: Array
    population: Array

    @classmethod
    def of(cls, n: int, sibship: int, populations: int) -> Pedigree:
        family = np.arange(n) // sibship
        return cls(family, family % populations)

    def genotypes(self, blocks: int, size: int, rng: np.random.Generator) -> Array:
        """int8[n, blocks * size]: the sum of two haplotypes, each a thresholded autoregression.

        Siblings inherit whole blocks from the same two parents. The populations' allele frequencies
        follow the model of Balding and Nichols (1995).
        """
        n, families, populations = len(self.family), self.family[-1] + 1, self.population.max() + 1
        genotypes = np.empty((n, blocks, size), np.int8)
        latent = rng.standard_normal((2 if families == n else 4, families, blocks))
        inherited = None if families == n else rng.integers(2, size=(2, n, blocks), dtype=bool)
        for position in range(size):
            common = rng.uniform(0.1, 0.5, blocks)
            frequencies = common[None]
            if populations > 1:
                shapes = np.array([common, 1 - common]) * (1 - _FST) / _FST
                frequencies = rng.beta(shapes[0], shapes[1], (populations, blocks)).clip(0.02, 0.98)
            alleles = latent < ndtri(frequencies)[np.arange(families) % populations]
            if inherited is not None:
                alleles = np.where(inherited, alleles[:2, self.family], alleles[2:, self.family])
            genotypes[:, :, position] = alleles.sum(axis=0)
            noise = rng.standard_normal(latent.shape)
            latent = _LINKAGE * latent + np.sqrt(1 - _LINKAGE**2) * noise
        return genotypes.reshape(n, -1)
