import { JupyterFrontEnd, JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, showErrorMessage } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import { IFileBrowserFactory, IDefaultFileBrowser } from '@jupyterlab/filebrowser';
import { ILauncher } from '@jupyterlab/launcher';
import { INotebookTracker } from '@jupyterlab/notebook';

import { revealResults } from './arrival';
import { saveRequestedFiles } from './downloads';
import { improveGraphs } from './graph';
import { graphIcon, tutorialsIcon } from './icons';
import { keepKeysInPanels } from './keyboard';
import { openPanel } from './notebook';
import { keepSessions } from './session';
import { isTableFile } from './suffixes';
import { improveTables } from './tables';
import { openTutorials } from './tutorials';
import { refuseLargeUploads } from './upload';

const CATEGORY = 'Causal discovery';
const NEW_NOTEBOOK = 'jupyter-causal:new-notebook';
const TUTORIALS = 'jupyter-causal:tutorials';
const EXPLORE = 'jupyter-causal:explore';

/** Tell the user of a failure, which JupyterLab would only log to the console. */
async function reporting<T>(title: string, work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    await showErrorMessage(title, error as Error);
  }
}

function activate(
  app: JupyterFrontEnd,
  browsers: IFileBrowserFactory,
  browser: IDefaultFileBrowser,
  launcher: ILauncher | null,
  palette: ICommandPalette | null
): void {
  const folder = (cwd: unknown) => (typeof cwd === 'string' ? cwd : browser.model.path);

  const selectedDataFile = () => {
    const items = [...(browsers.tracker.currentWidget?.selectedItems() ?? [])];
    const isData = items.length === 1 && items[0].type === 'file' && isTableFile(items[0].name);
    return isData ? items[0] : undefined;
  };

  app.commands.addCommand(NEW_NOTEBOOK, {
    label: args => (args.isPalette ? 'New Causal Notebook' : 'Causal notebook'),
    caption: 'Open a notebook with the jupyter_causal workbench',
    icon: args => (args.isPalette ? undefined : graphIcon),
    execute: args => reporting('Cannot create the notebook', openPanel(app, folder(args.cwd)))
  });
  app.commands.addCommand(TUTORIALS, {
    label: args => (args.isPalette ? 'Open Causal Tutorials' : 'Tutorials'),
    caption: 'Copy the jupyter_causal tutorials into this folder and open the tour',
    icon: args => (args.isPalette ? undefined : tutorialsIcon),
    execute: args => reporting('Cannot open the tutorials', openTutorials(app, folder(args.cwd)))
  });
  app.commands.addCommand(EXPLORE, {
    label: 'Explore with jupyter_causal',
    icon: graphIcon.bindprops({ stylesheet: 'menuItem' }),
    isVisible: () => selectedDataFile() !== undefined,
    execute: () => {
      const file = selectedDataFile();
      if (file) {
        const opening = openPanel(app, PathExt.dirname(file.path), file.name);
        return reporting('Cannot create the notebook', opening);
      }
    }
  });

  [NEW_NOTEBOOK, TUTORIALS].forEach((command, rank) => {
    launcher?.add({ command, category: CATEGORY, categoryRank: 10, rank });
    palette?.addItem({ command, category: CATEGORY, args: { isPalette: true } });
  });
  app.contextMenu.addItem({
    command: EXPLORE,
    selector: '.jp-DirListing-item[data-isdir="false"]',
    rank: 2
  });
}

const plugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyter_causal:plugin',
  description: 'Opens the jupyter_causal workbench and tutorials.',
  autoStart: true,
  requires: [IFileBrowserFactory, IDefaultFileBrowser],
  optional: [ILauncher, ICommandPalette],
  activate
};

/** It needs no file browser, so it also works in Jupyter Notebook. */
const outputs: JupyterFrontEndPlugin<void> = {
  id: 'jupyter_causal:outputs',
  description: 'Makes the graphs, tables and panels of jupyter_causal easier to use.',
  autoStart: true,
  requires: [INotebookTracker],
  activate: (app: JupyterFrontEnd, notebooks: INotebookTracker) => {
    document.body.classList.add('jc-extended');
    keepSessions(notebooks);
    revealResults();
    improveGraphs();
    improveTables();
    keepKeysInPanels();
    refuseLargeUploads();
    saveRequestedFiles();
  }
};

export default [plugin, outputs];
