"""The options that the panel offers, as fields.

An option's default and values come from its function's signature, and its words from
`basics.shared_options`. Here are only the words of options that one function alone has.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_type_hints

import jupyter_causal
from jupyter_causal.basics.catalogue import METHODS
from jupyter_causal.basics.errors import joined
from jupyter_causal.basics.options import literal_values
from jupyter_causal.basics.shared_options import SHARED, parameter_entries
from jupyter_causal.panels.tracing import parameters

BUTTONS = {
    "edge_table": "Test all edges",
    "stability": "Refit on resamples",
    "check_graph": "Test the graph",
    "effect_screen": "Rank the causes",
}
AS_CATEGORIES = "Treat as categories"
DATA, NETWORK, SURE, EFFECTS, ORDER, COMPARISON = (
    "Data",
    "What causes what?",
    "How sure?",
    "What if?",
    "In what order?",
    "Comparison",
)

# The Data tab's options, which go to every method that has them.
PREPARATION = (
    *("missing", "transform", "control", "targets", "depth"),
    *("kinship", "groups", "time", "lags", "trend", "seasons"),
)
DATA_OPTIONS = {"variables", "instruments", "covariates", *PREPARATION}
_FORMS = {
    "read_table": (
        *("transpose", "index", "header_line", "separator", "decimal", "sheet", "encoding"),
        *("missing_values", "variables", "region", "layer", "value_labels"),
    ),
    "peel": ("refine", "factors", "tuning", "seed"),
    "peel_glm": ("family", "deconfound", "factors", "tuning", "seed"),
    "total_effects": ("alpha", "noise"),
    "score_search": ("penalty", "factors", "seed"),
    "pc": ("test", "alpha", "max_depth", "max_tests"),
    "edge_table": ("method", "n_resamples", "perturbation_size", "alpha", "adjust", "seed"),
    "stability": ("n_resamples", "fraction", "min_share"),
    "check_graph": ("test", "alpha"),
    "joint_ida": ("horizon", "method", "correlation", "n_resamples"),
    "ordering_set": ("alpha", "basis", "n_resamples", "seed"),
    "effect_interval": ("kind",),
}


def _numbers(*values: float) -> dict[Any, str]:
    return {value: f"{value:,}" for value in values}


_DETECT: dict[Any, str] = {None: "Detect"}
_FAMILIES = {"auto": "Detect for each", "bernoulli": "All binary", "poisson": "All counts"}
_FAMILIES |= {"multinomial": "All categorical", "gaussian": "All continuous"}

# By option, or by function and option: the label, and those of the values. Values that are no text
# are the ones on offer.
_WORDS: dict[str, tuple[str, Mapping[Any, str]]] = {
    "transpose": ("Variables are in", {False: "Columns", True: "Rows"}),
    "index": ("Row ids", _DETECT | {True: "First column", False: "None"}),
    "header_line": (
        "Names are on",
        _DETECT | {0: "No header"} | {line: f"Line {line}" for line in range(1, 21)},
    ),
    "separator": (
        "Separator",
        _DETECT | {",": "Comma", ";": "Semicolon", "tab": "Tab", "whitespace": "Spaces"},
    ),
    "decimal": ("Decimal mark", _DETECT | {".": "Point", ",": "Comma"}),
    "missing_values": ("Also missing", {}),
    "read_table.variables": ("Only read", {}),
    "value_labels": ("Labelled values", {True: "As labels", False: "As codes"}),
    "control": ("", _DETECT),
    "depth": ("Sequencing depth", {"auto": "Detect", False: "Do not adjust"}),
    "groups": ("", {None: "Independent rows"}),
    "time": ("", {None: "None"}),
    "lags": ("", {0: "None", "auto": "Choose by BIC"} | _numbers(1, 2, 3, 4, 6, 8, 12)),
    "trend": ("", {False: "None", True: "Adjust for it"}),
    "seasons": ("", {None: "No seasons"} | _numbers(4, 7, 12, 24, 52)),
    "horizon": ("Steps ahead", {None: "This step only"} | _numbers(1, 4, 8, 12, 24, 52)),
    "factors": ("", _numbers(1, 2, 3, 5, 10, 20)),
    "refine": ("Refinement", {True: "By likelihood", False: "None"}),
    "family": ("Kind of variables", _FAMILIES),
    "deconfound": (
        "Against hidden causes",
        {"residual": "Include residuals", "predictor": "Use predictions"},
    ),
    "noise": ("Noise", {"observed": "As observed"}),
    "penalty": ("Penalty", {"auto": "Automatic"} | _numbers(0.5, 1, 2, 4, 8)),
    "max_depth": ("Most variables given", {None: "No limit"} | _numbers(*range(6))),
    "max_tests": ("Most tests", {None: "Automatic"} | _numbers(10**6, 10**8, 10**10)),
    "edge_table.method": ("Test by", {}),
    "edge_table.n_resamples": ("Perturbations", {}),
    "adjust": (
        "Among all edges, limit",
        {
            "holm": "Any false edge (Holm)",
            "bonferroni": "Any false edge (Bonferroni)",
            "fdr": "Their share (FDR)",
            "none": "Nothing",
        },
    ),
    "n_resamples": ("Resamples", {}),
    "fraction": ("Share of rows", {}),
    "min_share": ("Keep above", {}),
    "joint_ida.method": ("Estimator", {"rrc": "Recursive regressions", "mcd": "Modified Cholesky"}),
    "joint_ida.n_resamples": (
        "Doubt about the graph",
        {None: "Left out"} | {count: f"{count} resamples" for count in (100, 200, 1000)},
    ),
    "ordering_set.n_resamples": (
        "Resamples",
        {None: "Adaptive"} | _numbers(200, 800, 3000, 10_000),
    ),
    "kind": ("Effect", {}),
}


@dataclass(frozen=True)
class Field:
    """An option as a list of `choices` with their labels, or else as a number or as text."""

    option: str
    label: str
    default: Any = None
    choices: Mapping[Any, str] | None = None
    tooltip: str = ""


@functools.cache
def fields_of(function: str) -> list[Field]:
    return [
        _field(option, function) for option in _FORMS[function] if option in parameters(function)
    ]


@functools.cache
def preparation_fields() -> list[Field]:
    """Each has the values that any method takes."""
    takers = {option: [m for m in METHODS if option in parameters(m)] for option in PREPARATION}
    return [_field(option, *functions) for option, functions in takers.items() if functions]


def setting_words(option: str, value: Any, function: str = "") -> str:
    """An option and its value as a form shows them: "Missing values: Drop incomplete rows"."""
    label, words = _words(option, function)
    plain = value is None or isinstance(value, str | int | float)
    return f"{label}: {words.get(value, value_words(value)) if plain else value_words(value)}"


def remedy_words(options: Mapping[str, Any], function: str = "") -> str:
    return joined(f"“{setting_words(name, value, function)}”" for name, value in options.items())


def value_words(value: Any) -> str:
    if isinstance(value, Mapping):
        return joined((f"{name}: {value_words(item)}" for name, item in value.items()), 3)
    if isinstance(value, list | tuple):
        return joined(map(value_words, value), 3)
    return "Default" if value is None else str(getattr(value, "label", value))


def _words(option: str, function: str) -> tuple[str, dict[Any, str]]:
    label, own = _WORDS.get(f"{function}.{option}") or _WORDS.get(option, ("", {}))
    if shared := SHARED.get(option):
        return label or shared.label, {**shared.choices, **own}
    return label or option.replace("_", " ").capitalize(), dict(own)


def _field(option: str, *functions: str) -> Field:
    own = [getattr(jupyter_causal, function) for function in functions]
    label, words = _words(option, functions[0])
    default = parameters(functions[0])[option].default
    _, described = parameter_entries(inspect.getdoc(own[0]) or "").get(option, ("", ""))
    named = [value for f in own for value in literal_values(get_type_hints(f)[option])]
    choices = {v: text for v, text in words.items() if v in named or not (named and type(v) is str)}
    choices |= {value: value.capitalize() for value in named if value not in choices}
    if (choices or isinstance(default, str)) and default not in choices:
        choices = {default: value_words(default)} | choices
    tooltip = SHARED[option].meaning if option in PREPARATION and option in SHARED else described
    return Field(option, label, default, choices or None, tooltip.replace("`", ""))
