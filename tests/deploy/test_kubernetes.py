"""What `bmatch deploy kubernetes` writes. These need neither a cluster nor an engine."""

import base64
import gzip
import json
import re
import shlex
import stat
from dataclasses import replace

import kubernetes_validate
import pytest
from kubernetes_validate.utils import ValidationError

import bmatch
from bmatch.cluster.configs import in_pieces, read_node, read_roster
from bmatch.deploy import kubernetes
from bmatch.deploy.manifests import Settings, to_yaml
from bmatch_matching.errors import InputError
from tests.deploy.written import Written, large_problem

pytestmark = pytest.mark.slow

SETTINGS = Settings("bmatch", None, "bmatch:local", "auction", "1Gi", None, False)
EVERY_OPTION = shlex.split(
    "--image example.test/bmatch:1 --name depot --namespace robots --policy proposals --storage 200Mi "
    "--storage-class fast.ssd --insecure-http --minimize"
)


@pytest.fixture
def small(tmp_path):
    path = tmp_path / "small.csv"
    path.write_text(",lift,scan\nada,90,89\nbolt,88,87\n")
    return path


@pytest.fixture
def deploy(cli, tmp_path):
    def run(*arguments):
        printed = cli("deploy", "kubernetes", *arguments).stdout
        written = Written(tmp_path / "cluster")
        written.commands = [shlex.split(line) for line in printed.splitlines()]
        return written

    return run


@pytest.mark.parametrize(("version", "options"), [("1.25", []), ("1.37", EVERY_OPTION)])
def test_every_object_meets_the_strict_schema_and_a_broken_one_does_not(deploy, small, version, options):
    written = deploy(small, "--nodes", 2, *options)
    assert (len(written.sets), len(written.secrets), len(written.objects)) == (3, 6, 10)
    assert {kubernetes_validate.validate(each, version, strict=True) for each in written.objects} == {version}

    name, broken = next(iter(written.sets.items()))
    (container,) = written.pod(name)["containers"]
    container["livenesProbe"] = container.pop("livenessProbe")
    with pytest.raises(ValidationError, match="livenesProbe"):
        kubernetes_validate.validate(broken, version, strict=True)
    written.services[name.removesuffix("-coordinator")]["spec"]["ports"][0]["port"] = "grpc"
    with pytest.raises(ValidationError, match="integer"):
        kubernetes_validate.validate(*written.services.values(), version, strict=True)


def test_the_options_reach_the_objects_and_the_commands(deploy, small, tmp_path):
    written = deploy(small, *EVERY_OPTION)
    assert {each["metadata"]["namespace"] for each in written.objects} == {"robots"}
    assert all(command[:3] == ["kubectl", "--namespace", "robots"] for command in written.commands)
    (claim,) = written.sets["depot-robot-ada"]["spec"]["volumeClaimTemplates"]
    assert claim["spec"]["storageClassName"] == "fast.ssd"
    assert claim["spec"]["resources"] == {"requests": {"storage": "200Mi"}}
    for name in written.sets:
        (container,) = written.pod(name)["containers"]
        assert container["image"] == "example.test/bmatch:1"
        assert {"name": "BMATCH_POLICY", "value": "proposals"} in container["env"]
    (coordinator,) = written.pod("depot-coordinator")["containers"]
    assert coordinator["args"] == ["coordinator", "--insecure-http"]
    assert {"name": "BMATCH_HTTP", "value": "0.0.0.0:8080"} in coordinator["env"]
    assert read_roster(written.mount("depot-coordinator", "config", tmp_path)).minimize


def test_each_pod_has_only_its_own_weights_and_key(deploy, small, tmp_path):
    written, keys = deploy(small), tmp_path / "cluster/keys"
    roster = read_roster(written.mount("bmatch-coordinator", "config", tmp_path))
    assert len(roster.nodes) == 4
    for member in roster.nodes:
        assert member.address == f"bmatch-{member.name}-0.bmatch:7401"
        node = read_node(written.mount(f"bmatch-{member.name}", "config", tmp_path))
        assert [agent.agent for agent in node.agents] == member.agents and len(member.agents) == 1
    for name in written.sets:
        own = {path.name: path.read_bytes() for path in (keys / name.removeprefix("bmatch-")).iterdir()}
        assert written.volumes(name)["tls"][1] == own
        assert written.pod(name)["automountServiceAccountToken"] is False
    held = b"".join(base64.b64decode(value) for each in written.secrets.values() for value in each["data"].values())
    assert held.count(b"BEGIN PRIVATE KEY") == 5 and (keys / "authority/ca-key.pem").read_bytes() not in held
    assert "kind: Secret" not in (tmp_path / "cluster" / kubernetes.WORKLOADS_FILE).read_text()


def test_a_second_run_keeps_the_keys_and_only_a_change_rolls_the_pods(deploy, small, tmp_path):
    first, secrets = deploy(small), tmp_path / "cluster" / kubernetes.SECRETS_FILE
    private = [secrets, *(tmp_path / "cluster/keys").rglob("*.pem")]
    assert {stat.S_IMODE(path.stat().st_mode) for path in private} == {0o600}
    secrets.chmod(0o644)
    assert deploy(small).objects == first.objects
    assert stat.S_IMODE(secrets.stat().st_mode) == 0o600

    small.write_text(",lift,scan\nada,90,1\n")
    second = deploy(small)
    assert set(first.sets) - set(second.sets) == {"bmatch-robot-bolt"}
    for name in second.sets:
        assert second.volumes(name)["tls"] == first.volumes(name)["tls"]
        old, new = (dict(each.sets[name]["spec"]) for each in (first, second))
        assert old.pop("template")["metadata"]["annotations"] != new.pop("template")["metadata"]["annotations"]
        assert old == new  # Kubernetes refuses a change to most of the rest.
    before, now = (
        {each["metadata"]["labels"]["bmatch/revision"] for each in written.objects} for written in (first, second)
    )
    assert before.isdisjoint(now) and len(now) == 1
    assert second.commands[1][-1].endswith(f"instance=bmatch,bmatch/revision,bmatch/revision!={now.pop()}")


def test_a_large_problem_arrives_whole_in_objects_that_kubectl_can_apply(cli, deploy, tmp_path):
    problem = large_problem(tmp_path)
    written = deploy(problem, "--nodes", 2)
    assert max(len(json.dumps(each)) for each in written.objects) < 250 * 2**10
    cli("deploy", "local", problem, "--nodes", 2, "--out", "plain")
    plain, folder = tmp_path / "plain/node-1.json", written.mount("bmatch-node-1", "config", tmp_path)
    assert plain.stat().st_size > 2**20 and len(list(folder.iterdir())) > 1
    assert read_node(folder).agents == read_node(plain).agents


@pytest.mark.parametrize("lost", [0, 5, -1])
def test_a_lost_piece_is_noticed(tmp_path, examples, lost):
    text = (examples.parent / "deploy/config/roster.json").read_text()
    pieces = in_pieces(text, 30)
    assert len(pieces) > 10 and gzip.decompress(b"".join(pieces.values())).decode() == text
    with pytest.raises(InputError, match="a folder of piece-"):
        read_roster(tmp_path)
    for name, piece in pieces.items():
        (tmp_path / name).write_bytes(piece)
    assert len(read_roster(tmp_path).nodes) == 15
    (tmp_path / list(pieces)[lost]).unlink()
    with pytest.raises(InputError, match="missing or damaged"):
        read_roster(tmp_path)


def test_a_problem_too_large_for_secrets_is_refused_before_keys_are_made(monkeypatch, small, tmp_path):
    monkeypatch.setattr(kubernetes, "MAX_TOTAL_BYTES", 100)
    with pytest.raises(InputError, match="MiB compressed"):
        kubernetes.deployment(bmatch.load(small), 2, SETTINGS, tmp_path / "keys")
    assert not (tmp_path / "keys").exists()


@pytest.mark.parametrize("name", ["bmatch", "x" * 40])
def test_any_ids_give_distinct_safe_names_and_survive_in_the_roster(deploy, tmp_path, name):
    robots = ["$(HOME)", "a: b\n---", "A/b", "a b", "../up", "机器人", "x" * 200]
    weights = [{"robot": each, "task": "$HOME", "weight": 1} for each in robots]
    problem = {"robots": [{"id": each} for each in robots], "tasks": [{"id": "$HOME"}], "weights": weights}
    (tmp_path / "odd.json").write_text(json.dumps(problem))
    written = deploy("odd.json", "--name", name)
    assert len(written.sets) == len(robots) + 2
    assert all(re.fullmatch(r"[a-z][a-z0-9-]{0,50}[a-z0-9]", each) for each in written.sets)
    assert "HOME" not in json.dumps(list(written.sets.values()))
    assert list(read_roster(written.mount(f"{name}-coordinator", "config", tmp_path)).robots) == robots


def test_text_that_kubectl_would_read_as_another_type_is_quoted():
    assert to_yaml([{"a": "y", "b": "12e345", "c": "text"}]) == '---\na: "y"\nb: "12e345"\nc: text\n'


@pytest.mark.parametrize("file", [kubernetes.SECRETS_FILE, kubernetes.WORKLOADS_FILE])
def test_a_file_of_the_users_own_is_not_overwritten(cli, small, tmp_path, file):
    path = tmp_path / "cluster" / file
    path.parent.mkdir(parents=True)
    path.write_text("kind: Mine\n")
    assert "not written by this command" in cli("deploy", "kubernetes", small, exits=2).stderr
    assert [each.read_text() for each in (tmp_path / "cluster").rglob("*") if each.is_file()] == ["kind: Mine\n"]


@pytest.mark.parametrize(("option", "value"), [("--image", "a b"), ("--nodes", "0"), ("--name", "My App")])
def test_a_bad_option_is_named_and_nothing_is_written(cli, small, tmp_path, option, value):
    assert f"{option}: expected" in cli("deploy", "kubernetes", small, option, value, exits=2).stderr
    assert not (tmp_path / "cluster").exists()


@pytest.mark.parametrize(
    ("field", "values"),
    [
        ("name", ["", "1st", "end-", "a.b", "x" * 41, "a\n"]),
        ("namespace", ["", "Robots", "x" * 64]),
        ("storage", ["", "1", "0Gi", "1GB", "500m", "-1Gi"]),
        ("storage_class", ["", "a b", "a..b"]),
    ],
)
def test_values_that_kubernetes_would_refuse_or_misread_are_refused(field, values):
    for value in values:
        with pytest.raises(InputError, match=f"--{field.replace('_', '-')}: expected"):
            kubernetes.check(replace(SETTINGS, **{field: value}))
