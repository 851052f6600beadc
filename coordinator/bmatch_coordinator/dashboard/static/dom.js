// Small helpers for the page. Text reaches it only through textContent and the canvas, so an id is never markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, className = "", text = "") {
  const made = document.createElement(tag);
  made.className = className;
  made.textContent = text;
  return made;
}

export function button(className, text, title, onClick) {
  const made = element("button", className, text);
  made.title = title;
  made.addEventListener("click", onClick);
  return made;
}

// Writing the same text again would drop the user's selection, and make a screen reader repeat it.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const count = (number) => number.toLocaleString("en");

// A cleared canvas at the screen's own resolution, and the stylesheet's colours.
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${style.fontFamily}`;
  pen.textBaseline = "middle";
  const names = ["card", "line", "text", "muted", "idle", "robot", "task", "good", "bad"];
  const colours = Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  return { pen, width, height, colours };
}
