"""Fits every station's trajectory to the stored coordinates, unless nothing has changed."""

from contextlib import suppress

from semidyn import __version__
from semidyn.core.columns import SIGMAS, XYZ
from semidyn.core.errors import InputError
from semidyn.core.fingerprint import fingerprint
from semidyn.series import NetworkFit, fit_network
from semidyn.store.coordinates import CoordinateStore
from semidyn.store.inputs import stored_events, stored_overrides
from semidyn.store.results import FitStore
from tasks.run import Run, step

_COLUMNS = (*XYZ, *SIGMAS, "epoch", "frame", "source")


@step("fit trajectories")
def fit_trajectories(run: Run) -> NetworkFit | None:
    """None while the workspace holds no coordinates."""
    workspace, options = run.workspace, run.settings.trajectories
    coordinates, fits = CoordinateStore(workspace), FitStore(workspace)
    if not coordinates.months():
        run.summary.note("No coordinates are stored yet, so there are no velocities.")
        return None
    inputs = stored_events(workspace), run.register.equipment, stored_overrides(workspace)
    regions = _regions(run)
    key = fingerprint(__version__, coordinates.digest(), inputs, options.model_dump(), regions)
    fit = None
    if key == fits.fingerprint():
        with suppress(InputError):  # A damaged fit is simply made again.
            fit = fits.load()
    if fit is None:
        run.tell("Fitting trajectories")
        rows = coordinates.read(columns=_COLUMNS)
        fit = fit_network(rows, *inputs, options, run.crew.spread, regions)
        fits.save(fit, key)
    _report(run, fit)
    return fit


def _regions(run: Run) -> dict[str, str]:
    """A station's group, if it has only one."""
    groups: dict[str, list[str]] = {}
    for name, members in run.register.groups.items():
        for code in members:
            groups.setdefault(code, []).append(name)
    return {code: names[0] for code, names in groups.items() if len(names) == 1}


def _report(run: Run, fit: NetworkFit) -> None:
    failed = fit.skipped["failed"]
    for code, reason in fit.skipped.loc[failed, ["station", "reason"]].to_numpy():
        run.summary.fail(code, f"Its trajectory could not be fitted: {reason}")
    years = run.settings.trajectories.min_span_years
    if fit.velocities.empty:
        run.summary.note(
            f"Too little history for velocities: a station needs {years:g} year(s) of it."
        )
    else:
        without = f"; {(~failed).sum()} have too little history or are excluded" * bool(
            (~failed).any()
        )
        run.summary.note(f"Velocities for {len(fit.velocities)} stations{without}.")
