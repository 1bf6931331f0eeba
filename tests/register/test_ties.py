import pytest

from sis_register.models import Group
from tests.api.client import Api, fields
from tests.support.tables import errors, load

GROUPS = "group,design_rate,design_interval_months,tested_with\n"


@pytest.mark.parametrize("names", ["PSV", "ESV, pt"])
def test_a_group_is_tested_with_other_groups_of_its_facility(plant, users, names):
    api = Api(users["responsible"])
    assert fields(api.patch("groups/", api.one("groups/?group=PT"), 400, tested_with=names)) == ["tested_with"]
    assert "row 2, column tested_with" in errors(plant.facility, f'{GROUPS}PT,5e-7,12,"{names}"')[0]


def test_ties_may_come_in_one_import_and_outlast_a_renaming(plant, users):
    load(plant.facility, f"{GROUPS}A,1e-6,12,b; pt\nB,1e-6,12,PT")
    api = Api(users["responsible"])
    renamed = api.patch("groups/", api.one("groups/?group=PT"), group="Pressure")
    assert dict(Group.objects.exclude(tested_with="").values_list("name", "tested_with")) == {
        "A": "b, Pressure",
        "B": "Pressure",
    }
    assert fields(api.patch("groups/", renamed, 400, group="Pressure, gas")) == ["group"]
