from datetime import date

import pytest
from django.urls import reverse

from sis_assessment.services.assessing import outcome_of
from sis_core import dates
from sis_core.models import Facility, User
from sis_dashboard.demo import build_demo


@pytest.mark.django_db
@pytest.mark.parametrize("today", [None, date(2032, 2, 29)])
def test_the_demo_has_its_things_to_find_on_any_day(monkeypatch, today):
    if today:
        real = dates.timezone.localdate
        monkeypatch.setattr(dates.timezone, "localdate", lambda *moment: real(*moment) if moment else today)
    build_demo()
    reports = {facility.code: outcome_of(facility).report() for facility in Facility.objects.filter(made_up=True)}
    assert len(reports) == Facility.objects.count() == 3
    for finding in (
        "bad_actors",
        "overdue_tests",
        "open_bypasses",
        "missing_requirement",
        "may_be_longer",
        "unreviewed",
    ):
        assert sum(report["summary"][finding] for report in reports.values()), finding
    valves = next(group for group in reports["NORTH"]["groups"] if group["group"] == "BDV")
    assert [valves[name] for name in ("rate", "m1_hours", "m2_hours", "recommended_months")] == pytest.approx(
        [1.58e-6, 6585, 10369, 12], rel=1e-3
    )


@pytest.mark.parametrize(
    ("role", "page"), [("viewer", "/status/"), ("operator", "/f/PLANT/review/"), ("responsible", "/f/PLANT/rates/")]
)
def test_each_role_lands_on_its_own_question(signed_in, role, page):
    assert signed_in(role).get(reverse("home")).url == page


def test_real_data_shows_no_demo_logins(client, users):
    assert "sisfollow-demo" not in client.get(reverse("login")).text
    assert not User.objects.filter(username="manager").exists()


def test_a_facility_without_sifs_is_not_called_healthy(signed_in):
    page = signed_in("viewer").get(reverse("status")).text
    assert "Nothing is known of Test plant" in page and "All barriers are in place" not in page
