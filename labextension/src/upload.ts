import { showErrorMessage } from '@jupyterlab/apputils';
import { PageConfig } from '@jupyterlab/coreutils';

/** Room for the rest of the message that carries the file. */
const ENVELOPE = 4096;

const megabytes = (bytes: number) => `${Number((bytes / 1e6).toPrecision(3))} MB`;

function refuseIfTooLarge(event: Event): void {
  const file = (event.target as HTMLInputElement).files?.[0];
  const limit = Number(PageConfig.getOption('causalUploadLimit')) || Infinity;
  if (file && file.size + ENVELOPE > limit) {
    event.stopImmediatePropagation();
    void showErrorMessage(
      'The file is too large to upload here',
      `${file.name} has ${megabytes(file.size)}, and this server takes ${megabytes(limit)} from ` +
        'a panel. Drag it into the file browser, beside the notebook, and press Reload.'
    );
  }
}

/** The server answers a message that is too long by hanging up, and the user would hear nothing. */
export function refuseLargeUploads(): void {
  const watch = (event: MouseEvent) => {
    if (event.target instanceof Element && event.target.closest('.jc-panel .widget-upload')) {
      // The button's file input is not in the page, so it is caught as the button clicks it.
      const inputs: Partial<HTMLInputElement> = HTMLInputElement.prototype;
      inputs.click = function (this: HTMLInputElement) {
        this.addEventListener('change', refuseIfTooLarge, true);
        HTMLElement.prototype.click.call(this);
      };
      setTimeout(() => delete inputs.click);
    }
  };
  window.addEventListener('click', watch, true);
}
