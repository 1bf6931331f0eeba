from datetime import date

import pytest
from django.urls import reverse

from sis_assessment.services import crediting
from sis_core.errors import Refusal
from sis_core.services.writing import changing
from sis_events.models import Demand, TestRecord


def credit(plant, demand, *tags, equivalent=True, complete=True):
    with changing(plant.facility, None, "Event log") as writer:
        return crediting.credit(
            writer, demand, [plant.tags[tag].pk for tag in tags], equivalent=equivalent, complete=complete
        )


def test_a_credited_activation_moves_the_due_date_of_the_chosen_tags_only(plant, report):
    credit(plant, plant.demand("SINGLE", "2020-07-02"), "ESV-2")
    test = TestRecord.objects.get()
    assert (test.date, test.kind, test.credited) == (date(2020, 7, 2), "proof", True)
    assert [each["text"][:22] for each in report("2021-06-01").sif("SINGLE")["reasons"]] == ["The proof test of PT-4"]


@pytest.mark.parametrize(
    ("day", "answers", "cause"),
    [
        ("2020-07-01", {}, "first half"),
        ("2020-09-01", {"equivalent": False}, "same information"),
        ("2020-09-01", {"complete": False}, "whole function"),
        ("2020-10-01", {}, "bypassed or failed"),
        ("2020-11-01", {}, "bypassed or failed"),
        ("2020-12-01", {}, "not reviewed"),
    ],
)
def test_each_condition_is_checked_and_nothing_is_half_credited(plant, day, answers, cause):
    plant.bypass("ESV-2", "2020-10-01", "2020-10-02")
    plant.notify("ESV-2", "2020-11-01", "DU", repaired="2020-11-01")
    plant.notify("ESV-2", "2020-12-01")
    with pytest.raises(Refusal, match=cause):
        credit(plant, plant.demand("SINGLE", day), "PT-4", "ESV-2", **answers)
    assert not TestRecord.objects.exists()


def test_a_tag_of_another_sif_is_refused(plant):
    with pytest.raises(Refusal, match="tags of SINGLE"):
        credit(plant, plant.demand("SINGLE", "2020-09-01"), "ESV-1")


def test_the_page_shows_the_guidelines_worst_case_of_a_quarter_more(plant, signed_in):
    demand = plant.demand("SINGLE", "2020-07-02")
    cases = signed_in("operator").get(reverse("credit", args=["PLANT", demand.pk])).context["cases"]
    planned, one_interval_later, skipped = (average for _, average, _ in cases)
    assert skipped / planned == pytest.approx(1.25, abs=0.01)
    assert one_interval_later / planned == pytest.approx(0.75, abs=0.01)


def test_a_credited_activation_cannot_be_deleted_or_moved_from_under_its_tests(plant, signed_in):
    demand = plant.demand("SINGLE", "2020-07-02")
    credit(plant, demand, "ESV-2")
    operator = signed_in("operator")

    def post(page, **values):
        return operator.post(reverse(page, args=["PLANT", demand.pk]), {"opened_version": 1, "why": "Wrong"} | values)

    for answer in (post("demand_delete"), post("demand_edit", sif="SINGLE", date="2020-03-01", kind="real")):
        assert "credited as the proof test of ESV-2 on 2020-07-02" in answer.text
    assert Demand.objects.get().date == date(2020, 7, 2)
    assert post("demand_edit", sif="SINGLE", date="2020-07-02", kind="spurious").status_code == 302
    post("demand_delete", opened_version=2)
    assert Demand.objects.exists()
    with changing(plant.facility, None, "Wrong") as writer:
        writer.delete(TestRecord.objects.get())
    post("demand_delete", opened_version=2)
    assert not Demand.objects.exists()
