# The fleet demo, a container for each part: `docker compose -f deploy/fleet-demo.compose.yml up`.
# The dashboard is at http://127.0.0.1:8080/. Its token is BMATCH_TOKEN, or else the one in the coordinator's log.
# Variables: BASE_IMAGE, BMATCH_IMAGE, BMATCH_HTTP_PORT, BMATCH_TOKEN.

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

x-member: &member
  <<: *part
  environment:
    BMATCH_COORDINATOR: "coordinator:7400"
    BMATCH_LISTEN: "0.0.0.0:7401"
    BMATCH_TLS: /tls
  healthcheck:
    <<: *health
    test: [CMD, python, -m, bmatch_proto.probe, node, "127.0.0.1:7401"]

services:
  # Issues the keys that are missing, and exits. It is root only to hand each key to its owner.
  keys:
    <<: *image
    pull_policy: build
    build:
      context: ".."
      dockerfile: deploy/Dockerfile
      args: [BASE_IMAGE]
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none
    command: >-
      certs --out /keys --ca /authority --owner 10001:10001
      coordinator tasks arrivals robot-r1 robot-r2 robot-r3 robot-r4 robot-r5 robot-r6
    volumes:
      - authority:/authority
      - coordinator.keys:/keys/coordinator
      - tasks.keys:/keys/tasks
      - arrivals.keys:/keys/arrivals
      - robot-r1.keys:/keys/robot-r1
      - robot-r2.keys:/keys/robot-r2
      - robot-r3.keys:/keys/robot-r3
      - robot-r4.keys:/keys/robot-r4
      - robot-r5.keys:/keys/robot-r5
      - robot-r6.keys:/keys/robot-r6

  coordinator:
    <<: *part
    # Plain HTTP is published on the host's loopback only.
    command: fleet up --host 0.0.0.0 --port 7400 --state /state --nodes 0 --reassign-after 10 --insecure-http
    environment:
      BMATCH_HTTP: "0.0.0.0:8080"
      BMATCH_TLS: /tls
      BMATCH_TOKEN:
    ports: ["127.0.0.1:${BMATCH_HTTP_PORT:-8080}:8080"]
    healthcheck:
      <<: *health
      test: [CMD, python, -m, bmatch_proto.probe, coordinator, "127.0.0.1:8080"]
    volumes: ["coordinator.keys:/tls:ro", "coordinator.state:/state"]

  tasks:
    <<: *member
    command: fleet node --name tasks --advertise tasks:7401
    volumes: ["tasks.keys:/tls:ro"]

  # Only submits tasks: the robots have containers of their own.
  arrivals:
    <<: *part
    command: fleet demo --robots 0 --coordinator coordinator:7400 --tls /tls
    volumes: ["arrivals.keys:/tls:ro"]

  robot-r1:
    <<: *member
    command: fleet demo-robot r1
    volumes: ["robot-r1.keys:/tls:ro"]

  robot-r2:
    <<: *member
    command: fleet demo-robot r2
    volumes: ["robot-r2.keys:/tls:ro"]

  robot-r3:
    <<: *member
    command: fleet demo-robot r3
    volumes: ["robot-r3.keys:/tls:ro"]

  robot-r4:
    <<: *member
    command: fleet demo-robot r4
    volumes: ["robot-r4.keys:/tls:ro"]

  robot-r5:
    <<: *member
    command: fleet demo-robot r5
    volumes: ["robot-r5.keys:/tls:ro"]

  robot-r6:
    <<: *member
    command: fleet demo-robot r6
    volumes: ["robot-r6.keys:/tls:ro"]

volumes:
  authority:
  coordinator.state:
  coordinator.keys:
  tasks.keys:
  arrivals.keys:
  robot-r1.keys:
  robot-r2.keys:
  robot-r3.keys:
  robot-r4.keys:
  robot-r5.keys:
  robot-r6.keys:
