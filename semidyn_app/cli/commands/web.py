"""`semidyn web`: the converter."""

from pathlib import Path
from typing import Annotated

import typer

from semidyn_app.cli.terminal import open_workspace, say, warn

app = typer.Typer()


@app.command()
def web(
    context: typer.Context,
    model: Annotated[
        Path | None,
        typer.Option(help="Serve this model alone. [default: the workspace's versions]"),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65_535)] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    names: Annotated[
        list[str] | None,
        typer.Option("--name", help="A host name by which visitors reach it. Repeatable."),
    ] = None,
) -> None:
    """Serve the converter, its programming interface and its administration."""
    import socket

    import uvicorn

    from semidyn.core.errors import InputError
    from semidyn_app.web.app import LOOPBACK_NAMES, create_app

    is_local = host in (*LOOPBACK_NAMES, "::1")
    host_names = [*LOOPBACK_NAMES, *(names or ([] if is_local else ["*"]))]
    site = create_app(model or open_workspace(context), host_names)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = f"cannot listen on {host} port {port}: {error.strerror}"
        raise InputError(cause, "Choose another with --port or --host.") from error
    if not is_local:
        warn("other machines can reach this, unencrypted; put it behind an HTTPS proxy")
    say(f"Converter: http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/")
    uvicorn.Server(uvicorn.Config(site, log_level="warning")).run([listener])
