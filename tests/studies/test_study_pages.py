import copy
import json
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from python_calamine import CalamineWorkbook

from sis_assessment.models import SifResult
from sis_changes.models import Proposal
from sis_core import formatting
from sis_core.jobs import run_pending
from sis_core.models import Job
from sis_core.selectors import history_of
from sis_core.services.writing import changing
from sis_studies.editing import Draft
from sis_studies.models import Study
from sis_studies.presenting.live import VIEWS
from sis_studies.views import editor
from tests.studies.study_models import CHANNEL, EVERYTHING, periodic_pfd, pfd, valve

AT = "/f/PLANT/studies/"
RATE = f"{CHANNEL}.modes[0].rate"


def edit(client, draft, **data):
    return client.post(f"{AT}draft/", {"draft": draft.sealed(), **data}).json()


def upload(client, content):
    return client.post(f"{AT}open/", {"file": SimpleUploadedFile("model.json", content)})


def test_a_file_opened_saved_and_exported_is_unchanged(signed_in, facility):
    client, revision = signed_in("operator"), facility.revision
    page = upload(client, json.dumps(EVERYTHING).encode("utf-16"))
    assert b"<b>" not in page.content
    client.post(f"{AT}new/", {"name": "All", "draft": edit(client, page.context["draft"])["draft"]})
    study = Study.objects.get()
    assert json.dumps(client.get(f"{AT}{study.pk}/export/").json()) == json.dumps(EVERYTHING)
    facility.refresh_from_db()
    assert facility.revision == revision


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"{", "valid JSON at line 1"),
        (b"[]", "from 1 to 36 cases"),
        (json.dumps([valve(), valve(-1)]).encode(), "Case 2. Subsystem 1, mode 1, rate: Must be at least 0"),
        (json.dumps(valve() | {"name": "a\0"}).encode(), "null character"),
        (json.dumps(valve() | {"name": "\ud800"}).encode(), "Name"),
    ],
)
def test_a_bad_file_is_refused_in_words(signed_in, content, message):
    assert message in upload(signed_in("viewer"), content).context["form"].errors["file"][0]


@pytest.mark.parametrize("view", VIEWS)
def test_each_view_shows_the_exact_value_and_keeps_text_as_text(signed_in, view):
    client = signed_in("viewer")
    results = edit(client, Draft([EVERYTHING, valve()], 1e-2, subsystem=1), view=view)["results"]
    assert formatting.scientific(pfd(EVERYTHING)) in results
    assert "data-chart" in results
    assert "<b>" not in results
    for extreme in (valve(0), valve(1e6), valve(1e-30, shape=12)):
        assert "Average PFD" in edit(client, Draft([extreme]), view=view)["results"]


def test_a_viewer_may_try_but_not_save(signed_in, save):
    client, study = signed_in("viewer"), save(valve())
    answer = edit(client, client.get(study.get_absolute_url()).context["draft"], control=RATE, text="3e-6")
    assert formatting.scientific(periodic_pfd(3e-6, 8760)) in answer["results"]
    assert client.post(study.get_absolute_url(), {"name": "Mine", "draft": answer["draft"]}).status_code == 403
    assert signed_in("outsider").get(study.get_absolute_url()).status_code == 404
    assert signed_in("outsider").get(f"/f/OTHER/studies/new/?study={study.pk}").status_code == 404
    assert Study.objects.get().cases == [valve()]


def test_saving_keeps_a_history_and_a_lost_update_keeps_the_draft(signed_in, save):
    client, study = signed_in("operator"), save(valve())
    data = {"name": "Valves", "opened_version": 1}
    client.post(study.get_absolute_url(), data | {"draft": Draft([valve(2e-6)]).sealed()})
    assert history_of(study)[0].values == [("Case 1: subsystem 1, mode 1, rate", "1e-06", "2e-06")]
    late = data | {"draft": Draft([valve(3e-6)]).sealed()}
    page = client.post(study.get_absolute_url(), late)
    assert "was changed by operator" in page.text
    assert page.context["draft"].cases == [valve(3e-6)]
    client.post(study.get_absolute_url(), late | {"as_copy": ""})
    assert {each.name: each.cases for each in Study.objects.all()} == {
        "Valves": [valve(2e-6)],
        "Valves (copy)": [valve(3e-6)],
    }


def test_a_fault_in_a_case_that_is_not_shown_stops_the_save(signed_in):
    page = signed_in("operator").post(f"{AT}new/", {"name": "A", "draft": Draft([valve(), valve("x")]).sealed()})
    assert "Case 2. Subsystem 1, mode 1, rate" in page.text
    assert not Study.objects.exists()


def test_a_study_of_a_sif_has_the_assessed_pfd(signed_in, plant):
    run_pending()
    client, sif = signed_in("viewer"), plant.sifs["VOTED"]
    assert f"{AT}new/?sif={sif.pk}" in client.get(sif.get_absolute_url()).text
    draft, result = client.get(f"{AT}new/?sif={sif.pk}").context["draft"], SifResult.objects.filter(sif=sif).last()
    assert [pfd(case) for case in draft.cases] == pytest.approx([result.operational, result.design])
    assert draft.target == sif.requirement


def test_studies_are_compared_exported_and_deleted(signed_in, save):
    client, first, second = signed_in("operator"), save(valve(), name="=A"), save(valve(2e-6), name="B")
    draft = client.get(f"{AT}new/?study={first.pk}&study={second.pk}").context["draft"]
    assert [case["name"] for case in draft.cases] == ["=A: Case 1", "B: Case 1"]
    book = CalamineWorkbook.from_filelike(BytesIO(client.get(f"{AT}{first.pk}/export/?format=xlsx").content))
    assert book.get_sheet_by_index(0).to_python()[1][1] == pytest.approx(periodic_pfd(1e-6, 8760))
    client.post(f"{AT}{first.pk}/calculate/?kind=tornado")
    client.post(f"{AT}{first.pk}/delete/", {"opened_version": 1, "why": "Done"})
    run_pending()
    assert list(Study.objects.all()) == [second]
    assert Job.objects.get(kind="study_part").state == "cancelled"


def test_a_large_model_goes_to_a_job(signed_in):
    large = copy.deepcopy(EVERYTHING)
    large["subsystems"][1]["channel"]["markov"]["demands"] |= {
        "count": 70,
        "wear": {"good": 1.01, "": 1.02, "failed": 1.03},
    }
    assert "Calculate in the background" in edit(signed_in("viewer"), Draft([large]))["results"]


def test_the_job_gives_what_the_request_would(signed_in, monkeypatch):
    client, draft = signed_in("viewer"), Draft([EVERYTHING], 1e-2)
    at_once = edit(client, draft)["results"]
    monkeypatch.setattr(editor, "LIVE_SECONDS", 0)
    assert edit(client, draft, background="start")["waiting"]
    assert not edit(client, draft, background="cancel")["waiting"]
    edit(client, draft, background="start")
    run_pending()
    assert edit(client, draft)["results"].split("<script")[0] == at_once.split("<script")[0]


def test_evidence_is_frozen(signed_in, save, facility, users):
    client, study = signed_in("responsible"), save(valve())
    assert "no draft proposal" in client.get(f"{AT}{study.pk}/attach/").text
    with changing(facility, None, "test") as writer:
        proposal = writer.create(Proposal(number=1, title="Longer", author=users["responsible"]))
    client.post(f"{AT}{study.pk}/calculate/?kind=highest-rate", {"parameter": RATE})
    run_pending()
    client.post(f"{AT}{study.pk}/attach/", {"proposal": proposal.pk})
    client.post(study.get_absolute_url(), {"name": "V", "opened_version": 1, "draft": Draft([valve(9e-6)]).sealed()})
    evidence = proposal.evidence.get()
    assert json.loads(evidence.content["model_file"]) == [valve()]
    assert "4.37 × 10⁻³, SIL 2, meets the target" in evidence.summary
    assert "2.30 × 10⁻⁶ /h" in evidence.summary
    page = client.get(study.get_absolute_url()).text
    assert "Model changed since" in page
    assert "kind=best-interval" in page
