"""Phrases that the displays of effects share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from jupyter_causal.basics.errors import joined, listed
from jupyter_causal.views.report import rounded
from jupyter_causal.views.reports.transforms import transform_remarks


def span(low: float, high: float) -> str:
    ends = rounded(low), rounded(high)
    return ends[0] if ends[0] == ends[1] else " to ".join(ends)


def step(options: Mapping[str, Any]) -> str:
    ranked = options["correlation"] != "pearson"
    return "one more latent standard deviation" if ranked else "one more unit"


def settings_remarks(options: Mapping[str, Any], ignored: Sequence[str]) -> list[str]:
    remarks = transform_remarks(options)
    if options.get("covariates"):
        remarks.append(f"The effects are adjusted for {listed(options['covariates'])}.")
    if ignored:
        remarks.append(f"These choices play no part here, and were ignored: {joined(ignored)}.")
    return remarks


def assumptions(options: Mapping[str, Any]) -> list[str]:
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
        "learned": f"{search} learned the graph from the same data. "
        "A missed or misdirected edge at an intervention biases its effect.",
        "graph": "The given graph is right about the edges at the interventions.",
        "parents": "The given parents are all the direct causes of each intervention.",
    }
    return [model, structure[options["structure"]]]
