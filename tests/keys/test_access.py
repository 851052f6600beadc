import pytest

import bmatch
from bmatch_coordinator.fleet import access as module
from bmatch_coordinator.fleet.access import Access
from tests.keys.made import ask, date_of, end_of, rewrite

ROBOTS = ["a", "Robot_7"]


@pytest.fixture
def access():
    return Access(None, lambda: ["b", *ROBOTS])


async def refusal(keys, access, caller, right, robot=None):
    return await ask(keys["coordinator"], keys[caller], lambda context: access.refusal(context, right, robot))


async def rights(keys, access, caller, robot=None):
    return [right for right in ("tasks", "admin") if not await refusal(keys, access, caller, right, robot)]


async def beat(keys, access, node):
    await ask(keys["coordinator"], keys[node], lambda context: access.note_expiry(context, node))


@pytest.mark.parametrize("id", ROBOTS)
async def test_a_robots_key_acts_only_for_that_robot(keys, id):
    access = Access(None, list)
    assert await rights(keys, access, f"robot-{id}", id) == ["tasks", "admin"]
    assert await rights(keys, access, f"robot-{id}", "b") == await rights(keys, access, f"robot-{id}") == []
    assert "the key of 'robot-b' or an operator's key" in await refusal(keys, access, f"robot-{id}", "admin", "b")


@pytest.mark.parametrize("name", ["operator", "Night_Shift"])
async def test_an_operator_does_the_rest(keys, access, name, caplog):
    assert await rights(keys, access, name) == await rights(keys, access, name, "b") == ["tasks", "admin"]
    assert not caplog.messages


@pytest.mark.parametrize("id", ROBOTS)
async def test_a_released_robot_key_keeps_tasks_with_one_warning_until_it_is_renewed(keys, access, id, caplog):
    node = f"robot-{id}"
    rewrite(keys[node] / "cert.pem", marked=False)
    assert await rights(keys, access, node) == await rights(keys, access, node, "b") == ["tasks"]
    assert await rights(keys, access, node, id) == ["tasks", "admin"]
    (warning,) = caplog.messages
    assert all(part in warning for part in (node, "bmatch certs --renew", "--operators"))
    bmatch.issue_certificates([node], keys[node].parent, renew=True)
    assert await rights(keys, access, node) == []


async def test_a_released_robot_key_gains_nothing_by_leaving(keys):
    rewrite(keys["robot-Robot_7"] / "cert.pem", marked=False)
    access = Access(None, list)
    await beat(keys, access, "robot-Robot_7")
    assert await rights(keys, access, "robot-Robot_7") == ["tasks"]


async def test_named_operators_shut_out_everybody_else(keys):
    rewrite(keys["robot-a"] / "cert.pem", marked=False)
    access = Access(["Night_Shift", "robot-b"], list)
    assert {name for name in keys if await rights(keys, access, name)} == {"Night_Shift"}
    assert await rights(keys, access, "Night_Shift") == await rights(keys, access, "robot-a", "a") == ["tasks", "admin"]
    assert "--operators" in await refusal(keys, access, "operator", "tasks")
    assert await rights(keys, Access([], list), "operator") == []


async def test_without_tls_anybody_may_unless_operators_are_named(access):
    assert await ask(None, None, lambda context: access.refusal(context, "admin", "a")) is None
    assert await ask(None, None, lambda context: Access(["operator"], list).refusal(context, "tasks"))
    await ask(None, None, lambda context: access.note_expiry(context, "robot-a"))
    assert access.expiring() == {}


async def test_a_marked_node_still_serves_as_itself(keys):
    assert await ask(keys["robot-a"], keys["robot-b"], lambda _: "served", "robot-a") == "served"


async def test_a_certificate_that_ends_soon_is_listed_and_warned_of_once(keys, access, caplog):
    file = keys["robot-a"] / "cert.pem"
    rewrite(file, ends=29)
    rewrite(keys["robot-b"] / "cert.pem", ends=31)
    for node in ("robot-a", "robot-b", "robot-a"):
        await beat(keys, access, node)
        assert access.expiring() == {"robot-a": end_of(file)}
    assert caplog.text.count(f"the certificate of 'robot-a' expires on {date_of(file)}") == 1
    bmatch.issue_certificates(["robot-a"], file.parents[1])
    await beat(keys, access, "robot-a")
    assert access.expiring() == {}


async def test_a_certificate_is_parsed_once_and_few_are_remembered(keys, access, monkeypatch):
    parsed, parse = [], module.read_certificates
    monkeypatch.setattr(module, "read_certificates", lambda pem: parsed.append(pem) or parse(pem))
    monkeypatch.setattr(module, "MAX_REMEMBERED", 2)
    for node in keys:
        rewrite(keys[node] / "cert.pem", ends=5)
    for node in ("robot-a", "robot-b", "robot-a", "operator", "robot-a"):
        await beat(keys, access, node)
    assert (len(parsed), set(access.expiring())) == (3, {"robot-a", "operator"})
