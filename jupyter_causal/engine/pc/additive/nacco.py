"""The test of additive conditional independence.

The statistic is the norm of the normalised additive conditional covariance operator (NACCO). With
either inverse it is the largest singular value of ``F_x (I - P) F_y'``. The rows of F are a
variable's kernel eigenvectors, the leading ones or all of them shrunk, and P projects on, or
smooths by, the sum of the conditioning variables' kernels.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.limits import require_memory
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.pc.additive.clusters import (
    AdditiveRegression,
    kmeans_labels,
    matched_labels,
)
from jupyter_causal.engine.pc.additive.kernels import Spectrum, leading, spectrum
from jupyter_causal.engine.pc.additive.settings import Settings, most_exceedances
from jupyter_causal.engine.pc.additive.shuffling import Shuffle, layout, norms
from jupyter_causal.engine.pc.memo import Memo
from jupyter_causal.engine.pc.plugin import Measures, Verdicts, questions
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.statistics.ranks import mapped
from jupyter_causal.tables.convert.matrices import Array, Table, standardised

# Each conditioning variable takes about a dozen degrees of freedom.
ROWS_PER_VARIABLE = 15
_SPARE_ROWS = 5
_FEWEST_PERMUTATIONS = 10_000


class Question(NamedTuple):
    """One test, set up. With no answer, the statistic is NaN; with no p-value, no shuffles.

    The p-value is the larger of those from permuting x and from permuting y. Neither variable is
    then special, and where the clusters suit only one of them the test errs toward caution.
    """

    statistic: float
    shuffles: tuple[Shuffle, ...] = ()
    seeds: Array = np.empty(0, dtype=np.uint64)

    def pvalue(self, exceedances: int) -> float:
        return (1 + exceedances) / (1 + len(self.seeds)) if self.shuffles else math.nan


@dataclass(frozen=True, eq=False)
class AdditiveTest:
    """`columns` holds the standardised variables and then the covariates, one to a row.

    All questions share the `seeds` of the permutations, so no name has a say in them.
    """

    names: tuple[str, ...]
    columns: Array
    spectra: tuple[Spectrum, ...]
    settings: Settings
    seeds: Array
    _means: Memo[Array]
    _crosses: Memo[Array] = field(default_factory=lambda: Memo(8_000))
    _inverses: Memo[tuple[Array, int]] = field(default_factory=lambda: Memo(100_000))
    _verdicts: Memo[tuple[bool, float]] = field(default_factory=lambda: Memo(1000))
    vectorised = False
    unanswered = (
        "too few rows are alike in the conditioning variables. Use more rows or condition on "
        "fewer variables, and take logs of any with extreme values"
    )

    @classmethod
    def of(cls, table: Table, p: int, settings: Settings, job: Job | None) -> AdditiveTest:
        """The first `p` columns are variables."""
        if (settings.n_clusters or 0) > table.n // 2:
            raise InputError(
                f"n_clusters={settings.n_clusters} leaves too little to permute in {table.n:,} "
                f"rows. Use at most {table.n // 2:,}."
            )
        # A column has some 25 eigenvectors, and each worker holds those of a few columns again.
        require_memory(400 * table.n * (len(table.names) + 20), f"the kernels of {table.n:,} rows")
        columns = np.ascontiguousarray(standardised(table.values)[0].T)
        degree = settings.degree if settings.kernel == "polynomial" else None
        spectra = mapped(job, _spectrum, (columns, degree), range(len(columns)), "Kernels")
        rng = stream(settings.seed, "additive")
        seeds = rng.integers(2**64, size=settings.n_resamples or 0, dtype=np.uint64)
        return cls(table.names[:p], columns, tuple(spectra), settings, seeds, Memo(8 * table.n))

    @property
    def n(self) -> int:
        return self.columns.shape[1]

    @property
    def largest_set(self) -> int:
        return self.n // ROWS_PER_VARIABLE - 1

    def decide(self, x: Array, y: Array, given: Array, alpha: float) -> Verdicts:
        verdicts = [self._verdicts(self._decide, *q, alpha) for q in questions(x, y, given)]
        return Verdicts(*map(np.array, zip(*verdicts, strict=True)))

    def measure(self, x: Array, y: Array, given: Array) -> Measures:
        measures = []
        for question in (self.question(*q) for q in questions(x, y, given)):
            counts = [shuffle.exceedances(question.seeds) for shuffle in question.shuffles]
            measures.append((question.statistic, question.pvalue(max(counts, default=0))))
        return Measures(*np.array(measures).T)

    def question(self, x: int, y: int, given: tuple[int, ...]) -> Question:
        given += tuple(range(len(self.names), len(self.columns)))
        scales = {variable: self._feature_scales(variable) for variable in (x, y)}
        first, second = (own * self.spectra[v].vectors[: len(own)] for v, own in scales.items())
        residuals, used = np.concatenate([first, second]), 0
        if given:
            inverse, used = self._inverses(self._inverse, given)
            products = [own * self._products(v, given)[: len(own)] for v, own in scales.items()]
            self._subtract(residuals, np.concatenate(products) @ inverse, given)
        if used > self.n - _SPARE_ROWS:
            return Question(math.nan)
        of_first, of_second = residuals[: len(first)], residuals[len(first) :]
        statistic = float(norms((first @ of_second.T)[None])[0])
        if self.settings.n_resamples is None:
            return Question(statistic)
        order, bounds = layout(self._labels(x, y, given))
        if gammaln(np.diff(bounds) + 1).sum() < math.log(_FEWEST_PERMUTATIONS):
            return Question(math.nan)
        sides = [(first, of_second), (second, of_first)][: 2 if given else 1]
        return Question(
            statistic,
            tuple(Shuffle(moved, still, order, bounds, statistic) for moved, still in sides),
            self.seeds,
        )

    def _decide(self, x: int, y: int, given: tuple[int, ...], alpha: float) -> tuple[bool, float]:
        question = self.question(x, y, given)
        if self.settings.threshold is not None:
            return question.statistic < self.settings.threshold, -question.statistic
        allowed, nearest = most_exceedances(len(question.seeds), alpha), 0.0
        for shuffle in question.shuffles:
            separated, share = shuffle.run_until_clear(question.seeds, allowed)
            if separated:
                return True, share
            nearest = max(nearest, share)
        # Among tests with no exceedance at all, the smallest statistic came nearest.
        return False, nearest or -question.statistic

    def _feature_scales(self, variable: int) -> Array:
        """A column: what each of the variable's first eigenvectors is multiplied by, to give F."""
        values = self.spectra[variable].values
        count = min(leading(values), self.settings.components or len(values))
        if self.settings.inverse == "principal":
            return np.ones((count, 1))
        return (values / (values + values[count - 1]))[:, None]

    def _products(self, variable: int, given: tuple[int, ...]) -> Array:
        """Of the eigenvectors of `variable` (rows) with those of `given` (columns)."""
        return np.concatenate([self._crosses(self._cross, variable, k) for k in given], axis=1)

    def _cross(self, a: int, b: int) -> Array:
        return self.spectra[a].vectors @ self.spectra[b].vectors.T

    def _subtract(self, rows: Array, weights: Array, given: tuple[int, ...]) -> None:
        """Take ``weights @ V`` off `rows`, where V stacks the eigenvectors of `given`."""
        start = 0
        for own in (self.spectra[k].vectors for k in given):
            rows -= weights[:, start : start + len(own)] @ own
            start += len(own)

    def _inverse(self, given: tuple[int, ...]) -> tuple[Array, int]:
        """The small W with ``P = V' W V``, and the degrees of freedom that P takes."""
        gram = np.concatenate([self._products(k, given) for k in given])
        scale = np.sqrt(np.concatenate([self.spectra[k].values for k in given]))
        # M'M has the nonzero eigenvalues of the paper's n x n matrix MM'.
        values, turn = np.linalg.eigh(gram * np.outer(scale, scale))
        values, turn = values[::-1], scale[:, None] * turn[:, ::-1]
        count = leading(values)
        if self.settings.inverse == "principal":
            return turn[:, :count] / values[:count] @ turn[:, :count].T, count
        return turn / (values + values[count - 1]) @ turn.T, count

    def _labels(self, x: int, y: int, given: tuple[int, ...]) -> Array:
        if not given:
            return np.zeros(self.n, dtype=int)
        z = self.columns[list(given)]
        if self.settings.n_clusters is not None:
            return kmeans_labels(z, self.settings.n_clusters, stream(self.settings.seed, "k-means"))
        regression = AdditiveRegression(z, [self.spectra[k] for k in given])

        def fitted(variable: int, _: tuple[int, ...]) -> Array:
            return regression.scaled_mean(self.columns[variable])

        return matched_labels([self._means(fitted, side, given) for side in (x, y)], z)


def with_null(test: AdditiveTest, row: tuple[int, ...], job: Job) -> tuple[float, float, Array]:
    """The statistic, p-value and permuted statistics of (x, y, *given), on all the workers."""
    question = next(job.map(_question, test, [row]))
    if not question.shuffles:
        return question.statistic, math.nan, np.empty(0)
    batch = question.shuffles[0].batch
    tasks = [slice(start, start + batch) for start in range(0, len(question.seeds), batch)]
    nulls = np.hstack(list(job.map(_nulls, question, tasks, stage="Permuting")))
    counts = [
        shuffle.reaches(null).sum() for shuffle, null in zip(question.shuffles, nulls, strict=True)
    ]
    return question.statistic, question.pvalue(int(max(counts))), nulls[np.argmax(counts)]


def _spectrum(shared: tuple[Array, int | None], variable: int) -> Spectrum:
    columns, degree = shared
    return spectrum(columns[variable], degree)


def _question(test: AdditiveTest, row: tuple[int, ...]) -> Question:
    return test.question(row[0], row[1], row[2:])


def _nulls(question: Question, block: slice) -> Array:
    return np.array([shuffle.null(question.seeds[block]) for shuffle in question.shuffles])
