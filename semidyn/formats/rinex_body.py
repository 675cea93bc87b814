"""Reads one header's worth of a RINEX observation file, following its event records."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from semidyn.core.arrays import IntArray, TimeArray
from semidyn.core.errors import FormatError
from semidyn.core.time import gps_minus_utc_s
from semidyn.formats import rinex_header as labels
from semidyn.formats.observation_edits import concatenate, with_equipment, with_sites
from semidyn.formats.observations import HeaderRecord, ObservationHeader, Observations
from semidyn.formats.rinex_epochs import NEW_SITE, START_MOVING, EpochLines, Lines, find_epochs
from semidyn.formats.rinex_fields import FIELD_WIDTH
from semidyn.formats.rinex_header import ANY_SYSTEM, TypeList, parse_type_lists, texts_of
from semidyn.formats.rinex_records import RecordReader, expected_lines, locate_records, whole_epochs

_GPS_MINUS_BEIDOU_S = 14
_FIX_TYPES = "Correct the header's list of observation types."


@dataclass(frozen=True)
class Selection:
    systems: Collection[str] | None = None
    codes: tuple[str, ...] | None = None
    """Beginnings of codes: `L` is every phase, `L2` every phase on band 2."""
    without_codes: tuple[str, ...] = ()
    verbatim: bool = False
    """For a copy: record which zeros were written out, and note what was not selected."""

    def wants_code(self, code: str) -> bool:
        is_named = self.codes is None or code.startswith(self.codes)
        return is_named and not code.startswith(self.without_codes)


class BodyReader:
    def __init__(
        self,
        lines: Lines,
        header: ObservationHeader,
        records: list[HeaderRecord],
        selection: Selection,
        ends_in_mid_line: bool,
    ) -> None:
        self._lines = lines
        self._header = header
        self._records = records
        self._selection = selection
        self._ends_in_mid_line = ends_in_mid_line
        self._epochs: EpochLines = find_epochs(lines, header.version)
        self._notes: list[str] = []
        self._is_truncated = False
        self._file_system = texts_of(records, labels.VERSION)[0][40].upper()
        self._reader = RecordReader(
            lines,
            header.version < 3,
            selection.wants_code,
            selection.verbatim,
            self._notes,
        )

    def read(self) -> Observations:
        runs = [self._read_run(chosen, types) for chosen, types in self._runs()]
        if stray := self._epochs.stray_lines:
            self._notes.append(f"left out {stray} line(s) that belong to no epoch")
        if not runs:
            nothing = np.array([], dtype="datetime64[ns]")
            return Observations(self._header, nothing, {}, notes=tuple(self._notes))
        observations = concatenate([run for run, _ in runs])
        observations = self._follow_events(observations, np.concatenate([h for _, h in runs]))
        return replace(
            observations,
            gps_times=self._on_gps_scale(observations.gps_times),
            notes=tuple(self._notes),
            is_truncated=self._is_truncated,
        )

    def _runs(self) -> list[tuple[IntArray, dict[str, TypeList]]]:
        """The epochs, split wherever an event brings new observation types."""
        layouts, firsts = [parse_type_lists(self._records)], [0]
        for event in self._epochs.events:
            if any("SCALE FACTOR" in r.label and r not in self._records for r in event.records):
                line = int(self._lines.numbers[event.line])
                raise FormatError(
                    "an event changes the scale factors", "Split it there.", line=line
                )
            changed = layouts[-1] | parse_type_lists(event.records)
            if changed != layouts[-1]:
                layouts.append(changed)
                firsts.append(int(np.searchsorted(self._epochs.lines, event.line)))
        runs = np.split(np.arange(len(self._epochs.lines)), firsts[1:])
        return [(run, types) for run, types in zip(runs, layouts, strict=True) if len(run)]

    def _read_run(
        self, chosen: IntArray, types: dict[str, TypeList]
    ) -> tuple[Observations, IntArray]:
        """The observations of a run, and the line of each of its epochs."""
        types = self._checked(types)
        chosen, counts = self._usable_epochs(chosen, types)
        heads = self._epochs.lines[chosen]
        default_system = self._file_system if self._file_system in "RE" else "G"
        records = locate_records(self._lines, heads, counts, types, default_system)
        systems = {}
        tally = {n: count for n, count in enumerate(np.bincount(records.systems).tolist()) if count}
        for letter, count in tally.items():
            system = chr(letter)
            listed = types.get(system, types.get(ANY_SYSTEM))
            if letter == 0:
                self._notes.append(f"left out {count} record(s) with an unreadable satellite name")
            elif self._selection.systems is not None and system not in self._selection.systems:
                self._notes += [f"dropped system {system}"] * self._selection.verbatim
            elif listed is None:
                self._notes.append(f"left out system {system}: the header lists no types for it")
            elif found := self._reader.read_system(records, system, listed, len(heads)):
                for row, code in enumerate(found.codes):
                    if (
                        factor := labels.scale_factor(self._header.other_records, system, code)
                    ) > 1:
                        found.values[row] /= factor
                systems[system] = found
        failures, clock_s = self._epochs.power_failures[chosen], self._epochs.clock_s[chosen]
        run = Observations(
            self._header,
            self._epochs.times[chosen],
            systems,
            power_failures=failures if failures.any() else None,
            receiver_clock_s=None if np.isnan(clock_s).all() else clock_s,
            recorded_systems="".join(chr(letter) for letter in tally if letter),
        )
        return run, heads

    def _checked(self, types: dict[str, TypeList]) -> dict[str, TypeList]:
        is_version_2 = self._header.version < 3
        types = {s: t for s, t in types.items() if t.codes and (s == ANY_SYSTEM) == is_version_2}
        if not types:
            raise FormatError("the header lists no observation types", _FIX_TYPES)
        for listed in types.values():
            if odd := [code for code in listed.codes if not _is_code(code, is_version_2)]:
                raise FormatError(f"{odd[0]!r} is not an observation type", _FIX_TYPES)
            if len(set(listed.codes)) < len(listed.codes):
                raise FormatError(f"a type is listed twice in {' '.join(listed.codes)}", _FIX_TYPES)
            if listed.declared_count != len(listed.codes):
                self._notes.append(
                    f"the header counts {listed.declared_count} observation types but lists "
                    f"{len(listed.codes)}; the list is used"
                )
        return types

    def _usable_epochs(
        self, chosen: IntArray, types: dict[str, TypeList]
    ) -> tuple[IntArray, IntArray]:
        """The whole epochs among those chosen, and the number of satellites in each."""
        epochs = self._epochs
        counts = epochs.counts[chosen]
        expected = expected_lines(counts, types)
        is_whole = whole_epochs(self._lines, epochs, chosen, expected)
        if np.count_nonzero(~is_whole) > len(chosen) / 2 + 1:
            if self._header.version < 3:
                cause = f"the records do not fit the {len(types[ANY_SYSTEM].codes)} types listed"
                raise FormatError(cause, _FIX_TYPES)
            # A filter has removed satellites and left the counts; each line names its own.
            self._notes.append("the epochs' satellite counts are wrong; the records are used")
            counts = expected = epochs.lines_after[chosen]
            is_whole = ~np.isnat(epochs.times[chosen])

        is_damaged = ~is_whole
        if epochs.lines[chosen[-1]] + epochs.lines_after[chosen[-1]] == len(self._lines) - 1:
            lacking = int(expected[-1] - epochs.lines_after[chosen[-1]])
            is_dated = not np.isnat(epochs.times[chosen[-1]])
            if is_dated and self._restore_blank_lines(lacking):
                is_whole[-1], is_damaged[-1] = True, False
            elif lacking > 0 or not is_dated or self._ends_in_mid_field():
                # With one line too many, the break came within the next epoch line.
                is_whole[-1], is_damaged[-1] = is_dated and lacking == -1, False
                self._is_truncated = True
                self._notes.append("the file stops in mid-epoch; the whole epochs are kept")
        if is_damaged.any():
            first = self._lines.numbers[epochs.lines[chosen[is_damaged][0]]]
            count = np.count_nonzero(is_damaged)
            self._notes.append(f"left out {count} damaged epoch(s), first at line {first}")
        return chosen[is_whole], counts[is_whole]

    def _restore_blank_lines(self, lacking: int) -> bool:
        """Editors trim the blank lines that end a RINEX 2 file, as they ended the epoch before."""
        head = int(self._epochs.lines[-1])
        if self._header.version >= 3 or self._ends_in_mid_line or not 0 < lacking <= head:
            return False
        if any(self._lines.text(line).strip() for line in range(head - lacking, head)):
            return False
        self._lines = self._lines.with_blank_lines(lacking)
        self._reader = replace(self._reader, lines=self._lines)
        return True

    def _ends_in_mid_field(self) -> bool:
        if not self._ends_in_mid_line:
            return False
        line = self._lines.text(len(self._lines) - 1)
        width = len(line) - (0 if self._header.version < 3 else 3)
        is_between_fields = width >= 14 and width % FIELD_WIDTH in (14, 15, 0)
        return not is_between_fields and not labels.is_known(labels.parse_record(line))

    def _follow_events(self, observations: Observations, heads: IntArray) -> Observations:
        equipment = [(0, self._header.equipment)]
        marker = self._header.marker_name
        sites: list[tuple[int, str | None]] = [(0, marker)]
        for event in self._epochs.events:
            epoch = int(np.searchsorted(heads, event.line))
            equipment.append((epoch, labels.updated_equipment(equipment[-1][1], event.records)))
            if event.flag == START_MOVING:
                sites.append((epoch, None))
            elif event.flag == NEW_SITE:
                marker = [marker, *texts_of(event.records, labels.MARKER_NAME)][-1].strip()
                sites.append((epoch, marker))
        return with_sites(with_equipment(observations, equipment), sites)

    def _on_gps_scale(self, times: TimeArray) -> TimeArray:
        named = "".join(texts_of(self._records, labels.FIRST_TIME)[-1:])[43:].strip().upper()
        scale = named or {"R": "GLO", "C": "BDT"}.get(self._file_system, "GPS")
        if scale in ("BDT", "BDS"):
            self._notes.append("time tags were moved from BeiDou time to GPS time")
            return times + np.timedelta64(_GPS_MINUS_BEIDOU_S, "s")
        if scale in ("GLO", "UTC"):
            self._notes.append("time tags were moved from UTC to GPS time")
            days, day_of_epoch = np.unique(times.astype("datetime64[D]"), return_inverse=True)
            leaps_s = np.array([gps_minus_utc_s(day) for day in days.tolist()], dtype=np.int64)
            return np.asarray(times + leaps_s[day_of_epoch].astype("timedelta64[s]"))
        return times


def _is_code(code: str, is_version_2: bool) -> bool:
    return code.isalnum() and code[0].isalpha() and 2 <= len(code) <= (2 if is_version_2 else 3)
