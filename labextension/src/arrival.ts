import { closest } from './appearing';

/** Scroll a result's graph into view, with its headline and notes if there is room for them. */
function reveal(tab: Element, graph: Element): void {
  const headline = tab.querySelector('.jc-headline:not(.jc-dock *)')?.closest('.widget-html');
  const top = headline?.clientHeight ? headline : graph;
  top.scrollIntoView({ block: 'start' });
  graph.querySelector('.custom-widget')?.scrollIntoView({ block: 'nearest' });
}

/** After a click that starts a run, show its result, unless the user has turned elsewhere. */
export function revealResults(): void {
  let timer = 0;
  const stop = () => clearInterval(timer);
  const follow = (panel: Element) => {
    let [last, steady] = ['', 0];
    timer = window.setInterval(() => {
      const tab = [...panel.querySelectorAll('.jc-tab')].find(tab => tab.clientWidth);
      const graph = tab?.querySelector('.jc-graph .jc-live');
      const busy = [...(tab?.querySelectorAll('[role=status]') ?? [])].some(s => s.checkVisibility());
      const now = tab && graph?.clientHeight && !busy ? `${tab.clientHeight}` : '';
      steady = now && now === last ? steady + 1 : 0;
      last = now;
      if (!panel.isConnected) {
        stop();
      } else if (steady === 1) {
        reveal(tab!, graph!);
      } else if (steady > 40) {
        stop();
      }
    }, 80);
  };
  for (const kind of ['wheel', 'pointerdown', 'keydown']) {
    window.addEventListener(kind, stop, { capture: true, passive: true });
  }
  window.addEventListener('click', event => {
    const panel = closest(event, '.jc-run, .jc-remedy, .jc-step')?.closest('.jc-panel');
    stop();
    if (panel) {
      follow(panel);
    }
  });
}
