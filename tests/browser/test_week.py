"""An operator's week: permit, bypass, failed test, notification, replacement, retest, and the bypass removed."""

from datetime import date, timedelta

from playwright.sync_api import expect

from tests.support.browser import settle


def ago(days):
    return str(date.today() - timedelta(days))


def write_tables(folder):
    folder.mkdir()
    tables = {
        "groups": ["group,design_rate,design_interval_months,equipment_type", "Valves,1e-6,12,shutdown valve"],
        "tags": ["tag,group,in_service,model", f"XV-1,Valves,{ago(3000)},Old", f"XV-2,Valves,{ago(3000)},Old"],
        "sifs": ["sif,sil,area", "TRIP,2,Inlet"],
        "sif-elements": ["sif,subsystem,voting,channel,tag,beta", *(f"TRIP,valves,1oo2,{n},XV-{n},0.1" for n in "12")],
        "tests": ["tag,date,result", *(f"XV-{n},{ago(days)},pass" for n in "12" for days in range(200, 3000, 360))],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    return folder


def save(page, fields, folded=()):
    for section in folded:
        page.locator("summary", has_text=section).click()
    for label, value in fields.items():
        field = page.get_by_label(label, exact=True)
        field.select_option(value) if field.evaluate("field => field.matches('select')") else field.fill(value)
    page.get_by_role("button", name="Save", exact=True).click()


def barriers(page):
    page.goto("/status/")
    settle(page)
    return page.locator("main")


def test_a_week_with_a_permit_a_failed_test_and_a_replacement(installation, visit, tmp_path):
    installation.run("import", str(write_tables(tmp_path / "tables")), "--facility", "FIELD")
    installation.add_user("operator", "operator", "FIELD")
    page = visit(installation.serve(), "operator")

    page.goto("/f/FIELD/bypasses/new/")
    page.get_by_label("Tag", exact=True).fill("XV-1")
    expect(page.locator("[data-follows]")).to_contain_text("Valves: 1oo2 becomes 1oo1")
    permit = {"Allowed time (hours)": "48", "Approved by": "Shift supervisor", "Compensating measure": "XV-2 is sound"}
    save(page, {"Set on": ago(4), "Set at": "08:00", "Reason": "Proof test", **permit}, ["Permit", "Times of day"])
    page.goto("/f/FIELD/bypasses/new/?tag=XV-2")
    expect(page.locator("[data-follows]")).to_contain_text("Already down in TRIP: XV-1")

    page.goto("/f/FIELD/tests/new/?tag=XV-1")
    save(page, {"Date": ago(4), "Result": "fail", "Note": "Stuck open"})
    page.goto("/f/FIELD/notifications/new/?tag=XV-1")
    codes = {"Detection method": "functional test", "Failure mode": "FTC"}
    save(page, {"Date found": ago(4), "Text": "Stuck open", **codes})
    notification = page.url
    page.goto(notification.replace("notifications", "review"))
    with page.expect_navigation():
        page.keyboard.press("a")
    page.goto("/f/FIELD/review/")
    expect(page.locator("main")).to_contain_text("past the 48 h that its permit allows")
    expect(barriers(page)).to_contain_text("past the 48 h that its permit allows")
    expect(page.locator("main")).to_contain_text("1 of 2 channels up in valves")

    page.goto(notification)
    page.get_by_role("link", name="Replace or overhaul").click()
    save(page, {"Date": ago(1), "Model": "New", "Serial number": "77"})
    page.goto("/f/FIELD/tests/new/?tag=XV-1")
    save(page, {"Date": ago(1), "Result": "pass"})
    page.goto("/f/FIELD/tags/1/")
    expect(page.locator("main")).to_contain_text(f"Replaced {ago(1)}")
    expect(page.locator("main")).to_contain_text("Stuck open")
    page.get_by_role("button", name="Removed today").click()
    expect(barriers(page)).to_contain_text("All barriers are in place.")

    page.goto("/f/FIELD/groups/1/")
    expect(page.locator("#models tr", has_text="Old").locator("td").nth(4)).to_have_text("1")
    page.goto("/f/FIELD/report/")
    page.get_by_label("Span from").fill(ago(6))
    page.get_by_label("Format").select_option("page")
    page.get_by_role("button", name="Write the report").click()
    expect(page.locator("tr", has_text="Inlet")).to_contain_text("1 overrun")
