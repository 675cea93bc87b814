# From the repository's root: docker build -f deployments/Dockerfile -t semidyn .
FROM python:3.11-slim

RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir -c /source/constraints.txt "/source[dask]" \
    && useradd --create-home --uid 1000 semidyn

ENV SEMIDYN_WORKSPACE=/workspace \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false
USER semidyn
WORKDIR /workspace
CMD ["semidyn", "serve"]
