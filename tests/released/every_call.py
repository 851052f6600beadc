"""A program on the blocking client and robot of `e237eae`. Give it a fleet's address, and a file for a backup."""

import sys

import bmatch
from bmatch.blocking import Fleet, Robot

address, backup = sys.argv[1:]


def robot():
    return Robot("ada", value=lambda task: 1, coordinator=address, data={"x": 1, "y": 2})


with Fleet(address) as fleet:
    fleet.submit_many([{"id": "first"}, {"id": "second", "after": ["first"], "robots": ["ada"], "expires_in": 600}])
    assert fleet.update("first", priority=2).priority == 2
    with robot() as ada:
        ada.pause("charging")
        assert fleet.plan().total == 0
        ada.resume()
        ada.set_capacity(2)
        ada.revalue(lambda task: 3)
        assert fleet.plan().total == 3 and "'first'" in fleet.explain("ada")
        for _ in range(2):
            ada.next_job(60).done({"kg": 2})
        assert fleet.wait("second", timeout=60).results == {"ada": {"kg": 2}}

        fleet.drain("ada")
        assert next(fleet.watch())["robots"][0]["drained"]
        fleet.resume("ada")
        fleet.submit("slippery", attempts=2)
        for _ in range(2):
            ada.next_job(60).fail(retry=True, reason="slipped")
        assert fleet.task("slippery").failures == (("ada", "slipped"),) * 2
        fleet.submit("held")
        ada.next_job(60)
    with robot() as ada:
        (job,) = ada.interrupted
        ada.take_up(job)
        assert fleet.cancel("held").running == ("ada",)
        job.done()
        ada.drain()
        assert ada.next_job(60) is None
    try:
        fleet.update("first", priority=1)
        sys.exit("a finished task was changed")
    except bmatch.FleetError as error:
        assert not isinstance(error, bmatch.FleetUnavailable)
    assert [task.id for task in fleet.tasks("failed")] == ["slippery"]
    assert [event.kind for event in fleet.events(follow=False)][:2] == ["submitted", "submitted"]
    fleet.backup(backup)
    assert (fleet.prune(0), fleet.status()["counts"]["open"]) == (4, 0)
print("every call was answered")
