from playwright.sync_api import expect

from tests.changes.desk import PDF
from tests.support import PASSWORD
from tests.support.browser import settle

BUILD = """
from sis_core.services.facilities import create_facility
from tests.changes.desk import Desk, Role, add_user
facility = create_facility(None, "PLANT")
desk = Desk(facility, add_user("signer", Role.RESPONSIBLE, facility))
"""
CONCERNS = """
from tests.changes.desk import ago
desk.notify("ESV-2", ago(3), text="The name plate is loose.")
desk.change(desk.groups["ESV"], useful_life_years=8)
desk.draft(ESV=18)
"""


def approve(page):
    page.get_by_role("link", name="Sign off or reject").click()
    settle(page)
    page.get_by_label("Your password").fill(PASSWORD)
    page.get_by_role("button", name="Approve").click()


def test_a_recommendation_is_proposed_signed_by_another_and_implemented(installation, visit):
    installation.run("shell", "-c", BUILD)
    address = installation.serve()
    author = visit(address, "author")
    author.goto("/f/PLANT/rates/")
    settle(author)
    author.get_by_role("link", name="ESV", exact=True).click()
    expect(author.locator("[data-fragment]")).to_contain_text("Within requirement")

    author.get_by_role("link", name="Try other intervals").click()
    author.locator("label").filter(has=author.get_by_label("36 months")).click()
    expect(author.locator("#tried")).to_contain_text("Goes past its requirement")
    author.get_by_role("link", name="Back to the group").click()
    author.get_by_role("button", name="Propose 18 months").click()

    author.get_by_role("button", name="Submit for sign-off").click()
    expect(author.get_by_text("The checklist is incomplete")).to_be_visible()
    for yes in author.get_by_label("Yes", exact=True).all():
        yes.check()
    author.get_by_role("button", name="Submit for sign-off").click()
    expect(author.get_by_text("P-1 is submitted for sign-off")).to_be_visible()
    approve(author)
    expect(author.get_by_role("alert")).to_contain_text("another SIS responsible must sign it off")

    signer = visit(address, "signer")
    signer.get_by_role("link", name="Awaiting me").click()
    signer.get_by_role("link", name="P-1: ESV from 12 to 18 months").click()
    approve(signer)
    signer.get_by_role("link", name="Implement").click()
    signer.get_by_role("button", name="Implement").click()
    expect(signer.get_by_role("heading", level=1)).to_contain_text("Implemented")

    signer.get_by_role("link", name="Change list").click()
    with signer.expect_download() as change_list:
        signer.get_by_role("link", name="CSV").click()
    assert "ESV-1,ESV,12,18," in change_list.value.path().read_text()
    signer.get_by_role("link", name="Back to P-1").click()
    signer.get_by_role("button", name="PDF").click()
    with signer.expect_download() as decision:
        signer.get_by_role("link", name="Download").click()
    assert decision.value.path().read_bytes().startswith(b"%PDF")
    assert "PLANT: 2 signed records, intact" in installation.run("verify").stdout


def test_a_proposal_passes_a_stop_and_an_objection_on_its_way_to_a_signature(installation, visit):
    installation.run("shell", "-c", BUILD + CONCERNS)
    address = installation.serve()
    author = visit(address, "author")
    author.goto("/f/PLANT/proposals/")
    author.get_by_role("link", name="P-1", exact=True).click()
    draft = author.url
    expect(author.locator("#stops")).to_contain_text("Notification not reviewed")
    author.locator("#stops").get_by_role("link", name="Review it").click()
    author.locator("select[name=classification]").select_option("non-critical")
    author.get_by_role("button", name="Save review").click()
    expect(author.locator(".notice-success")).to_be_visible()
    author.goto(draft)
    author.get_by_role("button", name="Do it now").click()
    expect(author.get_by_text("now rests on today's records")).to_be_visible()
    expect(author.locator("#stops")).to_have_count(0)

    for yes in author.get_by_label("Yes", exact=True).all():
        yes.check()
    objection = author.get_by_role("group", name="Past its useful life")
    objection.get_by_label("Why the longer interval is right").fill("All three were stripped and found as new.")
    author.get_by_role("button", name="Submit for sign-off").click()
    expect(objection).to_contain_text("This needs a study or document")
    file = {"name": "strip-down.pdf", "mimeType": "application/pdf", "buffer": PDF}
    objection.get_by_label("Or attach a new document").set_input_files(file)
    author.get_by_role("button", name="Submit for sign-off").click()
    expect(author.get_by_text("P-1 is submitted for sign-off")).to_be_visible()

    signer = visit(address, "signer")
    signer.goto(draft)
    approve(signer)
    expect(signer.get_by_role("alert")).to_contain_text("until you accept each objection")
    with signer.expect_download() as document:
        signer.locator("#objections").get_by_role("link", name="strip-down.pdf").click()
    assert document.value.path().read_bytes() == PDF
    signer.get_by_label("I accept the change in spite of “Past its useful life”").check()
    signer.get_by_label("Your password").fill(PASSWORD)
    signer.get_by_role("button", name="Approve").click()
    expect(signer.get_by_role("heading", level=1)).to_contain_text("Approved")
    expect(signer.locator("#objections")).to_contain_text("Accepted by signer")
    assert "PLANT: 1 signed record, intact" in installation.run("verify").stdout
