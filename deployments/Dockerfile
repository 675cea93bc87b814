# From the repository's root: docker build -f deployments/Dockerfile -t semidyn .
FROM python:3.11-slim

RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir -c /source/constraints.txt "/source[dask]" \
    && useradd --create-home --uid 1000 semidyn

# Prefect unpacks its dashboard on starting, by default into site-packages, which is root's.
ENV SEMIDYN_WORKSPACE=/workspace \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/tmp/prefect-ui \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false
USER semidyn
WORKDIR /workspace
CMD ["semidyn", "serve"]
