"""A deferred test takes a second person, is shown as deferred, and still costs what it costs."""

import math
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError

from sis_assessment.services.assessing import assess, outcome_of
from sis_changes.services import Signer, deferring
from sis_core.dates import today
from sis_core.errors import Conflict, Forbidden, Refusal
from sis_core.services.writing import changing
from sis_events.models import Deferral
from tests.assessment.test_revising import assert_as_in_full
from tests.support import PASSWORD


def ago(days):
    return today() - timedelta(days)


@pytest.fixture
def late(plant):
    """The proof tests of ESV-2 and PT-1 were due 20 days ago. All others are in time."""
    for tag in plant.tags:
        last = ago(385 if tag in ("ESV-2", "PT-1") else 100)
        plant.test_yearly(last - timedelta(365 * 5), last, [tag])
    return plant


def ask(plant, user, *tags, days=53, kind="proof"):
    with changing(plant.facility, user, "No shutdown") as writer:
        return deferring.request_deferral(writer, [plant.tags[tag] for tag in tags], kind, ago(-days), "No shutdown")[0]


def sign(user, deferral, comment=""):
    deferring.sign_deferral(Signer(user, "test"), deferral, comment)


def single(plant, when=None):
    figures = outcome_of(plant.facility, when).sifs[plant.sifs["SINGLE"].pk]
    return figures["status"], {reason["code"] for reason in figures["reasons"]}


def test_it_holds_from_its_signature_until_its_date_and_the_real_date_still_counts(late, users):
    before = outcome_of(late.facility)
    deferral = ask(late, users["operator"], "ESV-2", "PT-1")
    assess(late.facility)
    assert single(late) == ("attention", {"overdue"})
    sign(users["responsible"], deferral)
    assert_as_in_full(assess(late.facility))
    after = outcome_of(late.facility)
    assert (after.summary["overdue_tests"], after.summary["deferred_tests"]) == (0, 2)
    assert {(row["state"], row["due"]) for row in after.lists["due"]} == {("deferred", str(ago(20)))}
    assert "deferred" in after.summary["concerns"]
    assert [each["pfd_as_operated"] for each in after.sifs.values()] == [
        each["pfd_as_operated"] for each in before.sifs.values()
    ]
    statuses = [single(late, ago(days))[0] for days in (1, 0, -53, -54)]
    assert statuses == ["attention", "ok", "ok", "attention"]
    with changing(late.facility, users["operator"], "It can be done after all") as writer:
        deferring.withdraw_deferral(writer, deferral)
    assert single(late) == ("attention", {"overdue"})


def test_its_effect_is_that_of_the_longer_cycle(late, users):
    late.sif("VALVE", 1, only=("1oo1", ["ESV-2"]))
    late.sif("PAIR", 1, both=("1oo2", ["ESV-1", "ESV-2"], {"beta": 0.0}))
    costs = {each["sif"]: each for each in deferring.effects_of(late.facility, [ask(late, users["operator"], "ESV-2")])}
    x = 2e-6 * (365 + 73) * 24
    assert costs["VALVE"]["after"] == pytest.approx(1 + math.expm1(-x) / x, rel=1e-9)
    assert costs["PAIR"]["after"] == pytest.approx(1 + 2 * math.expm1(-x) / x - math.expm1(-2 * x) / (2 * x), rel=1e-7)
    assert set(costs) == {"VALVE", "PAIR", "SINGLE"}


def test_a_signature_does_not_make_a_missed_limit_green(late, users):
    pfd = assess(late.facility).sifs.get(sif=late.sifs["SINGLE"]).operational
    late.change(late.sifs["SINGLE"], pfd_requirement=1.1 * pfd)
    deferral = ask(late, users["operator"], "ESV-2", days=200)
    with pytest.raises(ValidationError, match="not shown to keep its limit"):
        sign(users["responsible"], deferral)
    sign(users["responsible"], deferral, "The line is shut in most of the time")
    assert single(late) == ("attention", {"deferred"})
    assert [each["holds"] for each in Deferral.objects.get().effects] == [False]


def test_nobody_signs_their_own_and_no_operator_signs(late, users):
    deferral = ask(late, users["responsible"], "ESV-2")
    with pytest.raises(Refusal, match="another SIS responsible"):
        sign(users["responsible"], deferral)
    with pytest.raises(Forbidden):
        sign(users["operator"], deferral)
    late.test("ESV-2", today())
    with pytest.raises((Conflict, ValidationError), match="ESV-2"):
        sign(users["admin"], deferral)
    assert Deferral.objects.get().state == "requested"


def test_it_is_for_one_test_and_at_most_one_interval(late, users):
    for problem, options in (("takes a proposal", {"days": 346}), ("none to defer", {"kind": "partial"})):
        with pytest.raises(ValidationError, match=problem):
            ask(late, users["operator"], "ESV-2", **options)
    with pytest.raises(ValidationError, match="a date after"):
        ask(late, users["operator"], "ESV-1")
    sign(users["responsible"], ask(late, users["operator"], "ESV-2", days=345))
    late.change(late.groups["ESV"], interval_months=6)
    assert "overdue" in single(late)[1]


def test_it_is_asked_for_and_signed_on_the_pages(late, signed_in):
    form = {"tags": "esv-2, PT-1", "kind": "proof", "deferred_to": ago(-30), "reason": "<b>No shutdown</b>"}
    operator, responsible = signed_in("operator"), signed_in("responsible")
    assert "With the deferral" in operator.get("/f/PLANT/deferrals/preview/", form).text
    address = operator.post("/f/PLANT/deferrals/new/", form).url
    assert "Deferral of 2 tests" in responsible.get("/awaiting/").text
    assert "password is wrong" in responsible.post(address, {"opened_version": 1, "password": "guess"}).text
    page = responsible.post(address, {"opened_version": 1, "password": PASSWORD}, follow=True).text
    assert "as it was signed" in page and "<b>No shutdown" not in page
    assess(late.facility)
    assert operator.get("/f/PLANT/due/?state=deferred").text.count(f"Deferred to {ago(-30)}") == 2
