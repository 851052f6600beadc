// From /api/overview to the agents and pairs that the page draws.

// What needs attention comes first in the tables.
const STATES = new Map([
  ["stalled", "bad"],
  ["unreachable", "bad"],
  ["silent", "bad"],
  ["set aside", "bad"],
  ["draining", "warn"],
  ["running", "good"],
  ["up", "good"],
  ["matched", "good"],
  ["planned", "busy"],
  ["queued", ""],
  ["unmatched", ""],
  ["drained", ""],
  ["left", ""],
]);
const RANKS = [...STATES.keys()];
const collator = new Intl.Collator("en", { numeric: true });

function stateOf(side, given) {
  if (given.health && given.health !== "up") return given.health;
  if (side === "task") return given.state ?? (given.planned.length ? "matched" : "unmatched");
  if (given.aside) return "set aside";
  if (given.drained) return given.running.length ? "draining" : "drained";
  return "up";
}

function agentsOf(side, overview) {
  const shares = new Map(overview.plan?.payoffs[`${side}s`]);
  const agents = overview[`${side}s`].map((given) => {
    const state = stateOf(side, given);
    return {
      side,
      state,
      id: given.id,
      reason: given.aside ?? "",
      key: `${side}:${given.id}`,
      tone: STATES.get(state) ?? "",
      capacity: given.capacity,
      done: given.done?.length ?? 0,
      position: given.position,
      share: overview.plan ? (shares.get(given.id) ?? "0") : "–",
      pairs: [],
    };
  });
  // Tasks keep the order in which they came, as a queue does.
  if (side === "robot") agents.sort((a, b) => collator.compare(a.id, b.id));
  return agents;
}

export const partner = (pair, agent) => (agent.side === "robot" ? pair.task : pair.robot);

export function build(overview) {
  const robots = agentsOf("robot", overview);
  const tasks = agentsOf("task", overview);
  const byId = new Map(robots.map((robot) => [robot.id, robot]));
  const terms = new Map(overview.plan?.matches.map(([r, t, ...amounts]) => [JSON.stringify([r, t]), amounts]));
  const pairs = [];
  overview.tasks.forEach((given, index) => {
    for (const state of ["stalled", "running", "planned"]) {
      for (const id of given[state] ?? []) {
        const robot = byId.get(id);
        if (!robot) continue;
        const pair = {
          robot,
          task: tasks[index],
          state: overview.kind === "fleet" ? state : "matched",
          amounts: terms.get(JSON.stringify([id, given.id])),
        };
        for (const list of [pairs, robot.pairs, pair.task.pairs]) list.push(pair);
      }
    }
  });
  return { robots, tasks, pairs };
}

export function matching(agents, filter) {
  const text = filter.trim().toLowerCase();
  return agents.filter((agent) => agent.id.toLowerCase().includes(text) || agent.state === text);
}

export const byUrgency = (agents) => agents.toSorted((a, b) => RANKS.indexOf(a.state) - RANKS.indexOf(b.state));
