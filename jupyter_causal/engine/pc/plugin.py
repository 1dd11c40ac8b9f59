"""What the search asks of an independence test, and the test that wraps a user's function."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

TestFunction = Callable[[Any, str, str, tuple[str, ...]], float]


class Verdicts(NamedTuple):
    """For each question: is the pair separated, and how near it came.

    A larger `nearness` is nearer, and NaN means that the test had no answer.
    """

    separated: Array
    nearness: Array


class Measures(NamedTuple):
    """For each question: the statistic and the p-value, NaN where there is none."""

    statistic: Array
    pvalue: Array


class IndependenceTest(Protocol):
    """Answers m questions at once: is ``x[i]`` independent of ``y[i]`` given ``given[i]``?

    Variables are positions in `names`, whose order is not the user's. `x` and `y` have shape (m,)
    and `given` has shape (m, k) with ascending rows. Always ``x < y``, so a test need not be
    symmetric. Every question is also given the covariates.
    """

    @property
    def names(self) -> tuple[str, ...]: ...

    @property
    def n(self) -> int: ...

    @property
    def largest_set(self) -> int:
        """The most conditioning variables that the rows allow."""

    @property
    def vectorised(self) -> bool:
        """Whether thousands of questions at once cost little more than one."""

    @property
    def unanswered(self) -> str:
        """Why a question can have no answer, and the way out: text to follow "when"."""

    def decide(self, x: Array, y: Array, given: Array, alpha: float) -> Verdicts:
        """Decide at level `alpha`, by any shortcut that leaves the decision alone."""

    def measure(self, x: Array, y: Array, given: Array) -> Measures: ...


def questions(x: Array, y: Array, given: Array) -> Iterator[tuple[int, int, tuple[int, ...]]]:
    """A batch, one question at a time, with the chance to stop before each."""
    for question in zip(x.tolist(), y.tolist(), map(tuple, given.tolist()), strict=True):
        checkpoint()
        yield question


@dataclass(frozen=True, eq=False)
class CustomTest:
    """A user's ``function(data, x, y, given)``, which returns a p-value.

    With `pairwise` it gets only the rows that have all the variables of the question.
    """

    function: TestFunction
    frame: pd.DataFrame
    names: tuple[str, ...]
    covariates: tuple[str, ...]
    pairwise: bool
    vectorised = False
    unanswered = "no row has all the variables of a test"

    @property
    def n(self) -> int:
        return len(self.frame)

    @property
    def largest_set(self) -> int:
        return len(self.names)

    def decide(self, x: Array, y: Array, given: Array, alpha: float) -> Verdicts:
        pvalue = self.measure(x, y, given).pvalue
        return Verdicts(pvalue > alpha, pvalue)

    def measure(self, x: Array, y: Array, given: Array) -> Measures:
        pvalues = [self._ask(*question) for question in questions(x, y, given)]
        return Measures(np.full(len(x), np.nan), np.array(pvalues))

    def _ask(self, x: int, y: int, given: tuple[int, ...]) -> float:
        question = self.names[x], self.names[y], (*(self.names[k] for k in given), *self.covariates)
        frame = self.frame
        if self.pairwise and not len(frame := frame.dropna(subset=[*question[:2], *question[2]])):
            return np.nan
        pvalue = self.function(frame, *question)
        if isinstance(pvalue, bool) or not isinstance(pvalue, Real) or not 0 <= float(pvalue) <= 1:
            raise InputError(
                f"test must return a p-value between 0 and 1, but for {question[0]!r} and "
                f"{question[1]!r} given {list(question[2])} it returned {pvalue!r}."
            )
        return float(pvalue)
