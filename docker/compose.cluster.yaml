# Two nodes behind HAProxy, on three NATS servers. docs/docker.md has the commands.
name: livesampen-cluster

x-node: &node
  build: ..
  environment:
    LIVESAMPEN_SECRET: ${LIVESAMPEN_SECRET:?see docs/docker.md}
    LIVESAMPEN_STORE: nats://nats1:4222,nats://nats2:4222,nats://nats3:4222
    LIVESAMPEN_NATS_SENSORS_SIZE: 3GiB # with history, within max_file_store in nats.conf
    LIVESAMPEN_NATS_USER: livesampen
    LIVESAMPEN_NATS_PASSWORD: ${NATS_PASSWORD:?see docs/docker.md}
  depends_on: [nats1, nats2, nats3]
  networks: [front, store]
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-nats: &nats
  image: nats:2.15
  environment:
    # The quotes keep NATS from reading a password that starts with a digit as a number.
    NATS_PASSWORD: '"${NATS_PASSWORD:?see docs/docker.md}"'
  networks: [store]
  restart: unless-stopped

services:
  proxy:
    image: haproxy:3.2
    ports:
      - ${LISTEN:-127.0.0.1:8000}:8000
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    depends_on: [node1, node2]
    networks: [front]
    restart: unless-stopped
    stop_signal: SIGTERM # the image's own signal would wait for every WebSocket to end

  node1: *node
  node2: *node

  nats1:
    <<: *nats
    command: --config /etc/nats/nats.conf --name nats1
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats1:/data"]
  nats2:
    <<: *nats
    command: --config /etc/nats/nats.conf --name nats2
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats2:/data"]
  nats3:
    <<: *nats
    command: --config /etc/nats/nats.conf --name nats3
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats3:/data"]

networks:
  front:
  store:
    internal: true

volumes:
  nats1:
  nats2:
  nats3:
