import logging
from datetime import date, timedelta

import pytest
from django.db import OperationalError, connection

from sis_core import logs
from sis_core.jobs import run_pending
from sis_core.services import accounts, passwords
from tests.support import PASSWORD


@pytest.fixture
def written(tmp_path):
    handler = logs.DailyFile(tmp_path / "logs")
    logging.getLogger().addHandler(handler)
    yield lambda: "".join(path.read_text() for path in handler.folder.iterdir())
    logging.getLogger().removeHandler(handler)


def test_a_request_and_a_job_say_who_what_and_how_long(signed_in, users, client, written):
    signed_in("viewer").get("/f/PLANT/log/")
    token = accounts.issue_token(None, users["operator"])
    client.get("/api/v1/facilities/NONE/report/", headers={"Authorization": f"Token {token}"})
    run_pending()
    assert "GET /f/PLANT/log/ status=200 user=viewer from=127.0.0.1 ms=" in written()
    assert "GET /api/v1/facilities/NONE/report/ status=404 user=operator " in written()
    assert "kind=assess state=done facility=PLANT user=- ms=" in written()
    assert token not in written()


def test_no_secret_is_logged_and_no_line_can_be_forged(users, client, written):
    link = passwords.issue_link(None, users["viewer"])
    client.get(link)
    client.get(f"/setup/?key={accounts.setup_key()}")
    client.post("/login/", {"username": PASSWORD, "password": PASSWORD})
    client.get("/x%0Aforged")
    assert "GET /setup/ status=200" in written() and "\nforged" not in written()
    for secret in (link.partition("=")[2], accounts.setup_key(), PASSWORD):
        assert secret not in written()


def test_old_files_are_deleted(tmp_path):
    names = [f"sisfollow-{date.today() - timedelta(days)}.log" for days in (91, 90, 0)] + ["notes.log"]
    for name in names:
        (tmp_path / name).touch()
    logs.delete_old(tmp_path, 90)
    assert {path.name for path in tmp_path.iterdir()} == set(names[1:])


@pytest.mark.parametrize("path", ["/f/PLANT/", "/no/such/page/", "/healthz", "/api/v1/facilities/PLANT/report/"])
def test_without_its_database_every_kind_of_request_gets_a_plain_503(signed_in, path):
    def away(*query):
        raise OperationalError("unable to open database file")

    client = signed_in("viewer")
    client.raise_request_exception = False
    with connection.execute_wrapper(away):
        answer = client.get(path)
    assert answer.status_code == 503 and "cannot be reached" in answer.text
    assert ("json" in answer["Content-Type"]) == path.startswith(("/api/", "/healthz"))
