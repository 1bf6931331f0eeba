"""Installations with every kind of record, for the walk over all routes and for backups."""

from django.core.files.base import ContentFile

from sis_assessment.services.periods import start_period
from sis_changes.models import Justification
from sis_changes.review.case import Target
from sis_changes.services import create_proposal
from sis_changes.services.evidence import attach_document, attach_evidence
from sis_core.dates import today
from sis_core.documents import Document
from sis_core.jobs import running
from sis_core.models import Facility, Job, Role
from sis_core.services import accounts
from sis_core.services.writing import changing
from sis_dashboard.demo import build_demo
from sis_events.models import TestRecord
from sis_events.services.attaching import attach
from sis_exchange.models import Mapping
from sis_exchange.reports.jobs import request_report
from sis_exchange.services import uploads
from sis_register.models import Group
from tests.support.plant import Plant, add_user, day


def run_jobs():
    """All but the trends, which take long and add little."""
    while job := Job.objects.filter(state="queued").exclude(queue="trends").order_by("pk").first():
        running.run_job(job.pk)


def add_what_the_demo_lacks(facility, user):
    with changing(facility, user, "Made up for the tests") as writer:
        start_period(writer, Group.objects.filter(facility=facility).order_by("pk").first(), day("2024-01-01"))
        writer.create(Mapping(name="Maintenance system", kind="tests", columns={"når": "date"}))
        attach(writer, TestRecord.objects.filter(facility=facility).earliest("pk"), Document("sheet.csv", b"a,b\n"))
    spare = Plant(facility)
    spare.change(spare.group("Spare", 1e-6, 12), interval_months=18)  # an unsigned change
    uploads.start_upload(user, facility, [ContentFile(b"tag,date,result\nNO-SUCH-TAG,never,pass\n", "bad.csv")])
    accounts.issue_token(user, user, "Made up for the tests")


def fill_with_demo():
    """Returns the facility that has the most kinds of record."""
    build_demo()
    facility = Facility.objects.get(code="NORTH")
    keeper = add_user("keeper", Role.ADMIN, facility)
    add_what_the_demo_lacks(facility, keeper)
    draft = create_proposal(keeper, facility, [Target(Group.objects.get(facility=facility, name="GD"), 6)])
    with changing(facility, keeper, "Made up for the tests") as writer:
        attach_evidence(writer, draft, title="A note", summary="Made up.", content={"pfd": 1e-3})
        document = attach_document(writer, draft, Document("made up.pdf", b"%PDF-1.4\n\x00\xff\n%%EOF\n"))
        writer.create(Justification(proposal=draft, code="overdue", text="Made up.", evidence=document))
    request_report(keeper, facility, "xlsx", as_of=today())
    run_jobs()
    return facility
