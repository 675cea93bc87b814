"""The Prefect flows: `flows.nightly.nightly`, `flows.backfill.backfill`, `flows.refit.refit`.

Each takes the workspace's folder and returns a `RunSummary`, or raises `RunFailedError`.
"""

import tasks  # noqa: F401  Turns Prefect's telemetry off before Prefect is first imported.
