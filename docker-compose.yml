# sisfollow for a company. Fill in .env first (see .env.example), then: docker compose up --build --detach
name: sisfollow

x-sisfollow: &sisfollow
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file: .env
  environment:
    SISFOLLOW_SECRET_KEY: ${SISFOLLOW_SECRET_KEY:?see .env.example}
    SISFOLLOW_URL: ${SISFOLLOW_URL:?see .env.example}
    SISFOLLOW_TIME_ZONE: ${SISFOLLOW_TIME_ZONE:?see .env.example}
    SISFOLLOW_LOG_LEVEL: ${SISFOLLOW_LOG_LEVEL:-INFO}
    DATABASE_URL: postgres://sisfollow@postgres:5432/sisfollow
    SISFOLLOW_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?see .env.example}
    REDIS_URL: redis://redis:6379/0
    SISFOLLOW_REDIS_PASSWORD: ${REDIS_PASSWORD:?see .env.example}
  volumes: ["data:/data"]
  logging: &logging
    driver: local
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

x-check: &check
  interval: 60s
  timeout: 30s
  start_period: 120s

services:
  web:
    <<: *sisfollow
    command: gunicorn sisfollow.wsgi --preload --bind 0.0.0.0:8000 --workers 2 --threads 8 --no-control-socket
    # For a proxy on this machine, which ends TLS.
    ports: ["127.0.0.1:${SISFOLLOW_PORT:-8000}:8000"]
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 15s

  # Each kind of work has its own workers, so that a long simulation or import never holds up an assessment.
  worker:
    <<: *sisfollow
    command: celery -A sisfollow worker --queues assessments --concurrency 2 --hostname assessments@%h
    healthcheck:
      <<: *check
      test: [CMD-SHELL, "celery -A sisfollow inspect ping --timeout 10 --destination assessments@$$(hostname)"]

  worker-files:
    <<: *sisfollow
    command: celery -A sisfollow worker --queues files --concurrency 2 --hostname files@%h
    healthcheck:
      <<: *check
      test: [CMD-SHELL, "celery -A sisfollow inspect ping --timeout 10 --destination files@$$(hostname)"]

  # More of these share a simulation or a sweep: docker compose up --detach --scale worker-studies=3
  worker-studies:
    <<: *sisfollow
    command: celery -A sisfollow worker --queues studies,trends --concurrency 2 --hostname studies@%h
    cpu_shares: 256 # gives way to pages and assessments
    healthcheck:
      <<: *check
      test: [CMD-SHELL, "celery -A sisfollow inspect ping --timeout 10 --destination studies@$$(hostname)"]

  worker-chores:
    <<: *sisfollow
    command: celery -A sisfollow worker --queues chores --concurrency 2 --hostname chores@%h
    healthcheck:
      <<: *check
      test: [CMD-SHELL, "celery -A sisfollow inspect ping --timeout 10 --destination chores@$$(hostname)"]

  beat:
    <<: *sisfollow
    command: celery -A sisfollow beat
    healthcheck:
      <<: *check
      test: [CMD-SHELL, "find $$SISFOLLOW_HOME/beat.alive -mmin -2 | grep -q ."]

  postgres:
    image: postgres:15
    user: postgres
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: sisfollow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see .env.example}
    volumes: ["postgres:/var/lib/postgresql/data"]
    logging: *logging
    healthcheck:
      <<: *check
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, sisfollow]
      interval: 5s

  # It holds nothing that must be kept: the jobs are in PostgreSQL.
  redis:
    image: redis:7.0
    user: redis
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?see .env.example}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?see .env.example}
    logging: *logging
    healthcheck:
      <<: *check
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s

volumes:
  data:
  postgres:
