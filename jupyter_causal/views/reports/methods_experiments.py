"""What `result.methods()` says of the methods that use interventions."""

from __future__ import annotations

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.engine.peeling.glm.result import GlmPeelingFit
from jupyter_causal.engine.perturbation.results import EdgeTable, EdgeTest, PathwayTest
from jupyter_causal.engine.total_effects import TotalEffects
from jupyter_causal.views.reports import methods_words as words
from jupyter_causal.views.reports.methods_words import Options, in_rows, sentences_of

_DECONFOUNDING = {
    "residual": "Hidden confounders were allowed for by including the ancestors' residuals.",
    "predictor": "Hidden confounders were allowed for by substituting predicted ancestors.",
    "none": "We assumed no hidden confounders.",
}
_CONFIRMED = "An edge was directed only where its cause's own instruments confirmed the direction."


def peeled(options: Options, variables: int) -> list[str]:
    """`options` are a fit's, with its `n`, `n_instruments` and `n_factors` if they are known."""
    general = "family" in options
    model = "generalised linear models" if general else "linear equations"
    paper = words.GLM_PEELING if general else words.PEELING
    count = options.get("n_instruments")
    by_cv = options.get("tuning") == "cv"
    tuning = "five-fold cross-validation" if by_cv else f"the extended BIC ({words.EBIC})"
    sentences = [
        f"We estimated a network of {model} among {counted(variables, 'variable')} from "
        f"{counted(count, 'instrument') if count else 'instruments'}{in_rows(options.get('n'))} by "
        f"peeling ({paper}), selecting effects by {tuning}."
    ]
    if targets := options.get("targets"):
        whose = "the labels" if isinstance(targets, str) else counted(len(targets), "instrument")
        sentences.append(f"The targets of {whose} were given.")
    if control := options.get("control"):
        sentences.append(f"Rows labelled {joined(control)} were the controls.")
    # A general fit from before the order was refined has no `transform` among its options.
    graded = "transform" in options if general else options.get("refine", False)
    if graded and options.get("pool", True):
        sentences.append(
            f"A likelihood search over causal orders ({words.ORDER_SEARCH}) refined it."
        )
    if general:
        sentences.append(_DECONFOUNDING[options["deconfound"]])
        if options["pool"] and options["deconfound"] != "none":
            sentences.append(
                "Confounders that many variables share were estimated from all of them."
            )
        if groups := options["groups"]:
            sentences.append(f"Rows with the same {groups} were treated as repeated measurements.")
    elif graded:
        sentences.append(words.factors(options["factors"], options.get("n_factors")))
    return [*sentences, _CONFIRMED * graded]


@sentences_of.register
def _fit(fit: PeelingFit) -> list[str]:
    sizes = {"n": fit.n, "n_instruments": fit.n_instruments, "n_factors": fit.n_factors}
    sentences = peeled(fit.options | sizes, len(fit.graph.nodes))
    if isinstance(fit, GlmPeelingFit):
        kinds = fit.diagnostics["family"].value_counts().items()
        families = joined(f"{kind} for {counted(count, 'variable')}" for kind, count in kinds)
        sentences.insert(1, f"The family was {families}.")
    return sentences


def _tested(result: EdgeTest | EdgeTable, what: str) -> list[str]:
    options, variables = result.options, len(result.network.nodes)
    if fitted := result.fitted:
        first = [*peeled(fitted, variables), *words.preparation(fitted)]
    else:
        first = [f"We estimated a network of {variables:,} variables by peeling ({words.PEELING})."]
    if result.basis == "instruments":
        how = "through the instruments of each cause, a test that allows for hidden confounders"
    elif options["method"] == "asymptotic":
        how = "by an asymptotic likelihood-ratio test that takes the estimated structure as known"
    else:
        how = (
            "by a likelihood-ratio test that allows for the structure being estimated, with "
            f"{counted(options['n_resamples'], 'data perturbation')} of size "
            f"{options['perturbation_size']:g}"
        )
    return [*first, f"We tested {what} {how}, at level {options['alpha']:g}."]


@sentences_of.register
def _edge_test(result: EdgeTest) -> list[str]:
    edges = words.edge_list(result.table[["cause", "effect"]].to_numpy())
    if isinstance(result, PathwayTest):
        largest = "The pathway's p-value is the largest of its edges'."
        return [*_tested(result, f"each edge of a pathway ({edges})"), largest]
    return _tested(
        result, f"the edge {edges}" if len(result.table) == 1 else f"jointly the edges {edges}"
    )


@sentences_of.register
def _edge_table(result: EdgeTable) -> list[str]:
    chosen = "of the fit" if result.selected else "chosen in advance"
    sentences = _tested(result, f"{counted(len(result.table), 'edge')} {chosen}")
    if how := words.ADJUSTMENTS.get(result.options["adjust"]):
        family = counted(result.family_size, "hypothesis", "hypotheses")
        searched = ", one for every pair that was searched" * result.selected
        sentences.append(f"P-values were adjusted {how} over {family}{searched}.")
    else:
        sentences.append("P-values were not adjusted for their number.")
    if "extrapolated" in result.table and (far := int(result.table["extrapolated"].sum())):
        sentences.append(
            f"For {counted(far, 'edge')} no perturbation reached the statistic, and the p-value "
            "was extrapolated from an F distribution."
        )
    return sentences


@sentences_of.register
def _total_effects(result: TotalEffects) -> list[str]:
    targets, variables = result.effects.shape
    if result.n_control is None:
        test = (
            "Each variable was regressed on the target's strongest instrument, given the linked "
            "instruments of other targets, with robust standard errors."
        )
    else:
        baseline = counted(result.n_control, "control row")
        if not result.n_control:
            baseline = "those of the labels that left the variable unmoved"
        test = (
            f"The rows of each target's labels were compared with {baseline} by Welch's test with "
            "moderated variances."
        )
    shape = (
        "P-values were raised where the observed distribution of the noise called for it, by a "
        "saddlepoint approximation to the bootstrap or, for very small groups, a model of its tail."
    )
    tests = counted(int(result.pvalues.notna().to_numpy().sum()), "test")
    return [
        f"We estimated the total effects of {counted(targets, 'targeted variable')} on "
        f"{counted(variables, 'variable')}{in_rows(result.n)}, as the ratio of an intervention's "
        "effect on a variable to its effect on its own target.",
        test,
        "We assumed normal noise." if result.options["noise"] == "normal" else shape,
        f"The p-values were adjusted {words.ADJUSTMENTS['fdr']} over {tests}, and that rate was "
        f"held at {result.options['alpha']:g}.",
        "An effect was called direct if it remained significant at the same rate in a regression "
        "of the variable's responses on those of the other targets that affect it.",
    ]
