"""From a plant's own five workbooks, unedited, to a status for every SIF."""

import json
import re

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from tests.support import DATA
from tests.support.browser import settle

FIRST_DAY = DATA / "first-day"
MOST_CLICKS = 25


class User:
    """Counts each click. Choosing a file, or going to a field, is one too."""

    def __init__(self, page):
        self.page = page
        self.clicks = 0

    def press(self, name, role="button"):
        self.clicks += 1
        with self.page.expect_navigation():
            self.page.get_by_role(role, name=name, exact=True).click()
        settle(self.page)

    def fill(self, field, text):
        self.clicks += 1
        field.fill(text)

    def choose(self, label, *names):
        self.clicks += len(names) + 2
        self.page.get_by_label(label, exact=True).set_input_files([FIRST_DAY / f"{name}.xlsx" for name in names])


def required_rrfs():
    rows = CalamineWorkbook.from_path(FIRST_DAY / "sif-list.xlsx").get_sheet_by_index(0).to_python()
    return {row[0]: row[3] for row in rows if row[0].startswith("SIF-")}


def test_five_workbooks_give_a_status_for_every_sif(installation, visit):
    installation.add_user("chief", "admin")
    page = visit(installation.serve(), "chief")
    user = User(page)
    user.press("Facilities", "link")
    user.press("New facility", "link")
    user.fill(page.get_by_label("Code"), "RV")
    user.fill(page.get_by_label("Name", exact=True), "Riverside")
    user.press("Save")
    user.press("Set it up from your files", "link")

    user.choose("Files", "sif-list", "instrument-index", "failure-rates", "test-log", "notifications")
    user.press("Upload and preview")
    expect(page.get_by_text("180 understood")).to_be_visible()
    expect(page.get_by_label("Take “RV-” off")).to_be_checked()
    user.fill(page.locator(".import-question [type=date]"), "2020-12-10")
    user.press("Use these answers")
    expect(page.get_by_role("cell", name="P-101A")).to_be_visible()
    user.press(re.compile("skip", re.IGNORECASE))
    user.press("Confirm import")

    expect(page.get_by_role("heading", name="Barriers", exact=True)).to_be_visible()
    assert user.clicks <= MOST_CLICKS
    rrfs = required_rrfs()
    assert len(rrfs) == 12
    for name in rrfs:
        status = page.get_by_role("row").filter(has=page.get_by_role("link", name=name, exact=True)).locator(".tone")
        expect(status.first).to_have_text(re.compile("OK|Attention|Degraded|Failed"))
    report = json.loads(installation.run("report", "--facility", "RV", "--format", "json").stdout)
    assert {sif["sif"]: 1 / sif["requirement"] for sif in report["sifs"]} == pytest.approx(rrfs)
    assert all(sif["pfd_design"] > 0 for sif in report["sifs"])
