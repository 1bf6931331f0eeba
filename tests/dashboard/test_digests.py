from datetime import UTC, datetime, timedelta

import pytest
from django.core import mail
from django.utils import timezone

from sis_assessment.services import assessing
from sis_core.jobs.running import run_job
from sis_core.models import Facility, Job, User
from sis_dashboard import digests, tasks
from sis_dashboard.models import Digest
from tests.support.plant import Plant

MONDAY = datetime(2021, 1, 4, 7, tzinfo=UTC)


@pytest.fixture
def morning(plant, users, settings, monkeypatch):
    """morning(days) goes to so many days after a Monday, runs the chore, and gives the mails that it sent."""
    settings.MAIL_CONFIGURED, settings.SITE_URL, settings.TIME_ZONE = True, "https://sis.example", "UTC"
    User.objects.update(email="someone@sis.example")
    plant.test_all("2020-12-20")

    def go(days, assessed=True):
        monkeypatch.setattr(timezone, "now", lambda: MONDAY + timedelta(days))
        if assessed:
            assessing.assess(Facility.objects.get(code="PLANT"))
        mail.outbox.clear()
        Job.objects.filter(kind="digest").delete()
        tasks.send_digests()
        for job in Job.objects.filter(kind="digest"):
            run_job(job.pk)
        return [each.body for each in mail.outbox]

    go(0)
    return go


def test_it_says_once_what_became_worse_and_goes_on_saying_what_waits(plant, morning, signed_in):
    signed_in("operator").post("/account/digest/", {"frequency": "daily"})
    assert morning(1) == [], "A sound plant sends no mail."
    plant.notify("ESV-2", "2021-01-05", failure_mode="FTC")
    assert morning(1.5) == morning(1.9) == []
    [body] = morning(2)
    assert "SINGLE went from OK to Failed. " in body and "VOTED went from OK to Failed" not in body
    assert "Review: 1 notification\n  https://sis.example/f/PLANT/review/" in body
    assert morning(2.1) == []
    [body] = morning(3)
    assert "BECAME WORSE" not in body and "AWAITS YOU" in body
    signed_in("operator").post("/account/digest/", {"frequency": ""})
    assert morning(4) == []


def test_the_weekly_mail_comes_on_mondays_with_what_falls_due(morning, users):
    digests.choose(users["viewer"], "weekly")
    assert morning(6, assessed=False) == []
    [body] = morning(8, assessed=False)  # Monday was missed
    assert "has not been assessed since 2021-01-04" in body
    [body] = morning(343)
    assert "6 tests due by 2021-12-27 (4 of PT, 2 of ESV)" in body
    assert "6 tests overdue" in morning(357)[0]


def test_it_holds_only_the_users_own_facilities_and_stops_with_the_account(morning, users):
    other = Plant(Facility.objects.get(code="OTHER")).with_two_sifs()
    other.notify("ESV-1", "2021-01-01")
    digests.choose(users["operator"], "daily")
    assert morning(1) == []
    User.objects.update(is_active=False)
    assert morning(400, assessed=False) == []


def test_a_mail_that_the_server_refuses_is_still_due(plant, morning, users, monkeypatch):
    def refuse(*arguments):
        raise OSError("away")

    digests.choose(users["operator"], "daily")
    plant.bypass("ESV-2", "2021-01-04")
    with monkeypatch.context() as patch:
        patch.setattr(digests, "send_mail", refuse)
        assert morning(1) == []
    assert "away" in Job.objects.get(kind="digest").message and digests.is_due(Digest.objects.get())
    assert "SINGLE went from OK to Failed" in morning(1.1)[0]
