from tests.support.filling import run_jobs


def test_the_latest_assessment_says_when_it_is_stale(viewer, plant):
    plant.bypass("ESV-2", "2024-01-01")
    waiting = viewer.get("assessments/latest/")
    assert (waiting["assessment"], waiting["stale"], waiting["job"]["state"]) == (None, True, "queued")
    run_jobs()
    latest, report = viewer.get("assessments/latest/"), viewer.get("report/")
    path = f"assessments/{latest['assessment']['id']}/"
    assert not latest["stale"] and latest["assessment"]["summary"] == report["summary"]
    assert viewer.get(f"jobs/{waiting['job']['id']}/")["result"] == {"assessment": latest["assessment"]["id"]}
    assert viewer.rows(path + "groups/") == sorted(report["groups"], key=lambda each: each["group"])
    assert viewer.column(path + "sifs/?status=failed", "sif") == ["SINGLE"]
    assert viewer.one(path + "impairments/")["tag"] == "ESV-2"
    assert len(viewer.rows(path + "due-tests/?state=overdue")) == 6
    plant.test_all("2024-01-01")
    assert viewer.get("assessments/latest/")["stale"]


def test_an_assessment_of_a_past_day_is_a_job_that_can_be_cancelled(operator, responsible, plant):
    job = operator.post("assessments/", {"as_of": "2021-06-01"}, 202)
    operator.post(f"jobs/{job['id']}/cancel/", status=403)
    assert responsible.post(f"jobs/{job['id']}/cancel/")["state"] == "cancelled"
    operator.post("assessments/", {"as_of": "2021-07-01"}, 202)
    run_jobs()
    assert operator.column("assessments/?as_of_to=2021-12-31", "as_of") == ["2021-07-01"]
