import pandas as pd
from playwright.sync_api import expect

from tests.support.browser import watched_page
from tests.support.simulated_network import write_history
from tests.support.workspaces import write_settings

NAMES = {"AAAA": "</SCRIPT><IMG SRC=X>", "BBBB": "=1+1", "CCCC": "../../UP"}


def test_names_stay_text_in_pages_files_and_tables(cli, prefect_api, browser, tmp_path):
    history = pd.read_csv(write_history(tmp_path / "history.csv"), dtype={"station": str})
    history.replace({"station": NAMES}).to_csv(tmp_path / "history.csv", index=False)
    workspace = write_settings(tmp_path / "w", name="<b>Net</b> $x$", compute={"workers": 1})
    cli("-w", workspace, "import", "series", tmp_path / "history.csv")
    result = cli("-w", workspace, "refit")
    assert result.exit_code == 0, result.stderr

    report = workspace / "report"
    assert len(list(report.glob("stations/*.html"))) == 4
    assert {path.parent for path in tmp_path.glob("**/UP*")} == {report / "stations"}
    for table in report.glob("tables/*.csv"):
        assert not any(
            line.startswith("=") or ",=" in line for line in table.read_text().splitlines()
        )
    with watched_page(browser) as page:
        for name in NAMES.values():
            page.goto((report / "velocities.html").as_uri())
            expect(page.locator("header strong")).to_have_text("<b>Net</b> $x$")
            assert page.locator("#map a .arrow").count() == 4
            page.locator("table").get_by_role("link", name=name).click()
            expect(page.get_by_role("heading", level=1)).to_contain_text(name)
            expect(page.locator("#series svg")).to_contain_text(name)
