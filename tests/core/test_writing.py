import math
from datetime import date

import pytest
from django.core.exceptions import ValidationError

from sis_core.errors import Conflict, Forbidden, Refusal
from sis_core.models import ChangeSet, Facility
from sis_core.selectors import history_of
from sis_core.services.facilities import create_facility, update_facility
from sis_core.services.writing import changing
from sis_register.models import Group, Tag


def test_a_change_keeps_who_when_what_and_why(plant, users):
    with changing(plant.facility, users["responsible"], "Vendor bulletin") as writer:
        group = writer.update(plant.groups["PT"], {"design_rate": 6e-7, "equipment_type": "pressure transmitter"})
    change, creation = history_of(group)
    assert (change.change_set.actor, change.change_set.reason) == ("responsible", "Vendor bulletin")
    assert change.values == [("Design DU rate (per hour)", 5e-7, 6e-7)]
    assert change.change_set.at > creation.change_set.at


def test_changing_nothing_leaves_no_trace(plant):
    before = ChangeSet.objects.count(), Facility.objects.get(code="PLANT").revision
    assert plant.change(plant.groups["PT"], design_rate=5e-7).version == 1
    assert (ChangeSet.objects.count(), Facility.objects.get(code="PLANT").revision) == before


def test_an_update_writes_only_its_own_fields_over_the_stored_record(plant):
    opened = plant.groups["PT"]
    plant.change(opened, pfd_budget=0.01)
    assert plant.change(opened, test_cost=3).pfd_budget == 0.01
    with pytest.raises(Conflict, match="changed by command line"), changing(plant.facility, None, "") as writer:
        writer.update(opened, {"test_cost": 4}, version=opened.version)


def test_one_bad_record_undoes_the_whole_act(plant):
    with pytest.raises(ValidationError, match="rate per hour"), changing(plant.facility, None, "") as writer:
        writer.create(Group(name="GOOD", design_rate=1e-6, design_interval_months=12))
        writer.create(Group(name="BAD", design_rate=math.nan, design_interval_months=12))
    assert not Group.objects.filter(name="GOOD").exists()


def test_names_are_unique_whatever_their_case_and_spaces(plant):
    plant.tag("Å 1", "PT")
    with pytest.raises(ValidationError, match="Å 1 exists already"):
        plant.tag("å  1", "PT")


def test_the_role_is_checked_for_each_kind_of_record(plant, users):
    for name in ("viewer", "operator", "outsider"):
        with pytest.raises(Forbidden), changing(plant.facility, users[name], "") as writer:
            writer.update(plant.groups["PT"], {"test_cost": 4})


def test_a_writer_reaches_no_other_facility(plant, users):
    with changing(Facility.objects.get(code="OTHER"), users["outsider"], "") as writer:
        with pytest.raises(Conflict):
            writer.update(plant.groups["PT"], {"test_cost": 4})
        with pytest.raises(ValidationError, match="this facility's own"):
            writer.create(Tag(name="T", group=plant.groups["PT"], in_service=date(2020, 1, 1)))


def test_only_an_administrator_retires_a_facility_and_then_it_is_read_only(plant, users):
    with pytest.raises(Forbidden):
        update_facility(users["responsible"], plant.facility, {"retired": True}, "Closed")
    update_facility(users["admin"], plant.facility, {"retired": True}, "Closed")
    with pytest.raises(Refusal, match="is retired"):
        plant.test("PT-1", "2020-02-01")
    update_facility(users["admin"], plant.facility, {"retired": False}, "Opened again")
    assert plant.test("PT-1", "2020-02-01").pk


@pytest.mark.parametrize("code", ["plant", "a/b", "..", "", "two words"])
def test_a_facility_code_is_unique_and_fits_in_an_address(facility, code):
    with pytest.raises(ValidationError):
        create_facility(None, code)
