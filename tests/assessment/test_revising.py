"""An assessment made from the one before must be the one that a full calculation gives. REVISIONS=100 tries more."""

import os
import random
from contextlib import suppress
from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError

from sis_assessment.models import Assessment, EventChange, Period
from sis_assessment.services import assessing, revising, storing
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.services.writing import changing
from sis_events.models import Bypass, Notification, Standby, TestRecord
from sis_events.services.recording import record_campaign
from sis_exchange.services import import_paths
from sis_register.models import Group, Tag
from tests.assessment.awkward_facilities import DOCUMENTED, AwkwardFacility


def contents(assessment):
    def rows(results):
        return [{key: row[key] for key in sorted(row.keys() - {"id", "assessment_id"})} for row in results.values()]

    parts = assessment.sifs.order_by("rank"), assessment.groups.order_by("group"), assessment.lists.order_by("name")
    return [assessment.revision, assessment.summary, *map(rows, parts)]


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, each in items for at, leaf in leaves(each, (*path, key)).items()}


def assert_as_in_full(assessment):
    full = storing.store(assessing.outcome_of(assessment.facility, assessment.as_of))
    found, wanted = leaves(contents(assessment)), leaves(contents(full))
    assert found.keys() == wanted.keys()
    for path, value in wanted.items():  # the engine's last digits depend on which SIFs share a batch
        assert found[path] == value or found[path] == pytest.approx(value, rel=1e-12, abs=0), path
    full.delete()  # the next one is to build on the revised one


def change_some_event(writer, chance, made_up, day):
    tag, other = chance.sample(list(Tag.objects.order_by("pk")), 2)
    when = chance.choice([day, day - timedelta(chance.randrange(200)), made_up.some_day(), today() + timedelta(3)])
    model = chance.choice([Notification, Notification, TestRecord, Bypass, Standby])
    classes = ["", "DU", "DU", "DD", "safe"]
    values = {
        Notification: {
            "date": when,
            "classification": chance.choice(classes),
            "failure_mode": chance.choice(["", "FTC", "NOO"]),
            "detection": chance.choice(["", "functional test", "self-diagnostic"]),
            "repaired": chance.choice([None, when, when + timedelta(45)]),
            "failure_event": chance.choice(["", "E1"]),
            "correction_factor": chance.choice([1, 1, 0.5]),
            "compensating_measure": chance.choice(["", "Watched"]),
            **chance.choice([{}, DOCUMENTED]),
        },
        TestRecord: {"date": when, "result": chance.choice(["pass", "fail"]), "explained_by": ""},
    }.get(model, {"start": when, "end": chance.choice([None, when + timedelta(30)])})
    stored = list(model.objects.order_by("pk"))
    action = chance.choice(["create", "change", "move", "delete", "campaign"]) if stored else "create"
    if action == "create":
        writer.create(model(tag=tag, **values, **({"name": f"X{chance.random()}"} if model is Notification else {})))
    elif action == "delete":
        writer.delete(chance.choice(stored))
    elif action == "campaign":
        record_campaign(writer, when, "proof", {tag: "pass", other: "fail"})
    elif action == "move" and chance.random() < 0.5:
        writer.update_many(Notification, {chance.choice(Notification.objects.order_by("pk")).pk: {"tag_id": tag.pk}})
    else:
        writer.update(chance.choice(stored), {"tag": tag} if action == "move" else values)


def link_a_failed_test(writer, chance, made_up, day):
    """To a notification of its tag, or to a number that none has."""
    for test in some_of(chance, TestRecord.objects.filter(result="fail"), 1):
        names = Notification.objects.filter(tag=test.tag).order_by("pk").values_list("name", flat=True)
        writer.update(test, {"explained_by": chance.choice([*names, "", "X"])})


def move_a_repair(writer, chance, made_up, day):
    """It moves no rate, but it can move the mean repair time that all the group's SIFs use."""
    for note in some_of(chance, Notification.objects.filter(classification__in=["DU", "DD"], date__lte=day), 1):
        writer.update(note, {"repaired": min(note.date + timedelta(chance.choice([0, 400])), day)})


def share_an_event(writer, chance, made_up, day):
    """With a factor of 0 the event moves no rate, but it can put a beta in doubt in all the group's SIFs."""
    group = chance.choice(Group.objects.order_by("pk"))
    review = {"classification": "DU", "correction_factor": chance.choice([0, 0, 1]), **DOCUMENTED}
    for number in range(chance.choice([1, 4])):
        when, event = day - timedelta(number), f"X{chance.random()}"
        for tag in some_of(chance, Tag.objects.filter(group=group), 2):
            name = f"{event} {tag}"
            writer.create(Notification(name=name, tag=tag, date=when, repaired=when, failure_event=event, **review))


def some_of(chance, records, count):
    stored = list(records.order_by("pk"))
    return chance.sample(stored, min(count, len(stored)))


CHANGES = [change_some_event] * 4 + [link_a_failed_test, move_a_repair, move_a_repair, share_an_event]


@pytest.mark.django_db
@pytest.mark.parametrize("seed", range(int(os.environ.get("REVISIONS", "4"))))
def test_any_run_of_changes_to_events_gives_what_a_full_assessment_gives(seed, tmp_path, monkeypatch):
    made_up, chance = AwkwardFacility(seed), random.Random(seed)
    facility, day = made_up.imported(tmp_path), made_up.as_of_dates[seed % 3]
    if seed % 2:
        monkeypatch.setattr(storing, "MOST_ROWS_OF_A_KIND", 2)
        with changing(facility, None, "test") as writer:
            writer.update(Group.objects.earliest("pk"), {"retired_on": date(2012, 6, 1)})
    monkeypatch.setattr(revising, "LARGEST_SHARE", 0.4 if seed % 4 == 2 else 1)
    assessing.assess(facility, day)
    for _ in range(10):
        for _ in range(chance.choice([1, 1, 3])):
            with suppress(ValidationError, Refusal), changing(facility, None, "test") as writer:
                chance.choice(CHANGES)(writer, chance, made_up, day)
        with monkeypatch.context() as only_revised:
            only_revised.delattr(assessing, "outcome_of")
            revised = assessing.assess(facility, day)
        assert_as_in_full(revised)


def calculated(plant):
    """The names of the SIFs that the next assessment calculates; None if it is a full one."""
    revision = revising.revise(plant.facility, today())
    assert_as_in_full(assessing.assess(plant.facility))
    return revision and sorted(figures["sif"] for figures in revision[0].sifs.values())


def test_only_the_sifs_that_a_change_reaches_are_calculated(plant):
    plant.test_all("2021-01-01")
    assert calculated(plant) is None
    note = plant.notify("PT-4", "2021-06-01")
    assert calculated(plant) == ["SINGLE"]
    plant.change(note, classification="DU")
    assert calculated(plant) == ["SINGLE", "VOTED"]  # the group's rate has moved


def test_a_shared_event_reaches_every_sif_of_its_group_though_it_moves_no_rate(plant):
    plant.tag("PT-5", "PT")
    notes = [plant.notify(tag, "2021-06-01", "DU", correction_factor=0, **DOCUMENTED) for tag in ("PT-4", "PT-5")]
    assessing.assess(plant.facility)
    for note in notes:
        plant.change(note, failure_event="Icing")
    assert calculated(plant) == ["SINGLE", "VOTED"]


@pytest.mark.parametrize(
    "change",
    [
        lambda plant: plant.change(plant.groups["PT"], design_rate=1e-6),
        lambda plant: plant.change(plant.tags["PT-1"], interval_months=3),
        lambda plant: plant.change(plant.facility, test_grace_days=30),
        lambda plant: plant.add(Period(group=plant.groups["PT"], start=date(2021, 1, 1))),
        lambda plant: plant.demand("VOTED", "2021-01-01"),
        lambda plant: Assessment.objects.update(made_on=today() - timedelta(1)),
        lambda plant: Assessment.objects.update(software_version="0.0.1"),
        lambda plant: EventChange.objects.all().delete(),
    ],
)
def test_anything_else_among_the_changes_brings_a_full_assessment(plant, change):
    assessing.assess(plant.facility)
    plant.bypass("PT-4", "2021-01-01")
    change(plant)
    plant.bypass("PT-3", "2021-01-01")
    assert calculated(plant) is None


def test_imported_events_bring_a_full_assessment(plant, tmp_path):
    note = plant.notify("PT-1", "2021-01-01")
    assessing.assess(plant.facility)
    rows = f"notification,tag,date\n{note},PT-1,2021-01-02\nNEW,PT-4,2021-01-01\n"
    (tmp_path / "notifications.csv").write_text(rows)
    import_paths(None, "PLANT", [tmp_path])
    assert calculated(plant) is None


def test_one_whose_base_is_pruned_meanwhile_is_made_in_full(plant, monkeypatch):
    def revise_then_prune(*arguments):
        revision = revising.revise(*arguments)
        Assessment.objects.all().delete()
        return revision

    assessing.assess(plant.facility)
    plant.bypass("PT-4", "2021-01-01")
    monkeypatch.setattr(assessing, "revise", revise_then_prune)
    assessment = assessing.assess(plant.facility)
    assert Assessment.objects.get() == assessment
    assert_as_in_full(assessment)


def test_a_change_that_lands_while_it_reads_is_not_passed_over(plant, monkeypatch):
    def change_then_read(facility):
        plant.bypass("PT-4", "2021-01-01")
        return {}

    assessing.assess(plant.facility)
    plant.bypass("PT-1", "2021-01-01")
    monkeypatch.setattr(revising, "load_demands", change_then_read)
    assert assessing.assess(plant.facility).summary["status"]["failed"] == 1
