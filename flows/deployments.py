"""The flows of one workspace as Prefect deployments, with their schedules."""

import re
from typing import Any

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flows.backfill import backfill
from flows.earthquake import earthquake
from flows.nightly import nightly
from flows.refit import refit
from semidyn.core.fingerprint import fingerprint
from semidyn.store.workspace import Workspace


def workspace_deployments(workspace: Workspace) -> list[RunnerDeployment]:
    """Each runs once at a time, but none waits for another: an earthquake must not queue."""
    settings = workspace.settings
    clock_times = sorted({tuple(map(int, time.split(":"))) for time in settings.nightly.times})
    schedules = [
        Cron(f"{minute} {hour} * * *", timezone=settings.time_zone, slug=f"at-{hour:02}{minute:02}")
        for hour, minute in clock_times
    ]
    flows: list[Flow[..., Any]] = [nightly, backfill, refit, earthquake]
    return [
        RunnerDeployment.from_flow(
            flow,
            name=deployment_name(workspace),
            schedules=list(schedules) if flow is nightly else None,
            parameters={"workspace": str(workspace.root)},
            description=(flow.description or "").split("\n")[0],
            concurrency_limit=1,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow in flows
    ]


def deployment_name(workspace: Workspace) -> str:
    """The folder's name, as far as Prefect allows, and a mark that tells namesakes apart."""
    name = re.sub(r"[^\w-]+", "-", workspace.root.name).strip("-")
    return f"{name}-{fingerprint(str(workspace.root))[:4]}"
