"""Which labels mark untreated rows."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Collection, Sequence
from typing import Any

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.convert.coding import spelling

_GUIDE_WORDS = (
    r"(neg(ative)?[-_ ]?)?(control|ctrl)|ntc?|non?[-_ ]?target(ing)?([-_ ]?control)?|"
    r"safe[-_ ]?(harbou?r|targeting)|scrambled?"
)
_USUAL = re.compile(
    rf"{_GUIDE_WORDS}|reference|baseline|observational|untreated|unperturbed|placebo|vehicle|dmso|"
    r"mock|none|wt|wild[-_ ]?type",
    re.IGNORECASE,
)
_NUMBERED = re.compile(
    rf"(sg[-_]?)?({_GUIDE_WORDS})[-_. ]?((sg|g|guide|sgrna|grna)[-_]?)?\d+", re.IGNORECASE
)
_HALF_WIDTH = {0x3000: 0x20} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def half_width(text: str) -> str:
    """Text typed in the full-width letters of East Asian keyboards, in ordinary ones."""
    return text if text.isascii() else text.translate(_HALF_WIDTH).strip()


def usual_controls(
    labels: Collection[str], known: Collection[str], *, numbered: bool = False
) -> list[str]:
    """The labels that are common words for "nothing was done", and mean nothing else here.

    With `numbered`, control guides such as "NTg3" and "non-targeting_12" count too.
    """
    return [
        label
        for label in labels
        if (_USUAL.fullmatch(label) or (numbered and _NUMBERED.fullmatch(label)))
        and label not in known
    ]


def control_labels(
    control: Any, present: Sequence[str], genes: Collection[str], where: str, notes: Notes
) -> list[str]:
    """Resolve a label, a glob or a list of them, among the labels `present` in `where`.

    `genes` are the variables, the targets and their guides. A glob leaves those alone.
    """
    found: list[str] = []
    for given in map(spelling, as_list(control)):
        wanted = given if given in present else half_width(given)
        if wanted in present:
            found.append(wanted)
        elif matches := fnmatch.filter(present, wanted):
            found += _without_genes(wanted, matches, genes, notes)
        elif wanted:
            raise InputError(
                f"control: no row of {where} has the label {given!r}."
                + (nearest(wanted, present) or f" The labels are {listed(present)}.")
            )
    return list(dict.fromkeys(found))


def _without_genes(
    glob: str, matches: list[str], genes: Collection[str], notes: Notes
) -> list[str]:
    """A glob such as "NT*" is meant for NT1 and NT2, and also matches NT5E and NTRK1_g2."""
    prefix = re.split(r"[*?[]", glob)[0]
    plain = set(usual_controls(matches, genes, numbered=True))

    def names_a_gene(label: str) -> bool:
        words = re.split(r"[\W_]+|(?<=[A-Z\d])s?g(?=\d+$)", label)
        if label in genes or any(word in genes and not word.isdigit() for word in words):
            return True
        # An unmeasured gene shows by its symbol, which runs on from the prefix in capitals.
        rest = words[0].removeprefix(prefix)
        return bool(plain and prefix and rest != words[0] and re.fullmatch(r"\d*[A-Z]+\d*", rest))

    spared = [label for label in matches if label not in plain and names_a_gene(label)]
    if len(spared) == len(matches):
        raise InputError(
            f"control={glob!r} matches only {listed(spared)}, which name targets. If they are "
            "controls, name them in full."
        )
    if spared:
        notes.info(
            "control-pattern",
            f"{listed(spared, 3)} matched the controls' pattern, and stayed a target.",
            f"control={glob!r} also matches {listed(spared)}, which name genes and are not taken "
            "for controls. If they are controls, name them in full.",
        )
    return [label for label in matches if label not in spared]
