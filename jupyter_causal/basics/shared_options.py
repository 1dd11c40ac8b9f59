"""The options that several functions share, each declared once.

A `Literal` type gives an option's values to the type checker, to `options.choice` and to the
docstring. `documented` writes the docstring's entry, from which the magic takes its help. The
panel's forms take their labels from `SHARED`.
"""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, get_type_hints

from jupyter_causal.basics.options import literal_values

Auto = Literal["auto"]
Missing = Literal["error", "drop", "impute"]
MissingOrPairwise = Literal[Missing, "pairwise"]
TransformName = Literal["log", "log1p", "normal-scores"]
TransformOrDifference = Literal[TransformName, "diff", "log-diff"]
Tuning = Literal["ebic", "cv"]
Search = Literal["pc", "score"]
CorrelationName = Literal["pearson", "spearman", "kendall"]
TestName = Literal["fisher-z", "spearman", "kendall", "mixed", "additive"]
Basis = Literal["polynomial", "bspline"]
Kernel = Literal["gaussian", "polynomial"]
Inverse = Literal["principal", "ridge"]


@dataclass(frozen=True)
class Option:
    """What an option means, wherever it is taken.

    Attributes
    ----------
    label : str
        Its name in a form.
    kind : str
        The type line of its docstring entry. ``{choices}`` stands for the values in the function's
        own annotation.
    meaning : str
    choices : mapping
        A label for each value.
    """

    label: str
    kind: str
    meaning: str
    choices: Mapping[Any, str] = field(default_factory=dict)


SHARED = {
    "data": Option(
        "Table",
        "table",
        "A pandas or polars frame, a 2-D array, a sparse matrix, an AnnData or a path, with one "
        "row for each observation.",
    ),
    "instruments": Option(
        "Instruments",
        "names or table",
        'The interventions or genotypes: column names, a glob such as "snp*", a second table with '
        "the same rows, or a column of labels such as each cell's guide.",
    ),
    "targets": Option(
        "Targets",
        'mapping, table or "labels"',
        "The variable, or the candidates, that each instrument acts on: a mapping, a table or its "
        "file (a guide library may keep its controls and other columns), the column of the data "
        'that holds each guide\'s target, or "labels" where each label names its target.',
        {None: "Unknown", "labels": "Each label names its target"},
    ),
    "control": Option(
        "Control label",
        "label or list of labels",
        "The label of the untreated rows, in a column of labels.",
    ),
    "variables": Option(
        "Variables",
        "names",
        "The columns to analyse, by name or glob. By default, all that have no other role.",
    ),
    "covariates": Option(
        "Covariates",
        "names or table",
        "Columns to adjust for, such as age or batch. They are not in the graph, and no variable "
        "may cause them. Text is coded as categories.",
    ),
    "kinship": Option(
        "Kinship",
        'table, path or "instruments"',
        "How closely the rows are related, for a linear mixed model: a matrix labelled by id, such "
        'as that of `kinship`, or its file from GEMMA, GCTA or PLINK. "instruments" estimates it '
        "from the instruments.",
        {None: "Unrelated rows", "instruments": "From the instruments"},
    ),
    "groups": Option(
        "Group column",
        "name",
        "The column that says which rows belong together, such as those of one subject, family, "
        "well or firm.",
    ),
    "time": Option(
        "Time column",
        "name or names",
        "The column of dates or numbers that orders the rows in time, or the columns of a year and "
        "its quarter or month. By default a date index, or else the order of the rows.",
    ),
    "lags": Option(
        "Lags",
        'int or "auto"',
        'The number of earlier time steps that may act on the present. "auto" chooses it by BIC.',
    ),
    "trend": Option("Linear trend", "bool", "Adjust every series for a linear trend in time."),
    "seasons": Option(
        "Steps in a season",
        "number",
        "Adjust every series for a cycle of this many time steps, such as 4 for quarters or 12 for "
        "months: by an indicator for each step, or for a cycle longer than 24 steps by six "
        "harmonics.",
    ),
    "transform": Option(
        "Transform",
        "{choices} or mapping",
        "Applied to the variables first, so effects are on that scale. A mapping gives one for "
        "each name or glob.",
        {
            None: "None",
            "log": "Logarithm",
            "log1p": "Log of 1 + x",
            "normal-scores": "Normal scores",
            "diff": "Differences",
            "log-diff": "Log differences",
        },
    ),
    "missing": Option(
        "Missing values",
        "{choices}",
        'Refuse missing values, or drop their rows. "impute" first fills in those of instruments '
        "and covariates with the column's mean.",
        {
            "error": "Refuse",
            "drop": "Drop incomplete rows",
            "impute": "Fill in instruments, covariates",
            "pairwise": "Keep what each test can use",
        },
    ),
    "required": Option("Required", "list of (cause, effect)", "Edges that the graph must have."),
    "forbidden": Option(
        "Forbidden",
        "list of (cause, effect)",
        "Edges that the graph must not have. Forbid both directions to rule out any edge.",
    ),
    "tiers": Option(
        "Tiers",
        "list of lists of names, or path",
        "Groups of variables, earliest first. No variable causes one in an earlier tier. A Tetrad "
        "knowledge file also gives required and forbidden edges.",
    ),
    "factors": Option(
        "Hidden factors",
        'int or "auto"',
        'The number of unmeasured causes of many variables, such as batches. "auto" chooses it '
        "from the data.",
        {"auto": "Detect", 0: "None"},
    ),
    "tuning": Option(
        "Sparsity by",
        "{choices}",
        "How many effects peeling keeps: by the extended BIC, or by five-fold cross-validation.",
        {"ebic": "Extended BIC", "cv": "Cross-validation"},
    ),
    "perturbation_size": Option(
        "Perturbation size",
        "float",
        "The added noise as a share of the errors' standard deviation, at most 1.",
    ),
    "search": Option(
        "Search",
        "{choices}",
        "What learns the graph if none is given: `pc`, or `score_search`, which is the more "
        "accurate where variables have several neighbours.",
        {"pc": "PC", "score": "Score search"},
    ),
    "correlation": Option(
        "Correlation",
        "{choices}",
        "With ranks, the variables may be any increasing functions of normal ones, and effects are "
        "in standard deviations of those.",
        {"pearson": "Linear (Pearson)", "spearman": "Spearman", "kendall": "Kendall"},
    ),
    "max_parent_sets": Option(
        "Most parent sets", "int", "Refuse an intervention with more choices of parents than this."
    ),
    "test": Option(
        "Independence test",
        "{choices} or function",
        '"fisher-z" is for linear relations, the rank tests for monotone transformations of normal '
        'variables, "mixed" for categories, ratings and numbers together, and "additive" for '
        "curves of any shape. A function is called as ``test(data, x, y, given)`` with a DataFrame "
        "and names, possibly from several threads, and returns a p-value.",
        {
            "auto": "Automatic",
            "robust": "Robust",
            "fisher-z": "Linear (Fisher z)",
            "spearman": "Ranks (Spearman)",
            "kendall": "Ranks (Kendall)",
            "mixed": "Categories and numbers",
            "additive": "Curved (additive)",
        },
    ),
    "threshold": Option(
        "Threshold",
        "float",
        "Additive test: call a pair independent if the statistic, which lies between 0 and 1, is "
        "below this. It replaces the permutations, so there is no p-value.",
    ),
    "kernel": Option(
        "Kernel",
        "{choices}",
        "Additive test: the kernel. The Gaussian bandwidth is the mean distance between values.",
    ),
    "degree": Option("Degree", "int", "Additive test: the degree of the polynomial kernel."),
    "inverse": Option(
        "Inverse", "{choices}", "Additive test: whether small eigenvalues are left out or shrunk."
    ),
    "components": Option(
        "Components",
        "int or None",
        "Additive test: eigenfunctions kept for each of the pair. None is the paper's rule, which "
        "keeps about a dozen and has less power against smooth relations.",
    ),
    "n_clusters": Option(
        "Clusters",
        "int",
        "Additive test: permute within this many k-means clusters, as the paper does. That rejects "
        "too often given several common causes; the default clusters are finer.",
    ),
    "basis": Option(
        "Relations",
        "{choices}",
        "Fit an additive nonlinear function of the regressors. By default it is linear.",
        {None: "Linear", "polynomial": "Polynomial", "bspline": "Splines"},
    ),
    "basis_size": Option(
        "Basis size",
        "int",
        "The polynomial's degree (5), or the cubic spline's degrees of freedom (20, or fewer where "
        "rows or distinct values are few).",
    ),
    "test_functions": Option(
        "Test functions",
        "list of functions",
        "Each takes a standardised column and returns an array, which is scaled to variance 1. The "
        "default is y^2, y^3, sign(y) abs(y)^2.5 and the sine and cosine of y and 2y, or with a "
        "basis the 30 functions of the paper's Appendix B.",
    ),
    "max_memory": Option(
        "Most memory", "float", "Stop with an error before needing about this many gigabytes."
    ),
    "seed": Option("Seed", "int", "The same seed gives the same answer, for any `n_jobs`."),
    "n_jobs": Option("Workers", "int", "The number of workers; -1 for one per core."),
    "progress": Option(
        "Progress",
        "bool or function",
        "False for no progress bar, or a function to call with each update.",
    ),
}

Function = TypeVar("Function", bound=Callable[..., Any])
_SECTION = re.compile(r"^Parameters\n-+\n(.*?)(?=\n\n\w[\w ]*\n-+\n|\Z)", re.S | re.M)


def parameter_entries(doc: str) -> dict[str, tuple[str, str]]:
    """The type line and the description of each entry under numpydoc's Parameters."""
    section = _SECTION.search(doc)
    entries = re.findall(r"^(\S.*?)(?: : (.*))?$((?:\n +.*)*)", section[1] if section else "", re.M)
    return {
        name.strip("* "): (kind, " ".join(text.split()))
        for names, kind, text in entries
        for name in names.split(",")
    }


def documented(function: Function) -> Function:
    """Complete the Parameters of a docstring with the shared options in the signature.

    An entry for a shared option adds to its meaning, and replaces its type line if it has one.
    """
    doc = inspect.getdoc(function) or ""
    if not (section := _SECTION.search(doc)):  # python -OO removes docstrings.
        return function
    own, hints, lines = parameter_entries(doc), get_type_hints(function), []
    for name, parameter in inspect.signature(function).parameters.items():
        kind, text = own.get(name, ("", ""))
        if shared := SHARED.get(name):
            kind, text = kind or shared.kind, f"{shared.meaning} {text}"
        values = ", ".join(f'"{value}"' for value in literal_values(hints[name]))
        kind = (kind or "{choices}").replace("{choices}", f"{{{values}}}")
        optional = parameter.default is None and not kind.endswith("optional")
        stars = "*" * (parameter.kind is parameter.VAR_POSITIONAL)
        stars += "**" * (parameter.kind is parameter.VAR_KEYWORD)
        lines.append(stars + name + f" : {kind}" * (kind != "{}") + ", optional" * optional)
        lines += textwrap.wrap(text, 92, initial_indent="    ", subsequent_indent="    ")
    function.__doc__ = doc[: section.start(1)] + "\n".join(lines) + doc[section.end(1) :]
    return function
