# Put POSTGRES_PASSWORD in a file named .env, then: docker compose up
# See docs/deployment.md.
x-arraycenter: &arraycenter
  build: .
  restart: unless-stopped
  environment:
    DATABASE_URL: postgresql://arraycenter:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}@postgres/arraycenter
    REDIS_URL: redis://redis:6379/0
    EMAIL_URL: ${EMAIL_URL:-}
    ARRAYCENTER_URL: ${ARRAYCENTER_URL:-}
    ARRAYCENTER_NAME: ${ARRAYCENTER_NAME:-}
    ARRAYCENTER_MAIL_FROM: ${ARRAYCENTER_MAIL_FROM:-}
    ARRAYCENTER_WEBHOOK_ALLOW: ${ARRAYCENTER_WEBHOOK_ALLOW:-}
  volumes:
    - data:/data
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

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
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 15s

  worker:
    <<: *arraycenter
    command: ["arraycenter", "worker", "--queue", "quick"]

  long-worker:
    <<: *arraycenter
    command: ["arraycenter", "worker", "--queue", "long"]

  beat:
    <<: *arraycenter
    command: ["arraycenter", "beat"]

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: arraycenter
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "arraycenter"]
      interval: 5s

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
