"""A result as a paragraph for the methods section of a paper."""

from __future__ import annotations

from jupyter_causal.engine.result import Result
from jupyter_causal.views.reports import methods_experiments, methods_observed  # noqa: F401
from jupyter_causal.views.reports.methods_words import REFERENCES, preparation, sentences_of


def methods_of(result: Result) -> str:
    """The method, its settings, the sample size and the software, and then the works cited."""
    sentences = [*sentences_of(result), *preparation(result.options)]
    seed = result.options.get("seed")
    seeded = "" if seed is None else f", with random seed {seed}"
    sentences.append(f"The analysis used jupyter_causal {result.version}{seeded}.")
    paragraph = " ".join(filter(None, sentences))
    cited = sorted(entry for citation, entry in REFERENCES.items() if citation in paragraph)
    return paragraph + "\n\nReferences\n" * bool(cited) + "\n".join(cited)
