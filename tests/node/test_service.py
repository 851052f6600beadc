"""What a node answers besides the protocol, and what it turns away."""

import grpc
import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from bmatch.cluster.processes import loopback_addresses
from bmatch_matching.errors import ClusterError
from bmatch_node.rpc.service import serving
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import MAX_BATCH, MAX_WAIT_MS
from tests.node.contest import LEFT, RIGHT, STRANGER, TASK, WEIGHT, cancellation, config_of, offer, propose

SERVICE = "bmatch.v1.Agent"
INVALID = grpc.StatusCode.INVALID_ARGUMENT
DENIED = grpc.StatusCode.PERMISSION_DENIED
ELSEWHERE = grpc.StatusCode.FAILED_PRECONDITION


@pytest.mark.parametrize("service", ["", SERVICE])
async def test_the_health_check_says_serving(task, service):
    reply = await health_pb2_grpc.HealthStub(task.channel).Check(health_pb2.HealthCheckRequest(service=service))
    assert reply.status == health_pb2.HealthCheckResponse.SERVING


async def test_reflection_describes_the_agent_service(task):
    questions = [
        reflection_pb2.ServerReflectionRequest(list_services=""),
        reflection_pb2.ServerReflectionRequest(file_containing_symbol=SERVICE),
    ]
    stream = reflection_pb2_grpc.ServerReflectionStub(task.channel).ServerReflectionInfo(iter(questions))
    listing, source = [reply async for reply in stream]

    assert {SERVICE, "grpc.health.v1.Health"} <= {service.name for service in listing.list_services_response.service}
    (service,) = FileDescriptorProto.FromString(source.file_descriptor_response.file_descriptor_proto[0]).service
    assert {method.name for method in service.method} == {
        "GetMinAspiration",
        "Propose",
        "Break",
        "Label",
        "Activate",
        "Inspect",
        "Appraise",
        "Sync",
        "Exchange",
    }


async def test_two_nodes_cannot_share_a_port(stack, peers):
    (address,) = stack.enter_context(loopback_addresses(1))
    config = config_of("left", {"task": peers["task"].address})
    async with serving(config, "proposals", address):
        with pytest.raises(ClusterError, match=f"cannot listen on {address}"):
            async with serving(config, "proposals", address):
                pass


async def assert_refused(task, method, request, code, cause):
    """The task starts out matched to the left robot, so there is something to damage."""
    assert await propose(task, LEFT, share=4) == pb.ACCEPTED
    before = await task.inspect()
    with pytest.raises(grpc.aio.AioRpcError) as refusal:
        await getattr(task.stub, method)(request)
    assert refusal.value.code() == code
    assert cause in refusal.value.details()
    assert await task.inspect() == before


def change(message, **fields):
    for name, value in fields.items():
        setattr(message, name, value)


@pytest.mark.parametrize(
    ("fields", "code", "cause"),
    [
        ({"share": -1}, INVALID, "share is -1"),
        ({"share": WEIGHT + 1}, INVALID, "share is 11"),
        ({"margin": -1}, INVALID, "margin is -1"),
        ({"counter": 0}, INVALID, "counter is 0"),
        ({"counter": 2**64 - 1}, INVALID, "counter is"),
        ({"receiver": 99}, INVALID, "does not serve agent 99"),
        ({"proposer": STRANGER}, INVALID, "cannot be matched"),
        ({"proposer": RIGHT}, DENIED, "may not speak for agent 2"),
    ],
)
async def test_one_bad_proposal_refuses_the_whole_batch(task, fields, code, cause):
    request = offer(task, LEFT, share=5, incarnation=2)  # Alone, this would replace the contract.
    request.proposals.append(request.proposals[0])
    change(request.proposals[1], **fields)
    await assert_refused(task, "Propose", request, code, cause)


@pytest.mark.parametrize(
    ("fields", "code", "cause"),
    [
        ({"market": "another:proposals"}, ELSEWHERE, "another:proposals"),
        ({"market": "contest:auction"}, ELSEWHERE, "contest:auction"),
        ({"node": "nobody"}, DENIED, "not a peer"),
        ({"node": "coordinator"}, DENIED, "not a peer"),
        ({"incarnation": 0}, INVALID, "incarnation is 0"),
    ],
)
async def test_a_bad_header_is_refused(task, fields, code, cause):
    request = offer(task, RIGHT, share=5)
    change(request.header, **fields)
    await assert_refused(task, "Propose", request, code, cause)


async def test_an_oversized_batch_is_refused(task):
    request = offer(task, RIGHT, share=5)
    request.proposals.extend([request.proposals[0]] * MAX_BATCH)
    await assert_refused(task, "Propose", request, INVALID, "size of a batch")


@pytest.mark.parametrize(
    ("terms", "cause"),
    [({"counter": 0}, "counter is 0"), ({"proposer": RIGHT}, "neither end"), ({"made_in": 2}, "incarnation is 2")],
)
async def test_one_bad_break_refuses_the_whole_batch(task, terms, cause):
    request = cancellation(task, LEFT)
    request.breaks.extend(cancellation(task, LEFT, **terms).breaks)
    await assert_refused(task, "Break", request, INVALID, cause)


@pytest.mark.parametrize(
    ("method", "kind", "caller", "fields", "code", "cause"),
    [
        ("GetMinAspiration", pb.QuoteRequest, "left", {"agents": [LEFT]}, INVALID, "does not serve"),
        ("Activate", pb.ActivateRequest, "left", {}, DENIED, "only the coordinator"),
        ("Activate", pb.ActivateRequest, "coordinator", {"turns": [{"agent": 99}]}, INVALID, "does not serve"),
        ("Activate", pb.ActivateRequest, "coordinator", {"wait_ms": MAX_WAIT_MS + 1}, INVALID, "wait_ms"),
        ("Activate", pb.ActivateRequest, "coordinator", {"phase": {"epoch": 1, "epsilon": 1}}, INVALID, "auction"),
        ("Inspect", pb.InspectRequest, "left", {}, DENIED, "only the coordinator"),
        ("Inspect", pb.InspectRequest, "coordinator", {"check": {"shift": -1}}, INVALID, "shift is -1"),
        ("Inspect", pb.InspectRequest, "coordinator", {"check": {"tasks": [TASK]}}, INVALID, "one aspiration per"),
        (
            "Inspect",
            pb.InspectRequest,
            "coordinator",
            {"check": {"tasks": [99], "aspirations": [0]}},
            INVALID,
            "task is 99",
        ),
    ],
)
async def test_other_bad_requests_are_refused(task, method, kind, caller, fields, code, cause):
    await assert_refused(task, method, kind(header=task.header(caller), **fields), code, cause)


LABELLING = {"epoch": 1, "side": pb.TASKS, "epsilon": 1, "stage": pb.LABEL}


def relayed(node="left", **quotes):
    quotes = {"incarnation": 1, "version": 1, "agents": [LEFT], "aspirations": [3]} | quotes
    return {"phase": LABELLING | {"relayed": True}, "quotes": [{"node": node, "quotes": quotes}]}


@pytest.mark.parametrize(
    ("method", "fields", "cause"),
    [
        ("Label", {"agents": [LEFT]}, "one label per agent"),
        ("Label", {"agents": [98], "labels": [0]}, "agent is 98"),
        ("Label", {"agents": [LEFT], "labels": [-1]}, "label is -1"),
        ("Label", {"agents": [LEFT], "labels": [2**62]}, "label is"),
        ("Label", {"agents": [TASK], "labels": [0]}, "the side that does not bid"),
        ("Label", {"phase": LABELLING | {"stage": pb.BID}}, "LABEL stage"),
        ("Activate", {"phase": LABELLING | {"stage": 9}}, "stage is 9"),
        ("Activate", {"phase": LABELLING | {"reach": -1}}, "reach is -1"),
        ("Activate", relayed(node="nobody"), "quotes of 'nobody'"),
        ("Activate", relayed(agents=[RIGHT]), "quotes of 'left'"),
        ("Activate", relayed(aspirations=[-1]), "quotes of 'left'"),
        ("Activate", relayed(aspirations=[]), "quotes of 'left'"),
        ("Activate", relayed(incarnation=0), "incarnation is 0"),
    ],
)
async def test_a_bad_part_of_a_search_is_refused(start, method, fields, cause):
    task = await start("task", "auction")
    kind, caller = (pb.LabelRequest, "left") if method == "Label" else (pb.ActivateRequest, "coordinator")
    await assert_refused(
        task, method, kind(header=task.header(caller), **{"phase": LABELLING} | fields), INVALID, cause
    )


async def test_bytes_that_are_no_message_leave_the_node_serving(task):
    before = await task.inspect()
    with pytest.raises(grpc.aio.AioRpcError):
        await task.channel.unary_unary(f"/{SERVICE}/Propose")(b"\xff\xff\xff")
    assert await task.inspect() == before
