"""Names for nodes that can serve at once as host, service, volume, file and certificate names."""

import re
import unicodedata

from bmatch_matching.problem.problem import Problem

# A host name has 63 characters, and Compose adds the project's name to ours.
MAX_SLUG = 30


def node_names(problem: Problem, count: int) -> list[str]:
    """In the order of `place`. A node with one agent is named after it, with nothing of its id but [a-z0-9-]."""
    agents = [*(("robot", name) for name in problem.robots), *(("task", name) for name in problem.tasks)]
    if count != len(agents):
        return [f"node-{k + 1}" for k in range(count)]
    names: list[str] = []
    for side, agent in agents:
        name = stem = f"{side}-{_slug(agent)}".rstrip("-")
        repeat = 1
        while name in names:
            repeat += 1
            name = f"{stem}-{repeat}"
        names.append(name)
    return names


def _slug(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "-", letters).strip("-")[:MAX_SLUG]
