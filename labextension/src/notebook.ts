import { JupyterFrontEnd } from '@jupyterlab/application';
import { NotebookActions, NotebookPanel } from '@jupyterlab/notebook';

/** A file name as one token of a `%causal` line, whatever it holds. */
function quoted(name: string): string {
  // A leading tilde would mean a home folder. A JSON string is also a Python string.
  const literal = JSON.stringify(name.startsWith('~') ? `./${name}` : name).replace(
    /[\x85\u2028\u2029]/g,
    lineBreak => `\\u${lineBreak.charCodeAt(0).toString(16).padStart(4, '0')}`
  );
  return literal.includes('\\') ? `{${literal}}` : literal;
}

/** The kernel of the server's own environment, which is where the package is installed. */
async function pythonKernel(app: JupyterFrontEnd): Promise<{ name?: string }> {
  const manager = app.serviceManager.kernelspecs;
  await manager.ready;
  return { name: manager.specs?.kernelspecs.python3 ? 'python3' : manager.specs?.default };
}

export async function openNotebook(app: JupyterFrontEnd, path: string): Promise<NotebookPanel> {
  const kernel = await pythonKernel(app);
  return app.commands.execute('docmanager:open', { path, factory: 'Notebook', kernel });
}

/** Create a notebook in `folder` and run the workbench in it, on a file of that folder if given. */
export async function openPanel(
  app: JupyterFrontEnd,
  folder: string,
  file?: string
): Promise<NotebookPanel> {
  const { path } = await app.serviceManager.contents.newUntitled({ path: folder, type: 'notebook' });
  const notebook = await openNotebook(app, path);
  await notebook.context.ready;
  await notebook.revealed;
  const line = file === undefined ? '%causal panel' : `%causal panel ${quoted(file)}`;
  const source = `%load_ext jupyter_causal\npanel = ${line}\npanel`;
  notebook.content.model?.sharedModel.insertCell(0, {
    cell_type: 'code',
    source,
    metadata: { trusted: true }
  });
  await notebook.sessionContext.ready;
  await notebook.context.save();
  const first = notebook.content.widgets.slice(0, 1);
  void NotebookActions.runCells(notebook.content, first, notebook.sessionContext);
  return notebook;
}
