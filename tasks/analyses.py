"""Analyses the fitted network's frame and sensitivity, unless nothing has changed."""

from dataclasses import replace

from semidyn import __version__
from semidyn.core.fingerprint import file_digest, fingerprint
from semidyn.frame.live import NetworkAnalyses, analyse_network
from semidyn.frame.selection import Tectonics
from semidyn.series import NetworkFit
from semidyn.store.results import FitStore
from tasks.run import Run, step


@step("analyse network")
def update_analyses(run: Run, fit: NetworkFit) -> None:
    workspace, options = run.workspace, run.settings.analyses
    tectonics = Tectonics.from_options(options.located_in(workspace.root))
    files = (options.plates, options.plate_model, options.belts)
    key = fingerprint(
        __version__,
        FitStore(workspace).fingerprint(),
        options.model_dump(mode="json"),
        [file_digest(workspace.resolve(path)) for path in files if path],
    )
    analyses = NetworkAnalyses.load(workspace.results_dir)
    if analyses is None or analyses.fingerprint != key:
        analyses = replace(analyse_network(fit, options, tectonics), fingerprint=key)
        with workspace.writing():
            analyses.save(workspace.results_dir)
    for note in analyses.notes:
        run.summary.note(note)
