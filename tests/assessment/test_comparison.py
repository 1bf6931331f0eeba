from datetime import date

import pytest
from django.urls import reverse

from sis_assessment import comparison
from sis_assessment.models import Action
from sis_assessment.selectors import standing
from sis_assessment.services.assessing import assess
from sis_core.models import Facility, Role
from sis_core.services import accounts
from sis_core.services.facilities import create_facility
from sis_reliability.followup import oreda
from tests.support.plant import Plant


def with_valves(facility, failures, **values):
    plant = Plant(facility)
    plant.change(facility, all_tags_tested=True)
    plant.group("VALVES", 2e-6, 12, tags=10, equipment_type="Shutdown Valve", **values)
    for number in range(failures):
        plant.notify(f"VALVES-{number % 10 + 1}", date(2020 + number // 10, 2, 1), "DU", repaired=date(2025, 1, 1))
    assess(facility)
    return plant


def reason(facility, seen):
    [figures] = standing(facility).groups().values()
    return comparison.outlier_reason(figures, comparison.fleets(map(standing, seen)))


def test_alone_a_group_is_held_against_four_times_the_generic_rate(facility):
    plant = with_valves(facility, 10, generic_rate=1e-7)
    assert "more than four times the generic" in reason(facility, [facility])
    plant.change(plant.groups["VALVES"], generic_rate=1e-4)
    assess(facility)
    assert reason(facility, [facility]) is None


def test_too_little_experience_makes_no_outlier(facility):
    plant = with_valves(facility, 1, generic_rate=1e-9)
    for tag in list(plant.tags.values())[1:]:
        plant.change(tag, out_of_service=date(2020, 1, 2))
    assess(facility)
    assert reason(facility, [facility]) is None


def test_among_facilities_it_is_held_against_the_oreda_interval(facility):
    counts = [40, 3, 4, 3, 5, 4, 3, 4]
    facilities = [facility, *(create_facility(None, f"F{n}") for n in range(7))]
    for each, count in zip(facilities, counts, strict=True):
        with_valves(each, count)
    [fleet] = comparison.fleets(map(standing, facilities)).values()
    assert fleet.oreda == oreda(counts, [fleet.samples[0].hours] * 8)
    assert "above the range over 8 facilities" in reason(facility, facilities)


def test_the_comparison_draws_only_on_facilities_the_user_may_see(facility, users, signed_in):
    other = Facility.objects.get(code="OTHER")
    with_valves(facility, 3)
    with_valves(other, 9)
    hidden = signed_in("viewer").get(reverse("compare"))
    assert "OTHER" not in hidden.text and hidden.context["fleet"].pooled.rate * hidden.context["fleet"].samples[
        0
    ].hours == pytest.approx(3)
    accounts.set_role(None, users["viewer"], other, Role.VIEWER)
    assert len(signed_in("viewer").get(reverse("compare")).context["fleet"].samples) == 2


def test_a_bad_actor_gets_an_action_with_an_owner_and_a_state(plant, users, signed_in):
    plant.notify("ESV-1", "2020-02-01", "DU")
    plant.notify("ESV-1", "2020-03-01", "DU")
    assess(plant.facility)
    operator, page = signed_in("operator"), reverse("outliers", args=["PLANT"])
    assert "No action yet" in operator.get(page).text
    values = {"title": "Find the cause", "group": plant.groups["ESV"].pk, "tag": "esv-1", "state": "open"}
    refused = operator.post(reverse("action_new", args=["PLANT"]), values | {"owner": users["outsider"].pk})
    assert "owner" in refused.context["form"].errors
    operator.post(reverse("action_new", args=["PLANT"]), values | {"owner": users["responsible"].pk})
    assert "Find the cause" in operator.get(page).text and "No action yet" not in operator.get(page).text
    closing = values | {"owner": users["responsible"].pk, "state": "done", "why": "Finished", "opened_version": 1}
    assert (
        "note"
        in operator.post(reverse("action_edit", args=["PLANT", Action.objects.get().pk]), closing)
        .context["form"]
        .errors
    )
