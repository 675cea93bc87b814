# semidyn with a Prefect server on PostgreSQL. Set WORKSPACE (a folder made by `semidyn init`,
# writable by user 1000) and POSTGRES_PASSWORD (letters and digits), then: docker compose up -d
name: semidyn

x-semidyn: &semidyn
  build: { context: .., dockerfile: deployments/Dockerfile }
  restart: unless-stopped
  init: true

services:
  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      # Over TCP: while the image makes a new database, a temporary server answers on the socket.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, prefect]
      interval: 5s
      retries: 20

  prefect:
    <<: *semidyn
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?}@database/prefect
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
    # The dashboard has no sign-in, so it is published on the host's loopback only.
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      database: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:4200/api/health').raise_for_status()"]
      interval: 10s
      retries: 30

  semidyn:
    <<: *semidyn
    environment:
      PREFECT_API_URL: http://prefect:4200/api
    env_file:
      - { path: secrets.env, required: false }
    volumes: ["${WORKSPACE:?}:/workspace"]
    # Time to cancel a run and pause the schedules; the default is 10 s.
    stop_grace_period: 90s
    depends_on:
      prefect: { condition: service_healthy }

  # Runs link to 127.0.0.1:4201, where `serve` shows the report only within its own container.
  report:
    <<: *semidyn
    command: [python, -m, http.server, "4201", --bind, 0.0.0.0, --directory, /workspace/report]
    ports: ["127.0.0.1:4201:4201"]
    volumes: ["${WORKSPACE:?}:/workspace:ro"]

volumes:
  database:
