from playwright.sync_api import expect

from tests.support import PASSWORD


def test_an_administrator_lets_a_colleague_in_and_shuts_the_door_again(installation, visit):
    del installation.environment["DJANGO_SETTINGS_MODULE"]  # so passwords are hashed as they are for users
    installation.add_user("chief", "admin")
    address = installation.serve()
    chief = visit(address, "chief")
    chief.get_by_role("link", name="Administration").click()
    chief.get_by_role("link", name="New user").click()
    chief.get_by_label("Username").fill("night-shift")
    chief.get_by_label("Facility").select_option("all")
    chief.get_by_role("button", name="Add the user").click()

    colleague = visit(address, None)
    colleague.goto(chief.get_by_label("Password link").input_value())
    colleague.get_by_label("New password").fill(PASSWORD)
    colleague.get_by_label("Password again").fill(PASSWORD)
    colleague.get_by_role("button", name="Set the password").click()
    expect(colleague.get_by_text("Your password is set")).to_be_visible()
    colleague = visit(address, "night-shift")
    colleague.get_by_role("button", name="night-shift").click()
    colleague.get_by_role("link", name="API tokens").click()
    colleague.get_by_label("What it is for").fill("Nightly import")
    colleague.get_by_role("button", name="Make a token").click()
    expect(colleague.get_by_text("Copy the token now")).to_be_visible()

    chief.get_by_role("link", name="Done").click()
    expect(chief.get_by_role("cell", name="Nightly import", exact=True)).to_be_visible()
    chief.get_by_role("button", name="Deactivate…").click()
    chief.get_by_role("button", name="Deactivate night-shift").click()
    expect(chief.get_by_text("There are no tokens.")).to_be_visible()
    colleague.goto("/account/")
    expect(colleague.get_by_role("heading", name="Sign in")).to_be_visible()
