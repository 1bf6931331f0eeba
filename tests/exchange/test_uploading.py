from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from sis_core.jobs import cancel
from sis_core.jobs.running import next_waiting, run_job
from sis_core.models import Job
from sis_core.tables import limits
from sis_events.models import TestRecord
from sis_exchange.models import Mapping, Upload, UploadPart
from sis_exchange.services import uploads
from sis_register.models import Group, Modification
from tests.support.tables import load

TESTS = "tag,date,result\nPT-1,2025-01-01,pass\n"
GROUP = "group,design_rate,design_interval_months,test_cost\nPT,6e-7,12,\n"


def work():
    while job := next_waiting("files"):
        run_job(job)


def send(client, *tables):
    files = [SimpleUploadedFile("list.csv", table.encode()) for table in tables]
    address = client.post("/f/PLANT/import/", {"tables": files}).url
    work()
    return address


def press(client, action, run=True, **more):
    upload = Upload.objects.latest("pk")
    client.post(upload.get_absolute_url(), {"step": upload.step, "action": action} | more)
    if run:
        work()
    return client.get(upload.get_absolute_url()).text


@pytest.fixture
def operator(plant, signed_in):
    return signed_in("operator")


def test_nothing_is_written_before_the_preview_is_confirmed(operator, monkeypatch):
    monkeypatch.setattr(uploads, "PART_BYTES", 10)
    assert "Confirm import" in operator.get(send(operator, TESTS, TESTS.replace("PT-1", "PT-2"))).text
    assert not TestRecord.objects.exists()
    assert "Created 2 tests" in press(operator, "confirm", why="Campaign")
    assert set(TestRecord.objects.values_list("created_in__actor", "created_in__reason")) == {("operator", "Campaign")}
    assert not UploadPart.objects.exists()
    assert "imported already" in press(operator, "confirm")
    assert "Created 2 tests" in operator.get("/f/PLANT/import/history/").text


def test_a_job_that_runs_again_writes_nothing_more(operator, plant):
    send(operator, TESTS)
    press(operator, "confirm")
    plant.change(TestRecord.objects.get(), result="fail")
    Job.objects.filter(kind="import").update(state=Job.State.QUEUED)
    work()
    assert (TestRecord.objects.get().result, Upload.objects.get().state) == ("fail", "imported")


def test_an_edit_after_the_preview_is_not_overwritten_unseen(plant, signed_in):
    client = signed_in("responsible")
    send(client, GROUP)
    seen = Upload.objects.get().step
    plant.change(plant.groups["PT"], test_cost=5)
    assert "changed after the preview" in press(client, "confirm")
    assert "moved on" in press(client, "confirm", step=seen)
    assert Group.objects.values_list("design_rate", "test_cost").get(name="PT") == (5e-7, 5)
    plant.test("PT-2", "2025-01-01")
    press(client, "confirm")
    assert Group.objects.values_list("design_rate", "test_cost").get(name="PT") == (6e-7, None)


def test_an_operator_cannot_confirm_what_takes_a_responsible(operator, signed_in):
    send(signed_in("responsible"), GROUP)
    page = press(operator, "confirm")
    assert "which operator does not have" in page and "facility changed" not in page
    assert Group.objects.get(name="PT").design_rate == 5e-7


def test_a_refusal_after_the_preview_names_its_cause(operator, plant, monkeypatch):
    send(operator, TESTS)
    plant.change(plant.tags["PT-1"], name="PT-0")
    page = press(operator, "confirm")
    assert "Expected one of the tags" in Upload.objects.get().notice and "command line: Changed tag PT-0" in page

    send(operator, TESTS.replace("PT-1", "PT-2"))
    monkeypatch.setattr(limits, "MOST_ROWS", 0)
    press(operator, "confirm")
    notice = Upload.objects.latest("pk").notice
    assert "rows" in notice and "facility changed" not in notice


def test_a_mapping_that_changes_after_the_preview_brings_a_new_one(operator, plant):
    send(operator, TESTS)
    columns = {name: name for name in ("tag", "date", "result")}
    plant.add(Mapping(name="Own", kind="tests", columns=columns, codes={"result": {"pass": "fail"}}))
    assert "The saved mappings changed" in press(operator, "confirm")
    assert not TestRecord.objects.exists()
    assert "Created 1 test" in press(operator, "confirm")


def test_a_day_of_modification_is_previewed_before_it_is_imported(plant, signed_in):
    client = signed_in("responsible")
    assert "Modification from" in client.get(send(client, GROUP)).text
    assert "Expected today or an earlier" in press(client, "confirm", effective="2099-01-01")
    assert "It is a modification from 2024-06-01" in press(client, "confirm", effective="2024-06-01", why="New type")
    assert not Modification.objects.exists()
    press(client, "confirm", effective="2024-06-01")
    kept = Modification.objects.get()
    assert (str(kept.modified_from), kept.value_before, kept.created_in.reason) == ("2024-06-01", "5e-07", "New type")


def test_errors_are_shown_as_text_and_their_rows_can_be_mended(operator, plant):
    address = send(operator, TESTS + "<b>PT</b>,2025-01-01,pass\n")
    assert "&lt;b&gt;PT" in operator.get(address).text and "<b>PT" not in operator.get(address).text
    assert "no errors can be confirmed" in press(operator, "confirm")
    rows = operator.get(address + "failing-rows/").getvalue()
    assert load(plant.facility, rows, tags={"<b>pt</b>": "PT-3"}).tallies[0].new_examples == ["PT-3, 2025-01-01"]


def test_a_file_that_cannot_be_read_can_be_left_out(operator):
    send(operator, TESTS, "")
    assert "Confirm import" in press(operator, "check", leave_out1="yes")


def test_a_cancelled_or_discarded_import_writes_nothing(operator):
    send(operator, TESTS)
    press(operator, "confirm", run=False)
    cancel(None, Upload.objects.get().job)
    assert "was cancelled" in operator.get(Upload.objects.get().get_absolute_url()).text
    press(operator, "check")
    press(operator, "confirm", run=False)
    press(operator, "discard")
    assert not TestRecord.objects.exists() and not UploadPart.objects.exists()


def test_a_mapping_is_saved_and_reused(plant, signed_in):
    client = signed_in("responsible")
    own = "Gruppe;Feilrate;Uker;Sort\nPT;700;52;smart\n"
    address = send(client, own) + "mapping/?file=0&kind=groups"
    columns = ["group", "design_rate (FIT)", "design_interval_months (weeks)", "device_type"]
    form = {"name": "Handbook", "step": Upload.objects.get().step}
    assert "holds: group, design_rate" in client.post(address, form).text
    form |= {f"column{n}": column for n, column in enumerate(columns)}
    client.post(address, form)
    work()
    assert "Meaning of smart" in client.get(address).text
    client.post(address, form | {"step": Upload.objects.get().step, "code3_0": "B"})

    load(plant.facility, "Title\n" + own.replace("PT;", "ESV;"))
    stored = Group.objects.values_list("design_rate", "design_interval_months", "device_type").get(name="ESV")
    assert stored == (7e-7, 52 * 168 / 730, "B")

    deleting = f"/f/PLANT/import/mappings/{Mapping.objects.get().pk}/delete/"
    assert signed_in("operator").post(deleting, {"opened_version": 2, "why": "Old"}).status_code == 403
    client.post(deleting, {"opened_version": 2, "why": "Old"})
    assert not Mapping.objects.exists()


def test_uploads_are_closed_to_viewers_and_other_facilities(operator, signed_in):
    address = send(operator, "nothing known")
    outsider, viewer = signed_in("outsider"), signed_in("viewer")
    for page in (address, address + "mapping/", address + "failing-rows/"):
        assert viewer.get(page).status_code == 403
        assert outsider.get(page).status_code == outsider.get(page.replace("PLANT", "OTHER")).status_code == 404


def test_a_file_past_the_limit_is_not_stored(operator, monkeypatch):
    monkeypatch.setattr(limits, "MOST_FILE_BYTES", 10)
    page = operator.post("/f/PLANT/import/", {"tables": SimpleUploadedFile("big.csv", TESTS.encode())})
    assert "big.csv: The file is larger than the limit" in page.text
    assert not Upload.objects.exists()


def test_forgotten_uploads_are_tidied_away(operator):
    for _ in range(3):
        send(operator, TESTS)
    for upload, days in zip(Upload.objects.order_by("pk"), (31, 8, 1), strict=True):
        Upload.objects.filter(pk=upload.pk).update(created_at=timezone.now() - timedelta(days))
    uploads.tidy_uploads()
    assert list(Upload.objects.order_by("pk").values_list("state", flat=True)) == ["discarded", "ready"]
    assert UploadPart.objects.count() == 1
