"""The default product sources, each moved to a loopback server that is laid out like it."""

import gzip
from datetime import UTC, date, datetime, timedelta

import ncompress
import pytest

from semidyn.archive import Fetcher, ObservationOptions, ProductOptions, read_unpacked
from semidyn.archive.options import PUBLIC_PRODUCT_SOURCES
from semidyn.archive.product_names import antex_generation
from tests.support.rinex_text import antex, put, record, sp3
from tests.support.servers import SIGN_IN_PAGE, ftp_server, web_server

DAY = date(2024, 1, 10)  # day 010, Wednesday of week 2296
BKG = "igs.bkg.bund.de/root_ftp/IGS"
WEEK = f"{BKG}/products/2296"
IGN = "igs.ign.fr/pub/igs/products"
TABLES = "files.igs.org/pub/station/general"
FINAL, RAPID = (f"IGS0OPS{tier}_20240100000_01D_15M_ORB.SP3.gz" for tier in ("FIN", "RAP"))
ERP = "version 2\n  MJD Xpole Ypole\n60319.50  120000  210000\n"
NAVIGATION = (
    record("     3.04           N: GNSS NAV DATA    M", "RINEX VERSION / TYPE")
    + record("", "END OF HEADER")
    + "G01 " * 50
)


def utc(*fields):
    return datetime(*fields, tzinfo=UTC)


class Archives:
    def __init__(self, folder, web, ftp):
        self.folder, self.web, self.ftp = folder, web, ftp
        self.sources = []
        for source in PUBLIC_PRODUCT_SOURCES:
            scheme, path = source.url.split("://")
            (folder / "served" / path.split("[")[0]).mkdir(parents=True, exist_ok=True)
            server = ftp if scheme == "ftp" else web
            self.sources.append(source.model_copy(update={"url": f"{server.url}/{path}"}))

    def publish(self, path, text):
        pack = {"gz": gzip.compress, "Z": ncompress.compress}.get(path.rsplit(".")[-1], bytes)
        put(self.folder / "served" / path, pack(text.encode()))

    def products(self, day=DAY, now=None, **options):
        settings = ProductOptions(**{"sources": self.sources, "backoff_s": 0} | options)
        with Fetcher(
            self.folder / "cache", ObservationOptions(), settings, base_dir=self.folder, now=now
        ) as fetcher:
            return fetcher.products(day)


@pytest.fixture
def archives(tmp_path):
    (tmp_path / "served").mkdir()
    with web_server(tmp_path / "served") as web, ftp_server(tmp_path / "served") as ftp:
        mirror = Archives(tmp_path, web, ftp)
        mirror.publish(f"{TABLES}/igs20.atx", antex("IGS20"))
        yield mirror


def names(products):
    return [path.name for path in products.orbits]


def test_auto_climbs_from_broadcast_to_final_and_each_step_is_a_change(archives):
    ultra = "IGS0OPSULT_2024{}_02D_15M_ORB.SP3.gz"
    steps = [
        (f"{BKG}/BRDC/2024/010/BRDC00IGS_R_20240100000_01D_MN.rnx.gz", NAVIGATION, "broadcast"),
        (f"{WEEK}/{ultra.format('0091200')}", sp3(utc(2024, 1, 9, 12), "IGS20"), "ultra"),
        (f"{WEEK}/{ultra.format('0100000')}", sp3(DAY, "IGS20"), "ultra"),
        (f"{WEEK}/{RAPID}", sp3(DAY, "IGS20"), "rapid"),
        (f"{WEEK}/{FINAL}", sp3(DAY, "IGS20"), "final"),
    ]
    seen = []
    for path, text, tier in steps:
        archives.publish(path, text)
        seen.append(products := archives.products())
        assert (products.tier, names(products)) == (tier, [path.rsplit("/")[-1]])
        assert read_unpacked(products.orbits[0]).decode() == text
    assert len({products.digest for products in seen}) == len(steps)
    assert "the last 12 h of the orbits are predicted" in seen[1].warnings
    assert archives.products().digest == seen[-1].digest
    assert archives.web.downloads.count("igs20.atx") == archives.web.downloads.count(FINAL) == 1
    assert archives.products(tier="rapid").tier == "rapid"


def test_a_final_day_comes_with_its_neighbours_and_sunday_s_rotation_file(archives):
    archives.publish(f"{WEEK}/{FINAL}", sp3(DAY, "IGS20"))
    archives.publish(f"{WEEK}/{FINAL.replace('010', '009')}", sp3(DAY - timedelta(1), "IGS20"))
    archives.publish(f"{WEEK}/{RAPID.replace('010', '011')}", sp3(DAY + timedelta(1), "IGb20"))
    archives.publish(f"{WEEK}/IGS0OPSFIN_20240070000_07D_01D_ERP.ERP.gz", ERP)
    products = archives.products()
    assert names(products) == [FINAL, FINAL.replace("010", "009"), RAPID.replace("010", "011")]
    assert (products.frame, products.antex.name, products.warnings) == ("IGS20", "igs20.atx", ())
    assert read_unpacked(products.erp).decode() == ERP


def test_short_names_on_a_mirror_get_the_antex_of_their_frame(archives):
    day = date(2017, 1, 28)  # the last of IGb08
    archives.publish(f"{IGN}/1933/IGS19336.SP3.Z", sp3(day, "IGb08"))
    archives.publish(f"{IGN}/1934/igs19340.sp3.Z", sp3(day + timedelta(1), "IGS14"))
    archives.publish(f"{IGN}/1933/igs19337.erp.Z", ERP)
    for week in (1900, 1930):
        archives.publish(f"{TABLES}/pcv_archive/igs08_{week}.atx.gz", antex("IGS08"))
    products = archives.products(day)
    assert names(products) == ["IGS19336.SP3.Z"]
    assert (products.erp.name, products.antex.name) == ("igs19337.erp.Z", "igs08_1930.atx.gz")


def test_a_short_ultra_rapid_name_gives_the_midpoint(archives):
    day = date(2016, 10, 8)  # Saturday of week 1917
    archives.publish(f"{BKG}/products/orbits/1918/igu19180_00.sp3.Z", sp3(day, "IGb08"))
    archives.publish(
        f"{BKG}/products/orbits/1917/igu19176_00.sp3.Z", sp3(day - timedelta(1), "IGb08")
    )
    archives.publish(f"{BKG}/products/orbits/1918/igu19180_00.erp.Z", ERP)
    archives.publish(f"{TABLES}/igs08.atx", antex("IGS08"))
    products = archives.products(day)
    assert (names(products), products.erp.name) == (["igu19180_00.sp3.Z"], "igu19180_00.erp.Z")


def test_multi_gnss_orbits_are_taken_where_they_are_asked_for(archives):
    name = "COD0MGXFIN_20240100000_01D_05M_ORB.SP3.gz"
    archives.publish(f"{WEEK}/{FINAL}", sp3(DAY, "IGS20"))
    assert names(archives.products(series=["COD0MGX", "IGS0OPS"])) == [FINAL]
    archives.publish(
        f"www.aiub.unibe.ch/download/CODE_MGEX/CODE/2024/{name}", sp3(DAY, "IGS20", "COD")
    )
    assert names(archives.products(series=["COD0MGX", "IGS0OPS"])) == [name]


def test_an_absent_week_is_not_yet_published_and_a_dead_server_is_a_failure(archives):
    archives.publish(f"{BKG}/products/2295/readme", "the week before")
    early = archives.products(now=utc(2024, 1, 12), tier="final")
    assert (early.status, early.orbits) == ("not_yet_published", ())
    assert "products/2296 does not exist" in early.reason
    assert archives.products(tier="final").status == "absent"
    archives.publish(f"{WEEK}/{FINAL}", sp3(DAY, "IGS20"))
    archives.web.faults[FINAL] = ["busy"] * 9
    assert archives.products(now=utc(2024, 1, 12), tier="final").status == "failed"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SIGN_IN_PAGE.decode(), "HTML page"),
        (sp3(DAY)[:-20], "truncated"),
        (sp3(date(2024, 2, 1)), "from 2024-02-01"),
    ],
    ids=["page", "cut", "wrong day"],
)
def test_a_bad_orbit_gives_way_to_a_mirror_or_the_next_tier(archives, content, cause):
    archives.publish(f"{WEEK}/{FINAL}", content)
    assert archives.products().status == "corrupt"
    archives.publish(f"{WEEK}/{RAPID}", sp3(DAY, "IGS20"))
    lower = archives.products()
    assert (lower.tier, cause in lower.warnings[0]) == ("rapid", True)
    archives.publish(f"{IGN}/2296/{FINAL}", sp3(DAY, "IGS20"))
    assert archives.products().tier == "final"


def test_stalls_and_drops_do_not_lower_the_tier(archives):
    archives.publish(f"{WEEK}/{FINAL}", sp3(DAY, "IGS20"))
    archives.publish(f"{WEEK}/{RAPID}", sp3(DAY, "IGS20"))
    archives.web.faults[FINAL] = ["stall", "drop"]
    first = archives.products(timeout_s=1, retries=5)
    archives.publish(f"{WEEK}/{FINAL}", sp3(DAY, "IGS20"))
    archives.web.faults[FINAL] = ["busy"] * 9
    again = archives.products()
    assert (first.tier, again.tier, again.digest) == ("final", "final", first.digest)


def test_local_files_and_own_names_need_no_server(archives):
    put(archives.folder / "orbits/my_2024010.sp3", sp3(DAY, "IGS20"))
    put(archives.folder / "own.atx", antex("IGS14"))
    put(archives.folder / "own.blq", "  ABCD\n" + " .00352" * 11 + "\n")
    source = {"url": "orbits", "names": "my_[YYYY][DDD].sp3", "holds": "rapid"}
    assert "no antenna calibrations (igs20.atx)" in archives.products(sources=[source]).reason
    products = archives.products(sources=[source], antex="own.atx", blq="own.blq")
    assert (products.tier, products.antex.name, products.blq.name) == (
        "rapid",
        "own.atx",
        "own.blq",
    )
    assert "the calibrations are IGS14, but the orbits go with igs20" in products.warnings
    assert archives.web.connections == 0


@pytest.mark.parametrize(
    ("frame", "year", "generation"),
    [
        ("IGc20", 2026, "igs20"),
        ("IGb14", 2010, "igs14"),
        ("IGS26", 2029, "igs26"),
        ("WGS84", 2015, "igs08"),
        ("", 2026, "igs20"),
    ],
)
def test_the_antex_follows_the_label_or_else_the_date(frame, year, generation):
    assert antex_generation(frame, date(year, 6, 1)) == generation


@pytest.mark.parametrize(
    ("folder", "day", "series", "tier", "count"),
    [
        ("iberia-2008-148/products", date(2008, 5, 27), "IGS0OPS", "final", 3),
        ("iberia-2008-148/products", date(2008, 5, 27), "COD0OPS", "final", 1),
        ("europe-2016-005/products", date(2016, 1, 5), "GFZ0MGX", "rapid", 2),
        ("biscay-2026-120/products", date(2026, 4, 30), "IGS0OPS", "final", 1),
        ("tohoku-2011-070/products", date(2011, 3, 11), "IGS0OPS", "broadcast", 1),
        ("format-samples/sp3", date(2026, 7, 1), "IGS0OPS", "ultra", 1),
        ("format-samples/sp3", date(2023, 2, 19), "COD0MGX", "final", 1),
    ],
)
def test_real_products_are_found_and_accepted(
    shared_data, tmp_path, folder, day, series, tier, count
):
    gnss = shared_data / "gnss"
    options = ProductOptions(
        sources=[{"url": gnss / folder}],
        series=series,
        antex=gnss / "common/antex/igs14_small.atx.gz",
        blq=gnss / "common/blq/FES2004.BLQ.gz",
    )
    with Fetcher(tmp_path, ObservationOptions(), options, now=utc(2026, 12, 1)) as fetcher:
        products = fetcher.products(day)
    assert (products.reason, products.tier, len(products.orbits)) == ("", tier, count)
    assert bool(products.erp) == folder.startswith("iberia")
