"""The citations and phrases that the paragraphs of `result.methods()` share.

Files saved by earlier releases lack the options added since, so those are read with a default.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.views.reports.transforms import transform_remarks

Options = Mapping[str, Any]

REFERENCES: dict[str, str] = {}
_JMLR = "Journal of Machine Learning Research"
_JRSS = "Journal of the Royal Statistical Society, Series B"


def cite(authors: str, year: int | None, title: str, where: str = "") -> str:
    """List a work, and give the words that cite it."""
    names = authors.split(", ")
    citation = joined(names) if len(names) <= 3 else f"{names[0]} et al."
    citation += f", {year}" if year else ""
    dated = f" ({year})" if year else ""
    REFERENCES[citation] = f"{joined(names)}{dated}. {title}." + f" {where}." * bool(where)
    return citation


PEELING = cite(
    "Li, Shen, Pan",
    2023,
    "Inference for a large directed acyclic graph with unspecified interventions",
    f"{_JMLR} 24(73), 1-48",
)
GLM_PEELING = cite(
    "Wang, Shen, Pan",
    None,
    "Causal discovery with generalized linear models through peeling algorithms",
)
JOINT_IDA = cite(
    "Nandy, Maathuis, Richardson",
    2017,
    "Estimating the effect of joint interventions from observational data in sparse "
    "high-dimensional settings",
    "Annals of Statistics 45",
)
ORDERINGS = cite("Wang, Kolar, Drton", None, "Confidence sets for causal orderings")
ADDITIVE = cite(
    "Lee, Liu, Li, Zhao", 2020, "Learning causal networks via additive faithfulness", f"{_JMLR} 21"
)
PC = cite("Spirtes, Glymour, Scheines", 2000, "Causation, Prediction, and Search", "MIT Press")
STABLE_PC = cite(
    "Colombo, Maathuis",
    2014,
    "Order-independent constraint-based causal structure learning",
    f"{_JMLR} 15",
)
RANK_PC = cite(
    "Harris, Drton",
    2013,
    "PC algorithm for nonparanormal graphical models",
    f"{_JMLR} 14, 3365-3383",
)
ORDER_SEARCH = cite(
    "Andrews, Ramsey, Sanchez-Romero, Camchong, Kummerfeld",
    2023,
    "Fast scalable and accurate discovery of DAGs using the best order score search and "
    "grow-shrink trees",
    "Advances in Neural Information Processing Systems 36",
)
EBIC = cite(
    "Chen, Chen",
    2008,
    "Extended Bayesian information criteria for model selection with large model spaces",
    "Biometrika 95, 759-771",
)
STABILITY = cite("Meinshausen, Bühlmann", 2010, "Stability selection", f"{_JRSS} 72")
PATH_TEST = cite(
    "Shipley",
    2000,
    "A new inferential test for path models based on directed acyclic graphs",
    "Structural Equation Modeling 7, 206-218",
)
HOLM = cite(
    "Holm",
    1979,
    "A simple sequentially rejective multiple test procedure",
    "Scandinavian Journal of Statistics 6, 65-70",
)
FDR = cite(
    "Benjamini, Hochberg",
    1995,
    "Controlling the false discovery rate: a practical and powerful approach to multiple testing",
    f"{_JRSS} 57, 289-300",
)

MIXED_MODEL = cite(
    "Kang, Zaitlen, Wade, Kirby, Heckerman, Daly, Eskin",
    2008,
    "Efficient control of population structure in model organism association mapping",
    "Genetics 178",
)

ADJUSTMENTS = {
    "holm": f"by Holm's method ({HOLM})",
    "bonferroni": "by Bonferroni's method",
    "fdr": f"for the false discovery rate ({FDR})",
}
_MISSING = {
    "drop": "Any rows with missing values were left out.",
    "pairwise": "Each test used the rows that were complete for its variables.",
    "impute": (
        "Any missing instruments or covariates were replaced by their means, and any rows with "
        "other missing values were left out."
    ),
}


def preparation(options: Options) -> list[str]:
    sentences = transform_remarks(options)
    if covariates := options.get("covariates"):
        sentences.append(f"We adjusted for {joined(covariates, 12)}.")
    return [*sentences, _MISSING.get(options.get("missing", ""), "")]


def mixed_model(options: Options) -> str:
    """The sentence on `kinship` or `groups`, or nothing."""
    if groups := options.get("groups"):
        effect = f"a random intercept for each value of {groups}"
    elif kinship := options.get("kinship"):
        estimated = ", estimated from the instruments" * (kinship == "instruments")
        effect = f"a random effect whose covariance was the rows' kinship{estimated}"
    else:
        return ""
    return f"A linear mixed model ({MIXED_MODEL}), fitted by REML, had {effect}."


def in_rows(n: int | None) -> str:
    """The sample size with a leading space, or nothing where a result does not keep it."""
    return f" (n = {n:,})" if n else ""


def edge_list(pairs: Any) -> str:
    return joined((f"{cause} → {effect}" for cause, effect in pairs), 10)


def knowledge(options: Options) -> str:
    parts = []
    if tiers := options.get("tiers"):
        order = "; then ".join(joined(tier) for tier in tiers)
        parts.append(f"ordered variables in {counted(len(tiers), 'tier')} ({order})")
    if required := options.get("required"):
        parts.append(f"required {edge_list(required)}")
    if forbidden := options.get("forbidden"):
        parts.append(f"forbade {edge_list(forbidden)}")
    return f"Background knowledge {joined(parts, separator='; ')}." if parts else ""


def factors(option: Any, found: int | None) -> str:
    if option == "auto":
        return "The number of hidden factors was chosen from the data" + (
            "." if found is None else f", and was {found}."
        )
    return f"The model had {counted(option, 'hidden factor')}." if option else ""
