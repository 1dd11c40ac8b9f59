/** Sorting and searching for the tables of views/render/markup.py. Neither needs a kernel. */
import { whenShown } from './appearing';
import { request } from './graph';

const FEW_ROWS = 8;
const collator = new Intl.Collator(undefined, { numeric: true });
const improved = new WeakSet<Element>();

const textOf = (row: HTMLTableRowElement, column: number) => row.cells[column].textContent ?? '';

function sort(table: HTMLTableElement, header: HTMLTableCellElement): void {
  const sign = header.ariaSort === 'ascending' ? -1 : 1;
  table.querySelectorAll('th').forEach(other => (other.ariaSort = 'none'));
  header.ariaSort = sign > 0 ? 'ascending' : 'descending';
  const entries = [...table.tBodies[0].rows].map(row => {
    const text = textOf(row, header.cellIndex);
    const number = text ? Number(text.replaceAll(',', '').replace('inf', 'Infinity')) : NaN;
    return { row, text, number, blank: text === '' || text === 'n/a' };
  });
  const numeric = entries.every(entry => entry.blank || !isNaN(entry.number));
  entries.sort((a, b) =>
    a.blank || b.blank
      ? Number(a.blank) - Number(b.blank)
      : sign * (numeric ? a.number - b.number || 0 : collator.compare(a.text, b.text))
  );
  table.tBodies[0].append(...entries.map(entry => entry.row));
}

function addSearch(table: HTMLTableElement): void {
  const rows = [...table.tBodies[0].rows];
  const texts = rows.map(row => [...row.cells].map(cell => cell.textContent).join('\n').toLowerCase());
  const input = document.createElement('input');
  Object.assign(input, { type: 'search', className: 'jc-search' });
  input.placeholder = input.ariaLabel = 'Search the table';
  const count = Object.assign(document.createElement('span'), { className: 'jc-quiet' });
  const filter = () => {
    const words = input.value.toLowerCase().split(/\s+/);
    rows.forEach((row, at) => (row.hidden = !words.every(word => texts[at].includes(word))));
    const shown = rows.filter(row => !row.hidden).length;
    count.textContent = `${shown < rows.length ? `${shown} of ` : ''}${rows.length} rows`;
  };
  input.addEventListener('input', filter);
  filter();
  table.parentElement!.before(input, count);
}

/** The last graph on show above the table, in the same cell. */
function graphOf(table: Element): Element | undefined {
  const graphs = [...(table.closest('.jp-OutputArea')?.querySelectorAll('.jc-live') ?? [])];
  const above = (graph: Element) =>
    graph.compareDocumentPosition(table) & Node.DOCUMENT_POSITION_FOLLOWING;
  return graphs.filter(graph => graph.clientWidth && above(graph)).pop();
}

function findEdge(table: HTMLTableElement, row: HTMLTableRowElement): void {
  const graph = graphOf(table);
  if (graph) {
    table.querySelector('.jc-found')?.classList.remove('jc-found');
    row.classList.add('jc-found');
    request(graph, [textOf(row, 0), textOf(row, 1)]);
    graph.querySelector('.custom-widget')?.scrollIntoView({ block: 'nearest' });
  }
}

function improve(table: HTMLTableElement): void {
  for (const header of table.querySelectorAll('th')) {
    Object.assign(header, { ariaSort: 'none', tabIndex: 0 });
    header.addEventListener('click', () => sort(table, header));
    header.addEventListener('keydown', event => event.key === 'Enter' && sort(table, header));
  }
  if (table.tBodies[0].rows.length > FEW_ROWS) {
    addSearch(table);
  }
  if (table.classList.contains('jc-edges')) {
    table.tBodies[0].addEventListener('click', ({ target }) => {
      const row = (target as Element).closest('tr');
      // A drag over the text is a wish to copy it.
      if (row && getSelection()?.isCollapsed !== false) {
        findEdge(table, row);
      }
    });
  }
}

export function improveTables(): void {
  whenShown('.jc .jc-scroll > table', table => {
    if (!improved.has(table)) {
      improved.add(table);
      improve(table as HTMLTableElement);
    }
  });
}
