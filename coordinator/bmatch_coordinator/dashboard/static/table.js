// One side's agents, a page at a time.

import { makeRow, updateRow } from "./cells.js";
import { button, count, element, setText } from "./dom.js";
import { byUrgency } from "./model.js";
import { Rows } from "./rows.js";

const PAGE_ROWS = 25;

export class Table {
  #page = 0;
  #shown;

  constructor(section, ask) {
    const update = (row, agent) => {
      const [, selected, now] = this.#shown;
      updateRow(row, agent, ask, now);
      row.classList.toggle("selected", agent.key === selected);
    };
    this.rows = new Rows(section.querySelector("tbody"), (agent) => makeRow(agent, ask), update);
    this.range = element("span");
    this.back = button("", "‹", "Previous page", () => this.#turn(-1));
    this.next = button("", "›", "Next page", () => this.#turn(1));
    section.querySelector(".pager").append(this.range, this.back, this.next);
  }

  show(agents, selected, now) {
    this.#shown = [agents, selected, now];
    const last = Math.max(0, Math.ceil(agents.length / PAGE_ROWS) - 1);
    this.#page = Math.min(this.#page, last);
    const first = this.#page * PAGE_ROWS;
    const page = byUrgency(agents).slice(first, first + PAGE_ROWS);
    const range = `${count(first + 1)}–${count(first + page.length)} of ${count(agents.length)}`;
    setText(this.range, last ? range : agents.length ? count(agents.length) : "none");
    this.back.hidden = this.next.hidden = !last;
    this.back.disabled = this.#page === 0;
    this.next.disabled = this.#page === last;
    this.rows.show(page);
  }

  #turn(step) {
    this.#page += step;
    this.show(...this.#shown);
  }
}
