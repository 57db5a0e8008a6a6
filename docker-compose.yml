x-tuplelink: &tuplelink
  build: .
  init: true
  restart: unless-stopped
  environment:
    TUPLELINK_DATABASE_URL: ${TUPLELINK_DATABASE_URL:-postgresql://tuplelink@postgres/tuplelink}
    # Apart from the address, so that it may hold any character. One in the address comes first.
    TUPLELINK_DATABASE_PASSWORD: ${TUPLELINK_DATABASE_PASSWORD:-${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}}
    TUPLELINK_BROKER_URL: ${TUPLELINK_BROKER_URL:-redis://redis:6379/0}
    TUPLELINK_API_KEY: ${TUPLELINK_API_KEY:?set TUPLELINK_API_KEY to 20 or more random characters}
    # A volume serves the workers of one machine. On several, give an s3:// address.
    TUPLELINK_SCRATCH_URL: ${TUPLELINK_SCRATCH_URL:-/scratch}
    # With no value here, each is passed on if the shell or .env sets it.
    TUPLELINK_PUBLIC_URL:
    TUPLELINK_ALLOW_OPEN:
    TUPLELINK_RETENTION_DAYS:
    TUPLELINK_MAX_UPLOAD_BYTES:
    TUPLELINK_MAX_QUEUED_JOBS:
    TUPLELINK_MAX_JOB_SECONDS:
    TUPLELINK_STALL_SECONDS:
    TUPLELINK_LEASE_SECONDS:
    TUPLELINK_FAN_OUT_RECORDS:
    TUPLELINK_CACHE_BYTES:
    TUPLELINK_THREADS:
    TUPLELINK_START_METHOD:
    TUPLELINK_MAX_ROWS:
    TUPLELINK_MAX_COLUMNS:
    TUPLELINK_MAX_CELL_CHARS:
    TUPLELINK_MAX_JSON_DEPTH:
    TUPLELINK_MAX_UNPACKED_BYTES:
    TUPLELINK_DATA_DIR:
  volumes: ["scratch:/scratch"]
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  migrate:
    <<: *tuplelink
    command: [tuplelink, migrate]
    restart: "no"
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *tuplelink
    command: [tuplelink, serve, --host, 0.0.0.0]
    ports: ["8000:8000"]

  worker:
    <<: *tuplelink
    command: [tuplelink, worker]
    stop_grace_period: 10m # time to finish the task in hand
    healthcheck:
      disable: true # it serves nothing; /metrics counts the workers that are alive

  postgres:
    image: postgres:16
    restart: unless-stopped
    command: [postgres, -c, shared_buffers=512MB, -c, max_wal_size=4GB]
    shm_size: 256mb
    environment:
      POSTGRES_USER: tuplelink
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, tuplelink]
      interval: 2s
      retries: 30

  redis:
    image: redis:7
    restart: unless-stopped
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30

volumes:
  postgres:
  redis:
  scratch:
