// One side's agents, a page at a time.

import { button, count, element, setText } from "./dom.js";
import { byUrgency, partner } from "./model.js";

const PAGE_ROWS = 25;
const MAX_CHIPS = 8;

export class Table {
  #page = 0;
  #rows = new Map();
  #held = false;
  #shown;

  constructor(section, { ask, change }) {
    this.ask = ask;
    this.change = change;
    this.body = section.querySelector("tbody");
    this.range = element("span");
    this.back = button("", "‹", "Previous page", () => this.#turn(-1));
    this.next = button("", "›", "Next page", () => this.#turn(1));
    section.querySelector(".pager").append(this.range, this.back, this.next);
    // A row that moved between press and release would lose the click.
    this.body.addEventListener("pointerdown", () => (this.#held = true));
    for (const event of ["pointerup", "pointercancel", "blur"]) addEventListener(event, () => (this.#held = false));
  }

  show(agents, selected, changeable) {
    this.#shown = [agents, selected, changeable];
    if (this.#held) return;
    const last = Math.max(0, Math.ceil(agents.length / PAGE_ROWS) - 1);
    this.#page = Math.min(this.#page, last);
    const first = this.#page * PAGE_ROWS;
    const page = byUrgency(agents).slice(first, first + PAGE_ROWS);
    const range = `${count(first + 1)}–${count(first + page.length)} of ${count(agents.length)}`;
    setText(this.range, last ? range : agents.length ? count(agents.length) : "none");
    this.back.hidden = this.next.hidden = !last;
    this.back.disabled = this.#page === 0;
    this.next.disabled = this.#page === last;

    // Rows that have not changed stay in place, and so keep the keyboard's focus.
    const rows = new Map();
    for (const agent of page) {
      const pairs = agent.pairs.map((pair) => [partner(pair, agent).id, pair.state, pair.amounts]);
      const look = JSON.stringify([agent.id, agent.state, agent.reason, agent.capacity, agent.done, agent.share, pairs]);
      rows.set(look, this.#rows.get(look) ?? this.#row(agent, changeable));
      rows.get(look).classList.toggle("selected", agent.key === selected);
    }
    for (const [look, row] of this.#rows) if (!rows.has(look)) row.remove();
    [...rows.values()].forEach((row, index) => {
      if (this.body.children[index] !== row) this.body.insertBefore(row, this.body.children[index] ?? null);
    });
    this.#rows = rows;
  }

  #turn(step) {
    this.#page += step;
    this.show(...this.#shown);
  }

  #row(agent, changeable) {
    const load = agent.pairs.length + agent.done;
    const bar = element("span", "bar");
    bar.appendChild(element("span")).style.width = `${Math.min(100, (100 * load) / (agent.capacity || 1))}%`;
    const row = element("tr");
    row.insertCell().append(button("name", agent.id, `Explain ${agent.side} ${agent.id}`, () => this.ask(agent)));
    row.insertCell().append(element("span", `badge ${agent.tone}`, agent.state));
    row.insertCell().append(bar, element("span", "", `${load}/${agent.capacity}`));
    row.append(element("td", "number", agent.share));
    const chips = row.insertCell().appendChild(element("div", "chips"));
    if (agent.reason) chips.append(element("span", "muted", agent.reason));
    for (const pair of agent.pairs.slice(0, MAX_CHIPS)) {
      const other = partner(pair, agent);
      const [weight, robot, task] = pair.amounts ?? [];
      const title = pair.amounts ? `${pair.state} at ${weight}; shares: robot ${robot}, task ${task}` : pair.state;
      chips.append(button(pair.state, other.id, title, () => this.ask(agent, other.id)));
    }
    if (agent.pairs.length > MAX_CHIPS) chips.append(element("span", "muted", `+${agent.pairs.length - MAX_CHIPS}`));
    if (changeable) {
      for (const action of agent.state === "stalled" ? ["reassign", "cancel"] : ["cancel"]) {
        chips.append(button("action", action, `${action} ${agent.id}`, () => this.#confirm(action, agent.id)));
      }
    }
    return row;
  }

  // Rows shift as the fleet works, so the click may have landed on another task than the one that was meant.
  #confirm(action, id) {
    if (confirm(`Really ${action} task ${JSON.stringify(id)}?`)) this.change(action, id);
  }
}
