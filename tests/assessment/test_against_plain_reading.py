"""Awkward facilities, imported and assessed, against a plain reading of the method. PLAIN_READINGS=200 tries more."""

import os

import pytest

from sis_assessment.services.assessing import outcome_of
from sis_changes.planning import Wishes
from sis_changes.services import solve_plan
from sis_core.models import Facility
from sis_exchange.services import import_paths
from tests.assessment.awkward_facilities import AwkwardFacility
from tests.assessment.plain_reading import Reading


def differences(found, wanted):
    return [
        (next(iter(expected.values())), name, actual[name], value)
        for actual, expected in zip(found, wanted, strict=True)
        for name, value in expected.items()
        if actual[name] != (pytest.approx(value, rel=1e-7, abs=0) if isinstance(value, float) else value)
    ]


@pytest.mark.django_db
@pytest.mark.parametrize("seed", range(int(os.environ.get("PLAIN_READINGS", "8"))))
def test_the_report_and_the_plan_are_those_of_a_plain_reading(seed, tmp_path):
    made_up = AwkwardFacility(seed)
    made_up.write(tmp_path)
    import_paths(None, "ODD", [tmp_path])
    facility = Facility.objects.get()

    for day in made_up.as_of_dates:
        reading = Reading(made_up.tables, day)
        found, wanted = outcome_of(facility, day).report(), reading.report()
        assert differences(found["groups"] + found["sifs"], wanted["groups"] + wanted["sifs"]) == [], day

        plan, cheapest = solve_plan(facility, day, Wishes()), reading.plan()
        assert plan["infeasible_sifs"] == cheapest["infeasible_sifs"], day
        assert plan["cost_per_year"] == pytest.approx(cheapest["cost_per_year"]), (day, plan["intervals"], cheapest)
        # Equally cheap plans can differ, so the one given is checked rather than compared.
        assert plan["cost_per_year"] == pytest.approx(reading.cost(plan["intervals"]))
        assert all(months in reading.choices(group) for group, months in plan["intervals"].items())
        missed = [sif["sif"] for sif in made_up.tables["sifs"] if not reading.holds(sif, plan["intervals"])]
        assert missed == plan["infeasible_sifs"]
