"""`semidyn serve` and `semidyn watchdog`: running unattended."""

import os
from typing import Annotated

import typer

from semidyn_app.cli.terminal import open_workspace, progress, say, warn

app = typer.Typer()


@app.command()
def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=1, max=65_534, help="Of the dashboard.")] = 4200,
    report_port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="Of the report. [default: the next one]")
    ] = None,
) -> None:
    """Start the Prefect server, its dashboard and the schedules, until stopped.

    With PREFECT_API_URL set, that server is used instead of a new one.
    """
    import signal
    from contextlib import ExitStack
    from functools import partial

    from semidyn.core.errors import WorkError
    from semidyn_app import serving

    workspace, server = open_workspace(context), None
    is_own_server = not os.environ.get("PREFECT_API_URL")
    if is_own_server:
        os.environ["PREFECT_API_URL"] = serving.api_address(port)

    # Prefect reads its address when it is imported.
    import flows.deployments  # isort: skip
    import prefect

    from tasks.announce import REPORT_ADDRESS, notify

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as services:
        services.enter_context(serving.own_temporary_folder())
        shown = serving.report_server(workspace, port + 1 if report_port is None else report_port)
        os.environ[REPORT_ADDRESS] = services.enter_context(shown)
        if is_own_server:
            progress("Starting the Prefect server; the first time takes about half a minute.")
            log = workspace.root / "prefect-server.log"
            server = services.enter_context(serving.prefect_server(port, log))
            serving.stop_when_ended(server, partial(signal.raise_signal, signal.SIGINT))
        services.enter_context(serving.watching(workspace, partial(notify, workspace), warn))
        times, zone = workspace.settings.nightly.times, workspace.settings.time_zone
        say(f"Dashboard: {os.environ['PREFECT_API_URL'].removesuffix('/api')}")
        say(f"Report: {os.environ[REPORT_ADDRESS]}")
        say(f"The nightly run starts at {' and '.join(times)} ({zone}). Stop with Ctrl-C.")
        deployments = flows.deployments.workspace_deployments(workspace)
        prefect.serve(*deployments, print_starting_message=False)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if server and server.poll() is not None:
            raise WorkError("the Prefect server ended", "This file says why.", log)


@app.command()
def watchdog(context: typer.Context) -> None:
    """Notify, and exit with 1, if no nightly run has finished lately. Meant for cron."""
    from semidyn.store.notices import notice_of_silence

    workspace = open_workspace(context)
    notice = notice_of_silence(workspace)
    if notice is None:
        say("No nightly run is overdue.")
        return

    from tasks.announce import notify

    progress(f"Error: {notice.text}")
    for problem in notify(workspace, notice):
        warn(problem)
    raise typer.Exit(1)
