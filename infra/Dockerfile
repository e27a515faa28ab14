# One image for every role, because the scheduler, the workers and the runs must have the same versions.
# From the repository's root: docker build -f infra/Dockerfile -t skewline .
FROM python:3.11-slim

WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY compute compute
COPY pipeline pipeline
COPY flows flows
COPY skewline skewline
RUN pip install --no-cache-dir --constraint constraints.txt . \
    && useradd --create-home --uid 1000 skewline

USER 1000
WORKDIR /home/skewline
ENV DO_NOT_TRACK=1 PREFECT_SERVER_ANALYTICS_ENABLED=false
CMD ["skewline", "--help"]
