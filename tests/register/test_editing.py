import json
from datetime import date

import pytest
from django.urls import reverse

from sis_assessment.services.assessing import assess
from sis_core.selectors import history_of
from sis_core.services.writing import changing
from sis_register import services
from sis_register.models import Group, Sif, Tag
from sis_reliability.calc import calculate


@pytest.fixture
def post(plant, signed_in):
    responsible = signed_in("responsible")
    return lambda page, *ids, **values: responsible.post(reverse(page, args=["PLANT", *ids]), values)


def group_values(**more):
    return {
        "name": "PT",
        "design_rate": "5e-7",
        "design_interval_months": 12,
        "opened_version": 1,
        "why": "Because",
    } | more


def structure_values(sif, *subsystems):
    values = {"form-TOTAL_FORMS": len(subsystems), "form-INITIAL_FORMS": 0, "why": "Modification 12"}
    for index, subsystem in enumerate(subsystems):
        values |= {f"form-{index}-{name}": value for name, value in ({"ccf_model": "beta"} | subsystem).items()}
    return values | {"opened_structure": services.describe(services.structure_of(sif))}


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"why": ""}, "why"),
        ({"design_rate": "2.9"}, "design_rate"),
        ({"design_rate": "nan"}, "design_rate"),
        ({"name": "esv"}, "name"),
        ({"partial_interval_months": 3}, "partial_coverage"),
        ({"partial_interval_months": 3, "partial_coverage": 0.9, "proof_test_coverage": 0.8}, "partial_coverage"),
        ({"retired_on": "2021-01-01"}, "retired_on"),
        ({"opened_version": 0}, "__all__"),
    ],
)
def test_a_bad_edit_names_its_field_and_saves_nothing(plant, post, values, field):
    assert list(post("group_edit", plant.groups["PT"].pk, **group_values(**values)).context["form"].errors) == [field]
    assert Group.objects.get(key="pt").version == 1


def test_a_dated_interval_is_not_changed_by_editing(plant, post):
    with changing(plant.facility, None, "") as writer:
        services.change_interval(writer, plant.groups["PT"], 24, date(2021, 1, 1), "P-1")
    refused = post("group_edit", plant.groups["PT"].pk, **group_values(opened_version=2, interval_months=36))
    assert "takes a new proposal" in refused.context["form"].errors["interval_months"][0]


def test_a_group_is_retired_after_its_tags(plant, post):
    retire = {"day": "2021-01-01", "why": "Removed", "opened_version": 1}
    assert "2 of its tags would still be in service" in post("group_retire", plant.groups["ESV"].pk, **retire).text
    for name in ("ESV-1", "ESV-2"):
        post("tag_retire", plant.tags[name].pk, **retire)
    post("group_retire", plant.groups["ESV"].pk, **retire)
    assert Group.objects.get(key="esv").retired_on == Tag.objects.get(key="esv-1").out_of_service == date(2021, 1, 1)
    assert "was retired" in post("tag_new", name="ESV-3", group=plant.groups["ESV"].pk, in_service="2022-01-01").text
    assert not Tag.objects.filter(key="esv-3").exists()


def test_the_structure_is_replaced_and_the_history_shows_both(plant, post):
    sif = plant.sifs["SINGLE"]
    valves = {
        "name": "valve",
        "voting": "1oo2",
        "beta": 0.1,
        "channel_1": "esv-1, PT-1",
        "channel_2": "ESV-2",
        "channel_3": "ignored",
    }
    post("sif_structure", sif.pk, **structure_values(sif, valves))
    [(_, before, after)] = history_of(Sif.objects.get(pk=sif.pk))[0].values
    assert (before, after) == ("sensor, 1oo1: PT-4; valve, 1oo1: ESV-2", "valve, 1oo2, beta 0.1: ESV-1 + PT-1 | ESV-2")


@pytest.mark.parametrize(
    ("subsystems", "cause"),
    [
        ([{"name": "v", "voting": "1oo2", "channel_1": "ESV-1"}], "1oo2 needs a tag in this channel"),
        ([{"name": "v", "voting": "1oo1", "channel_1": "ESV-9"}], "has no tag “ESV-9”"),
        ([{"name": "v", "voting": "1oo2", "channel_1": "ESV-1", "channel_2": "v"}], "cannot stand in itself"),
        ([{"name": "v", "voting": "3oo2", "channel_1": "ESV-1", "channel_2": "ESV-2"}], "Expected a voting"),
        ([{"name": name, "voting": "1oo1", "channel_1": "ESV-1"} for name in "vV"], "the same name"),
    ],
)
def test_a_bad_structure_leaves_the_old_one(plant, post, subsystems, cause):
    sif = plant.sifs["SINGLE"]
    values = structure_values(sif, *subsystems)
    assert cause in post("sif_structure", sif.pk, **values).text
    assert services.describe(services.structure_of(sif)) == values["opened_structure"]


def test_a_structure_changed_meanwhile_is_not_overwritten(plant, post):
    sif = plant.sifs["SINGLE"]
    first, second = (
        structure_values(sif, {"name": "v", "voting": "1oo1", "channel_1": tag}) for tag in ("ESV-1", "PT-1")
    )
    post("sif_structure", sif.pk, **first)
    assert "Someone changed the structure" in post("sif_structure", sif.pk, **second).text


@pytest.mark.parametrize("basis", ["design", "operational"])
def test_the_downloaded_model_file_gives_the_pfd_on_the_page(plant, signed_in, basis):
    plant.change(
        plant.groups["ESV"], proof_test_coverage=0.9, partial_interval_months=3, partial_coverage=0.6, repair_hours=24
    )
    plant.test_all("2020-06-01")
    result = assess(plant.facility).sifs.get(sif=plant.sifs["VOTED"])
    answer = signed_in("viewer").get(reverse("sif_model", args=["PLANT", result.sif_id]), {"basis": basis})
    assert calculate(json.loads(answer.content))["pfd_avg"] == pytest.approx(getattr(result, basis), rel=1e-12)
