from playwright.sync_api import expect

from sis_core.tables.sheets import read_sheets
from tests.support import ROOT
from tests.support.browser import settle

REFERENCE = ROOT / "tests" / "data" / "facility"
OWN_LIST = """Fault log, north platform
Nr;Utstyr;Funnet;Hva;Vurdering
7001;20-ESV-0003;03/04/2025;Stuck open;FU
7002;20ESV4;05/06/2025;Slow to close;OK
7003;99-PUMP-17;07/08/2025;Noisy bearing;OK
"""


def upload(page, files):
    page.goto("/f/REF/import/")
    page.get_by_label("Files").set_input_files(files)
    press(page, "Upload and preview")


def press(page, name, role="button"):
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).click()
    settle(page)


def test_a_responsible_brings_in_a_facility_and_then_a_list_of_their_own(installation, visit, tmp_path):
    installation.run("import", REFERENCE / "groups.csv", "--facility", "REF")
    installation.add_user("responsible", "responsible", "REF")
    page = visit(installation.serve(), "responsible")

    upload(page, sorted(REFERENCE.iterdir()))
    expect(page.get_by_role("row", name="Tests 1,456")).to_be_visible()
    press(page, "Confirm import")
    expect(page.get_by_text("Imported.", exact=True)).to_be_visible()

    own = tmp_path / "faults.csv"
    own.write_text(OWN_LIST)
    upload(page, own)
    press(page, "Map columns and codes", "link")
    columns = {"Nr": "notification", "Utstyr": "tag", "Funnet": "date", "Hva": "text", "Vurdering": "classification"}
    for heading, column in columns.items():
        page.get_by_label(f"Column for {heading}").select_option(column)
    press(page, "Save and check again")

    page.get_by_label("03/04/2025 is 3 April 2025").check()
    press(page, "Use these answers")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the failing rows").click()
    [sheet] = read_sheets("rows", download.value.path().read_bytes(), bool)
    assert [cells[2] for _, cells in sheet.rows()] == ["Nr", "7001", "7002", "7003"]

    page.get_by_label("Use 20-ESV-0004").check()
    press(page, "Use the ticked, skip the others")
    press(page, "Map columns and codes", "link")
    page.get_by_label("Meaning of FU").select_option("DU")
    page.get_by_label("Meaning of OK").select_option("non-critical")
    press(page, "Save and check again")
    press(page, "Confirm import")
    expect(page.get_by_text("Created 2 notifications")).to_be_visible()

    own.write_text(OWN_LIST.replace("Stuck open", "Stuck half open").replace("20ESV4", "20-ESV-0004"))
    done = installation.run("import", own, "--facility", "REF", "--date-order", "dmy", "--skip-unknown-tags")
    assert "0 new, 1 changed, 1 unchanged, 1 skipped" in done.stdout
