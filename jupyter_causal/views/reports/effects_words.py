"""Phrases that the displays of effects share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from jupyter_causal.views.report import rounded


def span(low: float, high: float) -> str:
    ends = rounded(low), rounded(high)
    return ends[0] if ends[0] == ends[1] else " to ".join(ends)


def step(options: Mapping[str, Any]) -> str:
    ranked = options["correlation"] != "pearson"
    return "one more latent standard deviation" if ranked else "one more unit"


def assumptions(options: Mapping[str, Any]) -> list[str]:
    model = "Effects are linear, with no feedback loops and no hidden common causes."
    if options["correlation"] != "pearson":
        model = (
            "Each variable is an increasing function of a latent normal one. Effects among those "
            "are linear and in their standard deviations, with no feedback loops and no hidden "
            "common causes."
        )
    structure = {
        "learned": f"PC learned the graph from the same data at alpha = {options['alpha']:g}. "
        "A missed or misdirected edge at an intervention biases its effect.",
        "graph": "The given graph is right about the edges at the interventions.",
        "parents": "The given parents are all the direct causes of each intervention.",
    }
    return [model, structure[options["structure"]]]
