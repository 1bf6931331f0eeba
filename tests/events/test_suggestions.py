import pytest
from django.urls import reverse

from sis_events import selectors
from sis_events.models import ModeRule, Notification
from sis_events.suggestions import Rules
from sis_events.vocabulary import FAILURE_MODES


def suggested(plant, tag, mode, detection="on demand"):
    return Rules(plant.facility).suggest(
        Notification(tag=plant.tags[tag], failure_mode=mode.upper(), detection=detection)
    )


@pytest.mark.parametrize(
    ("equipment_type", "dangerous"),
    [
        ("Emergency Shutdown Valve", "FTC DOP LCP"),
        ("downhole safety valve", "FTC DOP LCP"),
        ("blowdown valve", "FTO DOP PLU"),
        ("deluge valve", "FTO DOP PLU"),
        ("relief valve", "FTO"),
        ("IR gas detector", "NOO LOO FTF"),
        ("level transmitter", "NOO LOO FTF"),
        ("fire pump", "FTS LOO"),
        ("something else", ""),
    ],
)
def test_the_modes_that_are_dangerous_by_default(plant, equipment_type, dangerous):
    plant.change(plant.groups["ESV"], equipment_type=equipment_type)
    assert {mode for mode in FAILURE_MODES if suggested(plant, "ESV-1", mode).classification == "DU"} == set(
        dangerous.split()
    )


@pytest.mark.parametrize(
    ("mode", "detection", "expected"),
    [
        ("ftc", "self-diagnostics", "DD"),
        ("FTC", "functional test", "DU"),
        ("FTC", "", "DU"),
        ("SPO", "self-diagnostics", "safe"),
        ("ELU", "inspection", "degraded"),
        ("UNK", "on demand", ""),
        ("XYZ", "on demand", ""),
        ("", "on demand", ""),
    ],
)
def test_the_class_follows_mode_and_detection_and_has_a_reason(plant, mode, detection, expected):
    found = suggested(plant, "ESV-1", mode, detection)
    assert found.classification == expected
    assert mode.upper() in found.reason and found.reason.endswith(".")


def test_a_facility_can_change_a_rule_and_change_it_back(plant, signed_in):
    def set_effect(effect):
        values = {"equipment_type": "pressure transmitter", "failure_mode": "hio", "effect": effect, "why": "Low trips"}
        assert signed_in("responsible").post(reverse("rules", args=["PLANT"]), values).status_code == 302

    set_effect("dangerous")
    assert suggested(plant, "PT-1", "HIO").classification == "DU"
    set_effect("degraded")
    assert suggested(plant, "PT-1", "HIO").classification == "degraded"
    assert not ModeRule.objects.exists()


def test_the_queue_puts_the_dangerous_the_critical_and_the_old_first(plant):
    plant.tag("SPARE", "ESV")
    plant.change(plant.sifs["VOTED"], sil=3)
    expected = [
        plant.notify("ESV-1", "2020-05-01", failure_mode="FTC"),
        plant.notify("ESV-2", "2020-03-01", failure_mode="FTC"),
        plant.notify("PT-4", "2020-04-01", failure_mode="NOO"),
        plant.notify("SPARE", "2020-01-01", failure_mode="FTC"),
        plant.notify("ESV-1", "2020-01-01", failure_mode="OTH"),
        plant.notify("ESV-1", "2020-01-01", failure_mode="SPO"),
        plant.notify("SPARE", "2020-01-01", "safe", failure_mode="SPO", source_change="The text changed."),
    ]
    plant.notify("ESV-1", "2020-01-01", "DU", failure_mode="FTC")
    assert list(selectors.review_queue(plant.facility, Rules(plant.facility))) == expected


def test_similar_and_related_notifications(plant):
    icy = plant.notify("ESV-2", "2020-02-01", "DU", text="Ice in the actuator, did not close")
    repeat = plant.notify("ESV-1", "2019-06-01", "DU", text="Slow", failure_mode="FTC")
    plant.notify("ESV-2", "2019-06-01", "DU", text="Paint is flaking")
    plant.notify("PT-1", "2020-02-01", "DU", text="Ice in the actuator, did not close")
    note = plant.notify("ESV-1", "2020-02-10", text="Did not close: ice in the actuator", failure_mode="FTC")
    assert selectors.similar_earlier(note) == [icy, repeat]
    assert [(each.notification, each.why[:8]) for each in selectors.possibly_related(note)] == [
        (repeat, "a repeat"),
        (icy, "a common"),
    ]
