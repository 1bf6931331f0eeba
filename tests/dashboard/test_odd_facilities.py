"""Every follow-up page, for facilities that are empty, retired or at the limits of what can be entered."""

import re
from datetime import date, timedelta

import pytest
from django.urls import reverse

from sis_assessment.models import Action, Period
from sis_assessment.services import assessing
from sis_core.dates import today
from sis_events.models import Demand, Notification, Standby
from sis_register.models import Group, Sif, Tag
from tests.support.plant import Plant

MARKUP = '<i x="1">%{y}'
LISTS = (
    "facility",
    "barriers",
    "impairments",
    "tests_due",
    "quality",
    "rates",
    "indicators",
    "sif_indicators",
    "outliers",
)
RECORD_PAGES = {
    Group: ("group", "left_out"),
    Sif: ("sif", "sif_methods"),
    Tag: ("tag",),
    Notification: ("notification", "review"),
    Demand: ("credit",),
}


def empty(plant, users):
    pass


def bare(plant, users):
    plant.group("G", 1e-6, 12)
    plant.sif("NOTHING", 2)
    plant.demand("NOTHING", "2021-01-01")


def marked_up(plant, users):
    group = plant.group(MARKUP, 1e-6, 12, equipment_type=MARKUP, description=MARKUP, generic_rate=1e-9)
    tag = plant.tag(MARKUP, MARKUP, description=MARKUP)
    plant.sif(MARKUP, 1, {"description": MARKUP, "safe_state": MARKUP}, **{MARKUP: ("1oo1", [MARKUP])})
    for classification in ("DU", "DU", ""):
        texts = dict.fromkeys(("text", "failure_mode", "detection", "failure_event", "compensating_measure"), MARKUP)
        plant.notify(MARKUP, "2021-01-01", classification, **texts)
    plant.bypass(MARKUP, "2022-01-01", reason=MARKUP, compensating_measure=MARKUP)
    plant.test(MARKUP, "2020-02-01", "fail")
    plant.demand(MARKUP, "2020-12-01")
    plant.add(Standby(tag=tag, start=date(2023, 1, 1), reason=MARKUP))
    plant.add(Period(group=group, start=date(2020, 1, 1), input_rate=1e-6, override_reason=MARKUP))
    plant.add(Action(group=group, tag=tag, title=MARKUP, owner=users["operator"]))


def retired(plant, users):
    plant.with_two_sifs().test_all("2020-06-01")
    plant.notify("ESV-1", "2020-07-01", "DU")
    plant.notify("ESV-1", "2020-08-01")
    plant.demand("VOTED", "2021-05-01")
    for tag in plant.tags.values():
        plant.change(tag, out_of_service=date(2022, 1, 1))
    for record in (*plant.groups.values(), plant.sifs["SINGLE"]):
        plant.change(record, retired_on=date(2022, 1, 1))
    plant.change(plant.facility, retired=True)


def not_yet_begun(plant, users):
    later = today() + timedelta(30)
    plant.add(Period(group=plant.group("G", 1e-6, 12), start=later))
    plant.tag("T", "G", later)
    plant.sif("S", 1, valve=("1oo1", ["T"]))
    plant.notify("T", later)
    plant.bypass("T", later)
    plant.demand("S", later)


def extreme(plant, users):
    plant.group("FAST", 1e-2, 0.2, tags=2, proof_test_coverage=0, dd_rate=1e-2, repair_hours=8760)
    plant.group("SLOW", 1e-15, 600, tags=8, partial_interval_months=1, partial_coverage=1)
    plant.sif("BAD", 4, {"mission_years": 0.01, "demand_mode": "high"}, a=("2oo2", ["FAST-1", "FAST-2"]))
    plant.sif("GOOD", 1, a=("1oo8", [f"SLOW-{n}" for n in range(1, 9)], {"staggered": True}))
    plant.demand("BAD", "2021-01-01")
    plant.demand("GOOD", "2026-01-01")
    plant.notify("FAST-1", "2020-01-01", "DU", correction_factor=0)


@pytest.mark.parametrize("build", [empty, bare, marked_up, retired, not_yet_begun, extreme])
def test_every_page_answers_and_keeps_text_as_text(facility, users, signed_in, build):
    build(Plant(facility), users)
    addresses = [reverse("status"), reverse("compare"), *(reverse(page, args=["PLANT"]) for page in LISTS)]
    for model, pages in RECORD_PAGES.items():
        ids = model.objects.order_by("pk").values_list("pk", flat=True)[:2]
        addresses += [reverse(page, args=["PLANT", pk]) for page in pages for pk in ids]
    client = signed_in("admin")

    for day in (today(), date(2001, 1, 1)) if build is retired else (today(),):
        assessing.assess(facility, day)
        for address in addresses:
            answer = client.get(address, {"as_of": day})
            assert answer.status_code == 200 or "has no model yet" in answer.text, address
            assert not re.search(r'<i x=|\b(nan|inf|NaN|Infinity)\b|"None"', answer.text), address
