# Written by `bmatch deploy compose`. Start it with `docker compose up`.
# Variables: POLICY (proposals or auction), BASE_IMAGE, BMATCH_IMAGE, BMATCH_HTTP_PORT, BMATCH_PACE.

x-image: &image
  image: "${BMATCH_IMAGE:-bmatch:local}"
  pull_policy: never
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
  BMATCH_POLICY: "${POLICY:-proposals}"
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
    pull_policy: build
    build:
      context: "."
      dockerfile: deploy/Dockerfile
      args: [BASE_IMAGE]
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none
    command: [certs, --roster, /config.json, --out, /keys, --ca, /authority, --owner, "10001:10001"]
    labels: {bmatch.config: "6fb768b01724"}
    volumes:
      - ./deploy/config/roster.json:/config.json:ro
      - authority:/authority
      - coordinator.keys:/keys/coordinator
      - robot-ada.keys:/keys/robot-ada
      - robot-bolt.keys:/keys/robot-bolt
      - robot-cog.keys:/keys/robot-cog
      - robot-dot.keys:/keys/robot-dot
      - robot-echo.keys:/keys/robot-echo
      - task-unload-truck.keys:/keys/task-unload-truck
      - task-load-van.keys:/keys/task-load-van
      - task-pick-aisle-1.keys:/keys/task-pick-aisle-1
      - task-pick-aisle-2.keys:/keys/task-pick-aisle-2
      - task-restock-freezer.keys:/keys/task-restock-freezer
      - task-count-stock.keys:/keys/task-count-stock
      - task-wrap-pallets.keys:/keys/task-wrap-pallets
      - task-sort-returns.keys:/keys/task-sort-returns
      - task-move-racks.keys:/keys/task-move-racks
      - task-sweep-dock.keys:/keys/task-sweep-dock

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
    labels: {bmatch.config: "6fb768b01724"}
    volumes:
      - ./deploy/config/roster.json:/config.json:ro
      - coordinator.keys:/tls:ro

  robot-ada:
    <<: *node
    labels: {bmatch.config: "eef042cce9ec"}
    volumes:
      - ./deploy/config/robot-ada.json:/config.json:ro
      - robot-ada.keys:/tls:ro
      - robot-ada.state:/state

  robot-bolt:
    <<: *node
    labels: {bmatch.config: "57cf4eeba3fe"}
    volumes:
      - ./deploy/config/robot-bolt.json:/config.json:ro
      - robot-bolt.keys:/tls:ro
      - robot-bolt.state:/state

  robot-cog:
    <<: *node
    labels: {bmatch.config: "c93e191fd419"}
    volumes:
      - ./deploy/config/robot-cog.json:/config.json:ro
      - robot-cog.keys:/tls:ro
      - robot-cog.state:/state

  robot-dot:
    <<: *node
    labels: {bmatch.config: "3e705a3c2e3f"}
    volumes:
      - ./deploy/config/robot-dot.json:/config.json:ro
      - robot-dot.keys:/tls:ro
      - robot-dot.state:/state

  robot-echo:
    <<: *node
    labels: {bmatch.config: "ec50c70d31f1"}
    volumes:
      - ./deploy/config/robot-echo.json:/config.json:ro
      - robot-echo.keys:/tls:ro
      - robot-echo.state:/state

  task-unload-truck:
    <<: *node
    labels: {bmatch.config: "bf9e09e88f95"}
    volumes:
      - ./deploy/config/task-unload-truck.json:/config.json:ro
      - task-unload-truck.keys:/tls:ro
      - task-unload-truck.state:/state

  task-load-van:
    <<: *node
    labels: {bmatch.config: "dee7149e1631"}
    volumes:
      - ./deploy/config/task-load-van.json:/config.json:ro
      - task-load-van.keys:/tls:ro
      - task-load-van.state:/state

  task-pick-aisle-1:
    <<: *node
    labels: {bmatch.config: "f378634c644f"}
    volumes:
      - ./deploy/config/task-pick-aisle-1.json:/config.json:ro
      - task-pick-aisle-1.keys:/tls:ro
      - task-pick-aisle-1.state:/state

  task-pick-aisle-2:
    <<: *node
    labels: {bmatch.config: "194e72b913b9"}
    volumes:
      - ./deploy/config/task-pick-aisle-2.json:/config.json:ro
      - task-pick-aisle-2.keys:/tls:ro
      - task-pick-aisle-2.state:/state

  task-restock-freezer:
    <<: *node
    labels: {bmatch.config: "8c79bdb6666a"}
    volumes:
      - ./deploy/config/task-restock-freezer.json:/config.json:ro
      - task-restock-freezer.keys:/tls:ro
      - task-restock-freezer.state:/state

  task-count-stock:
    <<: *node
    labels: {bmatch.config: "5398ecefabd6"}
    volumes:
      - ./deploy/config/task-count-stock.json:/config.json:ro
      - task-count-stock.keys:/tls:ro
      - task-count-stock.state:/state

  task-wrap-pallets:
    <<: *node
    labels: {bmatch.config: "dd4d6f0533af"}
    volumes:
      - ./deploy/config/task-wrap-pallets.json:/config.json:ro
      - task-wrap-pallets.keys:/tls:ro
      - task-wrap-pallets.state:/state

  task-sort-returns:
    <<: *node
    labels: {bmatch.config: "d732aab3f809"}
    volumes:
      - ./deploy/config/task-sort-returns.json:/config.json:ro
      - task-sort-returns.keys:/tls:ro
      - task-sort-returns.state:/state

  task-move-racks:
    <<: *node
    labels: {bmatch.config: "f3a6ab7cecf1"}
    volumes:
      - ./deploy/config/task-move-racks.json:/config.json:ro
      - task-move-racks.keys:/tls:ro
      - task-move-racks.state:/state

  task-sweep-dock:
    <<: *node
    labels: {bmatch.config: "7092aa3709d0"}
    volumes:
      - ./deploy/config/task-sweep-dock.json:/config.json:ro
      - task-sweep-dock.keys:/tls:ro
      - task-sweep-dock.state:/state

volumes:
  authority:
  coordinator.keys:
  robot-ada.keys:
  robot-bolt.keys:
  robot-cog.keys:
  robot-dot.keys:
  robot-echo.keys:
  task-unload-truck.keys:
  task-load-van.keys:
  task-pick-aisle-1.keys:
  task-pick-aisle-2.keys:
  task-restock-freezer.keys:
  task-count-stock.keys:
  task-wrap-pallets.keys:
  task-sort-returns.keys:
  task-move-racks.keys:
  task-sweep-dock.keys:
  robot-ada.state:
  robot-bolt.state:
  robot-cog.state:
  robot-dot.state:
  robot-echo.state:
  task-unload-truck.state:
  task-load-van.state:
  task-pick-aisle-1.state:
  task-pick-aisle-2.state:
  task-restock-freezer.state:
  task-count-stock.state:
  task-wrap-pallets.state:
  task-sort-returns.state:
  task-move-racks.state:
  task-sweep-dock.state:
