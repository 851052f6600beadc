# Written by `bmatch deploy compose --fleet`. Start it with `docker compose up --detach`.
# ./redeploy overwrites it, so put changes of your own in docker-compose.override.yml.
# The volume coordinator.state holds the ledger, and `docker compose down --volumes` would erase it.
# A variable with no value below takes it from your shell, or from a file .env beside this one.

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

services:
  # Copies each part's keys to a volume of its own, and exits. It is root only to hand them to their owner.
  keys:
    <<: *image
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none
    entrypoint: [sh, -ec, "rm -rf /keys/*/*; cp -RL /issued/. /keys; chown -R 10001:10001 /keys/*"]
    command: [keys]
    volumes:
      - ./keys/coordinator:/issued/coordinator.keys:ro
      - coordinator.keys:/keys/coordinator.keys
      - ./keys/node-1:/issued/node-1.keys:ro
      - node-1.keys:/keys/node-1.keys
      - ./keys/node-2:/issued/node-2.keys:ro
      - node-2.keys:/keys/node-2.keys

  coordinator:
    <<: *part
    command: ["fleet", "up", "--host=0.0.0.0", "--port=7400", "--nodes=0", "--operators=operator", "--http=0.0.0.0:8080", "--insecure-http"]
    environment:
      BMATCH_TLS: /tls
      BMATCH_STATE: /state
      BMATCH_TOKEN:
      BMATCH_LEASE:
      BMATCH_BID_WINDOW:
      BMATCH_REASSIGN_AFTER:
      BMATCH_HOLD:
      BMATCH_PROMOTE_AFTER:
      BMATCH_RETRY_AFTER:
      BMATCH_OLD_AFTER:
      BMATCH_KEEP_HISTORY:
      BMATCH_RESOLUTION:
      BMATCH_HTTP_NAMES:
    ports: ["127.0.0.1:7400:7400", "127.0.0.1:${BMATCH_HTTP_PORT:-8080}:8080"]
    healthcheck: {<<: *health, test: [CMD, python, -m, bmatch_proto.probe, coordinator, "127.0.0.1:8080"]}
    mem_reservation: 160m
    labels: {bmatch.config: "4c5dd271b529"}
    volumes: ["coordinator.keys:/tls:ro", "coordinator.state:/state"]

  node-1:
    <<: *part
    command: ["fleet", "node", "--name=node-1", "--coordinator=coordinator:7400", "--listen=0.0.0.0:7401", "--advertise=node-1", "--publish=7401"]
    environment:
      BMATCH_TLS: /tls
    ports: ["127.0.0.1:7401:7401"]
    healthcheck: {<<: *health, test: [CMD, python, -m, bmatch_proto.probe, node, "127.0.0.1:7401"]}
    mem_reservation: 288m
    labels: {bmatch.config: "44981f81fdf3"}
    volumes: ["node-1.keys:/tls:ro"]

  node-2:
    <<: *part
    command: ["fleet", "node", "--name=node-2", "--coordinator=coordinator:7400", "--listen=0.0.0.0:7402", "--advertise=node-2", "--publish=7402"]
    environment:
      BMATCH_TLS: /tls
    ports: ["127.0.0.1:7402:7402"]
    healthcheck: {<<: *health, test: [CMD, python, -m, bmatch_proto.probe, node, "127.0.0.1:7402"]}
    mem_reservation: 288m
    labels: {bmatch.config: "2f83eba8614f"}
    volumes: ["node-2.keys:/tls:ro"]

volumes:
  coordinator.state:
  coordinator.keys:
  node-1.keys:
  node-2.keys:
