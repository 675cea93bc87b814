"""The converter as `semidyn web` serves it, in Chromium and under load."""

import io
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.browser import downloaded, watched_page
from tests.support.converter import EAST_MM_YR, PASSWORD, converter, legacy_grid, sign_in

MARKUP = "<img/src=x/onerror=alert(1)>"
FORMULA = "=1+cmd|calc"
NUMBERS = ["lon", "lat", "h", "de_mm", "dn_mm", "du_mm", "se_mm", "sn_mm", "su_mm"]


@pytest.fixture(scope="module")
def served(models_workspace, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    workspace = shutil.copytree(models_workspace, folder / "workspace")
    with converter(folder / "web.log", "-w", workspace, "web") as address:
        yield address, workspace
    assert "Traceback" not in (folder / "web.log").read_text()


def test_the_page_the_api_and_the_command_line_agree(served, browser, cli, tmp_path):
    address, workspace = served
    with watched_page(browser) as page:
        page.goto(address)
        page.get_by_label("Points, one a line").fill(
            f"{MARKUP} 120.69392 24.20326 35\n{FORMULA} 121.5 23 10\nP3 120.7"
        )
        page.get_by_label("To date").fill("2020.0")
        page.get_by_label("From date").fill("2010-01-01")
        page.keyboard.press("Enter")
        expect(page.get_by_role("status")).to_contain_text("2 of 3 points converted with model v")
        shown = [row.locator("td").all_inner_texts() for row in page.locator("tr.point").all()]
        expect(page.locator("tr.note")).to_contain_text("line 3")
        assert page.locator("#map .shift").count() == 3  # Two points and the scale.
        content = downloaded(page, page.get_by_role("button", name="Download CSV"))

    from_page = pd.read_csv(io.BytesIO(content))
    assert [row[0] for row in shown] == [MARKUP, FORMULA, "P3"]
    assert from_page["id"].tolist() == [MARKUP, f"'{FORMULA}", "P3"]
    assert shown[0][1] == f"{from_page['lon'][0]:.9f}"
    points = pd.DataFrame({"lon": [120.69392, 121.5], "lat": [24.20326, 23], "h": [35, 10]})
    request = {"from_epoch": 2010, "to_epoch": 2020, "points": points.to_dict("records")}
    from_api = pd.DataFrame(httpx.post(f"{address}/api/transform", json=request).json()["points"])
    points.to_csv(tmp_path / "in.csv", index=False)
    epochs = ["--from-epoch", "2010", "--to-epoch", "2020"]
    cli("-w", workspace, "transform", tmp_path / "in.csv", *epochs, "--out", tmp_path / "out.csv")
    for other in (from_api, pd.read_csv(tmp_path / "out.csv")):
        pd.testing.assert_frame_equal(
            from_page[NUMBERS][:2], other[NUMBERS].astype(float), rtol=0, atol=1e-12
        )


def test_a_big5_file_converts_in_chinese_on_a_phone(served, browser, tmp_path):
    file = tmp_path / "控制點.csv"
    file.write_bytes(
        "點名,經度,緯度\r\n臺中一號,120.69392,24.20326\r\n外海,130,24\r\n".encode("big5")
    )
    with watched_page(browser, locale="zh-TW", viewport={"width": 360, "height": 740}) as page:
        page.goto(served[0])
        page.get_by_label("或上傳檔案").set_input_files(file)
        page.get_by_label("原始時刻").fill("2010.0")
        page.get_by_role("button", name="轉換", exact=True).click()
        expect(page.locator("tbody tr").first).to_contain_text("臺中一號")
        expect(page.locator("tbody tr").last).to_contain_text("位於模式範圍之外")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        content = downloaded(page, page.get_by_role("button", name="下載 CSV"))
    assert "臺中一號" in content.decode("utf-8-sig")


def test_an_administrator_publishes_a_grid_and_is_refused_once_signed_out(
    served, browser, tmp_path
):
    address = served[0]
    with zipfile.ZipFile(tmp_path / "grid.zip", "w") as archive:
        archive.writestr("grid.txt", legacy_grid())
    with watched_page(browser, tolerated=["403"]) as page:
        page.goto(f"{address}/admin")
        page.get_by_label("Name").fill("keeper")
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        page.get_by_label("Grid or model").set_input_files(tmp_path / "grid.zip")
        page.get_by_label("Name", exact=True).fill(MARKUP)
        page.get_by_label("First date").fill("2013-01-01")
        page.get_by_label("Last date").fill("2016-12-31")
        page.get_by_role("button", name="Upload").click()
        expect(page.get_by_role("alert")).to_contain_text("Stored as v3 (candidate)")
        page.get_by_role("button", name="Publish v3").click()
        expect(page.locator("#versions tbody tr").first).to_contain_text(MARKUP)
        expect(page.get_by_text("v3 (published)")).to_be_visible()

        other_tab = page.context.new_page()
        other_tab.goto(f"{address}/admin")
        other_tab.get_by_role("button", name="Sign out").click()
        expect(other_tab.get_by_role("button", name="Sign in")).to_be_visible()
        page.get_by_role("button", name="Withdraw v3").click()
        expect(page.get_by_role("alert")).to_contain_text("not signed in")
    assert httpx.get(f"{address}/api/models/current").json()["version"] == "v3"


def test_the_openapi_page_loads_nothing_from_elsewhere(served, browser):
    with watched_page(browser) as page:
        page.goto(f"{served[0]}/docs")
        expect(page.get_by_text("/api/transform", exact=True)).to_be_visible()


def test_twenty_clients_and_a_large_upload_survive_a_publication(served):
    request = {"from_epoch": 2010, "to_epoch": 2020, "points": [{"lon": 121, "lat": 24}] * 10}
    upload = "id,lon,lat\n" + "".join(f"P{n},{120 + n / 5e4},23\n" for n in range(100_000))

    def visitor(_):
        with httpx.Client(base_url=served[0], timeout=300) as client:
            replies = [
                client.post("/api/transform", json=request).raise_for_status() for _ in range(6)
            ]
        return [reply.json()["points"][-1] for reply in replies]

    def uploader():
        form = {"from_epoch": "2010", "to_epoch": "2020", "output": "csv"}
        files = {"file": ("points.csv", upload)}
        reply = httpx.post(f"{served[0]}/api/transform/text", data=form, files=files, timeout=300)
        return pd.read_csv(io.BytesIO(reply.raise_for_status().content))

    with httpx.Client(base_url=served[0], timeout=300) as keeper, ThreadPoolExecutor(20) as pool:
        change = {"action": "publish", "form_token": sign_in(keeper)}
        keeper.post("/admin/change", data=change | {"version": "v1"})
        large, small = pool.submit(uploader), [pool.submit(visitor, n) for n in range(19)]
        assert keeper.post("/admin/change", data=change | {"version": "v2"}).status_code == 303
        points = pd.concat([large.result(), *(pd.DataFrame(each.result()) for each in small)])

    assert len(points) == 100_000 + 19 * 6
    assert (points["de_mm"] - 10 * points["model"].map(EAST_MM_YR)).abs().max(skipna=False) < 3
    assert large.result()["model"].nunique() == 1
    assert visitor(0)[0]["model"] == "v2"
