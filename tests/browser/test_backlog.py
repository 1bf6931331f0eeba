"""An operator works through a backlog without the mouse."""

from playwright.sync_api import expect

from tests.support import DATA

TEXTS = ["Tag plate missing", "vlv stuck at 40% during ESD test", "tag plate is missing", "Hm", "Tagskilt mangler"]


def test_a_backlog_by_keyboard(installation, visit, tmp_path):
    rows = [f"B-{number},20-ESV-000{number},2025-03-0{number},{text}" for number, text in enumerate(TEXTS, 1)]
    (tmp_path / "notifications.csv").write_text("\n".join(["notification,tag,date,text", *rows]))
    installation.run("import", DATA / "facility", "--facility", "REF")
    installation.run("import", tmp_path / "notifications.csv", "--facility", "REF")
    installation.add_user("operator", "operator", "REF")
    page = visit(installation.serve(), "operator")

    def press(*keys):
        page.wait_for_load_state()
        for key in keys:
            page.keyboard.press(key)

    expect(page.locator(".suggestion")).to_contain_text("It went by “stuck")
    page.goto("/f/REF/review/several/?q=b-")
    listed = page.locator(".row-link[href*=review]")
    expect(listed).to_have_text(["B-2", "B-4", "B-1", "B-5", "B-3"])  # the alike by SIL
    press("j", "x", "j", "j", "g")
    expect(page.get_by_text("4 ticked")).to_be_visible()
    press("a")
    expect(listed).to_have_text(["B-4"])
    press("u")
    expect(page.get_by_role("status")).to_contain_text("4 notifications is undone")
    press("j", "j", "o")
    expect(page.locator("blockquote")).to_have_text("Hm")
    page.get_by_text("Failure mode", exact=True).locator("visible=true").and_(page.locator(".term")).hover()
    expect(page.get_by_role("tooltip")).to_contain_text("How it failed")
    press("4", "Enter")
    expect(page.get_by_role("status")).to_contain_text("B-4 is reviewed as degraded")
    press("/", *"b2", "Enter")
    expect(page.locator("main")).to_contain_text("vlv stuck at 40%")
