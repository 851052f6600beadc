// Lists that are redrawn twice a second, without taking away the keyboard's focus, a selection or a click.

const looks = new WeakMap();

// Replace a node's children, but only if `look`, which is all that they depend on, has changed.
export function fill(node, look, children) {
  const text = JSON.stringify(look);
  if (looks.get(node) === text) return;
  looks.set(node, text);
  const focused = node.contains(document.activeElement) && document.activeElement.title;
  node.replaceChildren(...children());
  if (!focused) return;
  const buttons = [...node.querySelectorAll("button")];
  (buttons.find((each) => each.title === focused) ?? buttons[0])?.focus({ preventScroll: true });
}

// An item keeps its node for as long as its `key` is shown.
export class Rows {
  #nodes = new Map();
  #held = false;

  constructor(parent, make, update) {
    Object.assign(this, { parent, make, update });
    // A row that moved between press and release would lose the click.
    parent.addEventListener("pointerdown", () => (this.#held = true));
    for (const event of ["pointerup", "pointercancel", "blur"]) addEventListener(event, () => (this.#held = false));
  }

  show(items) {
    if (this.#held) return;
    const nodes = new Map(items.map((item) => [item.key, this.#nodes.get(item.key) ?? this.make(item)]));
    for (const [key, node] of this.#nodes) if (!nodes.has(key)) node.remove();
    this.#nodes = nodes;
    for (const item of items) this.update(nodes.get(item.key), item);

    const focused = document.activeElement;
    [...nodes.values()].forEach((node, index) => {
      if (this.parent.children[index] !== node) this.parent.insertBefore(node, this.parent.children[index] ?? null);
    });
    if (focused !== document.activeElement) focused.focus({ preventScroll: true }); // Moving a node blurs it.
  }
}
