from playwright.sync_api import expect

from tests.support import PASSWORD
from tests.support.browser import settle

BUILD = """
from sis_core.services.facilities import create_facility
from tests.changes.desk import Desk, Role, add_user
facility = create_facility(None, "PLANT")
Desk(facility, add_user("signer", Role.RESPONSIBLE, facility))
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
