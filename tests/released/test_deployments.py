"""The deployment files of a release suit today's command. tests/deploy/containers starts some of them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main
import yaml

from bmatch.cli.app import build_app
from bmatch.cluster.configs import read_node, read_roster

HERE = Path(__file__).parent


def containers(folder):
    """The arguments and the variables of each that runs `bmatch`."""
    for file in folder.glob("*/docker-compose.yml"):
        for service in yaml.safe_load(file.read_text())["services"].values():
            if "entrypoint" not in service:
                yield service["command"], set(service.get("environment", ()))
    for file in folder.glob("*/manifests/workloads.yaml"):
        for workload in yaml.safe_load_all(file.read_text()):
            for each in workload["spec"]["template"]["spec"]["containers"] if workload["kind"] == "StatefulSet" else ():
                yield each["args"], {variable["name"] for variable in each["env"]}


def test_every_container_is_given_flags_variables_and_files_that_are_still_read(release):
    root, found = typer.main.get_command(build_app()), list(containers(HERE / release))
    assert len(found) >= 6
    for words, variables in found:
        command = root
        while words and words[0] in getattr(command, "commands", ()):
            command, words = command.commands[words[0]], words[1:]
        flags = {flag for option in command.params for flag in option.opts}
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= flags
        # The dashboard reads this one itself.
        assert variables - {"BMATCH_HTTP_NAMES"} <= {option.envvar for option in command.params}
    configs = HERE / release / "compose/deploy/config"
    nodes = read_roster(configs / "roster.json").nodes
    assert [read_node(configs / f"{node.name}.json").name for node in nodes] == ["node-1", "node-2"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["compose", "kubernetes"])
def test_a_standing_fleet_is_written_again_with_its_ledger_in_the_same_volume(tmp_path, kind):
    def volumes():
        if kind == "compose":
            project = yaml.safe_load((folder / "docker-compose.yml").read_text())
            return project.get("name"), project["services"]["coordinator"]["volumes"]
        workloads = yaml.safe_load_all((folder / "manifests/workloads.yaml").read_text())
        claims = {each["metadata"]["name"]: each["spec"].get("volumeClaimTemplates") for each in workloads}
        return {name: claim for name, claim in claims.items() if claim}

    folder = shutil.copytree(HERE / f"e237eae/standing-{kind}", tmp_path / "fleet")
    before, path = volumes(), f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run([folder / "redeploy"], env=os.environ | {"PATH": path}, check=True)
    assert before and volumes() == before and (folder / "keys/node-2").is_dir()
