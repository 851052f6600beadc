import contextlib
import subprocess
import sys
from types import SimpleNamespace

import pytest

import bmatch
from bmatch.fleet.connection import Connection
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto import transport
from bmatch_proto.calls import Call
from bmatch_proto.tls import Keys, SetupError
from tests.keys.made import date_of, end_of, rewrite, serving, unchecked

both_files = pytest.mark.parametrize("name", ["cert.pem", "ca.pem"])


async def complaint(server, client):
    async with (
        serving(unchecked(server)) as address,
        contextlib.aclosing(Connection(address, unchecked(client), 0)) as connection,
    ):
        with pytest.raises(bmatch.FleetUnavailable) as raised:
            await connection.call("GetStatus", pb.Nothing())
    return str(raised.value)


@both_files
def test_expired_keys_are_refused_by_file_and_date(keys, name, cli):
    rewrite(file := keys["operator"] / name, ends=-1)
    errors = cli("fleet", "status", "--tls", keys["operator"], exits=2).stderr
    assert f"{file} expired on {date_of(file)}; renew it with `bmatch certs`" in errors


@both_files
def test_keys_from_the_future_are_refused(keys, name):
    rewrite(keys["operator"] / name, starts=2)
    with pytest.raises(SetupError, match=rf"{name} is not valid until 2.*clock.*bmatch certs"):
        Keys.load(keys["operator"])


@both_files
def test_the_last_30_days_are_warned_of(keys, name, caplog):
    rewrite(file := keys["operator"] / name, ends=31)
    assert (Keys.load(file.parent).expires_at, caplog.messages) == (end_of(file), [])
    rewrite(file, ends=29)
    assert Keys.load(file.parent).expires_at == end_of(file)
    assert f"{file} expires on {date_of(file)}; renew it with `bmatch certs`" in caplog.text


def test_a_bundle_may_hold_authorities_that_are_superseded_or_unrelated(keys, tmp_path):
    ours, other = keys["operator"] / "ca.pem", bmatch.issue_certificates(["x"], tmp_path / "other")["x"] / "ca.pem"
    current = ours.read_bytes()
    rewrite(ours, ends=-1)
    rewrite(other, ends=-1)
    ours.write_bytes(other.read_bytes() + ours.read_bytes() + current)
    assert Keys.load(ours.parent).expires_at == Keys.load(keys["coordinator"]).expires_at


@both_files
async def test_a_failed_call_names_our_own_expired_file(keys, name):
    rewrite(file := keys["operator"] / name, ends=-1)
    message = await complaint(keys["coordinator"], keys["operator"])
    assert f"our own certificate {file} expired on {date_of(file)}" in message


@pytest.mark.parametrize(("dates", "cause"), [({"ends": -1}, "has expired"), ({"starts": 2}, "is not yet valid")])
async def test_a_failed_call_names_the_coordinators_certificate(keys, dates, cause):
    rewrite(keys["coordinator"] / "cert.pem", **dates)
    message = await complaint(keys["coordinator"], keys["operator"])
    assert "the coordinator at 127.0.0.1:" in message and f"its certificate {cause}" in message


async def test_another_authority_is_not_taken_for_expiry(keys, tmp_path):
    stranger = bmatch.issue_certificates(["operator"], tmp_path / "other")["operator"]
    assert "from the same authority" in await complaint(keys["coordinator"], stranger)


@pytest.mark.parametrize(
    ("expired", "causes"),
    [
        (["coordinator"], ["robot-a: our own certificate"]),
        (["robot-a", "robot-b"], ["robot-a: its certificate has expired", "robot-b: its certificate has expired"]),
    ],
)
async def test_a_dialer_logs_each_cause_once(keys, expired, causes, caplog, monkeypatch):
    monkeypatch.setattr(transport, "REDIAL_SECONDS", 0)  # A new channel for each call must not repeat it.
    for name in expired:
        rewrite(keys[name] / "cert.pem", ends=-1)
    async with serving(unchecked(keys["robot-a"])) as a, serving(unchecked(keys["robot-b"])) as b:
        dialer = transport.Dialer(
            {"robot-a": a, "robot-b": b},
            unchecked(keys["coordinator"]),
            lambda channel: SimpleNamespace(Inspect=channel.unary_unary("/test/Ask")),
        )
        assert [await dialer.send(Call(node, "Inspect", b"")) for node in ["robot-a", "robot-b"] * 3] == [None] * 6
        await dialer.close()
    assert all(cause in message for cause, message in zip(causes, caplog.messages, strict=True))


def test_a_process_without_tls_does_not_import_cryptography():
    modules = "bmatch_node.rpc.service, bmatch.fleet.robot.robot, bmatch_coordinator.fleet.access"
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; sys.exit('cryptography' in sys.modules)"], check=True
    )
