"""A result as a paragraph for the methods section of a paper."""

from __future__ import annotations

from jupyter_causal.engine.result import Result
from jupyter_causal.views.reports import description_of
from jupyter_causal.views.reports.citations import REFERENCES, preparation


def methods_of(result: Result) -> str:
    """The method, its settings, the sample size and the software, and then the works cited."""
    description = description_of(result)
    sentences = [*description.procedure, *preparation(result.options)]
    if assumptions := [*filter(None, description.assumptions)]:
        sentences += ["The analysis makes these assumptions.", *assumptions]
    seed = result.options.get("seed")
    seeded = "" if seed is None else f", with random seed {seed}"
    sentences.append(f"The analysis used jupyter_causal {result.version}{seeded}.")
    paragraph = " ".join(filter(None, sentences))
    cited = sorted(entry for citation, entry in REFERENCES.items() if citation in paragraph)
    return paragraph + "\n\nReferences\n" * bool(cited) + "\n".join(cited)
