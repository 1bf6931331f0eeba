import math

import pytest

from sis_studies.models import Calculation
from tests.api.client import Api, fields
from tests.api.world import MODEL
from tests.support.filling import run_jobs


def exact(rate):
    return 1 + math.expm1(-rate * 8760) / (rate * 8760)


def finished(client, started):
    run_jobs()
    return client.get(f"calculations/{started['id']}/")


def test_a_study_is_saved_asked_and_changed(operator, viewer):
    viewer.post("studies/", {"cases": [MODEL]}, 403)
    assert fields(operator.post("studies/", {"cases": [MODEL, MODEL | {"mission_time": -1}]}, 400)) == [
        "cases[1].mission_time"
    ]
    study = operator.add("studies/", study="Valve", cases=[MODEL], target=1e-2)
    path = f"studies/{study['id']}/"
    assert viewer.one(path + "averages/")["pfd_avg"] == pytest.approx(exact(2e-6))
    kind = next(each for each in viewer.rows(path + "kinds/") if each["kind"] == "highest-rate")
    question = {"kind": kind["kind"], "options": {"parameter": kind["options"]["parameter"]["enum"][-1]}}
    assert fields(operator.post(path + "calculate/", question | {"options": {"runs": 1}}, 400)) == ["options.runs"]
    assert fields(operator.post(path + "calculate/", question | {"options": {}}, 400)) == ["options.parameter"]
    started = operator.post(path + "calculate/", question, 202)
    assert operator.post(f"calculations/{started['id']}/cancel/")["state"] == "cancelled"
    done = finished(operator, operator.post(f"calculations/{started['id']}/resume/"))
    assert done["state"] == "done" and exact(done["result"]["spans"][0][1]) == pytest.approx(1e-2, rel=1e-4)
    operator.patch("studies/", study, cases=[MODEL | {"mission_time": 100}])
    assert finished(operator, done)["outdated"]
    operator.send("DELETE", f"{path}?version=2&why=Done", status=204)
    assert viewer.rows("calculations/") == []


def test_a_fit_of_a_table_starts_a_study(operator):
    table = "last_ok,found_failed,count\n0,1000,10\n1000,,90\n"
    assert fields(operator.post("fits/", {"table": table}, 400)) == ["unit"]
    assert fields(operator.post("fits/", {"table": "a,b\n1,2", "unit": "hours"}, 400)) == ["table"]
    fit = finished(operator, operator.post("fits/", {"table": table, "unit": "hours"}, 202))
    assert fit["result"]["exponential"]["rate"] == pytest.approx(-math.log(0.9) / 1000, rel=1e-5)
    assert operator.add("studies/", fit=fit["id"], study="From the fit")["cases"]


def test_a_four_state_fit_holds_the_parameters_that_are_given(operator, plant):
    plant.test_all("2020-12-01")
    plant.notify("ESV-1", "2021-06-01", "DU")
    body = {"model": "four-state", "group": "ESV", "repaired_to": "good"}
    assert fields(operator.post("fits/", body | {"fixed": {"wear_ok": 0}}, 400)) == ["fixed.wear_ok"]
    assert fields(operator.post("fits/", body | {"model": "lifetimes"}, 400)) == ["repaired_to"]
    assert finished(operator, operator.post("fits/", body | {"fixed": {"ageing_rate": 1e-5}}, 202))["state"] == "done"
    held = Calculation.objects.get().inputs.data["fixed"]
    assert (held["ageing_rate"], held["wear_ok"], "sudden_rate" in held) == (1e-5, 1, False)


def test_a_study_of_a_sif_becomes_evidence(desk):
    author, draft = Api(desk.author), desk.draft(ESV=24)
    study = author.add("studies/", sif="trip")
    assert (study["target"], len(study["cases"])) == (0.03, 2)
    assert author.add("studies/", copy_of=study["study"])["cases"] == study["cases"]
    author.post(f"studies/{study['id']}/attach/", {"proposal": "P-9"}, 400)
    piece = author.post(f"studies/{study['id']}/attach/", {"proposal": "P-1"}, 201)
    assert author.get(f"evidence/{piece['id']}/")["content"]["study"] == study["study"]
    author.send("DELETE", f"evidence/{piece['id']}/?version=1&why=Superseded", status=204)
    assert author.get(f"proposals/{draft.pk}/")["contents"]["evidence"] == []
