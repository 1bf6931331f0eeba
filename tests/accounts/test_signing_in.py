from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.db.models import F

from sis_core.models import ChangeSet, User
from sis_core.services import accounts
from tests.support import PASSWORD
from tests.support.accounts import LOCKED, OPENED, WRONG, is_signed_in, logged, try_password


def guess(name, times=5, **request):
    return [try_password(name, "a wrong guess", **request) for _ in range(times)]


def via(addresses):
    return {"headers": {"X-Forwarded-For": addresses}}


def test_five_wrong_passwords_lock_that_account_for_a_quarter_of_an_hour(users):
    assert guess("viewer") == [WRONG] * 4 + [LOCKED]
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=14))
    assert try_password("viewer") == LOCKED
    assert try_password("operator") == OPENED
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=2))
    assert try_password("viewer") == OPENED


def test_every_spelling_opens_the_account_and_counts_towards_its_lockout(users):
    assert try_password("VIEWER") == OPENED
    for spelling in ("Viewer", "vIewer", "viEwer", " viewer ", "VIEWER"):
        guess(spelling, 1)
    assert try_password("viewer") == LOCKED


def test_behind_a_proxy_the_lockout_is_by_the_address_that_the_proxy_saw(users, settings):
    settings.PROXIES = 1
    for number in range(5):
        guess("viewer", 1, **via(f"198.51.100.{number}, 192.0.2.1:{4000 + number}"))
    assert try_password("viewer", **via("192.0.2.1")) == LOCKED
    assert try_password("viewer", **via("192.0.2.2")) == OPENED
    assert try_password("viewer", **via("not an address")) == OPENED


def test_without_a_proxy_the_header_is_ignored(users):
    for number in range(5):
        guess("viewer", 1, **via(f"192.0.2.{number}"))
    assert try_password("viewer", **via("192.0.2.99")) == LOCKED


def test_an_administrator_sees_the_lockout_and_ends_it(users, chief):
    guess("viewer")
    assert [row["username"] for row in chief.get("/administration/users/?state=locked").context["listing"].page] == [
        "viewer"
    ]
    chief.post(f"/administration/users/{users['viewer'].pk}/act/", {"act": "unlock"})
    assert try_password("viewer") == OPENED


def test_the_audit_log_has_sign_ins_and_failures_but_nothing_that_was_typed(users, chief):
    try_password("viewer")
    guess("operator", 1)
    guess("my-secret-in-the-wrong-field", 1)
    assert logged("sign-in")[-1] == ("viewer", "Signed in")
    assert logged("failed-sign-in") == [
        ("operator", "Sign-in refused: wrong password"),
        ("unknown", "Sign-in refused: no such user"),
    ]
    page = chief.get("/administration/log/?topic=failed-sign-in").text
    assert "wrong password" in page and "From 127.0.0.1" in page
    assert "Signed in" not in page and "my-secret" not in page
    assert b"wrong password" in chief.get("/administration/log/?export=csv").getvalue()


def test_the_attempt_that_locks_is_logged_as_such(users):
    guess("viewer")
    assert "locked" in ChangeSet.objects.first().summary


@pytest.mark.parametrize("name", ["a\0b", "x" * 5000, "", "ø%_'"])
def test_an_odd_username_is_only_wrong(users, name):
    assert try_password(name) == WRONG


def test_signing_in_leads_back_only_to_our_own_pages(users, client):
    form = {"username": "viewer", "password": PASSWORD}
    assert client.post("/login/", form | {"next": "/f/PLANT/"}).url == "/f/PLANT/"
    assert client.post("/login/", form | {"next": "https://elsewhere.example/"}).url == "/"


def test_the_setup_link_makes_one_administrator(db, client):
    form = {"username": "first", "password": PASSWORD, "again": PASSWORD}
    assert client.post("/setup/?key=wrong", form).status_code == 403
    assert client.post(f"/setup/?key={accounts.setup_key()}", form).status_code == 302
    assert is_signed_in(client)
    assert client.post(f"/setup/?key={accounts.setup_key()}", form | {"username": "second"}).status_code == 403
    assert [(user.username, user.runs_installation) for user in User.objects.all()] == [("first", True)]


def test_a_form_without_its_token_is_refused_in_plain_words(users):
    from django.test import Client

    answer = Client(enforce_csrf_checks=True).post("/login/", {"username": "viewer", "password": PASSWORD})
    assert answer.status_code == 403 and "Nothing was saved" in answer.text
