"""`semidyn doctor`."""

from datetime import UTC, datetime

import typer

from semidyn_app.cli.terminal import open_workspace, say

app = typer.Typer()


@app.command()
def doctor(context: typer.Context) -> None:
    """Check the settings, register, calibrations and engine, and print versions."""
    from stations.doctor import examine, versions

    say(", ".join(f"{name} {version}" for name, version in versions().items()))
    workspace = open_workspace(context)
    say(f"{'ok':<8} {'settings':<9} {workspace.root / 'semidyn.toml'}")
    levels = []
    for topic, finding in examine(workspace, datetime.now(UTC)):
        say(f"{finding.level:<8} {topic:<9} {finding.message}")
        levels.append(finding.level)
    say(f"{levels.count('error')} error(s), {levels.count('warning')} warning(s).")
    if "error" in levels:
        raise typer.Exit(1)
