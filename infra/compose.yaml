# The whole overnight stack on one machine. docs/operations.md says how to start it.
# Secrets have no defaults: they come from infra/.env. Published ports listen on localhost only.
name: skewline

x-skewline: &skewline
  build: { context: .., dockerfile: infra/Dockerfile }
  restart: unless-stopped
  init: true

x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?set it in infra/.env}
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set it in infra/.env}

x-s3-client: &s3-client
  <<: *s3-keys
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_DEFAULT_REGION: us-east-1
  AWS_EC2_METADATA_DISABLED: "true"

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in infra/.env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 30

  prefect:
    <<: *skewline
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_API_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?set it in infra/.env}@postgres:5432/prefect
      PREFECT_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_UI_STATIC_DIRECTORY: /home/skewline/ui
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 60

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    command: [mini, -dir=/data]
    environment:
      <<: *s3-keys
      S3_BUCKET: skewline
    volumes: ["s3:/data"]
    ports: ["127.0.0.1:8333:8333"]

  # A scheduler runs any code sent to it, so its port stays inside the stack's network.
  scheduler:
    <<: *skewline
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]

  worker:
    <<: *skewline
    # Without --memory-limit, Dask would divide the host's memory by its cores.
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 2GiB, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    environment: *s3-client
    depends_on: [scheduler]
    deploy: { replicas: 2 }

  serve:
    <<: *skewline
    command: [skewline, serve, --config, /config/skewline.toml]
    environment:
      <<: *s3-client
      PREFECT_API_URL: http://prefect:4200/api
      SKEWLINE_STORE: s3://skewline/store
      SKEWLINE_CLUSTER: tcp://scheduler:8786
      SKEWLINE_INPUTS: /inbox
      SKEWLINE_WEBHOOK: ${SKEWLINE_WEBHOOK:-}
    volumes: ["./skewline.toml:/config/skewline.toml:ro", "./inbox:/inbox:ro", "../examples:/examples:ro"]
    depends_on:
      prefect: { condition: service_healthy }
      s3: { condition: service_started }
      worker: { condition: service_started }

volumes:
  postgres:
  s3:
