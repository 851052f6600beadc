// The matching, as a map or as two columns. A canvas, because thousands of elements would be slow to update.

import { surface } from "./dom.js";

const MARGIN = 26;
const REACH = 12; // How far from a mark or a line a click still counts, in pixels.
const LABEL_HEIGHT = 13;
const LABEL_LETTERS = 18;
const MAX_MAP_LABELS = 80;
const DASHES = { planned: [2, 3], next: [6, 4] };

export class Picture {
  #spots = new Map();
  #drops = new Map(); // Where a task's load is delivered. Its spot is the pickup.
  #pairs = [];
  #bounds = null;
  #toFloor = null;

  constructor(canvas, { ask, point }) {
    this.canvas = canvas;
    canvas.addEventListener("click", ({ offsetX: x, offsetY: y }) => {
      const [agent, other] = this.#at(x, y);
      if (agent) ask(agent, other?.id);
      else if (this.#toFloor) point(...this.#toFloor(x, y));
    });
    canvas.addEventListener("pointermove", ({ offsetX: x, offsetY: y }) => {
      const found = this.#at(x, y);
      canvas.style.cursor = found.length ? "pointer" : "";
      canvas.title = found.map((agent) => `${agent.side} ${agent.id} (${agent.state})`).join(" and ");
    });
  }

  show(agents, pairs, selected, asMap) {
    const sheet = surface(this.canvas);
    this.#spots = new Map();
    this.#drops = new Map();
    this.#toFloor = null;
    const radius = asMap ? this.#map(sheet, agents) : this.#columns(sheet, agents);
    this.#pairs = pairs.filter((pair) => this.#spots.has(pair.robot) && this.#spots.has(pair.task));
    const chosen = [...this.#spots.keys()].find((agent) => agent.key === selected);
    this.#deliveries(sheet, chosen, radius);
    this.#lines(sheet, chosen, radius);
    this.#marks(sheet, chosen, radius);
    this.#labels(sheet, chosen, radius, asMap);
    if (!agents.length) {
      Object.assign(sheet.pen, { fillStyle: sheet.colours.muted, textAlign: "center" });
      sheet.pen.fillText("No robots or tasks to show", sheet.width / 2, sheet.height / 2);
    }
  }

  #map({ pen, width, height, colours }, agents) {
    const placed = agents.filter((agent) => agent.position);
    if (!placed.length) return 0;
    // The bounds only grow, so that the floor stands still while robots move and tasks come and go.
    const box = (this.#bounds ??= [Infinity, Infinity, -Infinity, -Infinity]);
    for (const [x, y] of placed.flatMap((agent) => [agent.position, agent.destination ?? agent.position])) {
      box.splice(0, 4, Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y));
    }
    const perPixel = Math.max((box[2] - box[0]) / (width - 2 * MARGIN), (box[3] - box[1]) / (height - 2 * MARGIN));
    const scale = perPixel > 1e-12 ? 1 / perPixel : 40;
    const [midX, midY] = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
    const toScreen = (x, y) => [width / 2 + (x - midX) * scale, height / 2 - (y - midY) * scale];
    const toFloor = (x, y) => [midX + (x - width / 2) / scale, midY - (y - height / 2) / scale];
    const digits = Math.max(0, Math.ceil(Math.log10(scale)));
    const round = (value) => Number(value.toFixed(digits));
    this.#toFloor = (x, y) => toFloor(x, y).map(round);

    const power = 10 ** Math.floor(Math.log10(50 / scale));
    const step = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each * scale >= 50);
    const [left, bottom] = toFloor(0, height).map((edge) => Math.ceil(edge / step) * step);
    for (let line = 0; line <= Math.max(width, height) / 50; line++) {
      const [floorX, floorY] = [left + line * step, bottom + line * step];
      const [x, y] = toScreen(floorX, floorY).map(Math.round);
      pen.fillStyle = colours.line;
      pen.fillRect(x, 0, 1, height);
      pen.fillRect(0, y, width, 1);
      pen.fillStyle = colours.idle;
      if (x > MARGIN && x < width - 20) pen.fillText(round(floorX), x + 4, height - 6);
      if (y > 14 && y < height - 14) pen.fillText(round(floorY), 0, y - 6);
    }
    for (const agent of placed) {
      this.#spots.set(agent, toScreen(...agent.position));
      if (agent.destination) this.#drops.set(agent, toScreen(...agent.destination));
    }
    return Math.max(2.5, Math.min(7, Math.sqrt((width * height) / placed.length) / 7));
  }

  #columns({ width, height }, agents) {
    const robots = agents.filter((agent) => agent.side === "robot");
    const rank = new Map(robots.map((robot, index) => [robot, index]));
    // Each task stands across from its robots, which leaves few lines crossing.
    const level = ({ pairs }) =>
      pairs.length ? pairs.reduce((sum, pair) => sum + (rank.get(pair.robot) ?? 0), 0) / pairs.length : robots.length;
    const tasks = agents.filter((agent) => agent.side === "task").sort((a, b) => level(a) - level(b));
    const inset = Math.max(100, width / 4);
    for (const [column, x] of [[robots, inset], [tasks, width - inset]]) {
      column.forEach((agent, row) => this.#spots.set(agent, [x, 8 + ((row + 0.5) * (height - 16)) / column.length]));
    }
    return Math.max(1.5, Math.min(7, height / Math.max(robots.length, tasks.length) / 3));
  }

  // A started job leads to its delivery point. A next task's line begins where the robot's job ends.
  #ends({ robot, task, state }) {
    const endOf = (each) => this.#drops.get(each) ?? this.#spots.get(each);
    if (state === "running" || state === "stalled") return [this.#spots.get(robot), endOf(task)];
    const before = state === "next" && this.#toFloor && robot.pairs.find((pair) => pair.state !== "next");
    return [(before && endOf(before.task)) || this.#spots.get(robot), this.#spots.get(task)];
  }

  // A faint line from each pickup to a triangle, which points the way that the load goes.
  #deliveries({ pen, colours }, chosen, radius) {
    for (const [task, [x, y]] of this.#drops) {
      const [fromX, fromY] = this.#spots.get(task);
      const mine = task === chosen || task.pairs.some((pair) => pair.robot === chosen);
      pen.save();
      pen.strokeStyle = pen.fillStyle = task.pairs.length ? colours.task : colours.idle;
      Object.assign(pen, { lineWidth: mine ? 2 : 1, globalAlpha: mine ? 1 : 0.3 });
      pen.beginPath();
      pen.moveTo(fromX, fromY);
      pen.lineTo(x, y);
      pen.stroke();
      pen.globalAlpha = task.pairs.length || mine ? 1 : 0.5;
      pen.translate(x, y);
      pen.rotate(Math.atan2(y - fromY, x - fromX));
      pen.beginPath();
      for (const [along, across] of [[0.8, 0], [-0.7, 0.7], [-0.7, -0.7]]) pen.lineTo(along * radius, across * radius);
      pen.fill();
      pen.restore();
    }
  }

  #lines({ pen, colours }, chosen, radius) {
    const tones = { running: colours.good, stalled: colours.bad, heading: colours.robot, next: colours.robot };
    for (const pair of this.#pairs) {
      const mine = pair.robot === chosen || pair.task === chosen;
      pen.strokeStyle = tones[pair.state] ?? (mine ? colours.text : colours.idle);
      pen.lineWidth = mine ? 2.5 : Math.min(radius / 3, pair.state in tones ? 2 : 1.25);
      pen.setLineDash(DASHES[pair.state] ?? []);
      pen.beginPath();
      for (const end of this.#ends(pair)) pen.lineTo(...end);
      pen.stroke();
    }
    pen.setLineDash([]);
  }

  #marks({ pen, colours }, chosen, radius) {
    pen.lineWidth = 1.5;
    for (const [agent, [x, y]] of [...this.#spots].reverse()) {
      const filled = agent.pairs.length || agent.tone === "bad";
      pen.strokeStyle = agent.tone === "bad" ? colours.bad : filled ? colours[agent.side] : colours.idle;
      pen.fillStyle = filled ? pen.strokeStyle : colours.card;
      pen.beginPath();
      if (agent.side === "robot") pen.arc(x, y, radius, 0, 2 * Math.PI);
      else pen.roundRect(x - 0.7 * radius, y - 0.7 * radius, 1.4 * radius, 1.4 * radius, 1);
      pen.fill();
      pen.stroke();
    }
    if (!chosen) return;
    pen.strokeStyle = colours.text;
    pen.beginPath();
    pen.arc(...this.#spots.get(chosen), radius + 4, 0, 2 * Math.PI);
    pen.stroke();
  }

  // As many as fit without overlapping, the most wanted first.
  #labels({ pen, width, colours }, chosen, radius, asMap) {
    const near = chosen ? [chosen, ...chosen.pairs.flatMap((pair) => [pair.robot, pair.task])] : [];
    const all = [...this.#spots.keys()];
    const troubled = all.filter((agent) => agent.tone === "bad").slice(0, MAX_MAP_LABELS);
    const robots = all.filter((agent) => agent.side === "robot");
    const rest = asMap ? ([all, robots].find((list) => list.length <= MAX_MAP_LABELS) ?? []) : all;
    const taken = [];
    Object.assign(pen, { strokeStyle: colours.card, lineWidth: 3, lineJoin: "round" });
    for (const agent of new Set([...near, ...troubled, ...rest])) {
      if (!this.#spots.has(agent)) continue;
      const [x, y] = this.#spots.get(agent);
      const text = agent.id.length > LABEL_LETTERS ? `${agent.id.slice(0, LABEL_LETTERS - 1)}…` : agent.id;
      const [length, gap] = [pen.measureText(text).width, radius + 6];
      const before = asMap ? x + gap + length > width : agent.side === "robot";
      const left = before ? x - gap - length : x + gap;
      if (taken.some((box) => Math.abs(box.y - y) < LABEL_HEIGHT && left < box.right && box.left < left + length)) continue;
      taken.push({ left, right: left + length, y });
      pen.fillStyle = agent.side === "robot" || !asMap ? colours.text : colours.muted;
      pen.strokeText(text, left, y);
      pen.fillText(text, left, y);
    }
  }

  // The nearest agent, or else both ends of the nearest line, or else nothing.
  #at(x, y) {
    let [found, least] = [[], REACH];
    for (const [agent, spot] of [...this.#spots, ...this.#drops]) {
      const distance = Math.hypot(spot[0] - x, spot[1] - y);
      if (distance < least) [found, least] = [[agent], distance];
    }
    if (found.length) return found;
    least = REACH / 2;
    for (const pair of this.#pairs) {
      const [[ax, ay], [bx, by]] = this.#ends(pair);
      const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2);
      const distance = Math.hypot(ax + along * (bx - ax) - x, ay + along * (by - ay) - y);
      if (along >= 0 && along <= 1 && distance < least) [found, least] = [[pair.robot, pair.task], distance];
    }
    return found;
  }
}
