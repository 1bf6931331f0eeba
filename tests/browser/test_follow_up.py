"""The follow-up loop as its users go through it, on the real server with its embedded workers."""

import json
import re

from playwright.sync_api import expect

from sis_core import formatting
from tests.support import DATA, PASSWORD
from tests.support.browser import settle


def test_from_an_empty_installation_to_the_reference_figures(installation, visit):
    address = installation.serve()
    page = visit(address, None)
    page.goto(re.search(r"http://\S+/setup/\S+", installation.log.read_text())[0])
    page.get_by_label("Username").fill("admin")
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.get_by_label("Password again").fill(PASSWORD)
    page.get_by_role("button", name="Create and sign in").click()

    page = visit(address, "admin")
    page.get_by_role("link", name="New facility").click()
    page.get_by_label("Code").fill("REF")
    page.get_by_label("Name").fill("Reference plant")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="Set it up from your files").click()
    page.locator("[type=file]").set_input_files(sorted((DATA / "facility").iterdir()))
    page.get_by_role("button", name="Upload and preview").click()
    page.get_by_role("button", name="Confirm import").click()
    expect(page.get_by_text("Imported.", exact=True)).to_be_visible()

    for day in ("2023-12-31", "2025-12-30"):
        expected = json.loads((DATA / f"facility-report-{day}.json").read_text())
        page.get_by_role("link", name="Rates and intervals").click()
        settle(page)
        page.get_by_label("As of").fill(day)
        page.get_by_role("button", name="Go", exact=True).click()
        page.wait_for_url(f"**as_of={day}")
        settle(page)
        for group in expected["groups"]:
            row = page.get_by_role("row").filter(has=page.get_by_role("link", name=group["group"], exact=True))
            expect(row).to_contain_text(formatting.rate(group["rate"]))
            expect(row).to_contain_text(formatting.hours(group["m1_hours"]))
            expect(row.get_by_role("cell").nth(2)).to_contain_text(f"{group['recommended_months']} months")
        page.get_by_role("link", name="Barriers", exact=True).click()
        for sif in expected["sifs"]:
            expect(page.get_by_role("row", name=sif["sif"])).to_contain_text(
                formatting.scientific(sif["pfd_operational"])
            )
        page.get_by_role("link", name="SIF-001").click()
        settle(page)
        expect(page.locator(".tile").first).to_contain_text(
            f"design {formatting.scientific(expected['sifs'][0]['pfd_design'])}"
        )
        expect(page.locator(".plot .main-svg").first).to_contain_text("SIL 2")

    page.goto("/f/REF/rates/?as_of=2023-12-31")
    page.get_by_role("link", name="BDV", exact=True).click()
    for text in ("1.58 × 10⁻⁶ /h", "M1 (as safe as designed): 6,585 h", "M2 allows 10,369 h", "from 6 to 12 months"):
        expect(page.locator("main")).to_contain_text(text)

    page.set_viewport_size({"width": 820, "height": 1100})
    for path in ("/status/", "/f/REF/rates/", "/f/REF/barriers/", "/f/REF/indicators/"):
        page.goto(path)
        settle(page)
        hidden = page.locator(".table-responsive").evaluate_all("all => all.map(e => e.scrollWidth - e.clientWidth)")
        assert set(hidden) == {0}, f"{path} is cut off on a tablet"


def test_a_review_and_a_bypass_reach_the_managers_page(installation, visit):
    installation.run("import", DATA / "facility", "--facility", "REF")
    installation.add_user("operator", "operator", "REF")
    installation.add_user("manager", "viewer", "REF")
    address = installation.serve()
    operator, manager = visit(address, "operator"), visit(address, "manager")

    def status_row(sif):
        manager.goto("/status/")
        settle(manager)
        return manager.get_by_role("row", name=sif)

    def valve_rate():
        manager.goto("/f/REF/rates/")
        settle(manager)
        return float(re.search(r"(\d\.\d\d) × 10⁻⁶", manager.get_by_role("row", name="ESV").inner_text())[1])

    def enter(what, tag):
        operator.goto("/f/REF/review/")
        operator.get_by_role("button", name="Enter").click()
        operator.get_by_role("link", name=what, exact=True).click()
        operator.get_by_label("Tag", exact=True).fill(tag)

    before = valve_rate()
    enter("Notification", "20-ESV-0003")
    operator.get_by_label("Text").fill("Did not close")
    operator.get_by_label("Failure mode").select_option("FTC")
    operator.get_by_role("button", name="Save", exact=True).click()
    expect(operator.get_by_role("heading", level=1)).to_contain_text("Unreviewed")
    expect(status_row("SIF-002")).to_contain_text(re.compile("Failed.*has a presumed DU failure", re.S))
    presumed = valve_rate()

    operator.get_by_role("link", name="Review queue").click()
    expect(operator.locator(".suggestion")).to_contain_text("Suggested: DU")
    operator.wait_for_load_state()
    operator.keyboard.press("a")
    expect(operator.get_by_role("status")).to_contain_text("SF-00001 is reviewed as DU")
    expect(operator.locator("blockquote")).to_contain_text("ERO reported")  # the next one
    # One more failure, on the prior's one and the 4.5 counted so far.
    assert abs(valve_rate() - before * 6.5 / 5.5) < 0.012
    assert valve_rate() == presumed
    expect(status_row("SIF-002")).to_contain_text(re.compile("Failed.*20-ESV-0003 has a dangerous failure", re.S))

    for tag, sif, status in (("20-PT-0010", "SIF-004", "Failed"), ("20-PT-0001", "SIF-001", "Degraded")):
        expect(status_row(sif)).not_to_contain_text(status)
        enter("Bypass", tag)
        operator.get_by_role("button", name="Save", exact=True).click()
        expect(operator.get_by_role("status")).to_contain_text("is saved")
        expect(status_row(sif)).to_contain_text(re.compile(f"{status}.*{tag} is bypassed", re.S))


def test_a_sif_is_built_by_hand(installation, visit):
    installation.run("import", DATA / "facility", "--facility", "REF")
    installation.add_user("responsible", "responsible", "REF")
    page = visit(installation.serve(), "responsible")
    page.goto("/f/REF/sifs/new/")
    page.get_by_label("Name").fill("<i>SIF-100</i>")
    page.get_by_label("Required SIL").select_option("2")
    page.get_by_role("button", name="Save", exact=True).click()
    settle(page)
    expect(page.locator("main")).to_contain_text("Its reliability is not known")
    page.get_by_role("link", name="Edit the structure").click()
    page.get_by_role("button", name="Add a subsystem").click()
    sensors, valve = page.locator("[data-subsystem]").all()
    sensors.get_by_label("Name").fill("<b>sensors</b>")
    sensors.get_by_label("Voting").fill("1oo2")
    expect(sensors.get_by_label("Channel 3")).to_be_hidden()
    sensors.get_by_label("Channel 1").fill("20-PT-0100")
    sensors.get_by_label("Channel 2").fill("20-pt-0101")
    valve.get_by_label("Name").fill("valve")
    valve.get_by_label("Channel 1").fill("43-BDV-000")
    expect(page.locator("#suggestions option")).to_have_count(9)
    valve.get_by_label("Channel 1").fill("43-BDV-0001")
    page.get_by_label("Reason for the change").fill("New function")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("<i>SIF-100</i>")
    settle(page)
    # λτ/2 of the valve less its second-order term, and (λτ)²/3 + βλτ/2 of the sensors with the default beta.
    expect(page.locator(".tile").first).to_contain_text("design 6.55 × 10⁻³")
    expect(page.locator("[data-chart=chart-each-subsystems-share]")).to_contain_text("<b>sensors</b> (1oo2)")
