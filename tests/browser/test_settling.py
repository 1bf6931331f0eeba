from playwright.sync_api import expect

from sis_core.dates import today
from tests.support.browser import settle

BUILD = """
from sis_core.services.facilities import create_facility
from tests.support.plant import Plant, add_user
from sis_core.models import Role
plant = Plant(create_facility(None, "PLANT")).with_two_sifs()
for name, role in (("operator", "operator"), ("first", "responsible"), ("second", "responsible")):
    add_user(name, Role(role), plant.facility)
plant.test("ESV-1", "2022-01-01", "fail")
plant.notify("ESV-1", "2021-06-01", "safe", text="Closed by itself.")
for tag in ("PT-1", "PT-2"):
    plant.notify(tag, "2022-02-01", "DU", text="Impulse line frozen.", failure_event="Frost")
"""


def test_a_failed_test_an_unsigned_interval_and_a_beta_are_settled(installation, visit):
    installation.run("shell", "-c", BUILD)
    address = installation.serve()
    operator = visit(address, "operator")
    operator.goto("/f/PLANT/tests/")
    operator.get_by_role("link", name="See or settle").click()
    expect(operator.get_by_text("Not explained.")).to_be_visible()
    operator.get_by_label("Failure mode").select_option("FTC")
    operator.get_by_role("button", name="Write and review it").click()
    expect(operator.get_by_text("Presumed DU")).to_be_visible()
    operator.get_by_role("button", name="Accept").click()
    expect(operator.get_by_text("Settled.")).to_be_visible()

    first = visit(address, "first")
    first.goto("/f/PLANT/groups/1/edit/")
    first.get_by_label("Current test interval").fill("24")
    first.get_by_label("Reason for the change").fill("The vendor allows it.")
    first.get_by_role("button", name="Save").click()
    expect(first.get_by_text("awaits confirmation by a second SIS responsible")).to_be_visible()
    expect(first.get_by_text("another SIS responsible must confirm")).to_be_visible()

    second = visit(address, "second")
    second.get_by_role("link", name="Awaiting me").click()
    second.get_by_role("link", name="1 change without sign-off").click()
    second.get_by_role("link", name="PT", exact=True).click()
    second.get_by_label("Why it is right").fill("Checked against the safety manual.")
    second.get_by_role("button", name="Confirm").click()
    expect(second.get_by_role("heading", level=1)).to_contain_text("Confirmed")

    second.goto("/f/PLANT/groups/1/beta/?sif=1")
    second.get_by_label("Beta from now on").fill("0.15")
    second.get_by_label("What the reassessment found").fill("The lines share one heat tracing.")
    second.get_by_role("button", name="Save the reassessment").click()
    expect(second.get_by_role("row", name="VOTED")).to_contain_text("0.15")


STUCK_VALVE = """
from sis_core.services.facilities import create_facility
from tests.changes.desk import Desk, Role, add_user, ago
facility = create_facility(None, "PLANT")
desk = Desk(facility, None)
add_user("manager", Role.VIEWER, facility)
add_user("operator", Role.OPERATOR, facility)
desk.change(desk.groups["ESV"], equipment_type="shutdown valve")
desk.test("ESV-1", ago(2), "fail")
"""


def test_a_failed_test_goes_from_the_managers_page_to_its_settlement(installation, visit):
    installation.run("shell", "-c", STUCK_VALVE)
    address = installation.serve()
    manager = visit(address, "manager")

    def row_of_the_sif():
        manager.goto("/status/")
        settle(manager)
        return manager.get_by_role("row").filter(has=manager.get_by_role("link", name="TRIP", exact=True))

    row = row_of_the_sif()
    expect(row).to_contain_text("Failed")
    expect(row).to_contain_text("nothing explains it, so a DU failure is presumed")
    row.get_by_role("link", name="link or write its notification").click()
    expect(manager.get_by_text("An operator settles it here.")).to_be_visible()

    operator = visit(address, "operator")
    operator.goto(manager.url)
    operator.get_by_label("Failure mode").select_option("FTC")
    operator.get_by_role("button", name="Write and review it").click()
    operator.get_by_role("button", name="Accept").click()
    expect(operator.get_by_text("Settled.")).to_be_visible()

    # The failure is now known, and the valve is still down.
    row = row_of_the_sif()
    expect(row).to_contain_text("Failed")
    expect(row).to_contain_text("has a dangerous failure")
    operator.goto("/f/PLANT/sifs/1/")
    operator.get_by_role("link", name="Record the repair").click()
    operator.get_by_label("Repaired on").fill(str(today()))
    operator.get_by_label("Reason for the change").fill("The actuator is replaced.")
    operator.get_by_role("button", name="Save").click()
    operator.wait_for_url(lambda url: "/edit/" not in url)
    expect(row_of_the_sif().get_by_role("cell").first).to_have_text("OK")
