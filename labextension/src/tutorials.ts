import { JupyterFrontEnd } from '@jupyterlab/application';
import { PathExt, URLExt } from '@jupyterlab/coreutils';
import { NotebookPanel } from '@jupyterlab/notebook';
import { ServerConnection } from '@jupyterlab/services';

import { openNotebook } from './notebook';

/**
 * Have the server copy the tutorials that `folder` lacks, and open the first.
 * The notebooks belong to the Python package, so that editing one leaves this bundle as it is.
 */
export async function openTutorials(app: JupyterFrontEnd, folder: string): Promise<NotebookPanel> {
  const settings = app.serviceManager.serverSettings;
  const url = URLExt.join(settings.baseUrl, 'jupyter_causal', 'tutorials');
  const request = { method: 'POST', body: JSON.stringify({ folder }) };
  const response = await ServerConnection.makeRequest(url, request, settings);
  if (!response.headers.get('Content-Type')?.includes('json') && !response.ok) {
    throw new Error('The server has not loaded jupyter_causal. Restart JupyterLab.');
  }
  if (!response.ok) {
    throw await ServerConnection.ResponseError.create(response);
  }
  const { paths }: { paths: string[] } = await response.json();
  await app.commands.execute('filebrowser:go-to-path', { path: PathExt.dirname(paths[0]) });
  return openNotebook(app, paths[0]);
}
