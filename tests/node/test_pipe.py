"""Calls between two nodes move to one stream, and back when it breaks."""

import asyncio
import random

import grpc
import numpy as np
import pytest

import bmatch
from bmatch.cluster.placement import place
from bmatch.cluster.processes import loopback_addresses
from bmatch_coordinator.fixed import convergence
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_matching.reductions.market import Market
from bmatch_node.rpc.pipe import Pipe
from bmatch_node.rpc.service import serving
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.transport import Dialer
from tests.node.contest import LEFT, RIGHT, TASK, offer


async def open_stream(task, node):
    stream = task.stub.Exchange(timeout=30)
    await stream.write(pb.Frame(header=task.header(node)))
    assert (await stream.read()).header.node == "task"
    return stream


def proposing(request):
    return pb.Frame(parcels=[pb.Parcel(propose_request=request)])


async def test_a_stream_carries_replies_and_the_other_ends_calls(task):
    left, right = await open_stream(task, "left"), await open_stream(task, "right")
    for stream, robot, share in ((left, LEFT, 1), (right, RIGHT, 2)):
        await stream.write(proposing(offer(task, robot, share=share)))
        assert (await stream.read()).parcels[0].propose_reply.outcomes == [pb.ACCEPTED]
    assert (await left.read()).parcels[0].break_request.breaks[0].receiver == LEFT
    await left.write(pb.Frame(parcels=[pb.Parcel(break_reply=pb.BreakReply(incarnation=1))]))
    await task.activate()
    assert (await task.inspect()).settled


async def test_a_call_that_is_out_when_the_stream_ends_goes_again_singly(task, peers):
    left = await open_stream(task, "left")
    await task.stub.Propose(offer(task, LEFT, share=1))
    await task.stub.Propose(offer(task, RIGHT, share=2))
    lost = (await left.read()).parcels[0].break_request
    left.cancel()
    assert (await peers["left"].next("Break")).request.breaks == lost.breaks


@pytest.mark.parametrize(("robot", "share"), [(RIGHT, 1), (LEFT, -1)], ids=["another's call", "out of range"])
async def test_a_bad_call_ends_the_stream_and_changes_nothing(task, robot, share):
    left = await open_stream(task, "left")
    await left.write(proposing(offer(task, robot, share=share)))
    assert await left.read() is grpc.aio.EOF
    assert await task.view(TASK) == ({}, [0])


async def test_a_stranger_gets_no_stream(task):
    with pytest.raises(grpc.aio.AioRpcError, match="PERMISSION_DENIED"):
        await open_stream(task, "stranger")


async def test_a_cluster_uses_streams_and_survives_their_breaking(monkeypatch):

    problem = bmatch.Problem.from_matrix(np.random.default_rng(0).integers(1, 1000, (60, 60)))
    opened, open_parcel = [], Pipe._open

    def breaking(pipe, parcel):
        opened.append(pipe)
        if len(opened) == 25:
            raise asyncio.InvalidStateError
        open_parcel(pipe, parcel)

    monkeypatch.setattr(Pipe, "_open", breaking)
    with loopback_addresses(2) as addresses:
        configs, roster = place(problem, Market.of(problem), addresses)
        async with serving(configs[0], "auction", addresses[0]), serving(configs[1], "auction", addresses[1]):
            coordinator = Coordinator(roster, "auction", random.Random(0))
            dialer = Dialer({node.name: node.address for node in roster.nodes})
            result = coordinator.result(await convergence.converge(coordinator, dialer, lambda: None), 0)
            await dialer.close()
    assert len(opened) >= 25
    bmatch.verify(problem, result)
