"""The functions and options that the panel offers, under the names that it gives them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

METHODS = {
    "peel": "Peeling",
    "peel_glm": "Peeling for binary and count data",
    "total_effects": "Total effects",
    "score_search": "Score search",
    "pc": "PC",
}
BUTTONS = {
    "edge_table": "Test all edges",
    "stability": "Refit on resamples",
    "check_graph": "Test the graph",
    "effect_screen": "Rank the causes",
}
AS_CATEGORIES = "Treat as categories"
DATA, NETWORK, SURE, EFFECTS, ORDER = (
    "Data",
    "What causes what?",
    "How sure?",
    "What if?",
    "In what order?",
)


@dataclass(frozen=True)
class Field:
    """An option as a list of `choices` by their labels, or else as a number or as text.

    It starts at the function's own default.
    """

    option: str
    label: str
    choices: Mapping[str, Any] | None = None
    tooltip: str = ""


def _numbers(*values: float) -> dict[str, Any]:
    return {f"{value:,}": value for value in values}


_SEED = Field("seed", "Seed", tooltip="The same seed gives the same answer")
_TUNING = Field("tuning", "Sparsity by", {"Extended BIC": "ebic", "Cross-validation": "cv"})
_FACTORS = Field(
    "factors",
    "Hidden factors",
    {"Detect": "auto", "None": 0} | _numbers(1, 2, 3, 5, 10, 20),
    "Unmeasured causes of many variables, such as batches",
)
_GROUPS = Field(
    "groups",
    "Subject column",
    {"No repeats": None},
    "A left-out column that says which rows are repeats of one subject",
)
_FAMILIES = {
    "Detect for each": "auto",
    "All binary": "bernoulli",
    "All counts": "poisson",
    "All categorical": "multinomial",
    "All continuous": "gaussian",
}
_TESTS = {
    "Linear (Fisher z)": "fisher-z",
    "Ranks (Spearman)": "spearman",
    "Ranks (Kendall)": "kendall",
    "Categories and numbers": "mixed",
    "Curved (additive)": "additive",
}
_DETECT = {"Detect": None}

FIELDS: dict[str, list[Field]] = {
    "read_table": [
        Field("transpose", "Variables are in", {"Columns": False, "Rows": True}),
        Field("index", "Row ids", _DETECT | {"First column": True, "None": False}),
        Field(
            "header_line",
            "Names are on",
            _DETECT | {"No header": 0} | {f"Line {line}": line for line in range(1, 21)},
        ),
        Field(
            "separator",
            "Separator",
            _DETECT | {"Comma": ",", "Semicolon": ";", "Tab": "tab", "Spaces": "whitespace"},
        ),
        Field("decimal", "Decimal mark", _DETECT | {"Point": ".", "Comma": ","}),
        Field("sheet", "Sheet", tooltip="Its name"),
        Field("encoding", "Encoding", tooltip="Detect"),
        Field("missing_values", "Also missing", tooltip="Such as -999"),
        Field("variables", "Only read", tooltip="Such as rs*, APOE"),
        Field("region", "Region", tooltip="Such as chr7:1000-2000"),
        Field("layer", "Layer", tooltip="Such as counts, or DS"),
        Field("value_labels", "Labelled values", {"As labels": True, "As codes": False}),
    ],
    "peel": [
        Field(
            "refine",
            "Refinement",
            {"By likelihood": True, "None": False},
            "Peeling alone needs very strong instruments",
        ),
        _FACTORS,
        _TUNING,
        _SEED,
    ],
    "peel_glm": [
        Field("family", "Kind of variables", _FAMILIES),
        Field(
            "deconfound",
            "Against hidden causes",
            {"Include residuals": "residual", "Use predictions": "predictor", "None": "none"},
        ),
        _GROUPS,
        _TUNING,
        _SEED,
    ],
    "total_effects": [
        Field("alpha", "Alpha", tooltip="The false discovery rate"),
        Field(
            "noise",
            "Noise",
            {"As observed": "observed", "Normal": "normal"},
            "Normal noise gives more power with few rows, and false findings if it is not normal",
        ),
    ],
    "score_search": [
        Field(
            "penalty",
            "Penalty",
            {"Automatic": "auto"} | _numbers(0.5, 1, 2, 4, 8),
            "The cost of an edge, as a multiple of BIC's: larger, fewer edges",
        ),
        _FACTORS,
        _SEED,
    ],
    "pc": [
        Field("test", "Independence test", _TESTS),
        Field("alpha", "Alpha", tooltip="The level of each test: smaller, fewer edges"),
        Field("max_depth", "Most variables given", {"No limit": None} | _numbers(*range(6))),
        Field("max_tests", "Most tests", {"Automatic": None} | _numbers(10**6, 10**8, 10**10)),
    ],
    "edge_table": [
        Field(
            "method",
            "Test by",
            {"Perturbation": "perturbation", "Asymptotic": "asymptotic"},
            "Asymptotic takes the estimated structure as known",
        ),
        Field("n_resamples", "Perturbations"),
        Field(
            "perturbation_size",
            "Their size",
            tooltip="The added noise as a share of the errors' spread, at most 1",
        ),
        Field("alpha", "Alpha", tooltip="The level at which a test is significant"),
        Field(
            "adjust",
            "Among all edges, limit",
            {"Any false edge (Holm)": "holm", "Their share (FDR)": "fdr"},
        ),
        _SEED,
    ],
    "stability": [
        Field("n_resamples", "Resamples"),
        Field("fraction", "Share of rows", tooltip="The part of the table that each refit gets"),
        Field("min_share", "Keep above", tooltip="The share of the refits that an edge needs"),
        _GROUPS,
    ],
    "check_graph": [
        Field("test", "Independence test", {"Automatic": "auto", "Robust": "robust"} | _TESTS),
        Field("alpha", "Level", tooltip="The chance of rejecting a true graph"),
    ],
    "joint_ida": [
        Field("method", "Estimator", {"Recursive regressions": "rrc", "Modified Cholesky": "mcd"}),
        Field(
            "correlation",
            "Correlation",
            {"Linear (Pearson)": "pearson", "Spearman": "spearman", "Kendall": "kendall"},
            "With ranks, effects are in standard deviations",
        ),
        Field(
            "n_resamples",
            "Doubt about the graph",
            {"Left out": None} | {f"{count} resamples": count for count in (100, 200, 1000)},
            "Learn the graph anew on each resample, for a range that allows for its errors",
        ),
    ],
    "ordering_set": [
        Field("alpha", "Alpha", tooltip="The chance of leaving out the true ordering"),
        Field(
            "basis", "Relations", {"Linear": None, "Polynomial": "polynomial", "Splines": "bspline"}
        ),
        Field("n_resamples", "Resamples", {"Adaptive": None} | _numbers(200, 800, 3000, 10_000)),
        _SEED,
    ],
    "effect_interval": [Field("kind", "Effect", {"Total": "total", "Direct": "direct"})],
}

# The Data tab's options, which go to every method that has them. The first choice is the default.
PREPARATION = [
    Field(
        "missing",
        "Missing values",
        {
            "Refuse": "error",
            "Drop incomplete rows": "drop",
            "Fill in instruments, covariates": "impute",
            "Keep what each test can use": "pairwise",
        },
    ),
    Field(
        "transform",
        "Transform",
        {
            "None": None,
            "Logarithm": "log",
            "Log of 1 + x": "log1p",
            "Normal scores": "normal-scores",
        },
        "Applied to the variables before any method",
    ),
    Field("control", "Control label", _DETECT, "The label of the untreated rows"),
    Field(
        "targets",
        "Targets",
        {"Unknown": None, "Each label names its target": "labels"},
        "What each instrument acts on. A table has two columns: the instrument and its variable",
    ),
]
