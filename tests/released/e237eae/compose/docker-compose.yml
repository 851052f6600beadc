# Written by `bmatch deploy compose`. Start it with `docker compose up`.
# Variables: POLICY (proposals or auction), BASE_IMAGE, BMATCH_IMAGE, BMATCH_HTTP_PORT, BMATCH_PACE.

x-image: &image
  image: "${BMATCH_IMAGE:-bmatch:test-released}"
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
    options: {max-size: 10m, max-file: "3"}
  depends_on:
    keys: {condition: service_completed_successfully}

x-health: &health
  interval: 20s
  timeout: 15s
  retries: 3
  start_period: 60s

x-settings: &settings
  BMATCH_POLICY: "${POLICY:-auction}"
  BMATCH_TLS: /tls

x-node: &node
  <<: *part
  command: [node]
  environment:
    <<: *settings
    BMATCH_CONFIG: /config.json
    BMATCH_LISTEN: "0.0.0.0:7401"
    BMATCH_STATE: /state
  healthcheck:
    <<: *health
    test: [CMD, python, -m, bmatch_proto.probe, node, "127.0.0.1:7401"]

services:
  # Issues the keys that are missing, and exits. It is root only to hand each key to its owner.
  keys:
    <<: *image
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none
    command: [certs, --roster, /config.json, --out, /keys, --ca, /authority, --owner, "10001:10001"]
    labels: {bmatch.config: "eb4265b96448"}
    volumes:
      - ./deploy/config/roster.json:/config.json:ro
      - authority:/authority
      - coordinator.keys:/keys/coordinator
      - node-1.keys:/keys/node-1
      - node-2.keys:/keys/node-2

  coordinator:
    <<: *part
    # Plain HTTP is published on the host's loopback only.
    command: [coordinator, --insecure-http]
    environment:
      <<: *settings
      BMATCH_ROSTER: /config.json
      BMATCH_HTTP: "0.0.0.0:8080"
      BMATCH_PACE: "${BMATCH_PACE:-0}"
    ports: ["127.0.0.1:${BMATCH_HTTP_PORT:-8080}:8080"]
    healthcheck:
      <<: *health
      test: [CMD, python, -m, bmatch_proto.probe, coordinator, "127.0.0.1:8080"]
    labels: {bmatch.config: "eb4265b96448"}
    volumes:
      - ./deploy/config/roster.json:/config.json:ro
      - coordinator.keys:/tls:ro

  node-1:
    <<: *node
    labels: {bmatch.config: "6992d4c56ac4"}
    volumes:
      - ./deploy/config/node-1.json:/config.json:ro
      - node-1.keys:/tls:ro
      - node-1.state:/state

  node-2:
    <<: *node
    labels: {bmatch.config: "b019b417fa6e"}
    volumes:
      - ./deploy/config/node-2.json:/config.json:ro
      - node-2.keys:/tls:ro
      - node-2.state:/state

volumes:
  authority:
  coordinator.keys:
  node-1.keys:
  node-2.keys:
  node-1.state:
  node-2.state:
