"""What `total_effects` did and assumed, in words."""

from __future__ import annotations

from jupyter_causal.basics.errors import counted
from jupyter_causal.engine.total_effects import Calibration, TotalEffects
from jupyter_causal.views.report import Description, description_of
from jupyter_causal.views.reports.citations import ADJUSTMENTS, cite, in_rows, mixed_model
from jupyter_causal.views.reports.total_effects_charts import calibration_words

_MODERATION = cite(
    "Smyth",
    2004,
    "Linear models and empirical Bayes methods for assessing differential expression in microarray "
    "experiments",
    "Statistical Applications in Genetics and Molecular Biology 3",
)
_CONDITIONAL_LR = cite(
    "Moreira", 2003, "A conditional likelihood ratio test for structural models", "Econometrica 71"
)


@description_of.register
def _described(result: TotalEffects) -> Description:
    targets, variables = result.effects.shape
    tests = counted(int(result.pvalues.notna().to_numpy().sum()), "test")
    unmeasured = int((~result.diagnostics["measured"]).sum())
    procedure = [
        f"We estimated the total effects of {counted(targets, 'target')} on "
        f"{counted(variables, 'variable')}{in_rows(result.n)}, as the ratio of an intervention's "
        "effect on a variable to its effect on its own target.",
        f"For {counted(unmeasured, 'unmeasured target')} we report the first of these."
        * bool(unmeasured),
        _depth(result),
        *(_of_genotypes(result) if result.n_control is None else _of_labels(result)),
        f"The p-values were adjusted {ADJUSTMENTS['fdr']} over {tests}, and that rate was held at "
        f"{result.options['alpha']:g}.",
        calibration_words(result.calibration) if result.calibration else "",
        "An effect was called direct if it remained significant at the same rate in a regression "
        "of the variable's responses on those of the other targets that affect it.",
        "Each significant effect that then had no path was added to the graph, clearest first, "
        "and marked as uncertain." * bool(result.edges["uncertain"].any()),
    ]
    return Description(procedure, _assumptions(result))


@description_of.register
def _of_calibration(calibration: Calibration) -> Description:
    return Description([calibration_words(calibration)])


def _depth(result: TotalEffects) -> str:
    if (depth := result.depth) is None:
        return ""
    if not depth.genes:
        return f"The logarithm of {depth.column} was a covariate."
    source = depth.column or "a size factor from the genes"
    if depth.column is None and result.n_control is not None:
        source = "each row's weighted total count, corrected for the genes that its label moved"
    scale = " They were tested as log(1 + count), and effects are in counts at the mean depth."
    return f"Counts were adjusted for sequencing depth by {source}." + scale * depth.tested_as_logs


def _of_genotypes(result: TotalEffects) -> list[str]:
    model = mixed_model(result.options)
    # Results that were saved with no loci used each target's strongest SNP.
    several = result.loci is not None and result.diagnostics["instruments"].map(len).max() > 1
    return [
        "Each variable was regressed on the target's instrument, given the linked instruments of "
        "other targets" + ("." if model else ", with robust standard errors."),
        "Several SNPs of one target were combined by the conditional likelihood ratio test "
        f"({_CONDITIONAL_LR})." * bool(several),
        model,
        _noise(result),
    ]


def _of_labels(result: TotalEffects) -> list[str]:
    baseline = {
        "control": counted(result.n_control or 0, "control row"),
        "intercept": "all other rows, in one regression on all labels,",
        "consensus": "those of the labels that left the variable unmoved",
    }[result.baseline or ("control" if result.n_control else "consensus")]
    sentences = [
        f"The rows of each target's labels were compared with {baseline} by Welch's test with "
        f"moderated variances ({_MODERATION}).",
        _noise(result),
    ]
    if result.n_groups:
        sentences.append(
            f"The test was repeated on each label's mean in each of the {result.n_groups:,} groups "
            f"of {result.options['groups']} (pseudobulk), and the larger p-value was kept."
        )
    elif model := mixed_model(result.options):
        sentences.append(f"{model} The larger of its p-value and the first was kept.")
    return sentences


def _noise(result: TotalEffects) -> str:
    if result.options["noise"] == "normal":
        return "We assumed normal noise."
    if result.n_control is None:
        return "Small p-values were raised to those of a saddlepoint bootstrap, if that was larger."
    counts = " For counts in larger groups it replaced the first test." * bool(
        result.depth and result.depth.genes
    )
    return (
        "Small p-values were raised where the observed distribution of the noise called for it, by "
        "a saddlepoint approximation to the bootstrap or, for very small groups, a model of its "
        f"tail.{counts}"
    )


def _assumptions(result: TotalEffects) -> list[str]:
    rows = "Rows are independent."
    if groups := result.options.get("groups"):
        rows = f"Rows with different {groups} are independent."
    elif result.options.get("kinship"):
        rows = "Rows are related only as the kinship says."
    consensus = result.n_control == 0 and result.baseline != "intercept"
    return [
        "Each instrument acts directly on its target alone, and is unrelated to any hidden cause "
        "given the covariates. Hidden causes of the variables, and feedback, are allowed.",
        f"{rows} The size of an effect, and whether it is direct, assume that responses are "
        "roughly linear.",
        "A direct effect may still pass through a variable that was not targeted.",
        "With no control rows, most labels leave each variable unmoved." * consensus,
        "An intervention leaves most genes unmoved: a change that they all share is depth."
        * bool(result.depth and result.depth.column is None),
        "The noise is normal." * (result.options["noise"] == "normal"),
    ]
