import csv
from datetime import date

import pytest

from sis_core.models import ChangeSet, Facility
from sis_events.models import Notification, TestRecord
from sis_exchange.outcome import ImportRefused
from sis_exchange.services import import_paths
from sis_register.models import Group, Sif
from sis_register.services import describe, structure_of
from tests.support.tables import DATA, REFERENCE, contents, reference_facility

pytestmark = pytest.mark.django_db


def test_the_reference_facility_is_stored_as_its_tables_say():
    facility = reference_facility()
    group = Group.objects.get(facility=facility, name="BDV")
    assert (group.design_rate, group.design_interval_months, group.pfd_budget) == (2.9e-6, 6, 0.01)
    assert describe(structure_of(Sif.objects.get(name="SIF-001"))) == (
        "sensors, 2oo3, beta 0.06: 20-PT-0001 | 20-PT-0002 | 20-PT-0003; logic, 1oo1: 20-LS-0001; "
        "valves, 1oo2, beta 0.1: 20-ESV-0001 | 20-ESV-0002"
    )
    with (REFERENCE / "tests.csv").open() as file:
        written = {(tag, date.fromisoformat(day), *rest) for tag, day, *rest in list(csv.reader(file))[1:]}
    assert set(TestRecord.objects.values_list("tag__name", "date", "kind", "result")) == written
    second = Notification.objects.get(name="N000002")
    assert (second.classification, second.correction_factor, second.repaired) == ("DU", 1, date(2024, 8, 24))
    assert (second.source_file, second.source_row, second.created_in.actor) == ("notifications.csv", 3, "command line")


def test_the_same_files_twice_change_nothing():
    facility = reference_facility()
    before = ChangeSet.objects.count(), facility.revision
    outcome = import_paths(None, "ref", [REFERENCE])
    assert outcome.change_set is None
    assert all(tally.unchanged and not tally.new and not tally.changed for tally in outcome.tallies)
    assert (ChangeSet.objects.count(), Facility.objects.get().revision) == before


def test_the_order_of_the_files_makes_no_difference():
    backwards = import_paths(None, "BACK", sorted(REFERENCE.iterdir(), reverse=True)).facility
    assert contents(backwards) == contents(reference_facility())


def test_a_dry_run_or_a_failure_leaves_no_facility_behind(tmp_path):
    assert import_paths(None, "NEW", [REFERENCE], dry_run=True).tallies[0].new == 4
    (tmp_path / "more.csv").write_text("tag,date,result\n20-PT-0001,2025-02-30,pass\n")
    with pytest.raises(ImportRefused, match=r"more.csv, row 2, column date, value “2025-02-30”: Expected a date"):
        import_paths(None, "NEW", [REFERENCE, tmp_path])
    assert not Facility.objects.exists()
    assert not ChangeSet.objects.exists()


@pytest.mark.parametrize("path", sorted((DATA / "exports").iterdir()), ids=lambda path: path.name)
def test_each_export_gives_the_notifications_of_the_clean_table(path):
    reference_facility()
    import_paths(None, "REF", [path])
    found = Notification.objects.filter(source_file__startswith=path.name).order_by("name")
    assert list(found.values_list("name", "tag__name", "date", "text", "failure_mode", "classification")) == [
        ("10004711", "20-ESV-0003", date(2025, 3, 4), "Ventil stengte ikke på test, årsak: is i aktuator", "FTC", ""),
        ("10004712", "20-PT-0010", date(2025, 4, 13), 'Reads 0 barg; impulse line 1/2" plugged', "NOO", ""),
        ("10004713", "43-BDV-0021", date(2025, 11, 2), "=2 s over response time, see log", "DOP", ""),
    ]
    assert import_paths(None, "REF", [DATA / "exports" / "clean.csv"]).change_set is None
