"""What the edge and pathway tests did and assume."""

from __future__ import annotations

from jupyter_causal.basics.errors import counted
from jupyter_causal.engine.perturbation.results import EdgeTable, EdgeTest, PathwayTest
from jupyter_causal.views.report import Description, description_of
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports import peeling, peeling_glm

_IN_ADVANCE = "The edges were chosen before looking at the fit."


def _assumptions(result: EdgeTest | EdgeTable) -> list[str]:
    chosen = [_IN_ADVANCE] * (isinstance(result, EdgeTest) or not result.selected)
    if result.basis == "instruments":
        return [*peeling_glm.TEST_ASSUMPTIONS, *chosen]
    return [
        *peeling.assumptions(result.fitted, result.basis == "refined"),
        "The test by instruments alone allows measurement noise, feedback and hidden causes."
        * _by_instruments(result),
        "Peeling saw every ancestor." * (result.basis == "peeled"),
        "The estimated structure is the true one." * (result.options["method"] == "asymptotic"),
        *chosen,
    ]


def _by_instruments(result: EdgeTest | EdgeTable) -> bool:
    """Whether a test by instruments alone stood beside the likelihood's."""
    return "reason" in result.table and bool(result.table["instrument_pvalue"].notna().any())


def _test_sentences(result: EdgeTest | EdgeTable, what: str) -> list[str]:
    options, variables = result.options, len(result.network.nodes)
    if fitted := result.fitted:
        model = peeling_glm if result.basis == "instruments" else peeling
        first = [*model.procedure(fitted, variables), *words.preparation(fitted)]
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
    beside = (
        "An edge counted as identified only if a subset Anderson-Rubin test by instruments alone "
        f"({peeling.SUBSET_TEST}) was significant too."
    )
    own = "Each test estimated the variance components of its own outcome."
    return [
        *first,
        f"We tested {what} {how}, at level {options['alpha']:g}.",
        beside * _by_instruments(result),
        own * (result.basis == "refined" and bool(words.mixed_model(fitted))),
    ]


@description_of.register
def _edge_test(result: EdgeTest) -> Description:
    edges = words.edge_list(result.table[["cause", "effect"]].to_numpy())
    kind = "edge"
    if not result.options.get("directed", True):
        edges, kind = edges.replace(" → ", " – "), "link"
    what = f"the {kind} {edges}" if len(result.table) == 1 else f"jointly the {kind}s {edges}"
    sentences = _test_sentences(result, what)
    if isinstance(result, PathwayTest):
        largest = "The pathway's p-value is the largest of its edges'."
        sentences = [*_test_sentences(result, f"each edge of a pathway ({edges})"), largest]
    return Description(sentences, _assumptions(result))


@description_of.register
def _edge_table(result: EdgeTable) -> Description:
    chosen = "of the fit" if result.selected else "chosen in advance"
    sentences = _test_sentences(result, f"{counted(len(result.table), 'edge')} {chosen}")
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
    return Description(sentences, _assumptions(result))
