import bz2
import gzip
import io
import lzma
import struct
import tarfile
import tracemalloc
import zipfile
import zlib
from contextlib import suppress

import hatanaka
import ncompress
import numpy as np
import py7zr
import pytest

from semidyn.archive.cache import safe_name
from semidyn.archive.packings import UnpackLimits
from semidyn.archive.unpack import LIMITS, read_unpacked, unpack
from semidyn.core.errors import FormatError, InputError
from tests.support.rinex_text import put, rinex
from tests.support.servers import SIGN_IN_PAGE

TEXT = rinex().encode()


def zipped(content, names=("a.20o",)):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content, names=("a.20o",)):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name in names:
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def seven_zipped(content):
    with py7zr.SevenZipFile(
        buffer := io.BytesIO(), "w", filters=[{"id": py7zr.FILTER_LZMA2, "preset": 0}]
    ) as archive:
        archive.writestr(content, "a.20o")
    return buffer.getvalue()


def stored_in_rar(content):
    """RAR 4 without compression, since no free program writes the format."""

    def block(kind, flags, body):
        rest = struct.pack("<BHH", kind, flags, 7 + len(body)) + body
        return struct.pack("<H", zlib.crc32(rest) & 0xFFFF) + rest

    size = len(content)
    entry = struct.pack(
        "<IIBIIBBHI", size, size, 2, zlib.crc32(content), 0x50210000, 20, 0x30, 5, 0x20
    )
    return (
        b"Rar!\x1a\x07\0"
        + block(0x73, 0, bytes(6))
        + block(0x74, 0x8000, entry + b"a.20o")
        + content
    )


PACKINGS = pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        ncompress.compress,
        bz2.compress,
        lzma.compress,
        zipped,
        tarred,
        seven_zipped,
        stored_in_rar,
    ],
)


@PACKINGS
def test_each_packing_is_known_by_its_content(tmp_path, pack):
    assert read_unpacked(put(tmp_path / "misnamed.txt", pack(TEXT))) == TEXT


def test_packings_nest_and_hatanaka_is_expanded():
    compact = hatanaka.rnx2crx(TEXT)
    (file,) = unpack(
        gzip.compress(tarred(ncompress.compress(compact), ["x/a.20d.Z", "x/._a"])), "day.tgz"
    )
    assert (file.name, file.packings) == ("a.20d", ("gzip", "tar", "compress", "Hatanaka"))
    assert file.content == hatanaka.crx2rnx(compact)


def test_gzip_files_joined_end_to_end_are_one(tmp_path):
    assert (
        read_unpacked(put(tmp_path / "a", gzip.compress(b"one") + gzip.compress(b"two")))
        == b"onetwo"
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (gzip.compress(b"\n"), "is empty"),
        (zipped(b"", []), "empty archive"),
        (SIGN_IN_PAGE, "HTML page"),
        (gzip.compress(b"\n <HTML lang=en>"), "HTML page"),
        (gzip.compress(TEXT)[:-20], "truncated"),
        (gzip.compress(TEXT)[:-8] + bytes(8), "damaged gzip"),
        (bz2.compress(TEXT)[:-20], "truncated"),
        (zipped(TEXT)[:-30], "truncated"),
        (zipped(TEXT, "ab"), r"holds 2 files \(a, b\)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_useless_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"abcd.gz: .*{cause}"):
        read_unpacked(put(tmp_path / "abcd.gz", content))


def test_a_missing_file_and_a_folder_are_named_as_such(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_unpacked(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_unpacked(tmp_path)


@PACKINGS
def test_too_large_a_content_is_refused(pack):
    with pytest.raises(FormatError, match="more than the limit of 1 MB"):
        unpack(pack(b"1" * (3 << 19)), "big", UnpackLimits(size_bytes=1 << 20))


def test_a_stream_that_swells_is_refused_without_being_held():
    swelling = gzip.compress(bytes(1 << 24)) * 20
    tracemalloc.start()
    with pytest.raises(FormatError, match="limit of 256 MB"):
        unpack(swelling, "big", UnpackLimits(size_bytes=256 << 20))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 40 << 20
    assert len(unpack(gzip.compress(b"1" * (1 << 24)), "within")[0].content) == 1 << 24


def test_the_size_limit_counts_hatanaka_and_all_members_together():
    limits = UnpackLimits(size_bytes=3 * len(TEXT))
    for content in (
        hatanaka.rnx2crx(rinex(range(0, 3000, 30)).encode()),
        zipped(gzip.compress(TEXT), "abcd"),
    ):
        with pytest.raises(FormatError, match="more than the limit"):
            unpack(content, "big", limits)


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_too_many_members_are_refused(pack):
    with pytest.raises(FormatError, match="limit of 3 files"):
        unpack(pack(b"x", "abcd"), "many", UnpackLimits(members=3))


def test_too_deep_a_nesting_is_refused():
    content = TEXT
    for _ in range(LIMITS.nesting + 1):
        content = gzip.compress(content)
    with pytest.raises(FormatError, match="levels deep"):
        unpack(content, "deep")


def test_the_limits_admit_a_real_day_at_one_hertz(shared_data):
    hour_at_30_s = read_unpacked(next(shared_data.glob("gnss/format-samples/rinex3-4/WTZZ*")))
    assert len(hour_at_30_s) * 24 * 30 < LIMITS.size_bytes


@pytest.mark.parametrize(
    "name", ["../../a", "/etc/a", "C:\\x\\..\\a", "..", "nul.txt", "a:b", "x" * 300]
)
def test_any_name_becomes_one_ordinary_file_name(tmp_path, name):
    safe = safe_name(name)
    assert (tmp_path / safe).resolve().parent == tmp_path.resolve()
    assert len(safe) <= 101
    assert not set(safe) & set("\\/:")
    assert not safe.startswith("nul")


@PACKINGS
def test_a_damaged_packing_gives_its_content_or_our_error(tmp_path, pack):
    random = np.random.default_rng(1)
    packed, refusals = pack(TEXT), 0
    for trial in range(30):
        place = int(random.integers(10, min(len(packed), 2000)))
        damaged = packed[:place] + (random.bytes(1) + packed[place + 1 :] if trial % 2 else b"")
        refusals += 1
        with suppress(InputError):
            content = read_unpacked(put(tmp_path / "damaged", damaged))
            refusals -= 1
            assert content == TEXT or pack in (ncompress.compress, tarred)  # they have no checksum
    assert refusals
