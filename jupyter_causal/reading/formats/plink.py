"""PLINK's .bed, .pgen, .raw and .traw files, as counts of the allele that PLINK counts."""

from __future__ import annotations

import os
import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.options import choice
from jupyter_causal.reading.formats import genotypes
from jupyter_causal.reading.formats.genotypes import Calls, Counts, DistinctCells, GenotypeField
from jupyter_causal.reading.formats.libraries import needing, parsing
from jupyter_causal.reading.formats.variants import Selection, Variant, variants_at
from jupyter_causal.reading.ids import sample_ids
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import Source, about

RAW = re.compile(r"\s*#?(FID\s+)?IID\s+(SID\s+)?PAT\s+MAT\s+SEX\s+PHENOTYPE[^\S\n]+\S")
TRAW = re.compile(r"\s*#?CHR\s+SNP\s+\(C\)M\s+POS\s+COUNTED\s+ALT[ \t]+\S")
# The columns of the files that have no header.
_FAM, _BIM = (
    ["FID", "IID", "PAT", "MAT", "SEX", "PHENO"],
    ["CHROM", "ID", "CM", "POS", "ALT", "REF"],
)
_SAMPLE_MAJOR = b"\x6c\x1b\0"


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


class _FileSet(NamedTuple):
    """What the companions of a binary file list.

    `variants` are the wanted ones. Each is allele number `alleles[k]` on line `places[k]` of the
    list, counted from 0. `allele_counts` has every line's number of alleles.
    """

    samples: list[str]
    variants: list[Variant]
    places: list[int]
    alleles: list[int]
    allele_counts: NDArray[np.intc]


def read_bed(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a PLINK file", "region")
    with needing("genetics", "bed-reader", "a PLINK .bed file"):
        from bed_reader import open_bed

    listing = _file_set(source, ".bed", selection := Selection(request))
    people, total, places = len(listing.samples), len(listing.allele_counts), listing.places
    lines, length = (people, total) if source.head.startswith(_SAMPLE_MAJOR) else (total, people)
    if source.size != 3 + lines * -(-length // 4):
        raise InputError(
            f"Its size does not fit {counted(people, 'sample')} in the .fam file and "
            f"{counted(total, 'variant')} in the .bim file. One of the three is truncated, or from "
            "another set."
        )
    genotypes.make_room(2 * people * len(places))
    counts = np.empty((len(places), people), np.int8)
    with parsing("PLINK file"):
        bed = open_bed(source.path, iid_count=people, sid_count=total, num_threads=1)
        for start in range(0, len(places) if people else 0, 1000):
            part = slice(start, start + 1000)
            counts[part] = bed.read(np.s_[:, places[part]], dtype="int8").T
    return genotypes.genotype_frame(counts, listing.variants, listing.samples, selection)


def read_pgen(source: Source, request: Request) -> pd.DataFrame:
    """Dosages where the file has them, as PLINK 2 itself uses, unless `layer` is "GT"."""
    request.only_for("a PLINK 2 file", "region", "layer")
    hard_calls = choice("layer", request.layer or "DS", GenotypeField) == "GT"
    with needing("genetics", "pgenlib", "a PLINK 2 .pgen file"):
        from pgenlib import PgenReader

    listing = _file_set(source, ".pgen", selection := Selection(request))
    people, sizes = len(listing.samples), listing.allele_counts
    # Every mode but that of PLINK 1 states the variants and samples after its three first bytes.
    if source.head[3:11] != np.array([len(sizes), people], "<u4").tobytes():
        raise InputError(
            f"Its header does not fit {counted(people, 'sample')} in the .psam file and "
            f"{counted(len(sizes), 'variant')} in the .pvar file. One of the three is truncated, "
            "or from another set."
        )
    offsets = np.r_[0, np.cumsum(sizes)].astype(np.uintp) if sizes.max(initial=2) > 2 else None
    counts, calls = Counts(people, True), np.empty(people, np.int8)
    wanted = list(zip(listing.places, listing.alleles, strict=True))
    with (
        parsing("PLINK 2 file"),
        PgenReader(os.fsencode(source.path), allele_idx_offsets=offsets) as reader,
    ):
        for start in range(0, len(wanted), counts.batch_size):
            batch = wanted[start : start + counts.batch_size]
            values = np.empty((len(batch), people), np.float32)
            for row, (place, allele) in zip(values, batch, strict=True):
                if hard_calls or sizes[place] > 2:  # pgenlib has no multiallelic dosages.
                    reader.read(place, calls, allele)
                    row[:] = calls
                else:
                    reader.read_dosages(place, row)
            values[values == -9] = np.nan
            counts.extend(values)
    return genotypes.genotype_frame(counts.matrix(), listing.variants, listing.samples, selection)


def _file_set(source: Source, suffix: str, selection: Selection) -> _FileSet:
    """Either binary format may come with either kind of list."""
    request = selection.request
    if source.packed:
        raise InputError("It is a compressed PLINK file. Unpack it beside its companion files.")
    if not genotypes.is_partial(request):
        source.enforce_size()
    is_bed = suffix == ".bed"
    people, lists = [".psam", ".fam"], [".pvar", ".pvar.zst", ".bim"]
    path = _companion(source.path, suffix, people[::-1] if is_bed else people)
    with about(path):
        rows = [cells for _, cells in _columns(path, ["FID", "IID"], _FAM, request)]
    samples = sample_ids([row[0] for row in rows], [row[1] for row in rows], request)
    variants, places, numbers, sizes = [], [], [], array("i")
    path = _companion(source.path, suffix, lists[::-1] if is_bed else lists)
    with about(path):
        for line, cells in _columns(path, ["CHROM", "POS", "ID", "REF", "ALT"], _BIM, request):
            chromosome, at, label, other, counted_alleles = cells
            alleles = [counted_alleles] if is_bed else counted_alleles.split(",")
            on_line = variants_at(line, chromosome, at, label, other, alleles)
            for number, found in enumerate(on_line, 1):
                if selection.wants(found):
                    variants.append(found)
                    places.append(len(sizes))
                    numbers.append(number)
                    genotypes.enforce_size(len(samples), len(places))
            sizes.append(len(alleles) + 1)
    return _FileSet(samples, variants, places, numbers, np.array(sizes, np.intc))


def _companion(main: Path, kind: str, suffixes: list[str]) -> Path:
    paths = [main.with_suffix(s.upper() if main.suffix.isupper() else s) for s in suffixes]
    for path in filter(Path.is_file, paths):
        return path
    raise InputError(f"A PLINK {kind} file needs {paths[0].name!r} in the same folder.")


def _columns(
    path: Path, wanted: list[str], layout: list[str], request: Request
) -> Iterator[tuple[int, list[str]]]:
    """Each line's `wanted` cells, by PLINK 2's header or else by `layout`. An absent FID is 0."""
    places: list[int | None] = []
    for line, text in genotypes.lines_of(Source(path), request):
        cells = text.split()
        if not places:
            if text.startswith("##"):
                continue
            is_header = cells[0] in ("#CHROM", "#FID", "#IID")
            if is_header:
                layout = [cells[0][1:], *cells[1:]]
            elif len(cells) == 5:  # PLINK 2 allows these to leave out one column.
                layout = [name for name in layout if name not in ("CM", "PHENO")]
            if absent := [name for name in wanted if name not in [*layout, "FID"]]:
                raise InputError(f"Its header has no column {listed(absent)}.")
            places = [layout.index(name) if name in layout else None for name in wanted]
            if is_header:
                continue
        if len(cells) < len(layout):
            raise InputError(
                f"Line {line} has {counted(len(cells), 'cell')} instead of {len(layout)}."
            )
        yield line, ["0" if place is None else cells[place] for place in places]


def _decode(cells: pa.Array, lines: list[int], _: None) -> NDArray[np.float32]:
    return DistinctCells(cells, lines).mapped(_count)


def _count(cell: str) -> float:
    if (count := genotypes.dosage(cell)) > 2:
        raise ValueError
    return count


def read_raw(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a PLINK .raw file")
    lines = genotypes.lines_of(source, request)
    header = next(lines)[1].removeprefix("#").split()
    start = header.index("PHENOTYPE") + 1
    # PLINK adds the counted allele to each id: rs1_A, or rs1_A(/G).
    variants = [Variant(name, (name.rpartition("_")[0] or name,)) for name in header[start:]]
    keep = None
    if request.variables is not None:
        keep = request.variables.places(header[start:], [found.aliases for found in variants])
        variants = [variants[k] for k in keep]
    genotypes.enforce_size(0, len(variants))
    calls, people = Calls(len(header) - start, False, _decode, keep), []
    for line, cells in _split(lines, start):
        people.append(cells[:start])
        calls.add(line, cells[start])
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
    samples = sample_ids(list(metadata[header[0]]), list(metadata["IID"]), request)
    return genotypes.genotype_frame(calls.matrix(), variants, samples, Selection(request))


def read_traw(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a PLINK file", "region")
    lines = genotypes.lines_of(source, request)
    samples = next(lines)[1].split()[6:]
    calls, variants = Calls(len(samples), True, _decode), []
    selection = Selection(request)
    for line, (chromosome, label, _, at, allele, other, cells) in _split(lines, 6):
        (found,) = variants_at(line, chromosome, at, label, other, [allele])
        if selection.wants(found):
            variants.append(found)
            calls.add(line, cells)
    return genotypes.genotype_frame(calls.matrix(), variants, _iids(samples), selection)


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
