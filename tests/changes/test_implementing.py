import pytest
from django.core.exceptions import ValidationError

from sis_assessment.services.assessing import outcome_of
from sis_assessment.services.periods import start_period
from sis_changes import selectors
from sis_core.errors import Conflict, Refusal
from tests.changes.desk import ago, state_of


def valves(desk, day):
    figures = outcome_of(desk.facility, day).groups[desk.groups["ESV"].pk]
    return figures["interval_months"], figures["period_start"]


def due(desk, day):
    return {row["tag"]: row["due"] for row in outcome_of(desk.facility, day).lists["due"]}


@pytest.mark.parametrize("days_ago", [0, -40, 20])
def test_the_interval_and_a_new_period_begin_on_the_effective_date(desk, days_ago):
    proposal, eve = desk.approved(ESV=24), ago(days_ago + 1)
    before = outcome_of(desk.facility, eve).report()
    record = desk.implement(proposal, ago(days_ago), "As entered in the maintenance system.")
    assert valves(desk, ago(days_ago)) == (24, str(ago(days_ago)))
    assert outcome_of(desk.facility, eve).report() == before
    assert (state_of(proposal), record.content["backdated"]) == ("implemented", days_ago > 0)
    with pytest.raises(Conflict, match="is implemented"):
        desk.implement(proposal)


def test_due_dates_move_and_the_change_list_says_how(desk):
    desk.change(desk.tags["ESV-3"], interval_months=12)
    rows = selectors.change_list(desk.implement(desk.approved(ESV=3)))
    assert [(row["tag"], row["due_before"], row["due"]) for row in rows] == [
        (tag, str(ago(100 - 365)), str(ago(100 - 91))) for tag in ("ESV-1", "ESV-2")
    ]
    assert due(desk, ago(0)) == {row["tag"]: row["due"] for row in rows}
    assert due(desk, ago(1)) == {}


def test_a_test_that_falls_due_before_a_longer_interval_begins_stays_due(desk):
    rows = selectors.change_list(desk.implement(desk.approved(ESV=24), ago(-300)))
    assert {row["due"] for row in rows} == {str(ago(100 - 365))}


def test_a_tag_gets_its_own_interval_without_a_new_period_and_can_return(desk):
    desk.implement(desk.approved(ESV_1=6), ago(5), "Agreed last week.")
    assert valves(desk, ago(0)) == (12, str(ago(3649)))
    assert list(due(desk, ago(0))) == ["ESV-1"]
    desk.implement(desk.approved(ESV_1=None))
    assert (list(due(desk, ago(1))), list(due(desk, ago(0)))) == (["ESV-1"], [])


def test_a_period_that_starts_that_day_already_is_used(desk):
    with desk.writing() as writer:
        start_period(writer, desk.groups["ESV"], ago(-10))
    desk.implement(desk.approved(ESV=18), ago(-10))
    assert desk.groups["ESV"].periods.count() == 2


@pytest.mark.parametrize(("days_ago", "said"), [(-400, "within a year"), (4000, "no date before"), (3, "past date")])
def test_unreasonable_dates_are_refused(desk, days_ago, said):
    proposal = desk.approved(ESV=24)
    with pytest.raises(ValidationError, match=said):
        desk.implement(proposal, ago(days_ago))
    assert (state_of(proposal), desk.groups["ESV"].interval_changes.count()) == ("approved", 0)


def test_a_lengthening_waits_for_the_shortening_that_made_room_for_it(desk):
    desk.change(desk.sifs["TRIP"], pfd_requirement=0.026)
    shorter, longer = desk.approved(PT=3), desk.approved(ESV=24)
    with pytest.raises(Refusal, match=r"TRIP would go past.*P-1"):
        desk.implement(longer)
    desk.implement(shorter, ago(-30))
    with pytest.raises(Refusal, match="TRIP would go past"):
        desk.implement(longer, ago(-29))
    assert desk.implement(longer, ago(-30)).act == "implemented"


def test_evidence_that_changed_after_the_sign_off_must_be_answered_and_is_recorded(desk):
    proposal = desk.approved(ESV=18)
    desk.notify("ESV-2", ago(1), "degraded")
    with pytest.raises(ValidationError, match="evidence changed since the sign-off"):
        desk.implement(proposal)
    changed = desk.implement(proposal, comment="Repaired.").content["changed_since_sign_off"]
    assert changed == ["Group ESV, degraded failures: now N-1"]


def test_only_what_was_approved_from_where_it_was_approved_is_implemented(desk):
    with pytest.raises(Conflict, match="is submitted"):
        desk.implement(desk.submitted(PT=18))
    proposal = desk.approved(ESV=18)
    proposal.intervals.update(months=24)
    with pytest.raises(Refusal, match="no longer what was signed"):
        desk.implement(proposal)
    proposal.intervals.update(months=18)
    desk.change(desk.groups["ESV"], interval_months=6)
    with pytest.raises(Refusal, match="had 12 months when this was signed"):
        desk.implement(proposal, comment="Anyway.")
