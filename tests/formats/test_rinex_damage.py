"""Seeded properties: what is written is read back, and damage never crashes or invents."""

import gzip
from contextlib import suppress
from dataclasses import replace

import hatanaka
import ncompress
import numpy as np
import pytest

from semidyn.core.equipment import Equipment
from semidyn.core.errors import InputError
from semidyn.formats.observations import (
    EquipmentChange,
    ObservationHeader,
    Observations,
    SystemObservations,
)
from semidyn.formats.rinex_observations import read_observations, write_observations
from semidyn.rinex import check_files, clean_files
from tests.support.rinex_text import epoch, event, header, put, record


def random_observations(random, version):
    epochs = int(random.integers(1, 300))
    steps = np.cumsum(random.integers(1, 10**9, epochs)) * np.timedelta64(100, "ns")
    systems = {}
    for letter in random.choice(list("GRECJ"), random.integers(1, 4), replace=False).tolist():
        if version >= 3 or not systems:
            names = [kind + band + "X" * (version >= 3) for kind in "CLDS" for band in "12578"]
            codes = tuple(random.choice(names, random.integers(1, 20), replace=False).tolist())
        numbers = np.sort(random.choice(99, random.integers(1, 20), replace=False)) + 1
        shape = (len(codes), epochs, len(numbers))
        values = (
            random.integers(1, 10 ** random.integers(1, 13, shape))
            * random.choice([-1, 1], shape)
            / 1000
        )
        values[:, 1:][random.random(shape)[:, 1:] < 0.3] = np.nan
        flags = (
            random.integers(0, 10, shape, dtype=np.uint8) * ~np.isnan(values) for _ in range(2)
        )
        systems[letter] = SystemObservations(
            codes, tuple(f"{letter}{n:02d}" for n in numbers), values, *flags
        )
    equipment = Equipment("RX 1", "1", "2.0", "ANT1", "DOME", "3", (0.001, -0.002, 1.2345), 12.5)
    later = replace(equipment, antenna_type="ANT2", antenna_azimuth_deg=0)
    return Observations(
        ObservationHeader(version, "TEST", equipment=equipment),
        np.datetime64("1999-12-31T23:50", "ns") + steps,
        systems,
        equipment_changes=(EquipmentChange(epochs // 2, later),) if epochs > 1 else (),
        receiver_clock_s=random.integers(-(10**6), 10**6, epochs) / 1e9,
    )


@pytest.mark.parametrize("seed", range(24))
def test_what_is_written_is_read_back(tmp_path, seed):
    written = random_observations(np.random.default_rng(seed), [2.11, 3.05, 4.01][seed % 3])
    path = tmp_path / ("file.gz" if seed % 2 else "file")
    write_observations(written, path, crlf=seed % 4 == 0)
    read = read_observations(path)
    assert read.notes == ()
    assert (read.header.equipment, read.equipment_changes) == (
        written.header.equipment,
        written.equipment_changes,
    )
    np.testing.assert_array_equal(read.gps_times, written.gps_times)
    np.testing.assert_array_equal(read.receiver_clock_s, written.receiver_clock_s)
    assert read.systems.keys() == written.systems.keys()
    for letter, system in written.systems.items():
        for name in ("codes", "satellites", "values", "loss_of_lock", "signal_strength"):
            np.testing.assert_array_equal(
                getattr(read.systems[letter], name), getattr(system, name)
            )


def sample(version):
    types = [kind + band + "X" * (version - 2) for band in "12" for kind in "CLDS"][:7]
    satellites = [f"G{n:02d}" for n in range(1, 15)]
    epochs = [epoch(t, version, satellites, 7) for t in range(0, 180, 30)]
    epochs.insert(3, event(4, record("spliced", "COMMENT"), version))
    return (header(version, types) + "".join(epochs)).encode()


def cells(observations):
    return {
        (system.codes[c], observations.gps_times[e], system.satellites[s]): system.values[c, e, s]
        for system in observations.systems.values()
        for c, e, s in zip(*np.nonzero(~np.isnan(system.values)), strict=True)
    }


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, ncompress.compress, hatanaka.rnx2crx])
def test_a_file_cut_anywhere_gives_only_true_values(tmp_path, version, pack):
    packed = pack(sample(version))
    truth = cells(read_observations(put(tmp_path / "whole", packed)))
    results = 0
    for length in np.random.default_rng(version).integers(0, len(packed), 40):
        with suppress(InputError):
            assert (
                cells(read_observations(put(tmp_path / "cut", packed[:length]))).items()
                <= truth.items()
            )
            results += 1
    assert results


def altered(content, random):
    for _ in range(random.integers(1, 4)):
        start = int(random.integers(0, random.choice([900, len(content)])))
        stop = start + int(random.choice([0, 1, 1, 2, 30, 400]))
        choices = [
            b"",
            random.bytes(1),
            b"9",
            b" ",
            b"\n",
            b"-",
            b"\0" * 30,
            content[start:stop] * 2,
        ]
        content = content[:start] + choices[random.integers(len(choices))] + content[stop:]
    return content


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("version", [2, 3])
def test_an_altered_file_gives_a_valid_file_or_a_reason(tmp_path, version):
    random = np.random.default_rng(version)
    packings = [sample(version)] * 8 + [
        gzip.compress(sample(version), mtime=0),
        hatanaka.rnx2crx(sample(version)),
    ]
    outcomes = set()
    for trial in range(100):
        path = put(tmp_path / "abcd0050.20o", altered(packings[trial % 10], random))
        (cleaned,) = clean_files([path], tmp_path / "out")
        (checked,) = check_files([path])
        outcomes.add(bool(cleaned.output))
        if cleaned.output:
            assert cells(read_observations(cleaned.output)) == cells(read_observations(path))
        else:
            assert path.name in cleaned.error
            assert checked.verdict in ("unreadable", "rejected")
    assert outcomes == {True, False}
