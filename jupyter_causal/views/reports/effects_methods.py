"""What the displays and the methods paragraphs of joint-IDA's results share."""

from __future__ import annotations

from collections.abc import Sequence

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.engine.result import Result
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports.citations import Options, in_rows
from jupyter_causal.views.reports.pc import PC_PHRASE
from jupyter_causal.views.reports.score_search import SEARCH_PHRASE
from jupyter_causal.views.reports.series import structure_remarks, structure_sentences
from jupyter_causal.views.reports.transforms import transform_remarks

_ESTIMATORS = {"rrc": "recursive regressions", "mcd": "modified Cholesky decompositions"}


def rejection(result: Result) -> str:
    """A sentence to end the headline with, if the data reject the graph behind the effects."""
    rejected = any(note.code == "graph-rejected" for note in result.notes)
    return " But the data reject the graph that this rests on." * rejected


def settings_remarks(options: Options, ignored: Sequence[str]) -> list[str]:
    remarks = transform_remarks(options) + structure_remarks(options)
    if options.get("covariates"):
        remarks.append(f"The effects are adjusted for {listed(options['covariates'])}.")
    if options.get("lags") and "horizon" not in options:
        remarks.append("These are the effects within a time step, given the past of every series.")
    if ignored:
        remarks.append(f"These choices play no part here, and were ignored: {joined(ignored)}.")
    return remarks


def procedure(result: Result, what: str, n: int | None) -> list[str]:
    options = result.options
    estimator = "rrc" if "horizon" in options else options["method"]
    ranks = f" from {options['correlation'].title()} correlations" * (
        options["correlation"] != "pearson"
    )
    search = (
        SEARCH_PHRASE
        if options.get("search") == "score"
        else f"{PC_PHRASE} at level {options['alpha']:g}"
    )
    structure = {
        "learned": f"The graph was learned from the same data by {search}.",
        "graph": "The graph was specified beforehand or learned in an earlier step.",
        "parents": "The direct causes of the interventions were specified.",
        "orderings": "No order of the series within a step was assumed"
        + (", beyond background knowledge." if words.knowledge(options) else "."),
    }
    return [
        f"We estimated {what}{in_rows(n)} by joint-IDA ({words.JOINT_IDA}), with "
        f"{_ESTIMATORS[estimator]}{ranks}, for every choice of parents that was possible.",
        structure[options["structure"]],
        words.knowledge(options),
        *structure_sentences(result),
    ]


def assumptions(options: Options) -> list[str]:
    model = "Effects are linear, with no feedback loops and no hidden common causes."
    if options["correlation"] != "pearson":
        model = (
            "Each variable is an increasing function of a latent normal one. Effects among those "
            "are linear and in their standard deviations, with no feedback loops and no hidden "
            "common causes."
        )
    search = f"PC at alpha = {options['alpha']:g}"
    search = "The score search" if options.get("search") == "score" else search
    structure = {
        "learned": f"{search} learned the graph rightly at the interventions. A missed or "
        "misdirected edge there biases the effect.",
        "graph": "The given graph is right about the edges at the interventions.",
        "parents": "The given parents are all the direct causes of each intervention.",
    }
    if options.get("lags"):
        model = (
            "Effects are linear, with no hidden common causes, no feedback within a time step, and "
            f"no direct effects from more than {counted(options['lags'], 'step')} before."
        )
    return [model, structure.get(options["structure"], "")]
