import re
from datetime import date

import pytest

from sis_core.models import ChangeSet
from sis_register.models import Group, Modification, Sif, Tag
from sis_register.selectors import load_register
from sis_register.sign_off.confirming import standing
from sis_register.views import bulk as page


@pytest.fixture
def client(plant, signed_in):
    return signed_in("responsible")


def opened(client, address):
    """Opens the page, and gives what saves it."""
    seen = re.search(r'name="opened" value="([^"]*)"', client.get(f"/f/PLANT/{address}").text)[1]
    return lambda **values: client.post(f"/f/PLANT/{address}", {"opened": seen, "why": "Audit"} | values, follow=True)


def test_ticked_tags_get_the_values_in_one_act_and_the_rest_stays(client, plant):
    plant.change(plant.tags["PT-1"], description="Inlet", proof_test_coverage=0.9)
    ticked = "&".join(f"id={plant.tags[name].pk}" for name in ("PT-1", "ESV-1"))
    answer = opened(client, f"tags/edit/?{ticked}")(area="North", empty_proof_test_coverage="on")
    assert "Changed 2 tags." in answer.text
    changed = Tag.objects.filter(area="North").order_by("key")
    assert list(changed.values_list("name", "group__name", "description", "proof_test_coverage")) == [
        ("ESV-1", "ESV", "", None),
        ("PT-1", "PT", "Inlet", None),
    ]
    act = ChangeSet.objects.filter(topic="data").first()
    assert (act.actor, act.reason, act.changes.count()) == ("responsible", "Audit", 2)


def test_all_means_those_that_the_filter_let_through_when_the_page_was_opened(client, plant):
    save = opened(client, f"tags/edit/?all=yes&group={plant.groups['ESV'].pk}")
    plant.tag("ESV-3", "ESV")
    save(partial_coverage="0")
    assert sorted(Tag.objects.filter(partial_coverage=0).values_list("name", flat=True)) == ["ESV-1", "ESV-2"]


def test_defaults_and_ticks_change_nothing_unasked(client, plant):
    plant.change(plant.sifs["VOTED"], demand_mode="high")
    plant.change(plant.groups["PT"], sifs_are_typical=True)
    assert "selected>Low" not in client.get("/f/PLANT/sifs/edit/?all=yes").text
    opened(client, "sifs/edit/?all=yes")(sil="2")
    assert sorted(Sif.objects.values_list("sil", "demand_mode")) == [(2, "high"), (2, "low")]
    opened(client, "groups/edit/?all=yes")(test_cost="3")
    assert Group.objects.get(name="PT").sifs_are_typical
    assert "1 had those values already" in opened(client, "groups/edit/?all=yes")(sifs_are_typical="no").text
    assert not Group.objects.get(name="PT").sifs_are_typical


def test_what_is_loosened_awaits_confirmation(client, plant):
    plant.change(plant.groups["PT"], max_interval_months=30)
    answer = opened(client, "groups/edit/?all=yes")(interval_months="24", empty_max_interval_months="on")
    assert "awaits confirmation" in answer.text
    found = sorted(standing().values_list("group__name", "what", "before", "after"))
    assert found == [("ESV", "interval", 12, 24), ("PT", "interval", 12, 24), ("PT", "maximum", 30, None)]


def test_a_modification_leaves_earlier_dates_as_they_were(client, plant):
    opened(client, "sifs/edit/?all=yes")(sil="3", effective="2024-06-01")
    assert Modification.objects.count() == 2
    assert {sif.sil for sif in load_register(plant.facility, date(2024, 5, 31)).sifs} == {1}
    assert {sif.sil for sif in load_register(plant.facility, date(2024, 6, 1)).sifs} == {3}


def test_one_that_cannot_take_the_values_is_named_and_nothing_is_saved(client, plant):
    plant.change(plant.tags["PT-3"], in_service=date(2024, 1, 1))
    save = opened(client, "tags/edit/?all=yes")
    assert "because of PT-3. Its first day out of service" in save(out_of_service="2023-01-01").text
    assert "at least one field" in save().text
    assert "but not both" in save(area="North", empty_area="on").text
    assert "Expected" in save(interval_months="-1").text
    plant.change(plant.tags["PT-2"], area="South")
    assert "because of PT-2. Someone changed it" in save(area="North").text
    assert not Tag.objects.filter(area="North").exists() and not Tag.objects.exclude(out_of_service=None).exists()


def test_only_a_responsible_selects_and_only_among_the_facilitys_own(client, plant, signed_in, monkeypatch):
    assert "Edit selected" in client.get("/f/PLANT/tags/").text
    assert "Edit selected" not in signed_in("operator").get("/f/PLANT/tags/").text
    foreign = {"opened": f"{plant.tags['PT-1'].pk}:1", "why": "No", "area": "North"}
    assert "Tick the tags" in signed_in("outsider").post("/f/OTHER/tags/edit/", foreign, follow=True).text
    monkeypatch.setattr(page, "MOST_AT_ONCE", 5)
    assert "At most 5 tags" in client.get("/f/PLANT/tags/edit/?all=yes", follow=True).text
