// A fleet's latest events, the newest first.

import { $, element, setText } from "./dom.js";
import { Rows, fill } from "./rows.js";
import { day, moment } from "./time.js";

const TONES = new Map([
  ["done", "good"],
  ["started", "busy"],
  ["failed", "bad"],
  ["job failed", "bad"],
  ["expired", "bad"],
  ["retried", "warn"],
  ["revoked", "warn"],
  ["released", "warn"],
  ["drained", "warn"],
]);

function update(node, { time, kind, task, robot, reason, now, today }) {
  fill(node, [time, today], () => {
    const [when, what] = [element("time", "muted", moment(time, now)), element("p")];
    when.dateTime = new Date(time * 1000).toISOString();
    if (task) what.append(element("bdi", "id", task));
    if (robot) what.append(task ? " by robot " : "robot ", element("bdi", task ? "" : "id", robot));
    if (reason) what.append(": ", element("span", "muted", reason));
    return [when, element("span", `badge ${TONES.get(kind) ?? ""}`, kind), what];
  });
}

const rows = new Rows($("event-list"), () => element("li"), update);

export function showEvents(events, now, filter) {
  const text = filter.trim().toLowerCase();
  const found = events.filter(
    ({ kind, task, robot }) => kind === text || [task, robot].some((id) => id.toLowerCase().includes(text)),
  );
  const today = day(now);
  rows.show(found.map((event) => ({ ...event, key: event.number, now, today })).reverse());
  const latest = events.length === 1 ? "the only event" : `the last ${events.length} events`;
  setText($("events-note"), !events.length ? "nothing has happened yet" : text ? `${found.length} of ${latest}` : latest);
}
