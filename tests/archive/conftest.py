import pytest

from semidyn.archive import (
    Fetcher,
    ObservationOptions,
    ProductOptions,
)
from tests.archive.served_day import DAY, NAME, PACKED, SECRET
from tests.support.rinex_text import put


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    for name in ("NETRC", "SSH_AUTH_SOCK"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TEST_SECRET", SECRET)


@pytest.fixture
def root(tmp_path):
    put(tmp_path / "served/obs/2020/005" / NAME, PACKED)
    return tmp_path / "served"


@pytest.fixture
def fetcher(tmp_path):
    def make(*sources, now=None, read_block=None, **options):
        sources = [{"url": source} if isinstance(source, str) else source for source in sources]
        observations = ObservationOptions(
            sources=sources, **{"backoff_s": 0, "timeout_s": 20} | options
        )
        no_products = ProductOptions(sources=())
        return Fetcher(
            tmp_path / "cache",
            observations,
            no_products,
            base_dir=tmp_path,
            now=now,
            read_block=read_block,
        )

    return make


@pytest.fixture
def fetch(fetcher):
    def one(*sources, station="ABCD", day=DAY, long_names=None, **options):
        with fetcher(*sources, **options) as opened:
            return opened.observations(day, [station], long_names)[station]

    return one
