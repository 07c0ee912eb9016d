# Put POSTGRES_PASSWORD, and any other setting, in a file named .env. Then: docker compose up -d
# See docs/deployment.md.
x-arraycenter: &arraycenter
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file:
    - path: .env
      required: false
  environment:
    ARRAYCENTER_HOME: /data
    DATABASE_URL: postgresql://arraycenter:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}@postgres/arraycenter
    REDIS_URL: redis://redis:6379/0
    # Links lead to the port that is published below. A container's own address is no use outside.
    ARRAYCENTER_URL: ${ARRAYCENTER_URL:-http://127.0.0.1:8000}
  volumes:
    - data:/data
    # - /path/to/archive:/archive:ro
    # A watched folder, and the id of the group that may write to it:
    # - /srv/drop:/srv/drop
  # group_add: ["2000"]
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-health: &health
  interval: 30s
  timeout: 20s
  start_period: 60s

services:
  migrate:
    <<: *arraycenter
    command: ["arraycenter", "migrate"]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  web:
    <<: *arraycenter
    command: ["arraycenter", "serve", "--web-only", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      <<: *health
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]

  # Alarms and mail. Add more with: docker compose up -d --scale worker=3
  worker:
    <<: *arraycenter
    command: ["arraycenter", "worker", "--queue", "quick"]
    healthcheck:
      <<: *health
      test: ["CMD", "arraycenter", "doctor", "--alive", "quick"]

  # Scans, reports and analyses.
  long-worker:
    <<: *arraycenter
    command: ["arraycenter", "worker", "--queue", "long"]
    healthcheck:
      <<: *health
      test: ["CMD", "arraycenter", "doctor", "--alive", "long"]

  beat:
    <<: *arraycenter
    command: ["arraycenter", "beat"]
    healthcheck:
      <<: *health
      test: ["CMD", "arraycenter", "doctor", "--alive", "beat"]

  follower:
    <<: *arraycenter
    command: ["arraycenter", "follow"]
    healthcheck:
      <<: *health
      test: ["CMD", "arraycenter", "doctor", "--alive", "follower"]

  postgres:
    image: postgres:17
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: arraycenter
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "arraycenter"]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:7
    restart: unless-stopped
    # The database holds all work that is pending, so Redis keeps nothing on disk.
    command: ["redis-server", "--save", ""]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s

volumes:
  data:
  postgres:
