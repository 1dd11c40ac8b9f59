/** What ipycytoscape lacks. The kernel's side is views/render/canvas.py and live_graph.py. */
import { closest, whenShown } from './appearing';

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
let requests = 0;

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
  const input = graph.querySelector<HTMLInputElement>('.jc-request input');
  if (input) {
    input.value = JSON.stringify({ ends, request: `${Date.now()}.${requests++}` });
    input.dispatchEvent(new Event('change', { bubbles: true }));
  }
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

export function improveGraphs(): void {
  whenShown(`${CANVAS} canvas`, canvas => adopt(canvas.closest<HTMLElement>(CANVAS)!));
  window.addEventListener('wheel', wheel, { capture: true, passive: false });
  window.addEventListener('pointerdown', relocate, true);
}
