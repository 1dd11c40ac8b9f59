// The same as in jupyter_causal/reading/formats/__init__.py. A test compares them.
const SUFFIXES = [
  ...['.csv', '.tsv', '.tab', '.txt', '.dat', '.gct', '.cov'],
  ...['.xlsx', '.xlsm', '.xls', '.ods'],
  ...['.parquet', '.pq', '.feather', '.arrow'],
  ...['.dta', '.sav', '.zsav', '.por', '.sas7bdat', '.xpt', '.rds', '.rda', '.rdata'],
  ...['.bed', '.pgen', '.raw', '.traw', '.vcf', '.pheno', '.phen', '.covar', '.qcovar', '.eigenvec'],
  ...['.h5ad', '.h5', '.mtx']
];
const COMPRESSIONS = ['.gz', '.bgz', '.bz2', '.xz', '.zst', '.zip'];
const ENDINGS = SUFFIXES.flatMap(suffix => [suffix, ...COMPRESSIONS.map(packing => suffix + packing)]);

export function isTableFile(name: string): boolean {
  return ENDINGS.some(ending => name.toLowerCase().endsWith(ending));
}
