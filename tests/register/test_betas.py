from datetime import timedelta

import pytest
from django.urls import reverse

from sis_core.dates import today
from sis_register.models import Subsystem
from tests.api.client import Api, fields
from tests.support.tables import errors, load, warnings

ELEMENTS = "sif,subsystem,voting,channel,tag,{}\nVOTED,sensors,2oo3,1,PT-1,{}"


def sensors():
    return Subsystem.objects.values_list("beta", "beta_reassessed_on", "beta_reassessment").get(name="sensors")


def test_the_page_shows_the_shared_failures_and_takes_the_reassessment(plant, signed_in):
    for tag, event in (("PT-1", "Ice"), ("PT-2", "ICE "), ("PT-3", "Alone"), ("ESV-1", "Ice")):
        plant.notify(tag, "2022-01-01", "DU", failure_event=event)
    address = reverse("group_beta", args=["PLANT", plant.groups["PT"].pk])
    page = signed_in("viewer").get(address, {"sif": plant.sifs["VOTED"].pk})
    assert [sorted(note.tag.name for note in notes) for notes in page.context["events"]] == [["PT-1", "PT-2"]]
    [row] = page.context["rows"]
    assert row["ticked"] and "Save the reassessment" not in page.text

    client, values = signed_in("responsible"), {"subsystems": row["choice"], "finding": "Heat tracing"}
    assert "above 0" in client.post(address, values | {"beta": 0}).text
    client.post(address, values | {"beta": 0.1})
    assert sensors() == (0.1, today(), "Heat tracing")
    assert "changed after you opened" in client.post(address, values | {"beta": 0.2}).text


def test_through_the_api(plant, users):
    api, path = Api(users["responsible"]), f"groups/{plant.groups['PT'].pk}/reassess-beta/"
    subsystems = [{"sif": "voted", "subsystem": "Sensors"}, {"sif": "SINGLE", "subsystem": "sensor"}]
    body = {"beta": 0.2, "beta_reassessment": "Ice"}
    assert fields(api.post(path, body | {"subsystems": subsystems}, 400)) == ["subsystems[1]"]
    assert api.post(path, body | {"subsystems": subsystems[:1]}) == {"reassessed": 1}
    assert api.one("sif-elements/?tag=PT-1")["beta_reassessed_on"] == str(today())


@pytest.mark.parametrize(
    ("betas", "is_reassessed"),
    [
        ([0.2], True),
        ([0.1], False),
        ([0.2, 0.1], False),
        ([None, 0.05], False),
        ([None, 0.15], True),
        ([0, None], False),
    ],
)
def test_raising_beta_is_a_reassessment_and_lowering_it_ends_one(plant, users, betas, is_reassessed):
    api, path = Api(users["responsible"]), f"sifs/{plant.sifs['VOTED'].pk}/structure/"
    versions = []
    for beta in betas:
        structure = api.get(path)
        structure["subsystems"][0]["beta"] = beta
        versions.append(api.send("PUT", path, structure | {"why": "Ice"})["version"])
    assert sensors() == ((betas[-1], today(), "Ice") if is_reassessed else (betas[-1], None, ""))
    assert len(set(versions)) == len(betas)


def test_an_import_brings_a_reassessment_but_no_future_one(plant):
    table = ELEMENTS.format("beta_reassessed_on,beta_reassessment", "{},Ice")
    assert "today or an earlier" in errors(plant.facility, table.format(today() + timedelta(1)))[0]
    load(plant.facility, table.format(today()))
    assert sensors() == (0.1, today(), "Ice")
    assert "reassessment is removed" in warnings(load(plant.facility, ELEMENTS.format("beta", 0.02)))
    assert sensors() == (0.02, None, "")
