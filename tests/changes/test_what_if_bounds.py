"""The what-if reads only the SIFs that stored bounds do not clear, and must still say what evaluating all would."""

import pytest

from sis_assessment import selectors
from sis_assessment.calculation.headroom import share_at_most
from sis_assessment.services.assessing import assess
from sis_changes.effects import effects_of, worst_in_group
from sis_changes.situation import Schedule, Situation
from tests.assessment.awkward_facilities import AwkwardFacility


@pytest.mark.django_db
@pytest.mark.parametrize("seed", range(3))
def test_the_stored_bounds_hold_and_leave_out_no_sif_that_matters(seed, tmp_path):
    made_up = AwkwardFacility(seed)
    assessment = assess(made_up.imported(tmp_path), made_up.as_of_dates[-1])
    rows = {row["sif_id"]: row for row in selectors.rows_of(assessment, "headroom")}
    compared = 0
    for pk in selectors.groups_of(assessment):
        situation = Situation.of_assessment(assessment, groups=[pk])
        ids = {function.name: function.id for function in situation.functions}
        functions = [each for each in situation.functions if any(d.group_id == pk for d in each.devices)]
        for months in (1, 7, 48):
            everything = effects_of(functions, situation.current, situation.current | Schedule({pk: months}))
            effects, also_met = worst_in_group(assessment, situation.current, pk, months, 1)
            assert [each["sif"] for each in effects[:1]] == [each["sif"] for each in everything[:1]]
            assert [each["verdict"] for each in effects] + ["met"] * also_met == [e["verdict"] for e in everything]
            for each in everything:
                bound = share_at_most(rows[ids[each["sif"]]], pk, months / situation.current.groups[pk])
                assert max(each["before"] or 0, each["after"] or 0) <= bound * each["requirement"]
                compared += 1
    assert compared
