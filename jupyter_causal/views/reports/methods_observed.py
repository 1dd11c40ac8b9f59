"""What `result.methods()` says of the methods for observational data, and of checks."""

from __future__ import annotations

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.advice.api import Advice
from jupyter_causal.engine.comparison import Comparison
from jupyter_causal.engine.effects import EffectScreen, JointEffects
from jupyter_causal.engine.graph_check.result import GraphCheck
from jupyter_causal.engine.orderings.confidence_set import OrderingSet
from jupyter_causal.engine.orderings.goodness_of_fit import OrderingTest, RegressionTest
from jupyter_causal.engine.orderings.intervals import EffectInterval
from jupyter_causal.engine.pc.results import IndependenceResult, PCResult
from jupyter_causal.engine.score_search.result import ScoreResult
from jupyter_causal.engine.stability.result import Stability
from jupyter_causal.views.reports import methods_words as words
from jupyter_causal.views.reports.methods_experiments import peeled
from jupyter_causal.views.reports.methods_words import Options, in_rows, sentences_of

_TESTS = {
    "fisher-z": "Fisher's z test of partial correlation",
    "robust": "a t-test of partial correlation with robust standard errors",
    "spearman": f"a test of partial Spearman correlation ({words.RANK_PC})",
    "kendall": f"a test of partial Kendall correlation ({words.RANK_PC})",
    "mixed": "a regression test for mixed categorical and numeric data",
    "additive": f"a kernel test of additive conditional independence ({words.ADDITIVE})",
}
_PC = f"the order-independent PC algorithm ({words.PC}; {words.STABLE_PC})"
_SEARCH = f"a search over causal orders for the best penalised likelihood ({words.ORDER_SEARCH})"
_ESTIMATORS = {"rrc": "recursive regressions", "mcd": "modified Cholesky decompositions"}
_SHIFTS = {
    "sd": "one standard deviation above its mean",
    "unit": "one unit above its mean",
    "knockout": "to zero",
}


def _test(options: Options) -> str:
    return _TESTS.get(options["test"], "a test of our own")


def _kernel(options: Options) -> str:
    if "kernel" not in options:
        return ""
    kernel = (
        "Gaussian" if options["kernel"] == "gaussian" else f"degree-{options['degree']} polynomial"
    )
    most = options["n_resamples"]
    decision = f"up to {counted(most, 'permutation')}" if most else "permutations"
    if options.get("threshold") is not None:
        decision = f"a threshold of {options['threshold']:g} on the statistic"
    return f"The test used a {kernel} kernel and {decision}."


def _pc(options: Options, subject: str) -> list[str]:
    level = f" at level {options['alpha']:g}" * (options.get("threshold") is None)
    depth = options["max_depth"]
    deepest = "" if depth is None else f", conditioning on at most {counted(depth, 'variable')}"
    return [
        f"We learned {subject} by {_PC}, with {_test(options)}{level}{deepest}.",
        _kernel(options),
        "Colliders were decided by a majority of the separating sets.",
        words.knowledge(options),
    ]


def _searched(options: Options, subject: str, found: int | None = None) -> list[str]:
    return [
        f"We learned {subject} by {_SEARCH}, assuming linear relations.",
        words.factors(options["factors"], found),
        words.knowledge(options),
    ]


def _class_of(variables: int, n: int | None) -> str:
    return (
        f"an equivalence class of causal graphs among {counted(variables, 'variable')}{in_rows(n)}"
    )


@sentences_of.register
def _pc_result(result: PCResult) -> list[str]:
    stopped = "The search stopped early, so some edges were not tested against every set."
    return [
        *_pc(result.options, _class_of(len(result.graph.nodes), result.n)),
        stopped * (not result.complete),
    ]


@sentences_of.register
def _independence(result: IndependenceResult) -> list[str]:
    given = f" given {joined(result.given, 12)}" * bool(result.given)
    return [
        f"We tested the independence of {result.x} and {result.y}{given}{in_rows(result.n)} by "
        f"{_test(result.options)}.",
        _kernel(result.options),
    ]


@sentences_of.register
def _score(result: ScoreResult) -> list[str]:
    first, *rest = _searched(
        result.options, _class_of(len(result.graph.nodes), result.n), result.n_factors
    )
    return [first, f"Each coefficient cost {result.cost:.3g}, where BIC charges log n.", *rest]


@sentences_of.register
def _stability(result: Stability) -> list[str]:
    options, own, variables = (
        result.options,
        result.options["method_options"],
        len(result.graph.nodes),
    )
    if options["method"] == "pc":
        first = _pc(own, _class_of(variables, result.n))
    elif options["method"] == "score-search":
        first = _searched(own, _class_of(variables, result.n))
    elif options["method"] == "total-effects":
        first = [
            f"We found the direct effects of known targets among {counted(variables, 'variable')}"
            f"{in_rows(result.n)}, at a false discovery rate of {own['alpha']:g} ({words.FDR})."
        ]
    else:
        first = peeled({**own, "n": result.n}, variables)
    together = f", keeping the rows of each {options['groups']} together" * bool(options["groups"])
    return [
        *first,
        *words.preparation(own),
        f"We repeated this on {counted(result.n_used, 'subsample')} of about {result.n_each:,} "
        f"rows, drawn without replacement{together} ({words.STABILITY}), and kept the edges and "
        f"directions found in more than {100 * options['min_share']:g}% of them.",
    ]


@sentences_of.register
def _graph_check(result: GraphCheck) -> list[str]:
    options = result.options
    return [
        f"We tested {counted(result.n_tests, 'conditional independence')} implied by a graph of "
        f"{counted(len(result.graph.nodes), 'variable')} ({words.PATH_TEST}) against the data"
        f"{in_rows(result.n)}, by {_test(options)}.",
        f"The graph included the unmeasured {joined(options['hidden'])}." * bool(options["hidden"]),
        f"P-values were adjusted {words.ADJUSTMENTS['holm']}, at level {options['alpha']:g}.",
    ]


def _joint_ida(options: Options, what: str, n: int | None) -> list[str]:
    ranks = f" from {options['correlation'].title()} correlations" * (
        options["correlation"] != "pearson"
    )
    search = _SEARCH if options.get("search") == "score" else f"{_PC} at level {options['alpha']:g}"
    structure = {
        "learned": f"The graph was learned from the same data by {search}.",
        "graph": "The graph was specified beforehand or learned in an earlier step.",
        "parents": "The direct causes of the interventions were specified.",
    }
    return [
        f"We estimated {what}{in_rows(n)} by joint-IDA ({words.JOINT_IDA}), with "
        f"{_ESTIMATORS[options['method']]}{ranks}, for every choice of parents that was possible.",
        structure[options["structure"]],
        words.knowledge(options),
    ]


@sentences_of.register
def _joint_effects(result: JointEffects) -> list[str]:
    what = f"the effects of setting {joined(result.interventions)} on {joined(result.outcomes)}"
    sentences = _joint_ida(result.options, what, result.n)
    if count := result.options.get("n_resamples"):
        sentences.append(
            f"The intervals allow for doubt about the graph, which was learned anew on "
            f"{counted(count, 'random half', 'random halves')} of the rows."
        )
    return sentences


@sentences_of.register
def _effect_screen(result: EffectScreen) -> list[str]:
    options = result.options
    screened = counted(
        len(result.ranking), "double intervention" if options["size"] == 2 else "intervention"
    )
    shift = (
        _SHIFTS[options["shifts"]]
        if isinstance(options["shifts"], str)
        else "to a given shift from its mean"
    )
    return [
        *_joint_ida(options, f"the effects of {screened} on {result.outcome}", result.n),
        f"Each variable was set {shift}, and interventions were ranked by their smallest possible "
        f"absolute {'epistatic ' * (options['rank_by'] == 'epistasis')}effect.",
    ]


def _residual_tests(options: Options) -> str:
    bases = {None: "linear", "polynomial": "additive polynomial", "bspline": "additive spline"}
    size = f" of size {options['basis_size']}" * bool(options["basis_size"])
    draws = options["n_resamples"]
    return (
        f"Each test was a residual bootstrap of {bases[options['basis']]} regressions{size}, with "
        f"{counted(draws, 'draw') if draws else 'an adaptive number of draws'}"
        f"{' and our own test functions' * bool(options['test_functions'])}."
    )


@sentences_of.register
def _ordering_set(result: OrderingSet) -> list[str]:
    return [
        f"We computed a {100 * (1 - result.alpha):g}% confidence set for the causal ordering of "
        f"{counted(len(result.variables), 'variable')}{in_rows(result.n_rows)} by inverting "
        f"goodness-of-fit tests ({words.ORDERINGS}).",
        _residual_tests(result.options),
    ]


@sentences_of.register
def _effect_interval(result: EffectInterval) -> list[str]:
    return [
        *_ordering_set(result.orderings),
        f"The {100 * result.options['level']:g}% confidence interval for the "
        f"{result.options['kind']} effect of {result.cause} on {result.effect} is the union of the "
        "regression intervals that the orderings in this set imply.",
    ]


@sentences_of.register
def _ordering_test(result: OrderingTest) -> list[str]:
    return [
        f"We tested the causal ordering {', '.join(result.ordering)}{in_rows(result.n_rows)} by "
        "testing each variable's residuals for independence of the earlier ones "
        f"({words.ORDERINGS}).",
        _residual_tests(result.options),
    ]


@sentences_of.register
def _regression_test(result: RegressionTest) -> list[str]:
    return [
        f"We tested whether the residuals of {result.response} are independent of "
        f"{joined(result.regressors, 12)}{in_rows(result.n_rows)} ({words.ORDERINGS}).",
        _residual_tests(result.options),
    ]


@sentences_of.register
def _comparison(result: Comparison) -> list[str]:
    return [
        f"We compared the graphs {joined(result.labels)} on {len(result.nodes):,} variables, "
        "pair by pair, for the presence and direction of each edge."
    ]


@sentences_of.register
def _advice(result: Advice) -> list[str]:
    return [
        f"We screened a table of {counted(result.n_rows, 'row')}, {result.n_complete:,} of them "
        f"complete, and {counted(len(result.columns), 'column')} for departures from the "
        "assumptions of causal discovery methods."
    ]
