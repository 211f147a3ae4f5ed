// Builds the page. Whatever comes from a bench goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Only on a change, since a screen reader announces every write to a live region. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export function showText(target, text) {
  setText(target, text);
  target.hidden = !text;
}

const shapes = new WeakMap();

/** Builds a container's content anew only when `shape` changes, so that focus is not lost. */
export function rebuild(container, shape, build) {
  const key = JSON.stringify(shape);
  if (shapes.get(container) === key) return;
  shapes.set(container, key);
  container.replaceChildren(...container.querySelectorAll(":scope > legend"), ...build());
}
