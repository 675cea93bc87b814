# The flows on a Prefect work pool, as an alternative to `semidyn serve`. See docs/operations.md.
# Install semidyn where the worker runs. Set the schedules' times and zone here: the ones in
# semidyn.toml are for `serve`.
name: semidyn

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $SEMIDYN_WORKSPACE }}"

definitions:
  common: &common
    name: semidyn
    concurrency_limit: 1
    parameters:
      workspace: "{{ $SEMIDYN_WORKSPACE }}"
    work_pool:
      name: semidyn
      job_variables:
        env:
          # The worker starts Prefect before semidyn can set these.
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"
          OPENBLAS_NUM_THREADS: "1"

deployments:
  - <<: *common
    entrypoint: flows.nightly:nightly
    schedules:
      - { cron: "0 3 * * *", timezone: UTC }
      - { cron: "30 12 * * *", timezone: UTC }
  - <<: *common
    entrypoint: flows.backfill:backfill
  - <<: *common
    entrypoint: flows.refit:refit
  - <<: *common
    entrypoint: flows.earthquake:earthquake
