"""The names of files that hold tables. Reading goes by content; lists of files go by these."""

from __future__ import annotations

SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".gct", ".cov"),
    *(".xlsx", ".xlsm", ".xls", ".ods"),
    *(".parquet", ".pq", ".feather", ".arrow"),
    *(".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt", ".rds", ".rda", ".rdata"),
    *(".bed", ".raw", ".traw", ".vcf", ".h5ad"),
)
COMPRESSIONS = (".gz", ".bgz", ".bz2", ".xz", ".zip")
_ENDINGS = tuple(suffix + packing for suffix in SUFFIXES for packing in ("", *COMPRESSIONS))


def is_table_file(name: str) -> bool:
    """Whether the name ends in one of `SUFFIXES`, in any case, compressed or not."""
    return name.lower().endswith(_ENDINGS)
