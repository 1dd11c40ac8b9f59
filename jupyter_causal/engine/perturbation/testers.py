"""What the three public tests need of a fit, for each kind of fit."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.instruments.diagnostics import note_weak
from jupyter_causal.engine.instruments.targets import Targets
from jupyter_causal.engine.peeling import grades
from jupyter_causal.engine.peeling.fit import GaussianModel, PeelingFit
from jupyter_causal.engine.peeling.glm import GlmPeelingFit
from jupyter_causal.engine.peeling.glm import testing as glm
from jupyter_causal.engine.peeling.linear.equations import Equations
from jupyter_causal.engine.peeling.linear.instrument_tests import BothTests, both_tests
from jupyter_causal.engine.peeling.linear.likelihood_search import Constraints, most_likely
from jupyter_causal.engine.peeling.linear.refine import refined
from jupyter_causal.engine.perturbation.directions import (
    Direction,
    Level,
    direction_columns,
    note_disagreements,
)
from jupyter_causal.engine.perturbation.hypotheses import arrows
from jupyter_causal.engine.perturbation.perturb import PeeledTests
from jupyter_causal.engine.perturbation.refined import RefinedTests
from jupyter_causal.engine.perturbation.results import Basis
from jupyter_causal.engine.perturbation.testing import Outcome, Settings, run_tests
from jupyter_causal.engine.runtime import Job
from jupyter_causal.tables.convert.matrices import Array

Hypotheses = Sequence[Sequence[Pair]]
Running = Callable[[Array], str]
_MANY = 1e8

_EQUATIONS: weakref.WeakKeyDictionary[GaussianModel, Equations] = weakref.WeakKeyDictionary()


class Tester(Protocol):
    """`ancestors` are the relations that a hypothesis may not contradict."""

    basis: Basis
    ancestors: pd.DataFrame

    def outcomes(
        self, hypotheses: Hypotheses, settings: Settings, running: Running
    ) -> list[Outcome]:
        """Test each set of edges, and repeat those doubts about the fit that touch them."""

    def directions(self, table: pd.DataFrame, level: Level) -> pd.DataFrame:
        """For a table of outcomes, the test by instruments and what each direction rests on."""

    def inseparable(self, edges: Sequence[Pair]) -> list[Pair]:
        """The edges whose test would only find the hidden cause that the fit has shown."""
        return []


def variables_of(fit: object) -> list[str]:
    if not isinstance(fit, PeelingFit):
        raise InputError(f"fit must be the result of peel or peel_glm, not {type(fit).__name__}.")
    return fit.graph.nodes


def tester_of(fit: PeelingFit, job: Job, notes: Notes, directed: bool = True) -> Tester:
    """With `directed` false, the hypotheses are links, whatever their direction or origin."""
    for note in fit.notes:
        # What voids the fit's error rates voids the tests', and displays need each column's scale.
        if note.level == "invalid" or note.code == "untransformed":
            notes.add(replace(note, remedy=None), warn=note.level == "invalid")
    if isinstance(fit, GlmPeelingFit):
        return _ByInstruments(fit, job, notes)
    # A fit saved with no such option is refined now: its model holds all that this takes.
    return (_Refined if fit.options.get("refine", True) else _Peeled)(fit, job, notes, directed)


def _equations(model: GaussianModel, job: Job) -> Equations:
    if model not in _EQUATIONS:
        rows = model.factor / np.sqrt(model.dof)
        if model.refinement is not None:
            _EQUATIONS[model] = Equations(rows, model.dof, model.refinement, model.related)
        else:
            job.report("Refining the network")
            p, q = model.structure.moves.shape
            targets = Targets.unknown(p, q, model.dof)
            given = model.structure, targets, Constraints.none(p)
            equations = Equations(rows, model.dof, most_likely(rows, model.dof, *given))
            _EQUATIONS[model] = refined(equations, *given).equations
    return _EQUATIONS[model]


class _Gaussian(Tester):
    basis: Basis

    def __init__(self, fit: PeelingFit, job: Job, notes: Notes, directed: bool) -> None:
        assert fit._model is not None
        self._directed = directed
        self._fit, self._model, self._job, self._notes = fit, fit._model, job, notes
        self._equations = _equations(self._model, job)
        self._position = {name: index for index, name in enumerate(self._model.variables)}
        self.ancestors = fit.ancestors

    def _places(self, edges: Sequence[Pair]) -> list[tuple[int, int]]:
        return [(self._position[cause], self._position[effect]) for cause, effect in edges]

    def _grade(self, j: int, k: int) -> tuple[int, bool]:
        """The fit's grade of an edge, and whether it has judged that direction."""
        raise NotImplementedError

    def directions(self, table: pd.DataFrame, level: Level) -> pd.DataFrame:
        edges, scale = list(zip(table["cause"], table["effect"], strict=True)), self._model.scale
        directions = [
            Direction(
                both_tests(self._equations, j, k) if testable else BothTests(),
                scale[k] / scale[j],
                *self._grade(j, k),
            )
            for (j, k), testable in zip(self._places(edges), table["testable"], strict=True)
        ]
        found = direction_columns(table, directions, level)
        note_disagreements(table.join(found), directions, level.alpha, self._notes)
        unsure = table.loc[table["testable"] & ~found["identified"], ["cause", "effect"]]
        about = self._fit.diagnostics
        if bare := sorted({*unsure.to_numpy().ravel()} & {*about.index[about["strength"] == 0]}):
            self._notes.caution(
                "no-instrument",
                f"With no instrument for {counted(len(bare), 'variable')}, direction is unknown.",
                f"No instrument acts on {listed(bare)} alone, so direction is not identified: a "
                "small p-value shows a link, but not which way it runs, nor that it is causal.",
                columns=bare,
            )
        return found

    def _run(
        self, tests: PeeledTests | RefinedTests, settings: Settings, running: Running
    ) -> list[Outcome]:
        names, notes = {effect for group in tests.groups for _, effect in group}, self._notes
        effects = self._fit.diagnostics.loc[sorted(names)]
        note_weak(
            notes,
            effects.index[effects["weak"]],
            "an effect in the opposite direction could have been missed, and would also give a "
            "small p-value",
        )
        if len(odd := effects.index[~effects["normal"]]):
            notes.caution(
                "non-normal-residuals",
                "Some residuals are far from normal, so p-values are approximate.",
                f"The residuals of {listed(odd)} are far from normal: p-values are approximate.",
                columns=odd,
            )
        if len(linked := effects.index[effects["correlated_residuals"] > 0]):
            notes.caution(
                "correlated-residuals",
                "Some residuals are correlated, so a hidden cause may give a small p-value.",
                f"The residuals of {listed(linked)} are correlated with those of other variables. "
                "If a hidden common cause is behind that, it can give a small p-value with no "
                "edge.",
                columns=linked,
            )
        return run_tests(self._model, tests, settings, self._job, notes, running)


class _Refined(_Gaussian):
    basis: Basis = "refined"

    def __init__(self, fit: PeelingFit, job: Job, notes: Notes, directed: bool) -> None:
        super().__init__(fit, job, notes, directed)
        names = list(self._model.variables)
        self.ancestors = pd.DataFrame(self._equations.network.ancestors, names, names)

    def outcomes(
        self, hypotheses: Hypotheses, settings: Settings, running: Running
    ) -> list[Outcome]:
        size, seed = settings.perturbation_size, settings.seed
        tests = RefinedTests(self._model, self._equations, hypotheses, size, seed, self._directed)
        return self._run(tests, settings, running)

    def inseparable(self, edges: Sequence[Pair]) -> list[Pair]:
        equations = self._equations
        return [
            edge
            for edge, (j, k) in zip(edges, self._places(edges), strict=True)
            if self._directed and equations.confounded(j, k) and not equations.instruments[j]
        ]

    def _grade(self, j: int, k: int) -> tuple[int, bool]:
        evidence = self._equations.network.evidence
        if evidence[k, j] == grades.CONFOUNDED:
            return grades.CONFOUNDED, False
        return int(evidence[j, k]), evidence[j, k] not in (grades.NO_EDGE, grades.GIVEN)


class _Peeled(_Gaussian):
    basis: Basis = "peeled"

    def outcomes(
        self, hypotheses: Hypotheses, settings: Settings, running: Running
    ) -> list[Outcome]:
        self._note_missed()
        tests = PeeledTests(self._model, hypotheses, settings.perturbation_size, settings.seed)
        return self._run(tests, settings, running)

    @cached_property
    def _shown(self) -> Array:
        return self._model.structure.identified()

    def _grade(self, j: int, k: int) -> tuple[int, bool]:
        return grades.INSTRUMENT if self._shown[j, k] else grades.OPEN, True

    def _note_missed(self) -> None:
        """The paper's test is right only if peeling saw every ancestor, which refining checks."""
        network, above = self._equations.network, self._model.structure.ancestors
        names = self._model.variables
        missed = np.argwhere((network.evidence != grades.NO_EDGE) & ~above & ~above.T)
        if len(missed):
            self._notes.invalid(
                "missed-ancestors",
                "The instruments are too weak for the unrefined test, so p-values are too small.",
                "The instruments are too weak for the paper's test: peeling missed "
                f"{counted(len(missed), 'link')} that the data show "
                f"({arrows([(names[j], names[k]) for j, k in missed])}). With a mediator or a "
                "common cause left out, p-values are too small. Fit with refine=True.",
            )
        if count := network.loadings.shape[1]:
            self._notes.invalid(
                "unmodelled-factors",
                "The unrefined test ignores hidden factors, so p-values are too small.",
                f"The data show {counted(count, 'hidden factor')}, which the paper's test does not "
                "allow for, so its p-values are too small. Fit with refine=True.",
            )


class _ByInstruments(Tester):
    """This test holds in either direction, so no hypothesis contradicts the fit."""

    basis: Basis = "instruments"

    def __init__(self, fit: GlmPeelingFit, job: Job, notes: Notes) -> None:
        self._fit, self._model, self._job, self._notes = fit, glm.model_of(fit), job, notes
        self.ancestors = fit.ancestors & False

    def outcomes(
        self, hypotheses: Hypotheses, settings: Settings, running: Running
    ) -> list[Outcome]:
        glm.warn_of_assumptions(self._fit, [e for edges in hypotheses for e in edges], self._notes)
        tests = glm.instrument_tests(self._model, hypotheses, self._job, settings.alpha)
        return [_outcome(test) for test in tests]

    def directions(self, table: pd.DataFrame, level: Level) -> pd.DataFrame:
        """The fit's test is by instruments alone already, and has no other beside it."""
        graded = self._fit.edges.set_index(["cause", "effect"])["evidence"].to_dict()
        edges = zip(table["cause"], table["effect"], strict=True)
        found = table[["pvalue", "estimate", "lower", "upper"]].add_prefix("instrument_")
        found["instrument_pvalue"] = table["pvalue"].where(table["testable"])
        evidence = np.array([graded.get(edge, "open") for edge in edges], object)
        return found.assign(identified=evidence == "instrument", evidence=evidence)


def _outcome(test: glm.InstrumentTest) -> Outcome:
    if not test.testable:
        return Outcome(reason=test.reason)
    return Outcome(
        pvalue=test.pvalue,
        statistic=test.statistic,
        statistic_name=test.statistic_name,
        null_distribution=test.null_distribution,
        law=(float(test.df), float(test.df), _MANY),  # Chi-squared, as a limit of F laws.
        testable=True,
        reason=test.reason,
        estimate=test.estimate,
        stderr=test.stderr,
        lower=test.lower,
        upper=test.upper,
    )
