/** What ipycytoscape lacks. The kernel's side is views/render/canvas.py and live_graph.py. */
import { closest, send, whenShown } from './appearing';

const CANVAS = '.jc-live .custom-widget';
const [CLOSEST, PADDING] = [1.2, 16];

interface Frame {
  corners: [number[], number[]];
  anchor: number[];
  least: number;
}

/** Cytoscape registers its instance on the element that holds it. */
const cytoscapeIn = (holder: Element | null): any => (holder as any)?._cyreg?.cy;
const clamp = (x: number, low: number, high: number) => Math.min(Math.max(x, low), high);
const adopted = new WeakSet<object>();

/** Bring the frame that the kernel last asked for into view. */
function reframe(holder: HTMLElement): void {
  const cy = cytoscapeIn(holder);
  const label = cy.getElementById('frame').style('label');
  if (!label || !holder.clientWidth) {
    return;
  }
  cy.resize();
  const { corners: [low, high], anchor, least }: Frame = JSON.parse(label);
  const size = [holder.clientWidth, holder.clientHeight];
  const room = size.map(side => side - 2 * PADDING);
  const fits = room.map((side, axis) => side / Math.max(high[axis] - low[axis], 1));
  const zoom = clamp(Math.min(...fits), Math.max(least, cy.minZoom()), CLOSEST);
  const [x, y] = size.map((side, axis) => {
    const middle = (low[axis] + high[axis]) / 2;
    const slack = Math.max(high[axis] - low[axis] - room[axis] / zoom, 0) / 2;
    return side / 2 - zoom * clamp(anchor[axis], middle - slack, middle + slack);
  });
  cy.viewport({ zoom, pan: { x, y } });
}

/** Ask a live graph to find the edge between two variables, or with none to clear its focus. */
export function request(graph: Element, ends: string[]): void {
  send(graph.querySelector('.jc-request input'), { ends });
}

function adopt(holder: HTMLElement): void {
  const cy = cytoscapeIn(holder);
  if (!cy || adopted.has(cy)) {
    return;
  }
  adopted.add(cy);
  let framedAt = '';
  new ResizeObserver(() => {
    // A cell that scrolls out of the window and back keeps its view.
    const size = `${holder.clientWidth} ${holder.clientHeight}`;
    if (holder.clientWidth && size !== framedAt) {
      framedAt = size;
      reframe(holder);
    } else if (holder.clientWidth) {
      // While it was hidden, as by a change of theme, Cytoscape may have emptied its canvas.
      cy.resize();
    }
  }).observe(holder);
  // The style, which carries the frame, comes in the same message and may be applied second.
  cy.on('layoutstop', ({ layout }: any) => layout.options.pan && queueMicrotask(() => reframe(holder)));
  // A node dropped on another one would not get its own "tapend".
  cy.on('dragfree', 'node', ({ target }: any) => target.emit('tapend'));
  cy.on('tap', ({ target }: any) => target === cy && request(holder.closest('.jc-live')!, []));
}

/** The wheel is the page's, unless Ctrl or Command is held. A pinch also arrives with Ctrl. */
function wheel(event: WheelEvent): void {
  const holder = closest(event, CANVAS);
  const cy = cytoscapeIn(holder);
  if (!holder || !cy) {
    return;
  }
  event.stopPropagation();
  if (event.ctrlKey || event.metaKey) {
    event.preventDefault();
    const { left, top } = holder.getBoundingClientRect();
    const pixels = clamp(event.deltaY * (event.deltaMode ? 30 : 1), -30, 30);
    const renderedPosition = { x: event.clientX - left, y: event.clientY - top };
    cy.zoom({ level: cy.zoom() * Math.exp(-pixels / 130), renderedPosition });
  }
}

/** Cytoscape remembers where its canvas was, so a click would miss once the page has shifted. */
function relocate(event: Event): void {
  cytoscapeIn(closest(event, CANVAS))?.renderer().invalidateContainerClientCoordsCache();
}

/** A popover is above the whole page, where no box of the notebook can clip it. */
function fillWindow(graph: HTMLElement): void {
  if (graph.popover) {
    graph.popover = null;
    graph.parentElement!.style.minHeight = '';
  } else {
    // Its place stays as tall, or the notebook would scroll and might hide the cell.
    graph.parentElement!.style.minHeight = `${graph.parentElement!.clientHeight}px`;
    graph.popover = 'manual';
    graph.showPopover();
  }
}

function clicked(event: Event): void {
  const [graph, edge] = [closest(event, '.jc-live'), closest(event, '.jc-edge')];
  if (graph && edge) {
    send(graph.querySelector('.jc-request input'), { ...JSON.parse(edge.dataset.edge!), click: true });
  } else if (graph && closest(event, '.jc-fill')) {
    fillWindow(graph);
  }
}

function pressed(event: KeyboardEvent): void {
  const graph = event.key === 'Escape' && document.querySelector<HTMLElement>('.jc-live[popover]');
  if (graph) {
    event.stopPropagation();
    fillWindow(graph);
  }
}

export function improveGraphs(): void {
  // This is what stands in for the canvas where the page lacks Cytoscape.
  whenShown('.jc-stage .jupyter-widgets-error-widget', error =>
    send(error.closest('.jc-live')!.querySelector('.jc-request input'), { still: true })
  );
  window.addEventListener('click', clicked);
  window.addEventListener('keydown', pressed, true);
  whenShown(`${CANVAS} canvas`, canvas => adopt(canvas.closest<HTMLElement>(CANVAS)!));
  window.addEventListener('wheel', wheel, { capture: true, passive: false });
  window.addEventListener('pointerdown', relocate, true);
}
