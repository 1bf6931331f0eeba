import hashlib
import io
import zipfile

import pytest
from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from sis_changes import chain, services
from sis_changes.models import Evidence, StoredDocument
from sis_core.documents import MOST_BYTES, read_document, safe_name
from sis_core.errors import Conflict, Refusal
from tests.changes.desk import PDF
from tests.support import DATA
from tests.support.installation import QuickInstallation

HASH = hashlib.sha256(PDF).hexdigest()


def zipped(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as package:
        package.writestr(name, content)
    return file.getvalue()


SAMPLES = {
    "pdf": PDF,
    "png": b"\x89PNG\r\n\x1a\n\0\0\0\0IEND\xaeB`\x82",
    "JPG": b"\xff\xd8\xff\xe0\0\x10JFIF\0\xff\xd9",
    "xlsx": (DATA / "exports/sap-field-names.xlsx").read_bytes(),
    "xls": (DATA / "exports/excel-97.xls").read_bytes(),
    "ods": zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
    "csv": (DATA / "exports/excel-nordic.csv").read_bytes(),
}


@pytest.mark.parametrize("suffix", SAMPLES)
def test_a_document_is_taken_only_under_the_name_of_its_own_kind(suffix):
    content = SAMPLES[suffix]
    assert read_document(ContentFile(content, f"a.{suffix}")) == (f"a.{suffix}", content)
    for other in SAMPLES.keys() - {suffix}:
        with pytest.raises(ValidationError, match="as its name says"):
            read_document(ContentFile(content, f"a.{other}"))


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.pdf", b"", "is empty"),
        ("a.pdf", PDF[:-7], "damaged"),
        ("a.xlsx", SAMPLES["xlsx"][:-40], "damaged"),
        ("a.xlsx", zipped("word/document.xml", "text"), "not an Excel workbook"),
        ("a.csv", b"<html><body>text</body></html>", "not a table"),
        ("a.csv", b"a,b\n1,\x00\n" + b"2,3\n" * 50, "Line 2 holds a zero byte"),
        ("a.pdf.exe", PDF, "Expected PDF, PNG"),
        ("a.svg", b"<svg/>", "Expected PDF, PNG"),
    ],
    ids=range(8),
)
def test_other_files_are_refused_with_the_cause(name, content, said):
    with pytest.raises(ValidationError, match=said):
        read_document(ContentFile(content, name))


def test_a_file_past_the_limit_is_refused_unread():
    at_the_limit = PDF.ljust(MOST_BYTES)
    assert read_document(ContentFile(at_the_limit, "a.pdf")).content == at_the_limit
    file = ContentFile(at_the_limit + b" ", "a.pdf")
    with pytest.raises(ValidationError, match="at most 10 MB"):
        read_document(file)
    assert file.tell() == 0


def test_a_name_loses_its_folders_and_its_dangerous_signs():
    assert safe_name('..\\up/..\\Prøve "1"\r\n;\u202e.pdf') == "Prøve _1_____.pdf"
    assert safe_name("x" * 400 + ".pdf") == "x" * 146 + ".pdf"


def test_a_document_is_a_download_for_the_facilitys_users_and_no_page_loads_it(desk, signed_in):
    proposal = desk.draft(ESV=24)
    piece, viewer = desk.attach(proposal), signed_in("viewer")
    answer = viewer.get(reverse("evidence_file", args=["PLANT", piece.pk]))
    assert answer.getvalue() == PDF
    assert [answer[name] for name in ("Content-Disposition", "Content-Type", "X-Content-Type-Options")] == [
        'attachment; filename="report.pdf"',
        "application/octet-stream",
        "nosniff",
    ]
    for code in ("PLANT", "OTHER"):
        assert signed_in("outsider").get(reverse("evidence_file", args=[code, piece.pk])).status_code == 404
    with CaptureQueriesContext(connection) as queries:
        assert HASH in viewer.get(proposal.get_absolute_url()).text
        assert viewer.get("/api/v1/facilities/PLANT/evidence/").json()["count"] == 1
    assert not any(StoredDocument._meta.db_table in query["sql"] for query in queries)


def test_the_page_attaches_a_document_and_keeps_what_was_typed_when_it_refuses_one(desk, users, signed_in):
    users["author"], proposal = desk.author, desk.draft(ESV=24)

    def post(content):
        values = {"opened_version": proposal.version, "title": "T", "rationale": "Typed with care."}
        values["document"] = SimpleUploadedFile("a.pdf", content)
        return signed_in("author").post(proposal.get_absolute_url(), values)

    refused = post(b"plain text").text
    assert "is not a PDF document" in refused and "Typed with care." in refused
    assert not Evidence.objects.exists()
    assert (post(PDF).status_code, Evidence.objects.get().sha256) == (302, HASH)


def test_removing_a_document_removes_its_bytes_and_a_submitted_proposal_takes_none(desk):
    piece = desk.attach(desk.draft(ESV=24))
    with desk.writing() as writer:
        services.remove_evidence(writer, piece)
    with pytest.raises(Conflict, match="is submitted"):
        desk.attach(desk.submitted(PT=6))
    assert not StoredDocument.objects.exists()


@pytest.mark.parametrize(
    "tamper",
    [
        lambda: StoredDocument.objects.update(content=PDF + b"\n"),
        lambda: StoredDocument.objects.all().delete(),
        lambda: Evidence.objects.update(file_name="another.pdf"),
    ],
)
def test_the_hash_is_signed_and_verify_finds_a_document_that_has_lost_it(desk, tamper, capsys):
    [signed] = desk.approve(desk.justified(ESV=24)).content["evidence"]
    assert signed["document"] == {"name": "report.pdf", "size": len(PDF), "sha256": HASH}
    assert chain.verify(desk.facility).faults == []
    tamper()
    with pytest.raises(Refusal, match="tampered with"):
        call_command("verify")
    assert "report.pdf, that is missing or no longer has its signed hash" in capsys.readouterr().out


SIGN = """
from sis_core.services.facilities import create_facility
from tests.changes.desk import Desk, Role, add_user
facility = create_facility(None, "PLANT")
desk = Desk(facility, add_user("signer", Role.RESPONSIBLE, facility))
desk.approve(desk.justified(ESV=24))
"""
READ = "from sis_changes.models import StoredDocument as D; print(bytes(D.objects.get().content).hex())"


def test_a_backup_keeps_the_documents(installation, tmp_path):
    installation.run("shell", "-c", SIGN)
    installation.run("backup", "backup.zip")
    restored = QuickInstallation(tmp_path / "restored")
    restored.run("restore", installation.home / "backup.zip")
    assert bytes.fromhex(restored.run("shell", "--no-imports", "-c", READ).stdout) == PDF
    assert "1 signed record, intact" in restored.run("verify").stdout
