from datetime import date

from django.utils import timezone

from sis_events.models import Notification
from tests.support.tables import errors, load, warnings

OWN = "notification,tag,date,text,failure_mode,classification,repaired\n"
SAP = "QMNUM;TPLNR;QMDAT;QMTXT;FECOD;AUSBS\n"


def reviewed(plant):
    load(plant.facility, OWN + "7,PT-1,2025-01-10,Dead,NOO,,")
    review = {"classification": "DU", "failure_mode": "LOO", "repaired": date(2025, 1, 12)}
    return plant.change(Notification.objects.get(), reviewed_at=timezone.now(), **review)


def test_the_same_file_after_a_review_changes_nothing(plant):
    reviewed(plant)
    assert load(plant.facility, OWN + "7,PT-1,2025-01-10,Dead,NOO,,").change_set is None


def test_a_changed_source_is_flagged_once_and_the_review_stands(plant):
    reviewed(plant)
    later = OWN + "7,PT-2,2025-01-10,Tripped,SPO,safe,"
    assert load(plant.facility, later).tallies[0].flagged == 1
    stored = Notification.objects.get()
    assert (stored.classification, stored.failure_mode, stored.text, stored.tag.name) == (
        "DU",
        "LOO",
        "Tripped",
        "PT-2",
    )
    assert stored.source_change.splitlines() == [
        "Tag changed in the source from “PT-1” to “PT-2”.",
        "Text changed in the source from “Dead” to “Tripped”.",
        "Class changed in the source from empty to “safe”. The review stands: DU.",
        "Failure mode changed in the source from “NOO” to “SPO”. The review stands: LOO.",
    ]
    plant.change(stored, source_change="")
    assert load(plant.facility, later).change_set is None


def test_a_class_from_a_file_can_be_corrected_by_a_file(plant):
    load(plant.facility, OWN + "7,PT-1,2025-01-10,Dead,NOO,DU,")
    load(plant.facility, OWN + "7,PT-1,2025-01-10,Dead,NOO,DD,")
    assert Notification.objects.values_list("classification", "source_change").get() == ("DD", "")
    load(plant.facility, SAP + "7;PT-1;10.01.2025;Alive;NOO;00000000")
    assert Notification.objects.values_list("classification", "source_change").get() == (
        "DD",
        "Text changed in the source from “Dead” to “Alive”.",
    )


def test_saps_items_merge_without_losing_a_damage_code(plant):
    items = [f"0000007;ESV-1;10.01.2025;Stuck;{code};00000000\n" for code in ("LCP", "", "FTC", "LCP")]
    assert not warnings(load(plant.facility, SAP + "".join(items)))
    assert Notification.objects.values_list("name", "failure_mode").get() == ("7", "FTC, LCP")
    assert load(plant.facility, SAP + "".join(reversed(items))).change_set is None
    assert "stands twice" in errors(plant.facility, SAP + items[0] + items[0].replace("ESV-1", "ESV-2"))[0]
    assert "stands twice" in errors(plant.facility, OWN + "8,PT-1,2025-01-10,,NOO,,\n8,PT-1,2025-01-10,,LOO,,")[0]


def test_leading_zeros_stay_in_a_clean_table_but_never_make_a_second_notification(plant):
    clean = "notification,tag,date\n000123,PT-1,2025-01-10\nN000001,PT-1,2025-01-10"
    load(plant.facility, clean)
    for again in (clean, clean.replace("000123", "123"), SAP + "000000000123;PT-1;10.01.2025;;;"):
        assert load(plant.facility, again).change_set is None
    assert sorted(Notification.objects.values_list("name", flat=True)) == ["000123", "N000001"]


def test_maximo_work_orders_take_the_asset_where_the_location_is_no_tag(plant):
    outcome = load(
        plant.facility,
        "WONUM,DESCRIPTION,LOCATION,ASSETNUM,REPORTDATE,PROBLEMCODE,STATUS\n"
        "1001,Stuck,ESV-1,4711,2025-01-10T08:00:00+01:00,FTC,COMP\n"
        "1002,Wet,AREA-5,PT-2,2025-01-11T08:00:00+01:00,damp,COMP\n",
    )
    found = Notification.objects.order_by("name").values_list("tag__name", "text", "failure_mode")
    assert list(found) == [("ESV-1", "Stuck", "FTC"), ("PT-2", "Wet", "DAMP")]
    assert "kept as written" in warnings(outcome)
