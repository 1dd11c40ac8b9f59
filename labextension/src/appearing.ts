/**
 * Call `handle` each time an element that matches `selector` is shown.
 * An empty animation reports that, at no cost to the rest of the page, and before the first paint.
 */
export function whenShown(selector: string, handle: (element: HTMLElement) => void): void {
  const style = document.head.appendChild(document.createElement('style'));
  style.textContent = `@keyframes jc-shown {to {outline-offset: 0}} ${selector} {animation: jc-shown 1ms}`;
  const listener = ({ target }: AnimationEvent) => {
    if (target instanceof HTMLElement && target.matches(selector)) {
      handle(target);
    }
  };
  document.addEventListener('animationstart', listener, true);
}

export function closest(event: Event, selector: string): HTMLElement | null {
  return event.target instanceof Element ? event.target.closest<HTMLElement>(selector) : null;
}

let messages = 0;

/** Send a message to the kernel through a hidden text widget. Each is a new value. */
export function send(input: HTMLInputElement | null, message: object): void {
  if (input) {
    input.value = JSON.stringify({ ...message, request: `${Date.now()}.${messages++}` });
    input.dispatchEvent(new Event('change', { bubbles: true }));
  }
}
