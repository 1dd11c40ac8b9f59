import { closest, whenShown } from './appearing';

/** Save the file that a click on a button asked for, and none that is merely shown again. */
export function saveRequestedFiles(): void {
  const owners = ':is(.jc-live, .jc-downloads)';
  const waiting = new WeakSet<Element>();
  const saved = new Set<string>();
  const ask = (event: Event) => {
    const owner = closest(event, '.jc-export')?.closest(owners);
    if (owner) {
      waiting.add(owner);
    }
  };
  window.addEventListener('click', ask, true);
  whenShown(`${owners} .jc-file`, link => {
    if (waiting.has(link.closest(owners)!) && !saved.has(link.id)) {
      saved.add(link.id);
      // A copy outside the page, so that JupyterLab's handlers of links leave it alone.
      (link.cloneNode() as HTMLElement).click();
    }
  });
}
