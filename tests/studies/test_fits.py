from datetime import timedelta

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from sis_assessment.lifetimes import constant_rate_check
from sis_core.dates import today
from sis_core.jobs import run_pending
from sis_studies import fit_inputs
from sis_studies.calculations.fits import FOUR_STATE_LABELS
from sis_studies.models import Calculation, Study
from sis_studies.selectors import state_of
from tests.studies.study_models import cracks_table
from tests.support.plant import START

NEW = "/f/PLANT/studies/fits/new/"
FOUR_STATE = f"{NEW}?model=four-state"
NEUTRAL = {name: int("wear" in name) for name in FOUR_STATE_LABELS if "rate" not in name} | {"repaired_to": "good"}


@pytest.fixture
def client(signed_in):
    return signed_in("operator")


def send(client, table, address=NEW, **data):
    return client.post(address, {"file": SimpleUploadedFile("records.csv", table.encode()), **data})


def shown(client, answer):
    assert answer.status_code == 302, answer.context["form"].errors
    run_pending()
    return client.get(answer.url)


@pytest.mark.parametrize(("unit", "per_day"), [("days", 1), ("hours", 24), ("years", 1 / 365)])
def test_the_cracks_case_holds_in_any_unit_and_becomes_a_study(client, unit, per_day):
    page = shown(client, send(client, cracks_table(per_day), unit=unit))
    weibull = page.context["state"].result["weibull"]
    assert (weibull["shape"], weibull["scale"]) == pytest.approx((1.4847675, 2182.004 * per_day), rel=1e-5)
    assert "rises with age" in page.text
    client.post(page.request["PATH_INFO"], {"action": "study"})
    [mode] = Study.objects.get().cases[0]["subsystems"][0]["channel"]["modes"]
    assert (mode["shape"], mode["rate"]) == pytest.approx((1.4847675, 1 / 2182.004 / 24), rel=1e-5)


def test_both_fits_count_no_time_before_entry(client):
    table = "last_ok (years),found_failed,count,entry\n15,16,7,15\n16,,93,15\n"
    page = shown(client, send(client, table))
    assert page.context["state"].result["exponential"]["rate"] == pytest.approx(-np.log(0.93))
    assert "Followed from (years)" in page.text
    table = "unit,time (years),event,count,entry (months)\nA,16,fail,7,180\nB,16,pass,93,180\n"
    page = shown(client, send(client, table, FOUR_STATE, **NEUTRAL | {"ageing_rate": 0}))
    rate = page.context["state"].result["four_state"]["sudden_rate"]
    assert rate == pytest.approx(-np.log(0.93) / 8760, rel=1e-4)


def test_what_the_data_cannot_identify_gets_no_number(client):
    page = shown(client, send(client, "last_ok (months),found_failed,count\n12,,40\n"))
    assert [tile.value for tile in page.context["state"].sheet.tiles[1:]] == ["Not identified"] * 3
    assert "Make a study" not in page.text
    assert "identify no rate" in client.post(page.request["PATH_INFO"], {"action": "study"}).text


@pytest.mark.parametrize(
    ("address", "table", "data", "field", "message"),
    [
        (NEW, cracks_table(1), {}, "unit", "choose it here"),
        (NEW, "last_ok (days),found_failed\n1,2\n", {"unit": "hours"}, "unit", "say days"),
        (NEW, "last_ok,found_failed\n5,2\n", {"unit": "hours"}, "file", "Row 2"),
        (NEW, "last_ok;found_failed\n1,200;2,400\n", {"unit": "hours"}, "decimal", "ambiguous"),
        (FOUR_STATE, "unit,time,event\nA,1,broken\n", NEUTRAL, "file", "Row 2: Expected pass"),
        (FOUR_STATE, "unit,time,event\nA,1,pass\na,1,fail\n", NEUTRAL, "file", "Row 3: a has two tests"),
        (NEW, "last_ok,found_failed,entry\n1,2,3\n", {"unit": "hours"}, "file", "Row 2, column entry"),
        (FOUR_STATE, "unit,time,event,entry\nA,1,fail,\nA,5,pass,2\n", NEUTRAL, "file", "Row 3: Expected an entry"),
        (FOUR_STATE, "unit,time,event,entry\nA,4,pass,1\nA,5,pass,2\n", NEUTRAL, "file", "Row 3: Expected the same"),
        (FOUR_STATE, "unit,time,event\nA,1,pass\n", NEUTRAL | {"test_wear": "0.5"}, "test_wear", "from 1"),
    ],
)
def test_bad_input_is_refused_at_its_field(client, address, table, data, field, message):
    assert message in send(client, table, address, **data).context["form"].errors[field][0]
    assert not Calculation.objects.exists()


def test_a_group_is_fitted_as_the_checklist_judges_it(client, plant):
    group = plant.groups["PT"]
    assert f"{NEW}?group={group.pk}" in client.get(group.get_absolute_url()).text
    assert "nothing to fit" in client.post(NEW, {"group": group.pk}).text
    for year in (1, 2, 3):
        plant.test_all(START + timedelta(365 * year))
    plant.notify("PT-1", START + timedelta(400), "DU")
    state = shown(client, client.post(NEW, {"group": group.pk})).context["state"]
    assert state.outcome.answer == constant_rate_check(group, today()).text
    survived, hidden = 24 * (4 * 1095 - 35), 24 * 35
    assert state.result["exponential"]["rate"] == pytest.approx(np.log1p(hidden / survived) / hidden)
    assert state.outcome.answer in client.get("/f/PLANT/studies/fits/").text


def test_a_groups_histories_hold_its_tests_failures_and_demands(plant):
    plant.test("ESV-1", START + timedelta(100))
    plant.test("ESV-1", START + timedelta(200), "fail")
    plant.notify("ESV-1", START + timedelta(201), "DU")
    plant.demand("VOTED", START + timedelta(150))
    [history] = fit_inputs.histories_of_group(plant.groups["ESV"], today(), "good", {}).inputs["histories"]
    assert history == {"unit": "ESV-1", "tests": [(2400, "pass"), (4824, "fail")], "demands": [3600], "count": 1}
    plant.groups["ESV"].facility.records_from = START + timedelta(50)
    [history] = fit_inputs.histories_of_group(plant.groups["ESV"], today(), "good", {}).inputs["histories"]
    assert history["entry"] == 1200


def test_the_four_state_fit_recovers_a_simulated_fleet_and_becomes_a_study(client):
    random, rate, rows = np.random.default_rng(3), 4e-5, ["unit,time (years),event"]
    for unit in range(150):
        state = 0
        for year in range(1, 9):
            state += random.poisson(rate * 8760)
            rows.append(f"V-{unit},{year},{'fail' if state >= 3 else 'pass'}")
            state = 0 if state >= 3 else state
    page = shown(client, send(client, "\n".join(rows), FOUR_STATE, **NEUTRAL | {"sudden_rate": 0, "wear_ok": ""}))
    found = page.context["state"].result["four_state"]
    assert found["ageing_rate_interval"][0] < rate < found["ageing_rate_interval"][1] < 1.3 * rate
    assert found["wear_ok"] is None
    assert "No demand came before a test" in page.text
    assert client.get(f"{page.request['PATH_INFO']}export/").status_code == 200
    client.post(page.request["PATH_INFO"], {"action": "study"})
    channel = Study.objects.get().cases[0]["subsystems"][0]["channel"]
    assert channel["markov"]["transitions"][0]["rate"] == found["ageing_rate"]
    assert state_of(Calculation.objects.get()).state == "done"
