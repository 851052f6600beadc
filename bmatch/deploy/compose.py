"""A Compose project for a problem, in the subset of the format that Compose reads from 1.29 on."""

import hashlib
import json
from typing import NamedTuple

from bmatch.cluster.configs import ROSTER_FILE, config_files
from bmatch.cluster.placement import place
from bmatch.deploy.image import DOCKERFILE
from bmatch.deploy.names import node_names
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_proto.calls import COORDINATOR, Policy

COMPOSE_FILE = "docker-compose.yml"
CONFIG_FOLDER = "deploy/config"
HEADER = "# Written by `bmatch deploy compose`."
NODE_PORT = 7401
USER = "10001:10001"


class Image(NamedTuple):
    name: str
    context: str | None  # Where Compose builds it from, if it does.
    rebuild: bool = True  # At every start, and not only if it is missing.


_ANCHORS = """\
x-image: &image
  image: {image}{pull}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-part: &part
  <<: *image
  init: true
  restart: unless-stopped
  # The name of a container that is down must fail at once, and never be asked of the outside world.
  dns: 127.0.0.1
  dns_search: .
  logging:
    driver: json-file
    options: {{max-size: 10m, max-file: "3"}}
  depends_on:
    keys: {{condition: service_completed_successfully}}

x-health: &health
  interval: 20s
  timeout: 15s
  retries: 3
  start_period: 60s
"""

_KEYS = """\
  keys:
    <<: *image{build}
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none"""

_SHARED = """\
{header} Start it with `docker compose up`.
# Variables: POLICY (proposals or auction), BASE_IMAGE, BMATCH_IMAGE, BMATCH_HTTP_PORT, BMATCH_PACE.

{anchors}
x-settings: &settings
  BMATCH_POLICY: "${{POLICY:-{policy}}}"
  BMATCH_TLS: /tls

x-node: &node
  <<: *part
  command: [node]
  environment:
    <<: *settings
    BMATCH_CONFIG: /config.json
    BMATCH_LISTEN: "0.0.0.0:{port}"
    BMATCH_STATE: /state
  healthcheck:
    <<: *health
    test: [CMD, python, -m, bmatch_proto.probe, node, "127.0.0.1:{port}"]

services:
  # Issues the keys that are missing, and exits. It is root only to hand each key to its owner.
{keys}
    command: [certs, --roster, /config.json, --out, /keys, --ca, /authority, --owner, "{user}"]
    labels: {{bmatch.config: "{roster_digest}"}}
    volumes:
      - {roster}:/config.json:ro
      - authority:/authority
{key_mounts}

  coordinator:
    <<: *part
    # Plain HTTP is published on the host's loopback only.
    command: [coordinator, --insecure-http]
    environment:
      <<: *settings
      BMATCH_ROSTER: /config.json
      BMATCH_HTTP: "0.0.0.0:8080"
      BMATCH_PACE: "${{BMATCH_PACE:-0}}"
    ports: ["127.0.0.1:${{BMATCH_HTTP_PORT:-8080}}:8080"]
    healthcheck:
      <<: *health
      test: [CMD, python, -m, bmatch_proto.probe, coordinator, "127.0.0.1:8080"]
    labels: {{bmatch.config: "{roster_digest}"}}
    volumes:
      - {roster}:/config.json:ro
      - coordinator.keys:/tls:ro
"""

_BUILD = """
    build:
      context: {context}
      dockerfile: {dockerfile}
      args: [BASE_IMAGE]"""

_NODE = """
  {name}:
    <<: *node
    labels: {{bmatch.config: "{digest}"}}
    volumes:
      - ./{folder}/{name}.json:/config.json:ro
      - {name}.keys:/tls:ro
      - {name}.state:/state
"""


def compose_files(problem: Problem, nodes: int, policy: Policy, image: Image) -> dict[str, str]:
    """The text of each file, by its path in the project. Users' ids reach the YAML only through `node_names`."""
    names = node_names(problem, nodes)
    configs = config_files(*place(problem, Market.of(problem), [f"{name}:{NODE_PORT}" for name in names], names))
    # Compose does not look inside a mounted file, but it does recreate a container whose label has changed.
    digests = {name: hashlib.sha256(text.encode()).hexdigest()[:12] for name, text in configs.items()}
    holders = [COORDINATOR, *names]
    text = _SHARED.format(
        header=HEADER,
        anchors=anchors(image),
        keys=keys_service(image),
        policy=policy,
        port=NODE_PORT,
        user=USER,
        roster=f"./{CONFIG_FOLDER}/{ROSTER_FILE}",
        roster_digest=digests[ROSTER_FILE],
        key_mounts="\n".join(f"      - {name}.keys:/keys/{name}" for name in holders),
    )
    for name in names:
        text += _NODE.format(name=name, folder=CONFIG_FOLDER, digest=digests[f"{name}.json"])
    volumes = ["authority", *(f"{name}.keys" for name in holders), *(f"{name}.state" for name in names)]
    text += "\nvolumes:\n" + "".join(f"  {volume}:\n" for volume in volumes)
    return {COMPOSE_FILE: text, **{f"{CONFIG_FOLDER}/{name}": content for name, content in configs.items()}}


def anchors(image: Image) -> str:
    """What every service has in common."""
    pull = "\n  pull_policy: never" if image.context else ""
    return _ANCHORS.format(image=f'"${{BMATCH_IMAGE:-{image.name}}}"', pull=pull)


def keys_service(image: Image) -> str:
    """Its first lines. As every other service waits for it, it is also the one that builds the image."""
    build = _BUILD.format(context=literal(image.context), dockerfile=DOCKERFILE) if image.context else ""
    return _KEYS.format(build=f"\n    pull_policy: build{build}" if build and image.rebuild else build)


def literal(text: str) -> str:
    """Quoted for YAML, and with `$` doubled so that Compose finds no variable in it."""
    return json.dumps(text.replace("$", "$$"), ensure_ascii=False)
