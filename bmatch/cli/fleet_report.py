"""A fleet's status, laid out for a person."""

from typing import Any

from bmatch.cli.terminal import count, printable

_TASKS_SHOWN = 50
_ASIDE_SHOWN = 10
_ROLES = {
    "planned": "planned for",
    "running": "running on",
    "stalled": "stalled on",
    "done": "done by",
    "failed": "failed by",
}


def headline(status: dict[str, Any]) -> str:
    counts, up = status["counts"], sum(robot["health"] == "up" for robot in status["robots"])
    plan = "Plan certified" if status["status"] == "core" else f"Planning ({status['stage']}); last plan"
    line = (
        f"{plan}: {count(status['matches'], 'match', 'matches')}, total {status['total']}. {count(up, 'robot')} up. "
        f"Tasks: {', '.join(f'{amount:,} {state}' for state, amount in counts.items())}."
    )
    aside = list(status.get("aside", ()))
    more = f" and {len(aside) - _ASIDE_SHOWN:,} more" if len(aside) > _ASIDE_SHOWN else ""
    return printable(line + (f" Set aside: {', '.join(aside[:_ASIDE_SHOWN])}{more}." if aside else ""))


def describe_task(task: dict[str, Any]) -> str:
    roles = [f"{words} {', '.join(task[role])}" for role, words in _ROLES.items() if task[role]]
    if not task.get(task["state"]):
        roles.insert(0, task["state"])
    return printable(f"Task {task['id']}: {'; '.join(roles)}")


def render_status(status: dict[str, Any]) -> str:
    tasks = status["tasks"]
    more = [f"and {len(tasks) - _TASKS_SHOWN:,} more open tasks; --json lists all"] * (len(tasks) > _TASKS_SHOWN)
    lines = [*map(_describe_robot, status["robots"]), *map(describe_task, tasks[:_TASKS_SHOWN]), *more]
    return "\n".join([*lines, headline(status)])


def _describe_robot(robot: dict[str, Any]) -> str:
    parts = [robot["health"], *["drained"] * robot["drained"], f"capacity {robot['capacity']}"]
    parts += [f"set aside, as {robot['aside']}"] if robot.get("aside") else []
    parts += [f"{role} {', '.join(robot[role])}" for role in ("running", "planned") if robot[role]]
    return printable(f"Robot {robot['id']}: {'; '.join(parts)}")
