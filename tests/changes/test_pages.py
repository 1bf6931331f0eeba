import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from sis_assessment.models import Action
from sis_changes import partial_tests, selectors, tasks
from sis_changes.models import Plan, Proposal
from sis_core.errors import Refusal
from sis_core.jobs import run_pending
from sis_register.models import Group
from tests.changes.desk import ago

HOSTILE = "<script>alert(1)</script>"


def page(name, *arguments):
    return reverse(name, args=["PLANT", *arguments])


def addresses(desk, proposal):
    group, sif = desk.groups["ESV"].pk, desk.sifs["TRIP"].pk
    own = [page(name, proposal.pk) for name in ("proposal", "proposal_effects", "proposal_change_list")]
    tried = [page("interval_what_if", group) + query for query in ("", "?part=brief", "?part=results&months=6")]
    return [page("plan"), page("proposals"), page("sif_intervals", sif), page("group", group), *own, *tried]


def test_viewers_read_outsiders_find_nothing_and_names_stay_text(desk, signed_in):
    desk.change(desk.sifs["TRIP"], name=HOSTILE)
    desk.groups["ESV"] = desk.change(desk.groups["ESV"], name=HOSTILE)
    proposal = desk.approved(ESV=24)
    desk.implement(proposal)
    run_pending()
    tasks.plan_what_is_stale()
    run_pending()
    viewer, outsider = signed_in("viewer"), signed_in("outsider")
    for address in addresses(desk, proposal):
        answer = viewer.get(address)
        assert (answer.status_code, HOSTILE in answer.text, outsider.get(address).status_code) == (200, False, 404)
    writing = [page(f"proposal_{name}", proposal.pk) for name in ("sign", "implement", "withdraw", "refresh", "reopen")]
    writing += [page("plan"), page("proposal_new"), page("plan_propose", Plan.objects.get(facility=desk.facility).pk)]
    assert {signed_in("operator").post(address).status_code for address in writing} == {403}


def test_a_wrong_password_is_told_above_the_proposal(desk, signed_in):
    proposal = desk.submitted(ESV=24)
    values = {"opened_version": proposal.version, "password": "wrong", "approve": "1"}
    text = signed_in("responsible").post(page("proposal_sign", proposal.pk), values).text
    assert text.index("Nothing was signed") < text.index("What you sign")
    assert "notice-success" not in text


def test_queries_do_not_grow_with_sifs_or_proposals(desk, signed_in):
    def counts():
        proposal = desk.submitted(ESV=9)
        run_pending()
        found = []
        for address in [page("proposals"), reverse("awaiting"), page("interval_what_if", desk.groups["ESV"].pk)] + [
            page(name, proposal.pk) for name in ("proposal", "proposal_sign")
        ]:
            with CaptureQueriesContext(connection) as queries:
                assert client.get(address).status_code == 200
            found.append(len(queries))
        return found

    client = signed_in("responsible")
    few = counts()
    for number in range(3):
        desk.sif(f"MORE-{number}", 1, valve=("1oo1", ["ESV-2"]))
    assert counts() == few


@pytest.mark.parametrize(
    "query", ["months=nan", "months=-1", "months=x", "partial_months=99&partial_coverage=0.5", "partial_coverage=2"]
)
def test_a_senseless_what_if_gets_a_message_and_no_figures(desk, signed_in, query):
    run_pending()
    answer = signed_in("viewer").get(f"{page('interval_what_if', desk.groups['ESV'].pk)}?{query}")
    assert "notice-error" in answer.text
    assert "TRIP" not in answer.text


def test_partial_tests_allow_what_the_guideline_finds_and_are_not_credited_twice():
    allowed = [12, 18, 24, 36]
    assert partial_tests.extension(Group(), 12, 4, 0.6, allowed)[2:] == (pytest.approx(24), 24)
    tested = Group(partial_interval_months=4, partial_coverage=0.6)
    assert partial_tests.extension(tested, 24, 4, 0.6, allowed).months == pytest.approx(24)
    assert partial_tests.extension(Group(), 12, 4, 1, allowed)[2:] == (None, 24)
    with pytest.raises(Refusal, match="at most what the proof test"):
        partial_tests.extension(Group(proof_test_coverage=0.5), 12, 4, 0.6, allowed)


def test_pins_and_ties_give_the_user_a_plan_of_their_own(desk, signed_in):
    run_pending()
    client, (valves, transmitters) = signed_in("responsible"), (group.pk for group in desk.groups.values())
    tie = {f"tie_{valves}": "a", f"tie_{transmitters}": "A"}
    assert (
        "one interval in common" in client.post(page("plan"), tie | {f"pin_{valves}": 6, f"pin_{transmitters}": 9}).text
    )
    address = client.post(page("plan"), tie | {f"pin_{valves}": 6}).url
    run_pending()
    assert client.get(address).context["result"]["intervals"] == {"ESV": 6, "PT": 6}
    assert selectors.plan_standing(desk.facility).plan is None


def test_tags_and_combinations_are_proposed_from_their_pages(desk, signed_in):
    client = signed_in("responsible")
    assert "no tag XV-9" in client.post(page("proposal_new"), {"tags": "esv-1\nXV-9", "months": 6}).text
    client.post(page("proposal_new"), {"tags": "esv-1\r\nPT-2", "months": 6})
    combination = f"{desk.groups['ESV'].pk}=24,{desk.groups['PT'].pk}=12"
    posted = [client.post(page("proposal_combination"), {"intervals": each}) for each in (combination, "1=", "0=6")]
    assert [answer.status_code for answer in posted] == [302, 400, 400]
    titles = [proposal.title for proposal in Proposal.objects.order_by("number")]
    assert titles == ["ESV-1 and PT-2 from 12 to 6 months", "ESV from 12 to 24 months"]


def test_each_user_sees_what_awaits_them(desk, users, signed_in):
    desk.draft(PT=6), desk.submitted(PT=9), desk.approved(ESV=18)
    desk.add(Action(group=desk.groups["ESV"], title="Strip it", owner=users["viewer"]))
    desk.notify("PT-2", ago(1))

    def tasks_of(name):
        return [row["task"] for row in signed_in(name).get(reverse("awaiting")).context["listing"].rows]

    users["author"] = desk.author
    expected = {
        "responsible": ["Sign off", "Implement", "Review"],
        "author": ["Implement", "Finish your draft", "Review"],
        "operator": ["Review"],
        "viewer": ["Follow up"],
        "outsider": [],
    }
    assert {name: tasks_of(name) for name in expected} == expected
    assert [selectors.awaiting_count(users[name]) for name in expected] == [3, 3, 1, 1, 0]
