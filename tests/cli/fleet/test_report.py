"""A fleet's status, laid out for a person."""

from bmatch.cli.fleet.report import render_status

ROBOT = {"id": "r1", "health": "up", "drained": False, "capacity": 1, "running": ["a"], "planned": ["b"]}
RELEASED = {
    "status": "core",
    "matches": 1,
    "total": 3,
    "counts": {"open": 2},
    "attention": {"old": {"count": 1}},
    "robots": [ROBOT],
    "tasks": [],
}


def test_the_status_of_a_released_coordinator_is_shown():
    assert render_status(RELEASED).splitlines() == [
        "Robot r1: up; capacity 1; running a; planned b",
        "Plan certified: 1 match, total 3. 1 robot up. Tasks: 2 open. Needs attention: 1 old.",
    ]


def test_it_says_what_is_next_and_how_the_fleet_has_done():
    performance = {
        "until": 1e9,
        "seconds": 900,
        "done": 300,
        "done_per_hour": 1200,
        "waiting_seconds": {"median": None, "p95": None},
        "service_seconds": {"median": 61.04, "p95": 95},
        "utilisation": 0.874,
    }
    robots = [ROBOT | {"heading": [], "next": ["b"]}, ROBOT | {"running": [], "heading": ["b"], "next": []}]
    first, second, period, *figures, _ = render_status(
        RELEASED | {"robots": robots, "performance": performance}
    ).splitlines()
    assert first.endswith("1; running a; next b") and second.endswith("1; heading for b")
    assert period.startswith("In the 900 s up to 2001-09-0")
    assert figures == [
        "  300 tasks done, or 1,200 an hour",
        "  service time 61.0 s (median), 95.0 s (95th percentile)",
        "  utilisation 87%",
    ]
