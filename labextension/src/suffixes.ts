// The same as in jupyter_causal/reading/suffixes.py. A test compares them.
const SUFFIXES = [
  ...['.csv', '.tsv', '.tab', '.txt', '.dat', '.gct', '.cov'],
  ...['.xlsx', '.xlsm', '.xls', '.ods'],
  ...['.parquet', '.pq', '.feather', '.arrow'],
  ...['.dta', '.sav', '.zsav', '.por', '.sas7bdat', '.xpt', '.rds', '.rda', '.rdata'],
  ...['.bed', '.raw', '.traw', '.vcf', '.h5ad']
];
const COMPRESSIONS = ['.gz', '.bgz', '.bz2', '.xz', '.zip'];
const ENDINGS = SUFFIXES.flatMap(suffix => [suffix, ...COMPRESSIONS.map(packing => suffix + packing)]);

export function isTableFile(name: string): boolean {
  return ENDINGS.some(ending => name.toLowerCase().endsWith(ending));
}
