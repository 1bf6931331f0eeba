"""A facility whose intervals can be lengthened, and the steps of a proposal as its users take them."""

from datetime import timedelta

import pytest
from django.core.files.base import ContentFile

from sis_changes import services
from sis_changes.review.dossier import checklist_of, objections_of
from sis_core.dates import today
from sis_core.documents import read_document
from sis_core.models import Role
from sis_core.services.writing import changing
from sis_events.models import TestRecord
from sis_register.models import Group, Sif, Tag
from tests.support.plant import Plant, add_user

PDF = b"%PDF-1.4\n% Made up for the tests \xe5\x00\xff\n%%EOF\n"


def ago(days):
    return today() - timedelta(days)


class Desk(Plant):
    """TRIP is PT-1 and ESV-1 in series. Three valves and four transmitters have run for 3,650 days without a failure.

    Each was tested yearly, last 100 days ago, and TRIP is declared typical of both groups.
    At the decision rates its PFD is 0.018 and 0.03 is required. At 24 months either group passes, but not both.
    """

    def __init__(self, facility, signer):
        super().__init__(facility)
        self.author, self.signer = add_user("author", Role.RESPONSIBLE, facility), signer
        with changing(facility, None, "test") as writer:
            for name, rate, count in (("ESV", 4e-6, 3), ("PT", 3e-6, 4)):
                group = self.groups[name] = Group(name=name, design_rate=rate, design_interval_months=12)
                group.sifs_are_typical = True
                tags = [Tag(name=f"{name}-{n + 1}", group=group, in_service=ago(3649)) for n in range(count)]
                self.tags |= {tag.name: tag for tag in tags}
            writer.create_many(Group, self.groups.values())
            writer.create_many(Tag, self.tags.values())
            days = [ago(100 + 365 * year) for year in range(10)]
            tests = (TestRecord(tag=tag, date=day, result="pass") for tag in self.tags.values() for day in days)
            writer.create_many(TestRecord, tests)
        self.sif("TRIP", 1, {"pfd_requirement": 0.03}, sensor=("1oo1", ["PT-1"]), valve=("1oo1", ["ESV-1"]))

    def roomy(self):
        """As if TRIP had always allowed 0.09, since loosening it now would be a stop. Call it before any assessment."""
        Sif.objects.filter(pk=self.sifs["TRIP"].pk).update(pfd_requirement=0.09)
        return self

    def target(self, name, months):
        tag = self.tags.get(name)
        return services.Target(tag.group if tag else self.groups[name], months, tag)

    def draft(self, **intervals):
        targets = [self.target(name.replace("_", "-"), months) for name, months in intervals.items()]
        return services.create_proposal(self.author, self.facility, targets, rationale="Few failures.")

    def answer(self, proposal, **others):
        answers = {point["key"]: ("yes", "Looked into.") for point in checklist_of(proposal) if point["lacks"]} | others
        with self.writing() as writer:
            return services.save_draft(writer, proposal, {}, answers)

    def attach(self, proposal, name="report.pdf", content=PDF):
        with self.writing() as writer:
            return services.attach_document(writer, proposal, read_document(ContentFile(content, name)))

    def justify(self, proposal, text="The vendor has examined them."):
        """Every objection, with one document."""
        evidence = self.attach(proposal)
        with self.writing() as writer:
            for objection in objections_of(proposal):
                services.justify(writer, proposal, objection["code"], text, evidence)
        return proposal

    def justified(self, **intervals):
        return services.submit(self.author, self.answer(self.justify(self.draft(**intervals))))

    def submitted(self, **intervals):
        return services.submit(self.author, self.answer(self.draft(**intervals)))

    def approve(self, proposal, user=None, **options):
        return services.approve(services.Signer(user or self.signer, "test"), proposal, **options)

    def approved(self, **intervals):
        proposal = self.submitted(**intervals)
        self.approve(proposal)
        return proposal

    def implement(self, proposal, effective=None, comment=""):
        return services.implement(self.author, proposal, effective or today(), comment)

    def writing(self, user=None):
        return changing(self.facility, user or self.author, "test")


def state_of(proposal):
    proposal.refresh_from_db()
    return proposal.state


@pytest.fixture
def desk(facility, users):
    return Desk(facility, users["responsible"])
