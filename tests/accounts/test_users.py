import pytest
from django.core.management import call_command

from sis_core.errors import Forbidden, Refusal
from sis_core.models import Facility, Role, User
from sis_core.services import accounts
from tests.support import PASSWORD
from tests.support.accounts import OPENED, WRONG, is_signed_in, logged, token_works, try_password


def roles(name):
    return User.objects.get(username=name).roles


def test_a_new_user_gets_a_role_and_chooses_the_password(chief, facility, client):
    form = {"username": "new", "email": "new@plant.example", "facility": facility.pk, "role": "operator"}
    link = chief.post("/administration/users/new/", form).context["link"]
    assert roles("new") == {facility.pk: Role.OPERATOR}
    assert try_password("new") == WRONG
    client.post(link, {"password": PASSWORD, "again": PASSWORD})
    assert try_password("new") == OPENED
    assert ("chief", "Gave new the role Operator in Test plant") in logged("access")


@pytest.mark.parametrize(("name", "complaint"), [("VIEWER", "exists already"), ("two words", "valid username")])
def test_a_name_that_cannot_be_used_is_refused(chief, name, complaint):
    before = User.objects.count()
    form = {"username": name, "facility": "all", "role": "viewer"}
    assert complaint in chief.post("/administration/users/new/", form).text
    assert User.objects.count() == before


def test_details_are_changed_with_a_trace(chief, users):
    chief.post(f"/administration/users/{users['viewer'].pk}/edit/", {"last_name": "Shift", "email": "a@plant.example"})
    assert logged("access")[-1] == ("chief", "Changed viewer <> to Shift (viewer) <a@plant.example>")


def test_deactivating_ends_sessions_and_tokens_at_once(chief, users, signed_in):
    session, token = signed_in("viewer"), accounts.issue_token(None, users["viewer"])
    address = f"/administration/users/{users['viewer'].pk}/act/"
    chief.post(address, {"act": "deactivate"})
    assert (is_signed_in(session), token_works(token), try_password("viewer")) == (False, False, WRONG)
    chief.post(address, {"act": "activate"})
    assert (token_works(token), try_password("viewer")) == (False, OPENED)


def test_the_last_administrator_stays(chief, users):
    address = f"/administration/users/{users['chief'].pk}/"
    assert "last administrator" in chief.post(f"{address}act/", {"act": "deactivate"}).text
    assert "last administrator" in chief.post(address, {"facility": "all", "role": "viewer"}).text
    assert roles("chief") == {None: Role.ADMIN}
    accounts.set_role(None, users["admin"], None, Role.ADMIN)
    assert chief.post(address, {"facility": "all", "role": "none"}).url == "/"
    assert roles("chief") == {}


def test_a_facilitys_administrator_gives_and_takes_roles_there(signed_in, facility):
    client, other = signed_in("admin"), Facility.objects.get(code="OTHER")
    client.post("/f/PLANT/members/", {"username": "Outsider", "role": "viewer", "facility": "all"})
    client.post("/f/PLANT/members/", {"username": "operator", "role": "none"})
    assert roles("outsider") == {facility.pk: Role.VIEWER, other.pk: Role.ADMIN}
    assert roles("operator") == {}
    assert "OTHER" not in client.get("/f/PLANT/members/").text


def test_a_facilitys_administrator_has_no_say_elsewhere(users, signed_in):
    assert "outsider" not in signed_in("admin").get("/f/PLANT/members/").text
    admin, viewer = users["admin"], users["viewer"]
    for attempt in (
        lambda: accounts.set_role(admin, admin, None, Role.ADMIN),
        lambda: accounts.set_role(admin, admin, Facility.objects.get(code="OTHER"), Role.VIEWER),
        lambda: accounts.set_password(admin, viewer, "another long phrase"),
        lambda: accounts.set_active(admin, viewer, False),
        lambda: accounts.add_user(admin, "new", PASSWORD),
    ):
        with pytest.raises(Forbidden):
            attempt()


def test_taking_a_role_says_when_a_wider_one_remains(users, signed_in):
    accounts.set_role(None, users["operator"], None, Role.VIEWER)
    answer = signed_in("admin").post("/f/PLANT/members/", {"username": "operator", "role": "none"}, follow=True)
    assert "still Viewer in all facilities" in answer.text


def test_giving_the_same_role_again_leaves_no_trace(users, facility):
    before = logged("access")
    accounts.set_role(None, users["viewer"], facility, Role.VIEWER)
    assert logged("access") == before


def test_the_command_unlocks_deactivates_and_lists(users, capsys):
    for _ in range(5):
        try_password("viewer", "wrong")
    call_command("user", "deactivate", "operator")
    call_command("user", "list")
    listed = capsys.readouterr().out
    assert "viewer\tlocked\tViewer in Test plant" in listed and "operator\tdeactivated" in listed
    with pytest.raises(Refusal, match="deactivated"):
        call_command("user", "token", "operator")
    call_command("user", "unlock", "viewer")
    call_command("user", "activate", "operator")
    assert try_password("viewer") == try_password("operator") == OPENED
