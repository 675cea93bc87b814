"""Notices when the stations that tie the network to its frame or datum have moved themselves."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta

import numpy as np

from semidyn.core.columns import OFFSETS, SIGMAS
from semidyn.model.event_results import EventResult
from semidyn.quake.differences import WINDOW
from semidyn.quake.measurement import Measurement
from semidyn.store.coordinates import CoordinateStore, is_imported
from semidyn.store.inputs import stored_official, stored_reference
from tasks.earthquake_references import FrameAfterMoves, Move, MovedStations
from tasks.run import Run

_USUAL_SHIFT_MM, _LARGEST_SHIFT_MM = 3.0, 5000.0
_LARGEST_OVER_EXPECTED = 3.0
_MOVED_MM = np.array([6.0, 6.0, 20.0])
_MOVED_SIGMAS = 4.0
# Saving a new figure ties every recent day again, so it must differ by this much.
_NEWS_MM = np.array([2.0, 2.0, 6.0])


class HeldStations:
    def __init__(self, run: Run, places_deg: Mapping[str, tuple[float, float]]) -> None:
        self._run, self._places_deg = run, places_deg
        workspace, datum = run.workspace, run.settings.datum
        frames = {"reference": stored_reference(workspace), "official": stored_official(workspace)}
        self._frames = {file: FrameAfterMoves(frame) for file, frame in frames.items() if frame}
        self._listed = {"reference": datum.reference_stations, "official": datum.held_stations}

    def shift_sigma_mm(self, measurement: Measurement) -> float:
        """If a held station moved, all the offsets are wrong by that much."""
        codes = self._held("reference", list(measurement.offsets["station"]))
        places_deg = np.reshape(
            [self._places_deg[c] for c in codes if c in self._places_deg], (-1, 2)
        )
        expected_mm = measurement.episode.expected_mm(*places_deg.T).max(initial=0)
        sigmas_mm = (
            _USUAL_SHIFT_MM,
            measurement.shared_sigma_mm,
            _LARGEST_OVER_EXPECTED * expected_mm,
        )
        return min(float(np.linalg.norm(sigmas_mm)), _LARGEST_SHIFT_MM)

    def note_moves(self, results: Sequence[EventResult]) -> bool:
        """Record the held stations that moved. Returns whether days need tying again."""
        run, found = self._run, [move for result in results for move in self._moves(result)]
        with run.workspace.writing():
            stored = MovedStations(run.workspace)
            news = [m for m in found if not any(_is_known(m, old) for old in stored.moves)]
            if news:
                kept = [old for old in stored.moves if not any(_is_same(old, m) for m in news)]
                stored.save([*kept, *news])
        for move in news:
            east, north, up = move.enu_mm
            now = "not held" if move.action == "drop" else "held at its new position"
            run.summary.warn(
                move.station,
                f"This station of the {move.file} coordinates moved {east:.0f} mm east, "
                f"{north:.0f} mm north and {up:.0f} mm up on {move.time:%Y-%m-%d}. From then on it "
                f"is {now}, until the file under [datum] gives it a newer position.",
            )
        return bool(news)

    def _held(self, file: str, stations: Sequence[str]) -> list[str]:
        if file not in self._frames:
            return []
        listed = self._listed[file] or stations
        return [code for code in stations if code in listed and self._frames[file].holds(code)]

    def _moves(self, result: EventResult) -> Iterator[Move]:
        """Only a modelled event shows which stations moved, and which merely seem to have."""
        table, time = result.tables["stations"].set_index("station"), result.record.time
        for file, frame in self._frames.items() if result.model else ():
            held = table.loc[self._held(file, list(table.index))]
            limits_mm = np.maximum(_MOVED_SIGMAS * held[SIGMAS].to_numpy(), _MOVED_MM)
            moved = (held[OFFSETS].abs().to_numpy() > limits_mm).any(axis=1)
            action = "drop" if file == "reference" and not moved.all() else "shift"
            for code in held.index[moved]:
                listed_m = frame.outdated_xyz_m(code, time, time + timedelta(days=1))
                if listed_m is not None and self._was_solved_here(code, result):
                    enu_mm = held.loc[[code], OFFSETS].to_numpy()[0]
                    yield Move(code, time, file, action, enu_mm, listed_m)

    def _was_solved_here(self, code: str, result: EventResult) -> bool:
        """An event in imported history is likely older than the data behind the file."""
        time = result.record.time
        store = CoordinateStore(self._run.workspace)
        rows = store.read((time - WINDOW).date(), time.date(), [code], ["source"])
        return not is_imported(rows).all()


def _is_same(first: Move, second: Move) -> bool:
    is_then = abs(first.time - second.time) < timedelta(days=1)
    return is_then and (first.station, first.file) == (second.station, second.file)


def _is_known(move: Move, old: Move) -> bool:
    is_alike = move.action == "drop" or (np.abs(move.enu_mm - old.enu_mm) < _NEWS_MM).all()
    return _is_same(move, old) and move.action == old.action and bool(is_alike)
