"""The Prefect flows `nightly`, `backfill`, `refit` and `earthquake`, each in its own module.

Each takes the workspace's folder and returns a `RunSummary`, or raises `RunFailedError`.
"""

import tasks  # noqa: F401  Turns Prefect's telemetry off before Prefect is first imported.
