/**
 * Let our lists, tabs and buttons have plain keys. The notebook would take an arrow as
 * "next cell" and a letter as a command such as "cut". Escape and Ctrl+S still reach it.
 */
export function keepKeysInPanels(): void {
  const mark = (event: KeyboardEvent) => {
    const target = event.target;
    if (target instanceof Element && target.closest('.jc-panel, .jc-live, .jc-search, .jc th')) {
      const notOurs = event.ctrlKey || event.metaKey || event.altKey || event.key === 'Escape';
      target.toggleAttribute('data-lm-suppress-shortcuts', !notOurs);
    }
  };
  window.addEventListener('keydown', mark, true);
}
