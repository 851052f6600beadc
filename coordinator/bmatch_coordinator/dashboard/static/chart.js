// The total over time, as steps: each value holds until the next one.

import { surface } from "./dom.js";
import { moment } from "./time.js";

const brief = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

export function drawHistory(canvas, history, now) {
  const { pen, width, height, colours } = surface(canvas);
  pen.fillStyle = colours.muted;
  const totals = history.map(([, total]) => total);
  const [low, high] = [Math.min(0, ...totals), Math.max(0, ...totals)];
  const began = history[0][0];
  canvas.ariaLabel = `The total went from ${totals[0]} at ${moment(began, now)} to ${totals.at(-1)} now`;
  const left = 8 + Math.max(...[low, high].map((value) => pen.measureText(brief.format(value)).width));
  const x = (time) => left + ((width - left - 4) * (time - began)) / Math.max(now - began, 0.001);
  const y = (total) => height - 20 - ((height - 28) * (total - low)) / (high - low || 1);

  pen.fillText(moment(began, now), left, height - 6);
  pen.textAlign = "right";
  pen.fillText("now", width, height - 6);
  for (const value of new Set([low, high])) pen.fillText(brief.format(value), left - 8, y(value));
  pen.fillStyle = colours.line;
  for (const value of [low, high]) pen.fillRect(left, Math.round(y(value)), width - left, 1);

  history.forEach(([time, total], index) => {
    pen.lineTo(x(time), y(total));
    pen.lineTo(x(history[index + 1]?.[0] ?? now), y(total));
  });
  Object.assign(pen, { strokeStyle: colours.robot, fillStyle: colours.robot, lineWidth: 1.75, lineJoin: "round" });
  pen.stroke();
  pen.lineTo(x(now), y(0));
  pen.lineTo(left, y(0));
  pen.globalAlpha = 0.12;
  pen.fill();
}
