import os
import shutil
import time
from pathlib import Path

import pytest

import bmatch
from bmatch_proto.tls import Keys
from tests.keys.made import DAY, ask, date_of, end_of, rewrite


def contents(keys):
    return {(name, file.name): file.read_bytes() for name, folder in keys.items() for file in folder.glob("*.pem")}


def changed(keys, before):
    return {place for place, content in contents(keys).items() if content != before.get(place)}


def age_the_authority(keys, **dates):
    rewrite(authority := keys["coordinator"].parent / "authority/ca.pem", **dates)
    for folder in keys.values():
        shutil.copy(authority, folder)


async def test_what_is_due_is_renewed_and_named_and_the_rest_is_kept(keys, cli):
    for name, ends in {"robot-Robot_7": -1, "robot-a": 29, "robot-b": 31}.items():
        rewrite(keys[name] / "cert.pem", ends=ends)
    before, date = contents(keys), date_of(keys["robot-Robot_7"] / "cert.pem")
    run = cli("certs")
    assert changed(keys, before) == {(n, f) for n in ("robot-Robot_7", "robot-a") for f in ("cert.pem", "key.pem")}
    assert sorted(run.stdout.splitlines()) == sorted(f"{name}: --tls keys/{name}" for name in keys)
    expired, due = run.stderr.splitlines()
    assert f"renewed keys/robot-Robot_7, as it expired on {date}" in expired and "renewed keys/robot-a" in due
    await ask(keys["coordinator"], keys["robot-Robot_7"])
    assert cli("certs").stderr == ""


def test_named_keys_are_renewed_on_request_for_so_many_days(keys, cli):
    before = contents(keys)
    assert "name the nodes" in cli("certs", "--renew", exits=2).stderr
    assert "renewed keys/robot-a" in cli("certs", "robot-a", "--renew", "--days", 90).stderr
    assert changed(keys, before) == {("robot-a", "cert.pem"), ("robot-a", "key.pem")}
    assert end_of(keys["robot-a"] / "cert.pem") == pytest.approx(time.time() + 90 * DAY, abs=600)


@pytest.mark.parametrize("days", [0, -1, 10**9])
def test_days_must_be_sensible(tmp_path, days):
    with pytest.raises(bmatch.InputError, match="days must be from 1 to"):
        bmatch.issue_certificates(["a"], tmp_path, days=days)


@pytest.mark.parametrize("ends", [-1, 29])
async def test_a_renewed_authority_keeps_its_certificates_valid(keys, tmp_path, ends, caplog):
    age_the_authority(keys, ends=ends)
    before = contents(keys)
    bmatch.issue_certificates(["coordinator"], tmp_path / "keys")
    assert changed(keys, before) == {("coordinator", "ca.pem")} and "renewed the authority" in caplog.text
    if ends > 0:
        await ask(keys["coordinator"], keys["robot-a"])
    bmatch.issue_certificates(keys, tmp_path / "keys")
    assert changed(keys, before) == {(name, "ca.pem") for name in keys}
    assert Keys.load(keys["robot-a"]).expires_at > time.time() + 3000 * DAY
    await ask(keys["coordinator"], keys["robot-a"])


def test_an_authority_from_the_future_is_renewed_only_on_request(keys, tmp_path):
    age_the_authority(keys, starts=2)
    before = contents(keys)
    bmatch.issue_certificates(keys, tmp_path / "keys")
    assert not changed(keys, before)
    Keys.load(bmatch.issue_certificates(keys, tmp_path / "keys", renew=True)["robot-a"])


def test_keys_from_another_authority_are_never_replaced(keys, tmp_path):
    before = contents(keys)
    with pytest.raises(bmatch.InputError, match="another authority"):
        bmatch.issue_certificates(keys, tmp_path / "keys", authority=tmp_path / "other", renew=True)
    assert not changed(keys, before)


@pytest.mark.parametrize("survived", range(4))
async def test_a_second_run_mends_a_renewal_that_was_killed(keys, tmp_path, monkeypatch, survived):
    age_the_authority(keys, ends=-1)
    replace, done = Path.replace, []

    def die_part_way(scratch, target):
        if len(done) == survived:
            raise KeyboardInterrupt
        done.append(replace(scratch, target))

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", die_part_way)
        bmatch.issue_certificates(["robot-a"], tmp_path / "keys", renew=True)
    bmatch.issue_certificates(keys, tmp_path / "keys")
    await ask(keys["coordinator"], keys["robot-a"])


@pytest.mark.parametrize("damage", [Path.unlink, lambda file: file.write_text("")])
@pytest.mark.parametrize("name", ["cert.pem", "key.pem"])
def test_a_missing_or_damaged_file_is_reissued(keys, tmp_path, name, damage):
    damage(keys["robot-a"] / name)
    Keys.load(bmatch.issue_certificates(keys, tmp_path / "keys")["robot-a"])


def test_a_renewed_key_keeps_its_readers(keys, tmp_path):
    key = keys["robot-a"] / "key.pem"
    owner = (10001, 10001) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(key, *owner)
    key.chmod(0o640)
    bmatch.issue_certificates(["robot-a"], tmp_path / "keys", renew=True)
    assert (key.stat().st_uid, key.stat().st_gid, key.stat().st_mode & 0o777) == (*owner, 0o640)


def test_a_name_that_had_no_key_is_not_passed_off_as_renewed(keys, cli):
    said = cli("certs", "--renew", "operator", "opertor").stderr
    assert "opertor had no key to renew" in said and "operator had" not in said
