from django.db import models

from sis_assessment.models import Assessment
from sis_changes.contents import DossierContent
from sis_core.models import Record, Role
from sis_core.models.documents import Attached, DocumentBytes
from sis_core.validators import MONTHS
from sis_register.models import Group, Tag
from sis_register.models.fields import optional_day, optional_number


class Paperwork(Record):
    """A record that changes no figure by itself: only implementing a proposal does."""

    write_role = Role.RESPONSIBLE
    feeds_assessment = False

    class Meta:
        abstract = True


class Proposal(Paperwork):
    """New test intervals for one group, some tags or a whole plan."""

    page = "proposal"
    key_fields = ("number",)

    class State(models.TextChoices):
        DRAFT = "draft", "Draft"
        SUBMITTED = "submitted", "Submitted"
        APPROVED = "approved", "Approved"
        REJECTED = "rejected", "Rejected"
        IMPLEMENTED = "implemented", "Implemented"
        WITHDRAWN = "withdrawn", "Withdrawn"

    OPEN = (State.DRAFT, State.SUBMITTED, State.APPROVED)

    number = models.PositiveIntegerField(editable=False)
    title = models.CharField(max_length=200)
    rationale = models.TextField("why it is proposed", blank=True, max_length=10_000)
    state = models.CharField(max_length=12, choices=State, default=State.DRAFT)
    author = models.ForeignKey("sis_core.User", models.PROTECT, related_name="+")
    assessment = models.ForeignKey(Assessment, models.PROTECT, null=True, blank=True, related_name="+")
    submitted_at = models.DateTimeField(null=True, blank=True)
    effective = optional_day("in effect from")

    class Meta:
        verbose_name = "interval proposal"
        constraints = [models.UniqueConstraint(fields=["facility", "number"], name="proposal_number")]

    def __str__(self) -> str:
        return f"{self.reference}: {self.title}"

    @property
    def reference(self) -> str:
        return f"P-{self.number}"


class ProposedInterval(Paperwork):
    """A new interval for the group, or with `tag` for that tag alone."""

    key_fields = ("proposal", "group", "tag")

    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="intervals")
    group = models.ForeignKey(Group, models.PROTECT, related_name="+")
    tag = models.ForeignKey(Tag, models.PROTECT, null=True, blank=True, related_name="+")
    months = optional_number("new interval (months)", MONTHS)  # none: the tag follows its group again

    def __str__(self) -> str:
        return f"{self.tag or self.group} in {self.proposal.reference}"


class Answer(Paperwork):
    """A person's answer to a point of the checklist."""

    key_fields = ("proposal", "question")

    class Choice(models.TextChoices):
        YES = "yes", "Yes"
        NO = "no", "No"
        NOT_APPLICABLE = "n/a", "Does not apply"

    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="answers")
    question = models.CharField(max_length=40)
    choice = models.CharField("answer", max_length=3, choices=Choice, blank=True)
    note = models.TextField(blank=True, max_length=5000)

    class Meta:
        verbose_name = "checklist answer"

    def __str__(self) -> str:
        return f"{self.question} in {self.proposal.reference}"


class Evidence(Paperwork, Attached):
    """A frozen copy of a study or a document that supports a proposal. It is part of what is signed."""

    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="evidence")
    title = models.CharField(max_length=200)
    summary = models.TextField(blank=True, max_length=10_000)
    content = models.JSONField(blank=True, default=dict)
    url = models.CharField(max_length=500, blank=True)  # of the living original, which may have changed since

    class Meta:
        verbose_name = "piece of evidence"
        verbose_name_plural = "pieces of evidence"

    def __str__(self) -> str:
        return self.title


class StoredDocument(DocumentBytes):
    evidence = models.OneToOneField(Evidence, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return f"File of {self.evidence}"


class Justification(Paperwork):
    """Why a longer interval is right in spite of one objection, and the evidence that shows it."""

    key_fields = ("proposal", "code")

    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="justifications")
    code = models.CharField("objection", max_length=40)
    text = models.TextField(blank=True, max_length=5000)
    evidence = models.ForeignKey(Evidence, models.PROTECT, null=True, blank=True, related_name="justifications")

    def __str__(self) -> str:
        return f"{self.code} in {self.proposal.reference}"


class Dossier(models.Model):
    """What the product found about a proposal. A draft's is made anew on request; submitting freezes it."""

    proposal = models.OneToOneField(Proposal, models.CASCADE, related_name="dossier")
    revision = models.PositiveBigIntegerField()  # the facility's, when it was made
    content: "models.JSONField[DossierContent, DossierContent]" = models.JSONField()

    def __str__(self) -> str:
        return f"Dossier of {self.proposal.reference}"
