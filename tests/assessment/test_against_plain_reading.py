"""Awkward facilities, imported and assessed, against a plain reading of the method. PLAIN_READINGS=200 tries more."""

import os

import pytest

from sis_assessment.services.assessing import outcome_of
from sis_changes.planning import Wishes
from sis_changes.services import solve_plan
from tests.assessment.awkward_facilities import AwkwardFacility
from tests.assessment.plain_reading import Reading


def with_codes(report):
    """The groups and SIFs, with only the codes of their stops, objections and reasons."""
    for group in report["groups"]:
        yield group | {"concerns": {each["code"] for each in group["concerns"] if each["level"] != "note"}}
    for sif in report["sifs"]:
        yield sif | {"reasons": {each["code"] for each in sif["reasons"]}}


def differences(found, wanted):
    return [
        (next(iter(expected.values())), name, actual[name], value)
        for actual, expected in zip(with_codes(found), wanted["groups"] + wanted["sifs"], strict=True)
        for name, value in expected.items()
        if actual[name] != (pytest.approx(value, rel=1e-7, abs=0) if isinstance(value, float) else value)
    ]


@pytest.mark.django_db
@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(int(os.environ.get("PLAIN_READINGS", "4"))))
def test_the_report_and_the_plan_are_those_of_a_plain_reading(seed, tmp_path):
    made_up = AwkwardFacility(seed)
    facility = made_up.imported(tmp_path)

    for day in made_up.as_of_dates:
        reading = Reading(made_up.tables, day)
        assert differences(outcome_of(facility, day).report(), reading.report()) == [], day

        plan = solve_plan(facility, day, Wishes())
        allowed, least_cost, infeasible = reading.decisions.plan()
        assert plan["infeasible_sifs"] == infeasible, day
        assert plan["cost_per_year"] == pytest.approx(least_cost), (day, plan["intervals"])
        # Equally cheap plans can differ, so the one given is checked rather than compared.
        assert plan["intervals"] in allowed, day
        assert plan["cost_per_year"] == pytest.approx(reading.decisions.cost(plan["intervals"]))
        missed = [sif.name for sif in reading.sifs if not sif.holds(plan["intervals"])]
        assert missed == sorted(infeasible + plan["unevaluated_sifs"]), day
