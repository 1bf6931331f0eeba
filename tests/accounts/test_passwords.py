import re
from datetime import datetime, timedelta

import pytest
from django.contrib.auth.tokens import default_token_generator

from sis_core.jobs import run_pending
from sis_core.models import Job, User
from sis_core.services import accounts, passwords
from tests.support import PASSWORD
from tests.support.accounts import LOCKED, OPENED, WRONG, is_signed_in, try_password

NEW = {"password": "another long phrase", "again": "another long phrase"}


@pytest.fixture
def mail(users, settings, mailoutbox):
    settings.MAIL_CONFIGURED, settings.SITE_URL = True, "https://sis.example"
    User.objects.filter(username="viewer").update(email="viewer@plant.example")
    return mailoutbox


def ask(client, name):
    answer = client.post("/password/forgotten/", {"name": name}, follow=True)
    run_pending()
    return [str(message) for message in answer.context["messages"]]


def test_a_change_keeps_this_session_and_ends_the_others(signed_in):
    here, elsewhere = signed_in("viewer"), signed_in("viewer")
    assert here.post("/account/password/", NEW | {"present": PASSWORD}).status_code == 302
    assert is_signed_in(here) and not is_signed_in(elsewhere)
    assert (try_password("viewer"), try_password("viewer", NEW["password"])) == (WRONG, OPENED)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"present": "wrong"}, "not your present password"),
        ({"again": "something else"}, "passwords differ"),
        ({"password": "password", "again": "password"}, "too common"),
    ],
)
def test_a_refused_change_keeps_the_password(signed_in, given, complaint):
    assert complaint in signed_in("viewer").post("/account/password/", NEW | {"present": PASSWORD} | given).text
    assert try_password("viewer") == OPENED


def test_guessing_the_present_password_locks(signed_in):
    client = signed_in("viewer")
    answers = [client.post("/account/password/", NEW | {"present": "wrong"}).status_code for _ in range(5)]
    assert answers[-1] == LOCKED


def test_a_mailed_link_works_once(mail, client):
    ask(client, "Viewer@plant.example")
    assert [message.to for message in mail] == [["viewer@plant.example"]]
    path = re.search(r"https://sis\.example(/\S+)", mail[0].body)[1]
    assert client.post(path, NEW).status_code == 302
    assert try_password("viewer", NEW["password"]) == OPENED
    assert "has been used" in client.get(path).text


def test_the_answer_is_the_same_for_any_name_and_mail_cannot_be_flooded(mail, client):
    assert ask(client, "viewer") == ask(client, "nobody") == ask(client, "operator") == ask(client, "viewer") != []
    assert len(mail) == 1


def test_a_mail_server_that_refuses_gives_a_failed_job(mail, client, monkeypatch):
    def refuse(*arguments):
        raise ConnectionRefusedError("Connection refused")

    monkeypatch.setattr(passwords, "send_mail", refuse)
    ask(client, "viewer")
    assert "could not be sent: Connection refused" in Job.objects.get(state="failed").message


def test_without_mail_the_page_points_to_the_administrator(users, client):
    assert "Ask an administrator" in client.post("/password/forgotten/", {"name": "viewer"}).text
    assert not Job.objects.filter(kind="password-mail")


def test_an_administrators_link_also_ends_a_lockout(users, chief, client):
    for _ in range(5):
        try_password("viewer", "wrong")
    link = chief.post(f"/administration/users/{users['viewer'].pk}/act/", {"act": "password-link"}).context["link"]
    client.post(link, NEW)
    assert try_password("viewer", NEW["password"]) == OPENED


def test_a_link_opens_only_its_own_active_account_for_a_day(users, client, monkeypatch):
    viewer = users["viewer"]
    link = passwords.issue_link(None, viewer)
    assert client.get(link).status_code == 200
    assert client.get(link.replace(f"={viewer.pk}.", f"={users['admin'].pk}.")).status_code == 400
    for key in ("", "x.y", f"{'9' * 40}.a-b", f"{viewer.pk}."):
        assert client.get("/password/reset/", {"key": key}).status_code == 400
    with monkeypatch.context() as later:
        later.setattr(default_token_generator, "_now", lambda: datetime.now() + timedelta(hours=25))
        assert client.get(link).status_code == 400
    accounts.set_active(None, viewer, False)
    assert client.post(link, NEW).status_code == 400
