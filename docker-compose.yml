# `docker compose up` builds the image, generates the secrets and a certificate, and starts the four
# roles. The app is then at https://localhost:8443. See docs/operations.md.

x-confined: &confined
  user: "999:999"
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 30s
  logging:
    options: {max-size: 20m, max-file: "5"}

x-respinos: &respinos
  <<: *confined
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  environment: &environment
    RESPINOS_SECRETS_DIR: /respinos/secrets
    RESPINOS_PUBLIC_URL: https://${RESPINOS_HOST:-localhost}:${RESPINOS_HTTPS_PORT:-8443}
    RESPINOS_PUBLIC_MQTT_URL: mqtts://${RESPINOS_HOST:-localhost}:${RESPINOS_MQTTS_PORT:-8883}
    RESPINOS_ADMIN_EMAIL: ${RESPINOS_ADMIN_EMAIL:-admin@example.org}
    RESPINOS_ADMIN_PASSWORD: ${RESPINOS_ADMIN_PASSWORD:-}
    RESPINOS_CORS_ORIGINS: ${RESPINOS_CORS_ORIGINS:-}
    RESPINOS_RETENTION_DAYS: ${RESPINOS_RETENTION_DAYS:-}
    RESPINOS_LOG_LEVEL: ${RESPINOS_LOG_LEVEL:-INFO}
    RESPINOS_METRICS_HOST: 0.0.0.0

x-often: &often
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

services:
  init:
    <<: *respinos
    command: [respinos, init, /respinos, --host, "${RESPINOS_HOST:-localhost}"]
    restart: "no"
    volumes:
      - secrets:/respinos/secrets
      - database-password:/respinos/database
      - tls:/respinos/tls

  database:
    <<: *confined
    image: mongo:8.0
    # The slow-query log quotes the query, which may hold health data.
    command: [mongod, --quiet, --slowOpSampleRate, "0"]
    environment:
      MONGO_INITDB_ROOT_USERNAME: respinos
      MONGO_INITDB_ROOT_PASSWORD_FILE: /respinos/database/mongo_password
    volumes:
      - database:/data/db
      - database-password:/respinos/database:ro
    depends_on:
      init: {condition: service_completed_successfully}
    healthcheck:
      <<: *often
      # By name: the server that creates the first user listens on loopback only.
      test: [CMD, mongosh, --quiet, --host, database, --eval, "db.adminCommand('ping')"]

  broker:
    <<: *respinos
    command: >-
      respinos broker --data-dir /respinos/broker --host 0.0.0.0
      --mqtt-port 1883 --mqtt-tls-port 8883 --mqtt-ws-port 8884
      --tls-cert /respinos/tls/server.crt --tls-key /respinos/tls/server.key
    ports:
      - "${RESPINOS_MQTTS_PORT:-8883}:8883"
      - "${RESPINOS_WSS_PORT:-8884}:8884"
    volumes:
      - broker:/respinos/broker
      - secrets:/respinos/secrets:ro
      - tls:/respinos/tls:ro
    ulimits:
      nofile: 65536
    depends_on:
      database: {condition: service_healthy}
    healthcheck:
      <<: *often
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/1883"]

  api:
    <<: *respinos
    command: >-
      respinos api --host 0.0.0.0 --port 8443 --metrics-port 9465
      --tls-cert /respinos/tls/server.crt --tls-key /respinos/tls/server.key
    ports:
      - "${RESPINOS_HTTPS_PORT:-8443}:8443"
    volumes:
      - secrets:/respinos/secrets:ro
      - tls:/respinos/tls:ro
    depends_on: &servers
      database: {condition: service_healthy}
      broker: {condition: service_healthy}
    healthcheck:
      <<: *often
      # Unverified, because an operator's certificate need not name loopback.
      test: [CMD, curl, --fail, --silent, --insecure, "https://127.0.0.1:8443/health"]

  ingest:
    <<: *respinos
    command: [respinos, ingest]
    environment:
      <<: *environment
      RESPINOS_METRICS_PORT: "9464"
    volumes:
      - secrets:/respinos/secrets:ro
    depends_on: *servers
    healthcheck:
      <<: *often
      test: [CMD, curl, --fail, --silent, --output, /dev/null, "http://127.0.0.1:9464/metrics"]

volumes:
  database:
  database-password:
  broker:
  secrets:
  tls:
