// How well a fleet is doing: each figure as it is now, above a chart of how it has gone.

import { $, setText, surface } from "./dom.js";
import { duration, moment } from "./time.js";

const rounded = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const percent = (share) => `${Math.round(100 * share)}%`;
const shown = (value, format) => (value === null ? "–" : format(value));

const times = (key) => ({
  lines: [(point) => point[key].median, (point) => point[key].p95],
  format: duration,
  note: (now) => (now[key].p95 === null ? "no task done yet" : `median · 95% within ${duration(now[key].p95)}`),
});

// By the id of the card. The first of its `lines` is the figure that is shown large.
const CARDS = {
  throughput: {
    lines: [(point) => point.done_per_hour],
    format: rounded.format,
    note: (now) => `an hour · ${now.done.toLocaleString("en")} done in ${duration(now.seconds)}`,
  },
  "waiting-time": times("waiting_seconds"),
  "service-time": times("service_seconds"),
  utilisation: {
    lines: [(point) => point.utilisation],
    format: percent,
    top: 1,
    note: (now) => `${now.busy} of ${now.in_service} busy now`,
  },
};

function draw(canvas, points, { lines, format, top }) {
  const { pen, width, height, colours } = surface(canvas);
  const [began, now] = [points[0].until, points.at(-1).until];
  const high = top ?? Math.max(...lines.flatMap((line) => points.map(line)));
  const x = (time) => 1 + ((width - 5) * (time - began)) / Math.max(now - began, 0.001);
  const y = (value) => height - 16 - ((height - 32) * value) / (high || 1);
  const [first, last] = [points[0], points.at(-1)].map((point) => shown(lines[0](point), format));
  canvas.ariaLabel = `It went from ${first} at ${moment(began, now)} to ${last} now`;

  pen.fillStyle = colours.line;
  for (const value of [0, high || 1]) pen.fillRect(0, Math.round(y(value)), width, 1);
  pen.fillStyle = colours.muted;
  if (high) pen.fillText(format(high), 0, 8);
  pen.fillText(moment(began, now), 0, height - 6);
  pen.textAlign = "right";
  pen.fillText("now", width, height - 6);

  Object.assign(pen, { strokeStyle: colours.robot, fillStyle: colours.robot, lineJoin: "round" });
  lines.forEach((line, index) => {
    pen.lineWidth = index ? 1 : 2;
    pen.setLineDash(index ? [3, 3] : []);
    pen.beginPath();
    points.forEach((point, at) => {
      // Where there is no figure, the line has a gap.
      const joined = at > 0 && line(points[at - 1]) !== null;
      if (line(point) !== null) pen[joined ? "lineTo" : "moveTo"](x(point.until), y(line(point)));
    });
    pen.stroke();
  });
  if (lines[0](points.at(-1)) === null) return;
  pen.beginPath();
  pen.arc(x(now), y(lines[0](points.at(-1))), 3, 0, 2 * Math.PI);
  pen.fill();
}

export function showPerformance({ series, ...now }) {
  for (const [id, card] of Object.entries(CARDS)) {
    setText($(id).querySelector("strong"), shown(card.lines[0](now), card.format));
    setText($(id).querySelector("span"), card.note(now));
    draw($(id).querySelector("canvas"), [...series, now], card);
  }
}
