"""PLINK's .bed, .raw and .traw files, as counts of the allele that PLINK counts."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.reading.formats import genotypes
from jupyter_causal.reading.formats.genotypes import Calls, Rule, Variant
from jupyter_causal.reading.formats.libraries import needing, parsing
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import Source, about

RAW = re.compile(
    r"\s*#?(FID[ \t]+)?IID[ \t]+(SID[ \t]+)?PAT[ \t]+MAT[ \t]+SEX[ \t]+PHENOTYPE[ \t]+\S"
)
TRAW = re.compile(r"\s*#?CHR\s+SNP\s+\(C\)M\s+POS\s+COUNTED\s+ALT[ \t]+\S")


def _count(cell: str, allele: int) -> float:
    if "," in cell or (count := genotypes.dosage(cell, allele)) > 2:
        raise ValueError
    return count


_COUNT = Rule(_count)


def note_plink_columns(frame: pd.DataFrame, request: Request) -> None:
    """A .raw or .traw file that was edited or saved by another program is read as it stands."""
    if request.index is not None or request.variables is not None:
        return
    names = {name.upper() for name in frame.columns[:8]}
    if {"PAT", "MAT", "SEX", "PHENOTYPE"} <= names:
        request.note(
            "caution",
            "plink-columns-kept",
            "PLINK's pedigree columns were kept as variables.",
            "PLINK's columns PAT, MAT, SEX and PHENOTYPE were kept as variables. For the genotypes "
            "alone, pass index='IID' and variables= to read_table.",
        )
    elif {"POS", "COUNTED", "ALT"} <= names:
        request.note(
            "caution",
            "variables-in-rows",
            "The rows of the file are variants, not samples.",
            "its rows are PLINK's variants. Pass transpose=True to read_table.",
            (),
            {"transpose": True},
        )


def read_bed(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a PLINK file", "region")
    if source.packed:
        raise InputError("It is a compressed PLINK file. Unpack it beside its .bim and .fam.")
    with needing("genetics", "bed-reader", "a PLINK .bed file"):
        from bed_reader import open_bed

    if not genotypes.is_partial(request):
        source.enforce_size()
    people = [cells[:2] for _, cells in _companion(source.path, ".fam", request)]
    places, variants, total = [], [], 0
    for line, (chromosome, label, _, at, allele, other) in _companion(source.path, ".bim", request):
        position = genotypes.whole_position(at, line)
        found = genotypes.variant(label, chromosome, position, other, allele)
        if genotypes.is_wanted(found, chromosome, position, request):
            places.append(total)
            variants.append(found)
            genotypes.enforce_size(len(people), len(places))
        total += 1
    if source.size != 3 + total * -(-len(people) // 4):
        raise InputError(
            f"Its size does not fit {counted(len(people), 'sample')} in the .fam file and "
            f"{counted(total, 'variant')} in the .bim file. One of the three is truncated, or from "
            "another set."
        )
    genotypes.make_room(2 * len(people) * len(places))
    counts = np.empty((len(places), len(people)), np.int8)
    with parsing("PLINK file"):
        bed = open_bed(source.path, iid_count=len(people), sid_count=total, num_threads=1)
        for start in range(0, len(places) if people else 0, 1000):
            part = slice(start, start + 1000)
            counts[part] = bed.read(np.s_[:, places[part]], dtype="int8").T
    samples = genotypes.sample_ids([p[0] for p in people], [p[1] for p in people], request)
    return genotypes.genotype_frame(counts, variants, samples, request)


def _companion(bed: Path, suffix: str, request: Request) -> Iterator[tuple[int, list[str]]]:
    path = bed.with_suffix(suffix.upper() if bed.suffix.isupper() else suffix)
    if not path.is_file():
        raise InputError(f"A PLINK .bed file needs {path.name!r} in the same folder.")
    with about(path):
        for line, text in genotypes.lines_of(Source(path), request):
            if len(cells := text.split()) < 6:
                raise InputError(f"Line {line} has {counted(len(cells), 'cell')} instead of 6.")
            yield line, cells[:6]


def read_raw(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a PLINK .raw file")
    lines = genotypes.lines_of(source, request)
    header = next(lines)[1].removeprefix("#").split()
    start = header.index("PHENOTYPE") + 1
    # PLINK adds the counted allele to each id: rs1_A, or rs1_A(/G).
    variants = [Variant(name, name.rpartition("_")[0] or name) for name in header[start:]]
    keep = None
    if request.variables is not None:
        keep = request.variables.places(header[start:], [found.alias for found in variants])
        variants = [variants[k] for k in keep]
    genotypes.enforce_size(0, len(variants))
    calls, people = Calls(len(header) - start, False, keep), []
    for line, cells in _split(lines, start):
        people.append(cells[:start])
        calls.add(line, cells[start], _COUNT)
    metadata = pd.DataFrame(people, columns=header[:start])
    known = [n for n in ("SEX", "PHENOTYPE") if not metadata[n].isin(["0", "-9", "NA"]).all()]
    if known:
        request.note(
            "info",
            "plink-columns-left-out",
            "Only the genotypes of the PLINK file were read.",
            f"read the genotypes, and not {listed(known)}. For every column as it stands, pass "
            "index='IID' to read_table.",
            known,
        )
    samples = genotypes.sample_ids(list(metadata[header[0]]), list(metadata["IID"]), request)
    return genotypes.genotype_frame(calls.matrix(), variants, samples, request)


def read_traw(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a PLINK file", "region")
    lines = genotypes.lines_of(source, request)
    samples = next(lines)[1].split()[6:]
    calls, variants = Calls(len(samples), True), []
    for line, (chromosome, label, _, at, allele, other, cells) in _split(lines, 6):
        position = genotypes.whole_position(at, line)
        found = genotypes.variant(label, chromosome, position, other, allele)
        if genotypes.is_wanted(found, chromosome, position, request):
            variants.append(found)
            calls.add(line, cells, _COUNT)
    return genotypes.genotype_frame(calls.matrix(), variants, _iids(samples), request)


def _split(lines: Iterator[tuple[int, str]], leading: int) -> Iterator[tuple[int, list[str]]]:
    for line, text in lines:
        if len(cells := text.split(maxsplit=leading)) <= leading:
            raise InputError(f"Line {line} has no genotypes. The file is truncated or damaged.")
        yield line, cells


def _iids(labels: list[str]) -> list[str]:
    """A .traw file joins family and IID with an underscore, which either may hold as well."""
    people = []
    for label in labels:
        half = len(label) // 2
        if label[half:] == f"_{label[:half]}":
            people.append(label[:half])
        elif label.count("_") == 1 or label.startswith("0_"):
            people.append(label.partition("_")[2])
        else:
            return labels
    return people if len(set(people)) == len(people) else labels
