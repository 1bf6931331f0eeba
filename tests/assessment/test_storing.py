from datetime import date, timedelta

import pytest
from django.db.models import F
from django.urls import reverse

from sis_assessment import tasks
from sis_assessment.models import Assessment, Trend
from sis_assessment.selectors import standing
from sis_assessment.services import assessing
from sis_core.dates import today
from sis_core.jobs import run_pending
from sis_core.models import Job, Role
from sis_core.services import accounts


def test_many_changes_queue_one_assessment_and_pages_say_that_they_wait(plant, signed_in):
    viewer, page = signed_in("viewer"), reverse("barriers", args=["PLANT"])
    assert Job.objects.filter(facility=plant.facility, state="queued").count() == 1
    assert "There are no figures" in viewer.get(page).text
    run_pending()
    assert "no figures" not in viewer.get(page).text and "out of date" not in viewer.get(page).text
    plant.bypass("PT-4", today())
    assert "These figures are out of date" in viewer.get(page).text
    run_pending()
    assert "PT-4 is bypassed" in viewer.get(page).text and "out of date" not in viewer.get(page).text


def test_an_assessment_cannot_be_changed_and_is_not_made_twice(plant):
    first = assessing.assess(plant.facility)
    assert assessing.assess(plant.facility) == first
    with pytest.raises(TypeError, match="never changed"):
        first.save()


def test_a_new_day_makes_it_stale_and_the_chore_renews_it(plant):
    run_pending()
    Assessment.objects.update(as_of=today() - timedelta(1), made_on=today() - timedelta(1))
    assert standing(plant.facility).stale
    tasks.assess_what_is_stale()
    run_pending()
    assert not standing(plant.facility).stale
    tasks.assess_what_is_stale()
    assert not Job.objects.filter(state="queued").exists()


def test_a_past_date_is_assessed_on_request_and_again_after_a_change(plant):
    day = date(2020, 3, 1)
    assert standing(plant.facility, day).job.is_open
    run_pending()
    assert standing(plant.facility, day).summary["status"]["ok"] == 2
    plant.bypass("PT-4", day)
    assert standing(plant.facility, day).stale
    run_pending()
    assert standing(plant.facility, day).summary["status"]["failed"] == 1
    assert standing(plant.facility).assessment.as_of == today()


def test_a_failed_assessment_is_shown_and_not_retried_at_once(plant, signed_in, monkeypatch):
    monkeypatch.setattr(assessing, "calculate", lambda *arguments: 1 / 0)
    run_pending()
    tasks.assess_what_is_stale()
    assert not Job.objects.filter(state="queued").exists()
    assert "The new calculation failed" in signed_in("viewer").get(reverse("status")).text


def test_pruning_keeps_the_latest_and_the_last_of_each_month(plant):
    made = []
    for day in ("2020-02-01", "2020-02-02", "2020-02-03", "2020-02-04"):
        plant.test("PT-1", day)
        made.append(assessing.assess(plant.facility).pk)
    Assessment.objects.filter(pk__in=made[:2]).update(as_of=date(2021, 1, 5), made_on=date(2021, 1, 5))
    assessing.prune(plant.facility)
    assert Assessment.objects.count() == 4  # a page may still be reading them
    Assessment.objects.update(created_at=F("created_at") - timedelta(hours=1))
    assessing.prune(plant.facility)
    assert sorted(Assessment.objects.values_list("pk", flat=True)) == [made[1], made[3]]


def test_the_trend_holds_each_months_end(plant):
    last_month = today().replace(day=1) - timedelta(1)
    plant.test_all(today() - timedelta(100))
    plant.bypass("PT-4", last_month, last_month + timedelta(1))
    run_pending()
    months = Trend.objects.get(facility=plant.facility).months
    assert [months[end]["failed"] for end in sorted(months)] == [0, 1]


def test_the_trend_is_renewed_once_the_changes_pause(plant):
    def renewed():
        tasks.renew_stale_trends()
        queued = Job.objects.filter(kind="trend", state="queued").exists()
        run_pending()
        return queued

    run_pending()
    plant.bypass("PT-4", "2020-03-01")
    run_pending()
    assert not renewed()
    Job.objects.update(created_at=F("created_at") - tasks.PAUSE)
    assert renewed()
    assert [month["failed"] for month in Trend.objects.get().months.values()] == [1, 1]
    assert not renewed()


@pytest.mark.parametrize(
    ("text", "cause"), [("yesterday", "Expected a date"), ("2199-01-01", "in the future"), ("0001-01-01", "from 1900")]
)
def test_a_bad_date_is_refused_with_its_cause(plant, signed_in, text, cause):
    answer = signed_in("viewer").get(reverse("status"), {"as_of": text})
    assert answer.status_code == 400 and cause in answer.text


def test_pages_say_when_no_worker_takes_the_job(plant, signed_in, users):
    accounts.set_role(None, users["admin"], None, Role.ADMIN)
    admin = signed_in("admin")

    def warned():
        status, system = (admin.get(reverse(name)).text for name in ("status", "system"))
        return "waited for a worker" in status, "No worker answers" in system

    run_pending()
    plant.bypass("PT-4", today())
    assert warned() == (False, False)
    Job.objects.update(created_at=F("created_at") - timedelta(minutes=1))
    assert warned() == (True, True)
    run_pending()
    assert warned() == (False, False)
