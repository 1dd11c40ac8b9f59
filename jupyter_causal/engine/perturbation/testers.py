"""What the three public tests need of a fit, for each kind of fit."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.instruments.targets import Targets
from jupyter_causal.engine.peeling import grades
from jupyter_causal.engine.peeling.fit import GaussianModel, PeelingFit
from jupyter_causal.engine.peeling.glm import GlmPeelingFit
from jupyter_causal.engine.peeling.glm import testing as glm
from jupyter_causal.engine.peeling.linear.anderson_rubin import checked, edge_grade
from jupyter_causal.engine.peeling.linear.equations import Equations
from jupyter_causal.engine.peeling.linear.refine import refined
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

    def evidence(self, edges: Sequence[Pair]) -> list[str]:
        """What each edge's direction rests on."""

    def inseparable(self, edges: Sequence[Pair]) -> list[Pair]:
        """The edges whose test would only find the hidden cause that the fit has shown."""
        return []


def variables_of(fit: object) -> list[str]:
    if not isinstance(fit, PeelingFit):
        raise InputError(f"fit must be the result of peel or peel_glm, not {type(fit).__name__}.")
    return fit.graph.nodes


def tester_of(fit: PeelingFit, job: Job, notes: Notes) -> Tester:
    if isinstance(fit, GlmPeelingFit):
        return _ByInstruments(fit, job, notes)
    # A fit saved with no such option is refined now: its model holds all that this takes.
    return (_Refined if fit.options.get("refine", True) else _Peeled)(fit, job, notes)


def _equations(model: GaussianModel, job: Job) -> Equations:
    if model not in _EQUATIONS:
        rows = model.factor / np.sqrt(model.dof)
        if model.refinement is not None:
            _EQUATIONS[model] = Equations(rows, model.dof, model.refinement)
        else:
            job.report("Refining the network")
            p, q = model.structure.moves.shape
            targets = Targets.unknown(p, q, model.dof)
            _EQUATIONS[model] = refined(rows, model.dof, model.structure, targets).equations
    return _EQUATIONS[model]


class _Gaussian(Tester):
    basis: Basis

    def __init__(self, fit: PeelingFit, job: Job, notes: Notes) -> None:
        assert fit._model is not None
        self._fit, self._model, self._job, self._notes = fit, fit._model, job, notes
        self._equations = _equations(self._model, job)
        self._position = {name: index for index, name in enumerate(self._model.variables)}
        self.ancestors = fit.ancestors

    def _places(self, edges: Sequence[Pair]) -> list[tuple[int, int]]:
        return [(self._position[cause], self._position[effect]) for cause, effect in edges]

    def _run(
        self, tests: PeeledTests | RefinedTests, settings: Settings, running: Running
    ) -> list[Outcome]:
        edges, notes = [edge for group in tests.groups for edge in group], self._notes
        about = self._fit.diagnostics
        effects = about.loc[sorted({effect for _, effect in edges})]
        graded = zip(edges, self.evidence(edges), strict=True)
        unsure = {end for edge, grade in graded if grade != "instrument" for end in edge}
        if bare := sorted(unsure & set(about.index[about["strength"] == 0])):
            notes.warn(
                f"No instrument acts on {listed(bare)} alone, so direction is not identified: a "
                "small p-value shows a link, but not which way it runs, nor that it is causal."
            )
        if len(weak := effects.index[effects["weak"]]):
            notes.warn(
                f"The instruments of {listed(weak)} are weak, so an effect in the opposite "
                "direction could have been missed, and would also give a small p-value."
            )
        if len(odd := effects.index[~effects["normal"]]):
            notes.warn(
                f"The residuals of {listed(odd)} are far from normal: p-values are approximate."
            )
        if len(linked := effects.index[effects["correlated_residuals"] > 0]):
            notes.warn(
                f"The residuals of {listed(linked)} are correlated with those of other variables. "
                "If a hidden common cause is behind that, it can give a small p-value with no edge."
            )
        return run_tests(self._model, tests, settings, self._job, notes, running)


class _Refined(_Gaussian):
    basis: Basis = "refined"

    def __init__(self, fit: PeelingFit, job: Job, notes: Notes) -> None:
        super().__init__(fit, job, notes)
        names = list(self._model.variables)
        self.ancestors = pd.DataFrame(self._equations.network.ancestors, names, names)

    def outcomes(
        self, hypotheses: Hypotheses, settings: Settings, running: Running
    ) -> list[Outcome]:
        size, seed = settings.perturbation_size, settings.seed
        tests = RefinedTests(self._model, self._equations, hypotheses, size, seed)
        return self._run(tests, settings, running)

    def inseparable(self, edges: Sequence[Pair]) -> list[Pair]:
        equations = self._equations
        return [
            edge
            for edge, (j, k) in zip(edges, self._places(edges), strict=True)
            if equations.confounded(j, k) and not equations.network.valid[j].any()
        ]

    def evidence(self, edges: Sequence[Pair]) -> list[str]:
        """An edge of the fit keeps its grade. Another can be confirmed by a path, or on its own."""
        equations, network = self._equations, self._equations.network
        above = grades.closure(network.evidence == grades.INSTRUMENT, network.order)
        found = []
        for j, k in self._places(edges):
            grade, backwards = network.evidence[j, k], network.evidence[k, j]
            if grade == grades.NO_EDGE and backwards == grades.CONFOUNDED:
                grade = backwards
            elif grade == grades.NO_EDGE:
                confirmed = above[j, k] or (
                    backwards == grades.NO_EDGE
                    and not (network.ancestors[k, j] or network.misplaced[j])
                    and edge_grade(equations, j, k, checked(equations, j, k), network.evidence)
                    == grades.INSTRUMENT
                )
                grade = grades.INSTRUMENT if confirmed else grades.OPEN
            found.append(grades.EVIDENCE[grade])
        return found


class _Peeled(_Gaussian):
    basis: Basis = "peeled"

    def outcomes(
        self, hypotheses: Hypotheses, settings: Settings, running: Running
    ) -> list[Outcome]:
        self._warn_of_missed()
        tests = PeeledTests(self._model, hypotheses, settings.perturbation_size, settings.seed)
        return self._run(tests, settings, running)

    def evidence(self, edges: Sequence[Pair]) -> list[str]:
        shown = self._model.structure.identified()
        return ["instrument" if shown[place] else "open" for place in self._places(edges)]

    def _warn_of_missed(self) -> None:
        """The paper's test is right only if peeling saw every ancestor, which refining checks."""
        network, above = self._equations.network, self._model.structure.ancestors
        names = self._model.variables
        missed = np.argwhere((network.evidence != grades.NO_EDGE) & ~above & ~above.T)
        if len(missed):
            self._notes.warn(
                "The instruments are too weak for the paper's test: peeling missed "
                f"{counted(len(missed), 'link')} that the data show "
                f"({arrows([(names[j], names[k]) for j, k in missed])}). With a mediator or a "
                "common cause left out, p-values are too small. Fit with refine=True."
            )
        if count := network.loadings.shape[1]:
            self._notes.warn(
                f"The data show {counted(count, 'hidden factor')}, which the paper's test does not "
                "allow for, so its p-values are too small. Fit with refine=True."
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

    def evidence(self, edges: Sequence[Pair]) -> list[str]:
        found = self._fit.edges.set_index(["cause", "effect"])["evidence"].to_dict()
        return [found.get(edge, "open") for edge in edges]


def _outcome(test: glm.InstrumentTest) -> Outcome:
    if not test.testable:
        return Outcome(reason=test.reason)
    return Outcome(
        pvalue=test.pvalue,
        statistic=test.statistic,
        statistic_name="score statistic",
        null_distribution=f"chi-squared({test.df})",
        law=(float(test.df), float(test.df), _MANY),  # Chi-squared, as a limit of F laws.
        testable=True,
        reason=test.reason,
        estimate=test.estimate,
        stderr=test.stderr,
        lower=test.low,
        upper=test.high,
    )
