# The API, two workers and PostgreSQL. docs/operations.md has the settings.
#
#   docker compose run --rm api keys create OWNER
#   docker compose up --detach

x-cession: &cession
  build: .
  depends_on:
    postgres:
      condition: service_healthy
  restart: unless-stopped
  # Longer than the deadline of a request, so that those in hand are answered.
  stop_grace_period: 45s
  healthcheck:
    # The image has no curl.
    test:
      - CMD
      - bash
      - -c
      - exec 3<>/dev/tcp/127.0.0.1/8080 && printf 'GET /ready HTTP/1.0\r\n\r\n' >&3 && grep -q '200 OK' <&3
    interval: 10s
    timeout: 5s

x-database: &database
  CESSION_DATABASE_URL: postgres://cession:${POSTGRES_PASSWORD:-cession}@postgres/cession

services:
  api:
    <<: *cession
    environment:
      <<: *database
      CESSION_JOBS: "0"
      # These are passed on if they are set.
      CESSION_ORIGINS:
      CESSION_RATE_LIMIT:
    ports:
      - "${CESSION_PUBLISH:-127.0.0.1:8080}:8080"

  worker:
    <<: *cession
    command: worker
    environment:
      <<: *database
      # For the health check, and for a Prometheus on this network. It is not published.
      CESSION_METRICS_BIND: 0.0.0.0:8080
    deploy:
      replicas: 2

  # It publishes no port, so only the services above can reach it.
  postgres:
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: cession
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-cession}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, as the server that sets up a new volume listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, cession]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  postgres:
