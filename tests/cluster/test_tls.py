import grpc
import pytest

import bmatch
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.agent_pb2_grpc import AgentStub
from bmatch_proto.tls import Keys
from bmatch_proto.transport import open_channel
from tests.cluster.parts import TOTAL
from tests.waiting import until

DENIED, NO_CONNECTION = grpc.StatusCode.PERMISSION_DENIED, grpc.StatusCode.UNAVAILABLE


@pytest.fixture
def folders(parts, tmp_path):
    return bmatch.issue_certificates([*parts.addresses, "coordinator"], tmp_path / "keys")


@pytest.fixture
async def keys(parts, folders):
    """With node-3, which serves a task, up."""
    loaded = {name: Keys.load(folder) for name, folder in folders.items()}
    parts.start("node-3", tls=folders["node-3"])
    await parts.inspect("node-3", loaded["coordinator"])
    return loaded


async def offer(parts, keys, stub, node="node-1", proposer=0):
    """The status of a proposal that node-1 could rightly make, and whether the task's state changed."""
    before = await parts.inspect("node-3", keys["coordinator"])
    header = parts.header(node, incarnation=1, receiver_incarnation=before.incarnation)
    proposal = pb.Proposal(proposer=proposer, receiver=1, counter=1, share=1, margin=1)
    code = await stub.Propose(pb.ProposeRequest(header=header, proposals=[proposal]), timeout=30).code()
    return code, before != await parts.inspect("node-3", keys["coordinator"])


async def test_a_cluster_reaches_the_core_over_mutual_tls(parts, folders):
    for name, folder in folders.items():
        parts.start(name, tls=folder)
    assert (await until(lambda: parts.results))[0].total == TOTAL


async def test_a_node_may_speak_for_its_own_agent(parts, keys):
    assert await offer(parts, keys, await parts.stub("node-3", keys["node-1"])) == (grpc.StatusCode.OK, True)


async def test_a_plaintext_client_is_refused(parts, keys):
    assert await offer(parts, keys, await parts.stub("node-3")) == (NO_CONNECTION, False)


async def test_a_client_with_no_certificate_is_refused(parts, keys):
    trust = grpc.ssl_channel_credentials(keys["node-1"].authority)
    options = [("grpc.ssl_target_name_override", "node-3"), ("grpc.enable_http_proxy", 0)]
    async with grpc.aio.secure_channel(parts.addresses["node-3"], trust, options) as channel:
        assert await offer(parts, keys, AgentStub(channel)) == (NO_CONNECTION, False)


async def test_a_client_from_another_authority_is_refused(parts, keys, tmp_path):
    foreign = Keys.load(bmatch.issue_certificates(["node-1"], tmp_path / "other")["node-1"])
    trusting = Keys(keys["node-1"].authority, foreign.certificate, foreign.key)
    assert await offer(parts, keys, await parts.stub("node-3", trusting)) == (NO_CONNECTION, False)


@pytest.mark.parametrize("claimed", ["node-1", "node-2"])
async def test_a_valid_node_may_not_speak_for_anothers_agent(parts, keys, claimed):
    assert await offer(parts, keys, await parts.stub("node-3", keys["node-2"]), claimed) == (DENIED, False)


@pytest.mark.parametrize("claimed", ["node-1", "coordinator"])
async def test_only_the_coordinator_may_activate(parts, keys, claimed):
    stub = await parts.stub("node-3", keys["node-1"])
    assert await stub.Activate(pb.ActivateRequest(header=parts.header(claimed)), timeout=30).code() == DENIED


async def test_a_server_cannot_pass_for_another_node(parts, keys):
    async with open_channel(parts.addresses["node-3"], "node-4", keys["coordinator"]) as channel:
        request = pb.InspectRequest(header=parts.header("coordinator"))
        assert await AgentStub(channel).Inspect(request, timeout=30).code() == NO_CONNECTION


async def test_listening_beyond_loopback_needs_tls_or_consent(parts, tmp_path):
    with pytest.raises(bmatch.InputError, match="--insecure"):
        await bmatch.serve_node(tmp_path / "node-1.json", listen="0.0.0.0:0")
    with pytest.raises(bmatch.InputError, match="--insecure-http"):
        await bmatch.serve_coordinator(tmp_path / "roster.json", http="0.0.0.0:0")


def test_keys_are_private_and_kept(tmp_path):
    key = bmatch.issue_certificates(["node-1"], tmp_path)["node-1"] / "key.pem"
    first = key.read_bytes()
    bmatch.issue_certificates(["node-1", "node-2"], tmp_path)
    assert (key.read_bytes(), key.stat().st_mode & 0o077) == (first, 0)


async def test_a_node_may_not_open_a_stream_as_another(parts, keys):
    stream = (await parts.stub("node-3", keys["node-2"])).Exchange(timeout=30)
    await stream.write(pb.Frame(header=parts.header("node-1")))
    assert await stream.code() == DENIED
