"""300 real Taiwanese series, imported and refitted: velocities, a model, and the report."""

import json

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.browser import downloaded, watched_page


@pytest.fixture(scope="module")
def workspace(cli, prefect_api, shared_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("taiwan")
    series = sorted((shared_data / "series/taiwan-daily").glob("*.COR.gz"))
    assert cli("init", folder).exit_code == 0
    imported = cli("-w", folder, "import", "series", *series, "--frame", "ITRF2008")
    assert "of 300 stations, 300 of them new" in imported.stdout, imported.stderr
    refitted = cli("-w", folder, "refit")
    assert refitted.exit_code == 0, refitted.stderr
    return folder


@pytest.fixture(scope="module")
def published(shared_data):
    """Tsai et al. (2015), for 2007 to 2013."""
    table = pd.read_csv(next(shared_data.glob("series/answers/tsai2015_*.csv")))
    return table.rename(columns={"site": "station", "ve": "ve_mm_yr", "vn": "vn_mm_yr"})


def test_exported_velocities_are_near_the_published_ones(cli, workspace, published, tmp_path):
    cli("-w", workspace, "export", "velocities", "--out", tmp_path / "v.csv")
    ours = pd.read_csv(tmp_path / "v.csv", dtype={"station": str})
    both = ours.merge(published, on="station", suffixes=("", "_published"))
    misfit_mm_yr = np.hypot(*(both[f"v{a}_mm_yr"] - both[f"v{a}_mm_yr_published"] for a in "en"))
    assert len(ours) > 270
    assert len(both) > 150
    assert misfit_mm_yr.median() < 1.5


def test_transform_moves_a_point_as_the_station_there_moves(cli, workspace, published, tmp_path):
    station = published.set_index("station").loc["HUWE"]
    (tmp_path / "in.csv").write_text(f"id,lon,lat\nP,{station['lon']},{station['lat']}\n")
    epochs = ["--from-epoch", "2011.0", "--to-epoch", "2013.0"]
    result = cli(
        "-w", workspace, "transform", tmp_path / "in.csv", *epochs, "--out", tmp_path / "out.csv"
    )
    moved = pd.read_csv(tmp_path / "out.csv").iloc[0]
    assert "v1" in result.stderr
    expected_mm = [2 * station["ve_mm_yr"], 2 * station["vn_mm_yr"]]
    assert [moved["de_mm"], moved["dn_mm"]] == pytest.approx(expected_mm, abs=4)
    master = json.loads((workspace / "models/v1/model.json").read_text())
    assert master["file_type"] == "deformation_model_master_file"


def test_the_report_leads_from_its_front_page_to_a_station(workspace, browser):
    with watched_page(browser) as page:
        page.goto((workspace / "report/index.html").as_uri())
        expect(page.get_by_role("heading", level=1)).to_contain_text("The refit")
        page.locator(".matrix").get_by_role("link", name="TUNH").click()
        expect(page.get_by_role("heading", level=1)).to_contain_text("TUNH")
        expect(page.get_by_role("cell", name="unlisted 2003-12-10")).to_be_visible()  # Chengkung.

        def days_drawn():
            return page.locator("path.days").nth(1).get_attribute("d").count("M")

        assert days_drawn() > 3000
        page.get_by_role("button", name="Last 90 days").click()
        assert 45 < days_drawn() <= 90
        assert downloaded(page, page.get_by_role("button", name="Save PNG")).startswith(b"\x89PNG")


def test_the_map_zooms_and_every_page_and_figure_loads(workspace, browser):
    with watched_page(browser) as page:
        page.goto((workspace / "report/velocities.html").as_uri())
        arrows, scale = (
            page.locator("#map a .arrow").count(),
            page.locator(".distance").text_content(),
        )
        assert arrows > 250
        for _ in range(3):
            page.get_by_role("button", name="Zoom in").click()
        assert page.locator("#map a .arrow").count() < arrows / 2
        assert page.locator(".distance").text_content() != scale
        assert b"<ellipse" in downloaded(page, page.get_by_role("button", name="Save SVG"))

        for address in page.eval_on_selector_all("nav a", "links => links.map(a => a.href)"):
            page.goto(address)
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            for target in page.eval_on_selector_all(
                "a[download]", "l => l.map(a => a.getAttribute('href'))"
            ):
                assert (workspace / "report" / target).is_file()


def test_an_unchanged_refit_redraws_no_station_and_adds_no_version(cli, workspace):
    def written():
        paths = [*workspace.glob("report/stations/*"), *workspace.glob("report/figures/*")]
        return {path: path.stat().st_mtime_ns for path in paths}

    before = written()
    result = cli("-w", workspace, "refit")
    assert "Newest model: v1" in result.stdout
    assert "Fitting" not in result.stderr
    assert len(before) > 300
    assert written() == before
