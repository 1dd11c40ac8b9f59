"""The names of variants, and which of them `variables` and `region` ask for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from jupyter_causal.basics.errors import InputError
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.selection import chromosome_name

# PLINK 1 writes these human chromosomes as numbers, which in other species are autosomes.
_PLINK_CODES = {"X": "23", "Y": "24", "XY": "25", "MT": "26"}
_SYNONYMS = _PLINK_CODES | {code: name for name, code in _PLINK_CODES.items()}


class Variant(NamedTuple):
    """One counted allele. `name` is its column's, and it can be asked for by `aliases` too."""

    name: str
    aliases: tuple[str, ...]
    chromosome: str = ""
    position: int = 0


def variants_at(
    line: int, chromosome: str, position: str, label: str, other: str, alleles: Sequence[str]
) -> list[Variant]:
    """A variant for each of the counted `alleles` on one line of a file."""
    try:
        at = int(float(position))  # R writes 1e+06.
    except (ValueError, OverflowError):
        raise InputError(f"Line {line} has {position[:40]!r} for a position. Correct it.") from None
    aliases: tuple[str, ...]
    if label == ".":
        aliases = (f"{chromosome}:{at}",)
        names = [f"{aliases[0]}:{other}:{allele}" for allele in alleles]
    else:
        aliases = (label, *label.split(";")) if ";" in label else (label,)
        names = [f"{label}_{allele}" for allele in alleles] if len(alleles) > 1 else [label]
    return [Variant(name, aliases, chromosome_name(chromosome), at) for name in names]


class Selection:
    """Chooses variants as a file is streamed.

    A region names a chromosome of the file. "X" stands for 23, or "23" for X, only in a file that
    lacks the one named and could be human. That is known only at the file's end, so `wants` lets
    both pass and `confirmed` decides.
    """

    def __init__(self, request: Request) -> None:
        self.request, self.regions = request, request.region or ()
        self.chromosomes: set[str] = set()

    def wants(self, variant: Variant) -> bool:
        self.chromosomes.add(variant.chromosome)
        if self.regions and not self._in_region(variant, _SYNONYMS):
            return False
        names = self.request.variables
        return names is None or variant.name in names or any(a in names for a in variant.aliases)

    def confirmed(self, variants: Sequence[Variant]) -> list[int]:
        """The places of those that are asked for, once `wants` has seen every variant."""
        if not self.regions:
            return list(range(len(variants)))
        seen = self.chromosomes
        numbers = [int(name) for name in seen if name.isdecimal()]
        last_human = 22 if seen & set(_PLINK_CODES) else 26
        synonyms = {}
        for asked in dict.fromkeys(region.chromosome for region in self.regions):
            found = _SYNONYMS.get(asked, "")
            if asked not in seen and found in seen and max(numbers, default=0) <= last_human:
                synonyms[found] = asked
                self.request.note(
                    "caution",
                    "chromosome-code",
                    f"Chromosome {found} was read for {asked}, as in human PLINK files.",
                    f"it has no chromosome {asked}, so {found} was read. They are the same in "
                    "human PLINK files, but not in other species.",
                )
        return [k for k, variant in enumerate(variants) if self._in_region(variant, synonyms)]

    def _in_region(self, variant: Variant, synonyms: dict[str, str]) -> bool:
        names = variant.chromosome, synonyms.get(variant.chromosome)
        return any(
            region.chromosome in names and region.start <= variant.position <= region.end
            for region in self.regions
        )
