from datetime import date
from types import SimpleNamespace

import numpy as np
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


def test_among_facilities_it_is_held_against_the_others(facility):
    counts = [40, 3, 4, 3, 5, 4, 3, 4]
    facilities = [facility, *(create_facility(None, f"F{n}") for n in range(7))]
    for each, count in zip(facilities, counts, strict=True):
        with_valves(each, count)
    [fleet] = comparison.fleets(map(standing, facilities)).values()
    assert fleet.oreda == oreda(counts, [fleet.samples[0].hours] * 8)
    assert "above the range of 7 other facilities" in reason(facility, facilities)
    assert reason(facilities[1], facilities) is None


def test_of_two_facilities_the_outlier_does_not_hide_behind_its_own_spread(facility):
    both = [facility, create_facility(None, "SECOND")]
    with_valves(facility, 25)
    with_valves(both[1], 5)
    assert "above the range of 1 other facility" in reason(facility, both)
    assert "Check that failures are being reported" in reason(both[1], both)


def figures_of(name, failures, hours, **more):
    own = {"rate": failures / hours, "usable_alone": True}
    figures = {"group": name, "equipment_type": "valve", "du_failures": failures, "operating_hours": hours}
    return figures | {"operational_only": own, "generic_rate": None} | more


def first_of(*groups):
    standings = [SimpleNamespace(facility=None, groups={1: figures}.copy) for figures in groups]
    return comparison.outlier_reason(groups[0], comparison.fleets(standings))


@pytest.mark.parametrize("facilities", [2, 3, 4])
def test_equal_rates_are_seldom_flagged_and_a_fivefold_one_is_found(facilities):
    chance = np.random.default_rng(61511)

    def share_flagged(factor, expected):
        """The facilities differ in size, by up to a half either way."""
        flagged = 0
        for _ in range(400):
            sizes = expected * chance.uniform(0.5, 1.5, facilities)
            counts = chance.poisson(sizes * [factor, *[1] * (facilities - 1)])
            groups = [figures_of(n, int(counts[n]), size / 2e-6) for n, size in enumerate(sizes)]
            flagged += first_of(*groups) is not None
        return flagged / 400

    assert max(share_flagged(1, expected) for expected in (1, 3, 10, 100)) < 0.03
    assert share_flagged(5, 10) > 0.9


def test_others_that_agree_exactly_leave_room_for_chance():
    assert first_of(figures_of("A", 13, 5e6), figures_of("B", 10, 5e6), figures_of("C", 10, 5e6)) is None


def test_the_generic_rate_counts_only_while_the_others_say_too_little():
    own = figures_of("A", 10, 1e6, generic_rate=1e-6)
    assert "four times the generic" in first_of(own, figures_of("B", 1, 1e5))
    assert first_of(own, figures_of("B", 10, 1e6)) is None


def test_failures_are_set_against_exposure_where_it_is_stored():
    other = figures_of("B", 50, 1e7)
    assert "below" in first_of(figures_of("A", 10, 1e7), other)
    assert first_of(figures_of("A", 10, 1e7, exposure_hours=2e6), other) is None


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
