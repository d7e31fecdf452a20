# `docker compose up --build` plays the demo day into Grafana at http://127.0.0.1:3000. See docs/operations/monitoring.md.
x-flexreplay: &flexreplay
  build: { context: ., dockerfile: deploy/Dockerfile }
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:19092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:9092,HOST://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:9092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9092"]
      interval: 15s
      timeout: 15s
      retries: 8

  worker:
    <<: *flexreplay
    command: [serve, --broker, "kafka:9092", --host, 0.0.0.0, --port, "6066", --watch, "303", --watch, "309"]
    restart: unless-stopped
    stop_grace_period: 30s
    depends_on:
      kafka: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:6066/readyz', timeout=4)"]
      interval: 5s
      timeout: 5s
      retries: 12
      start_period: 60s

  # Keeps no state. Started again, it sends the day from its beginning, and the worker drops what it has seen.
  feeder:
    <<: *flexreplay
    command: [publish, demo-day.jsonl.zst, --broker, "kafka:9092", --speed, "60"]
    restart: on-failure
    depends_on:
      worker: { condition: service_healthy }
      prometheus: { condition: service_healthy }

  # Polls CAISO, so it starts only with `--profile shadow`. It clears its own market, without Kafka.
  shadow:
    <<: *flexreplay
    profiles: [shadow]
    command: [shadow, --model, caiso, --out, /home/flexreplay/shadow, --host, 0.0.0.0, --port, "6067"]
    restart: unless-stopped
    stop_grace_period: 60s
    volumes: ["shadow:/home/flexreplay"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:6067/healthz', timeout=4)"]
      interval: 30s
      timeout: 5s
      retries: 4

  # Serves `flexreplay backfill --out out/tsdb` to Grafana, whose container cannot reach the host's loopback.
  # Prometheus writes where it reads, and is not the folder's owner, so it works on a copy.
  backfill:
    image: prom/prometheus:v3.5.0
    profiles: [backfill]
    entrypoint: [sh, -c]
    command:
      - >-
        cp -R /blocks /tmp/tsdb &&
        exec prometheus --config.file=/dev/null --storage.tsdb.path=/tmp/tsdb --storage.tsdb.retention.time=100y
    tmpfs: [/tmp]
    volumes: ["./out/tsdb:/blocks:ro"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 5s
      timeout: 5s
      retries: 12

  prometheus:
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 5s
      timeout: 5s
      retries: 12

  grafana:
    image: grafana/grafana:12.2.2
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/prices.json
      # Escapes quotes and backslashes in a market's name before it enters a query.
      GF_FEATURE_TOGGLES_ENABLE: prometheusSpecialCharsInLabelValues
    depends_on:
      prometheus: { condition: service_healthy }
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 5s
      timeout: 5s
      retries: 12

volumes:
  kafka:
  shadow:
  prometheus:
  grafana:
