"""VCF files, as counts of each alternate allele. The calls are split and coded by pyarrow."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import repeated
from jupyter_causal.basics.options import choice
from jupyter_causal.reading.formats import genotypes
from jupyter_causal.reading.formats.genotypes import Calls, Rule, Variant
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import Source

OPENING = re.compile(
    r"\s*(##fileformat=VCF|(##.*\n)*#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t)"
)
_CALL = re.compile(r"[/|]?(\d+|\.)([/|](\d+|\.))*|", re.ASCII)


def read(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a VCF file", "region", "layer")
    if request.layer is not None:
        choice("layer", request.layer, ("GT", "DS"))
    lines = genotypes.lines_of(source, request)
    samples = _samples(lines)
    calls, variants = Calls(len(samples), True), []
    split, filtered, blank, dosages = [], [], [], 0
    for line, text in lines:
        if len(cells := text.split("\t", 9)) < 10:
            raise InputError(
                f"Line {line} has {counted(len(cells), 'cell')} between tabs, and no genotypes. "
                "The file is truncated or damaged: copy or make it again."
            )
        chromosome, at, label, reference, others, _, verdict, _, form = map(str.strip, cells[:9])
        position, alleles = genotypes.whole_position(at, line), others.split(",")
        for number, allele in enumerate(alleles, 1):
            found = genotypes.variant(label, chromosome, position, reference, allele)
            if len(alleles) > 1 and label != ".":
                found = Variant(f"{label}_{allele}", label)
            if not genotypes.is_wanted(found, chromosome, position, request):
                continue
            if (rule := _rule(form, number, request.layer)) is None:
                blank.append(found.name)
                continue
            calls.add(line, cells[9], rule)
            variants.append(found)
            split += [found.name] * (len(alleles) > 1)
            filtered += [found.name] * (verdict not in ("PASS", "."))
            dosages += rule.value is genotypes.dosage
    fields = request.layer or "GT or DS"
    if blank and not variants:
        raise InputError(f"No variant has the field {fields}.")
    frame = genotypes.genotype_frame(calls.matrix(), variants, samples, request)
    if blank:
        request.note(
            "info",
            "variants-left-out",
            "Variants without genotypes were left out.",
            f"left out {listed(blank, 4)}, without the field {fields}.",
            blank,
        )
    if split:
        request.note(
            "info",
            "multiallelic-variants",
            "Each alternate allele of a variant has its own column.",
            f"a variant with several alternate alleles has a column for each: {listed(split, 4)}.",
            split,
        )
    if filtered:
        request.note(
            "caution",
            "failed-filter",
            "Variants that failed a quality filter were kept.",
            f"kept {listed(filtered, 4)}, though marked as failing a FILTER.",
            filtered,
        )
    if dosages and request.layer is None:
        request.note(
            "info",
            "dosages",
            "Dosages were read where there are no calls.",
            f"read the dosage DS of {counted(dosages, 'variant')} without calls (GT).",
        )
    return frame


def _samples(lines: Iterator[tuple[int, str]]) -> list[str]:
    header = next((text for _, text in lines if not text.startswith("##")), "")
    if not header.startswith("#CHROM"):
        raise InputError("It has no line that starts with #CHROM, so it is truncated or damaged.")
    if "\t" not in header:
        raise InputError("Its #CHROM line has no tabs, which a VCF file has between its columns.")
    if not (samples := [name.strip() for name in header.split("\t")[9:]]):
        raise InputError("It lists variants, but no samples and no genotypes.")
    if twice := repeated(samples):
        raise InputError(f"Several samples are named {listed(twice)}. Rename them in the file.")
    return samples


def _rule(form: str, allele: int, layer: str | None) -> Rule | None:
    fields = form.split(":")
    for name in ("GT", "DS") if layer is None else (layer,):
        if name in fields:
            count = _count if name == "GT" else genotypes.dosage
            return Rule(count, allele, fields.index(name) if len(fields) > 1 else None)
    return None


@functools.lru_cache(2**12)
def _count(call: str, allele: int) -> float:
    """A call with any copy unknown is missing."""
    if not _CALL.fullmatch(call):
        raise ValueError
    return np.nan if "." in call or not call else re.split("[/|]", call).count(str(allele))
