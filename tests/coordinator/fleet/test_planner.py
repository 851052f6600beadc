from decimal import Decimal

from bmatch_coordinator.fleet.planning.planner import Planner
from bmatch_coordinator.fleet.storage.ledger import Ledger
from bmatch_coordinator.fleet.work.dispatcher import Dispatcher
from bmatch_coordinator.fleet.work.members import Members
from bmatch_coordinator.fleet.work.rules import Rules
from bmatch_coordinator.fleet.work.submissions import submission
from bmatch_proto import market_pb2 as pb
from bmatch_proto.fleet_pb2 import Presence


def test_a_node_hears_that_its_tasks_were_taken_before_it_may_search():
    dispatcher = Dispatcher(Ledger(":memory:"), Members(5), Rules(), 0)
    planner = Planner(dispatcher, Decimal(1), 0, 1)
    dispatcher.members.hear(Presence(node="n", incarnation=1, address="127.0.0.1:1", protocol=1), 0)
    commit = dispatcher.queue.submit([submission({"id": "t"})])
    dispatcher.note_stored(commit, dispatcher.ledger.write(commit))
    link = planner.nodes.attach(pb.NodeAddress(name="n", incarnation=1), 0)
    [(_, first)] = planner.advance(1)
    planner.hear(link, pb.NodeReport(pages=1), 1)

    planner.placement.evacuate(link)

    [(_, second)] = planner.advance(2)
    assert not second.HasField("search")
    assert second.changes.tasks[0].listing.serial > first.changes.tasks[0].listing.serial
