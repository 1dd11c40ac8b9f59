/** Keeps a notebook up to date with its panels. The kernel's side is panels/snapshot.py. */
import type { ICodeCellModel } from '@jupyterlab/cells';
import { INotebookTracker, NotebookActions, NotebookPanel } from '@jupyterlab/notebook';

import { closest, send, whenShown } from './appearing';

const KEY = 'jupyter_causal';

/**
 * JupyterLab forgets which output an update is for when the page is reloaded, and would then save
 * an older result. So a snapshot is found by the id in its metadata.
 */
function receive(notebook: NotebookPanel, { header, content }: any): void {
  const id = header.msg_type.endsWith('display_data') && content.metadata?.[KEY];
  if (!id || !notebook.model) {
    return;
  }
  const place = content.transient?.[KEY];
  for (const cell of notebook.model.cells) {
    if (place && cell.id === place.cell) {
      cell.setMetadata(KEY, { ...cell.getMetadata(KEY), [place.turn]: place.session });
    }
    const outputs = (cell as ICodeCellModel).outputs;
    for (let at = 0; at < (outputs?.length ?? 0); at++) {
      const { data, metadata } = outputs.get(at);
      if (metadata[KEY] === id && data['text/html'] !== content.data['text/html']) {
        outputs.set(at, { output_type: 'display_data', data: content.data, metadata: content.metadata });
      }
    }
  }
}

/** The cell is not run, so the user sees any code before it does. */
function insert(notebooks: INotebookTracker, button: HTMLElement): void {
  const notebook = notebooks.find(panel => panel.node.contains(button))?.content;
  const index = notebook?.widgets.findIndex(cell => cell.node.contains(button)) ?? -1;
  if (notebook && index >= 0 && button.dataset.code) {
    notebook.activeCellIndex = index;
    NotebookActions.insertBelow(notebook);
    notebook.activeCell?.model.sharedModel.setSource(button.dataset.code);
  }
}

export function keepSessions(notebooks: INotebookTracker): void {
  const watch = (notebook: NotebookPanel) =>
    notebook.sessionContext.iopubMessage.connect((_, message) => receive(notebook, message));
  notebooks.forEach(watch);
  notebooks.widgetAdded.connect((_, notebook) => watch(notebook));

  // A page that opens on a live panel has the outputs of the last save, which may be older.
  const asked = new WeakSet<Element>();
  whenShown('.jc-panel .jc-tab', tab => {
    const panel = tab.closest('.jc-panel')!;
    if (!asked.has(panel)) {
      asked.add(panel);
      send(panel.querySelector('.jc-resend input'), {});
    }
  });
  window.addEventListener('click', event => {
    const button = closest(event, '.jc-insert');
    if (button) {
      insert(notebooks, button);
    }
  });
}
