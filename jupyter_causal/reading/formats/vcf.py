"""VCF files, as counts of each alternate allele. The calls are split and coded by pyarrow."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import repeated
from jupyter_causal.basics.notes import Level
from jupyter_causal.basics.options import choice
from jupyter_causal.reading.formats import genotypes
from jupyter_causal.reading.formats.genotypes import Calls, DistinctCells, GenotypeField
from jupyter_causal.reading.formats.variants import Selection, Variant, variants_at
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.selection import chromosome_name
from jupyter_causal.reading.sources import Source

OPENING = re.compile(
    r"\s*(##fileformat=VCF|(##.*\n)*#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t)"
)
_CALL = re.compile(r"[/|]?(\d+|\.)([/|](\d+|\.))*|", re.ASCII)
_CONTIG = re.compile(r"##contig=<(?:.*?,)?ID=([^,>]+)")
# By code: the level, the summary, and the remark on some variants.
_NOTES: dict[str, tuple[Level, str, str]] = {
    "variants-left-out": (
        "info",
        "Variants without genotypes were left out.",
        "left out {names}, without the field {fields}.",
    ),
    "multiallelic-variants": (
        "info",
        "Each alternate allele of a variant has its own column.",
        "a variant with several alternate alleles has a column for each: {names}.",
    ),
    "failed-filter": (
        "caution",
        "Variants that failed a quality filter were kept.",
        "kept {names}, though marked as failing a FILTER.",
    ),
    "dosages": (
        "info",
        "Dosages were read where there are no calls.",
        "read the dosage DS of {count} without calls (GT).",
    ),
    "haploid-calls": (
        "info",
        "Haploid calls among diploid ones count 0 or 2.",
        "haploid calls among the diploid ones of {names} count 0 or 2, as PLINK counts males on "
        "X, so that the count does not stand in for sex.",
    ),
    "mixed-ploidy": (
        "caution",
        "Samples differ in ploidy, for which a count may stand in.",
        "the samples differ in ploidy at {names}, and their copies were counted as they stand. "
        "Adjust for ploidy as a covariate, or a count may stand in for it.",
    ),
    "unknown-ploidy": (
        "caution",
        "Dosages on a sex chromosome may stand in for sex.",
        "the dosages of {names} are on a sex chromosome, with no calls (GT) to show who is "
        "haploid. Adjust for sex as a covariate, or a dosage may stand in for it.",
    ),
}


class _Format(NamedTuple):
    """How to count allele number `allele` of `alternates`, by the places of GT and DS in a cell.

    `dosage` is None if the calls are to be counted.
    """

    allele: int
    alternates: int
    call: int | None
    dosage: int | None
    fields: int


def read(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a VCF file", "region", "layer")
    if request.layer is not None:
        choice("layer", request.layer, GenotypeField)
    lines, selection = genotypes.lines_of(source, request, keep_tabs=True), Selection(request)
    samples = _header(lines, selection)
    flagged: dict[str, list[Variant]] = defaultdict(list)
    ploidy_notes: dict[int, str] = {}
    calls = Calls(len(samples), True, partial(_counts, ploidy_notes), tabs=True)
    variants, line_of = [], []
    for line, text in lines:
        if len(cells := text.split("\t", 9)) < 10:
            raise InputError(
                f"Line {line} has {counted(len(cells), 'cell')} between tabs, and no genotypes. "
                "The file is truncated or damaged: copy or make it again."
            )
        chromosome, at, label, reference, others, _, verdict, _, keys = map(str.strip, cells[:9])
        alleles = others.split(",")
        for number, found in enumerate(
            variants_at(line, chromosome, at, label, reference, alleles), 1
        ):
            if not selection.wants(found):
                continue
            form = _format(keys, number, len(alleles) * (others != "."), request.layer)
            if form is None:
                flagged["variants-left-out"].append(found)
                continue
            calls.add(line, _one_cell_each(cells[9], len(samples)), form)
            variants.append(found)
            line_of.append(line)
            if len(alleles) > 1:
                flagged["multiallelic-variants"].append(found)
            if verdict not in ("PASS", "."):
                flagged["failed-filter"].append(found)
            if form.call is None and request.layer is None:
                flagged["dosages"].append(found)
            if form.call is None and found.chromosome in ("X", "Z", "23"):
                flagged["unknown-ploidy"].append(found)
    fields = request.layer or "GT or DS"
    if flagged["variants-left-out"] and not variants:
        raise InputError(f"No variant has the field {fields}.")
    frame = genotypes.genotype_frame(calls.matrix(), variants, samples, selection)
    for found, line in zip(variants, line_of, strict=True):
        if line in ploidy_notes:
            flagged[ploidy_notes[line]].append(found)
    for code, (level, summary, remark) in _NOTES.items():
        if names := [flagged[code][k].name for k in selection.confirmed(flagged[code])]:
            count = counted(len(names), "variant")
            text = remark.format(names=listed(names, 4), fields=fields, count=count)
            request.note(level, code, summary, text, names)
    return frame


def _header(lines: Iterator[tuple[int, str]], selection: Selection) -> list[str]:
    """The samples. `selection` learns of the chromosomes that the header declares."""
    header = ""
    for _, header in lines:
        if not header.startswith("##"):
            break
        if contig := _CONTIG.match(header):
            selection.chromosomes.add(chromosome_name(contig[1]))
    if not header.startswith("#CHROM"):
        raise InputError("It has no line that starts with #CHROM, so it is truncated or damaged.")
    if "\t" not in header:
        raise InputError("Its #CHROM line has no tabs, which a VCF file has between its columns.")
    if not (samples := [name.strip() for name in header.rstrip().split("\t")[9:]]):
        raise InputError("It lists variants, but no samples and no genotypes.")
    if twice := repeated(samples):
        raise InputError(f"Several samples are named {listed(twice)}. Rename them in the file.")
    return samples


def _one_cell_each(cells: str, samples: int) -> str:
    """Only tabs part the samples, and a cell may be empty. Stray padding is mended if it can be."""
    spare = cells.count("\t") + 1 - samples
    if spare > 0 and cells.endswith("\t" * spare):
        return cells[:-spare]
    return "\t".join(words) if spare and len(words := cells.split()) == samples else cells


@lru_cache(2**10)
def _format(keys: str, allele: int, alternates: int, layer: str | None) -> _Format | None:
    places = {key: place for place, key in enumerate(keys.split(":"))}
    field = layer or ("GT" if "GT" in places else "DS")
    if field not in places:
        return None
    dosage = places["DS"] if field == "DS" else None
    return _Format(allele, alternates, places.get("GT"), dosage, keys.count(":") + 1)


def _counts(
    ploidy_notes: dict[int, str], cells: pa.Array, lines: list[int], form: _Format
) -> NDArray[np.float32]:
    """The counts by line and sample. `ploidy_notes` gets the code of each line of mixed ploidy."""

    def field(place: int) -> DistinctCells:
        if form.fields == 1:
            return DistinctCells(cells, lines)
        parts = pc.extract_regex(cells, rf"^(?:[^:]*:){{{place}}}(?P<part>[^:]*)")
        return DistinctCells(parts.field(0), lines)

    if form.dosage is not None:
        counts = field(form.dosage).mapped(partial(_dosage, form))
    if form.call is None:
        return counts
    calls = field(form.call)
    if form.dosage is None:
        counts = calls.mapped(partial(_copies, form))
    if len({_ploidy(call) for call in calls.distinct} - {0}) > 1:
        ploidy = np.where(np.isnan(counts), 0, calls.mapped(_ploidy))
        _double_haploids(counts, ploidy, lines, ploidy_notes)
    return counts


def _double_haploids(
    counts: NDArray[np.float32], ploidy: NDArray[Any], lines: list[int], codes: dict[int, str]
) -> None:
    """Put males on the scale of females at X, as PLINK 2 does (``--xchr-model 2``)."""
    highest = ploidy.max(axis=1)
    for k in np.flatnonzero(((ploidy > 0) & (ploidy < highest[:, None])).any(axis=1)):
        haploid = ploidy[k] == 1
        if highest[k] > 2:
            codes[lines[k]] = "mixed-ploidy"
        elif counts[k, haploid].max() <= 1:  # Some imputation programs double dosages themselves.
            counts[k, haploid] *= 2
            codes[lines[k]] = "haploid-calls"


def _ploidy(call: str) -> int:
    """0 for a lone ".", which programs write whatever the ploidy."""
    return 0 if call in ("", ".") else len(re.findall(r"\d+|\.", call))


def _copies(form: _Format, call: str) -> float:
    """A call with any copy unknown is missing."""
    if not _CALL.fullmatch(call):
        raise ValueError
    alleles = list(map(int, re.findall(r"\d+", call)))
    if max(alleles, default=0) > form.alternates:
        listing = counted(form.alternates, "allele")
        raise ValueError(f"It names allele {max(alleles)}, but ALT lists {listing}.")
    return np.nan if "." in call or not call else alleles.count(form.allele)


def _dosage(form: _Format, cell: str) -> float:
    """DS has one number for each alternate allele."""
    if form.alternates == 1 and "," not in cell:
        return genotypes.dosage(cell)
    values = list(map(genotypes.dosage, cell.split(",")))
    if all(map(math.isnan, values)):
        return np.nan
    if len(values) != max(form.alternates, 1):
        raise ValueError(
            f"ALT lists {counted(form.alternates, 'allele')}, and each needs a dosage."
        )
    return values[form.allele - 1]
