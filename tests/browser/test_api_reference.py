import json

from playwright.sync_api import expect


def test_a_call_is_tried_in_the_reference(installation, visit):
    installation.add_user("chief", "admin")
    page = visit(installation.serve(), "chief")
    page.get_by_role("button", name="chief").click()
    page.get_by_role("link", name="API reference").click()
    page.locator("#operations-tag-Facilities").click()
    call = page.locator("#operations-Facilities-facilities_create")
    call.get_by_text("Add a facility").click()
    call.locator("textarea").fill(json.dumps({"code": "NEW", "facility_name": "Made in the reference"}))
    call.get_by_role("button", name="Execute").click()
    expect(call.locator(".live-responses-table .response .response-col_status")).to_have_text("201")
    page.goto("/f/NEW/")
    expect(page.locator("main")).to_contain_text("Made in the reference")
