"""Writes the whole report."""

from collections.abc import Callable
from pathlib import Path

from semidyn.core.errors import describe_error
from semidyn.report.earthquakes import write_earthquakes
from semidyn.report.model import write_model
from semidyn.report.network import write_network
from semidyn.report.overview import write_overview
from semidyn.report.precision import write_precision
from semidyn.report.quality import write_quality
from semidyn.report.site import Site
from semidyn.report.stations import write_stations
from semidyn.report.subject import Subject
from semidyn.report.velocities import write_velocities

_PAGES: dict[str, Callable[[Site, Subject], None]] = {
    "quality.html": write_quality,
    "stations.html": write_stations,
    "velocities.html": write_velocities,
    "precision.html": write_precision,
    "model.html": write_model,
    "network.html": write_network,
    "earthquakes.html": write_earthquakes,
}


def write_report(subject: Subject) -> Path:
    """A page that cannot be drawn says so, rather than show old results, and fails the run."""
    workspace, run = subject.workspace, subject.run
    site = Site(workspace.report_dir, workspace.settings.name, workspace.settings.simulated)
    for page, write in _PAGES.items():
        try:
            write(site, subject)
        except Exception as error:
            run.fail("Report", f"{page} could not be drawn: {describe_error(error)}")
            site.page(page, "undrawn.html", reason=describe_error(error))
    run.conclude()
    write_overview(site, subject)
    site.close()
    return site.folder / "index.html"
