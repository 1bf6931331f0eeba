"""What an import did, or would do."""

from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypedDict

from django.utils.text import capfirst

from sis_core.errors import Refusal
from sis_core.models import ChangeSet, Facility, Role, natural_key
from sis_core.tables.base import shorten
from sis_exchange.checking import Plan
from sis_exchange.checking.context import Context
from sis_exchange.checking.matching import Matcher, Update
from sis_exchange.findings import FindingJson, Findings
from sis_exchange.kinds import KINDS
from sis_exchange.questions import Question, QuestionJson
from sis_exchange.reading import Reading
from sis_exchange.reading.cells import shown
from sis_exchange.reading.tables import ReadingJson
from sis_register.models import Subsystem, Tag

MOST_EXAMPLES = 50
MOST_LISTED = 10  # errors of one cause, in a message
MOST_FINDINGS = 200
MOST_UNKNOWN_TAGS = 500
MOST_SEARCHES = 2000


class ChangedValue(TypedDict):
    column: str
    before: str
    after: str


class ChangedRecord(TypedDict):
    record: str
    changes: list[ChangedValue]
    flagged: str  # what has changed in the source of a reviewed notification


class UnknownTag(TypedDict):
    tag: str
    rows: int
    near: str  # the tag that was most likely meant, or empty


class TallyJson(TypedDict):
    kind: str
    records: str
    new: int
    changed: int
    unchanged: int
    skipped: int
    repeated: int
    flagged: int
    new_examples: list[str]
    changed_examples: list[ChangedRecord]


class OutcomeJson(TypedDict):
    """An outcome as an upload stores it. `api/shapes.py` describes it for the API's schema."""

    written: bool
    change_set: int | None
    files: list[ReadingJson]
    tallies: list[TallyJson]
    questions: list[QuestionJson]
    error_count: int
    errors: list[FindingJson]
    warning_count: int
    warnings: list[FindingJson]
    unknown_tag_count: int
    unknown_tags: list[UnknownTag]


@dataclass
class Tally:
    """What became of the rows for one kind of record."""

    kind: str
    records: str  # such as "equipment groups"
    new: int
    changed: int
    unchanged: int
    skipped: int
    repeated: int  # rows that were merged into an earlier one
    flagged: int  # reviewed notifications whose source changed
    new_examples: list[str]
    changed_examples: list[ChangedRecord]

    def __str__(self) -> str:
        counts = [f"{self.new:,} new", f"{self.changed:,} changed", f"{self.unchanged:,} unchanged"]
        unusual = {"skipped": self.skipped, "repeated": self.repeated, "flagged": self.flagged}
        counts += [f"{count:,} {name}" for name, count in unusual.items() if count]
        return f"{capfirst(self.records)}: {', '.join(counts)}"

    def as_json(self) -> TallyJson:
        return {
            "kind": self.kind,
            "records": self.records,
            "new": self.new,
            "changed": self.changed,
            "unchanged": self.unchanged,
            "skipped": self.skipped,
            "repeated": self.repeated,
            "flagged": self.flagged,
            "new_examples": self.new_examples,
            "changed_examples": self.changed_examples,
        }


@dataclass
class Outcome:
    facility: Facility | None  # none if the import would create it, but has not
    readings: list[Reading]
    tallies: list[Tally]
    errors: Findings
    warnings: Findings
    unknown_tags: list[UnknownTag] = field(default_factory=list)
    unknown_tag_count: int = 0
    change_set: ChangeSet | None = None  # none: nothing was written

    @property
    def questions(self) -> list[Question]:
        """Gives the open questions, those that hold up the import first."""
        return [finding.question for finding in (*self.errors, *self.warnings) if finding.question]

    def as_json(self) -> OutcomeJson:
        """Gives the outcome as JSON data. Long lists are cut; the counts are complete."""
        return {
            "written": self.change_set is not None,
            "change_set": self.change_set.pk if self.change_set else None,
            "files": [reading.as_json() for reading in self.readings],
            "tallies": [tally.as_json() for tally in self.tallies],
            "questions": [question.as_json() for question in self.questions[:MOST_FINDINGS]],
            "error_count": len(self.errors),
            "errors": [each.as_json(MOST_EXAMPLES) for each in islice(self.errors, MOST_FINDINGS)],
            "warning_count": len(self.warnings),
            "warnings": [each.as_json(MOST_EXAMPLES) for each in islice(self.warnings, MOST_FINDINGS)],
            "unknown_tag_count": self.unknown_tag_count,
            "unknown_tags": self.unknown_tags,
        }


class ImportRefused(Refusal):
    """Nothing was written. `outcome.errors` has every error."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        count = len(outcome.errors)
        noun = "errors" if count > 1 else "error"
        lines = [f"Nothing was imported: {count:,} {noun}."]
        for finding in outcome.errors:
            lines += finding.lines(MOST_LISTED)
            if finding.remedy and not finding.question:
                lines.append(f"  {finding.remedy}")
        super().__init__("\n".join(lines))


def outcome_of(plan: Plan) -> Outcome:
    """Sums up what a plan would write, with its errors and warnings."""
    context = plan.context
    return Outcome(
        facility=context.facility,
        readings=plan.readings,
        tallies=[_tally(matcher) for matcher in plan.matchers.values()],
        errors=context.errors,
        warnings=context.warnings,
        unknown_tags=_unknown_tags(context),
        unknown_tag_count=len(context.unknown_tags),
    )


def role_to_write(tallies: list[TallyJson]) -> Role:
    """Gives the role that it takes to write the new and changed records."""
    written = [each["kind"] for each in tallies if each["new"] or each["changed"]]
    roles = [KINDS[kind].role if kind in KINDS else Subsystem.write_role for kind in written]
    return max(roles, key=lambda role: role.rank, default=Role.OPERATOR)


def _unknown_tags(context: Context) -> list[UnknownTag]:
    """Lists the tags that the register lacks: first those with a suggestion, and then by their number of rows."""
    unknown: list[UnknownTag] = []
    for turn, (tag, rows) in enumerate(context.unknown_tags.most_common()):
        near = context.names(Tag).near(natural_key(tag), search=turn < MOST_SEARCHES)
        unknown.append({"tag": shorten(tag, 400), "rows": rows, "near": near})
    unknown.sort(key=lambda each: not each["near"])
    return unknown[:MOST_UNKNOWN_TAGS]


def _tally(matcher: Matcher) -> Tally:
    kind = matcher.rows.kind
    new = [index for index in matcher.new.values() if index not in matcher.refused]
    updates = [update for update in matcher.updates if update.row not in matcher.refused]
    return Tally(
        kind=kind.name if matcher.model is kind.model else "subsystems",
        records="settings" if matcher.model is Facility else str(matcher.model._meta.verbose_name_plural),
        new=len(new),
        changed=len(updates),
        unchanged=matcher.unchanged,
        skipped=len(matcher.skipped) + sum(table.left_out for table in matcher.rows.tables),
        repeated=matcher.repeated,
        flagged=sum("source_change" in update.values for update in updates),
        new_examples=[matcher.label(index) for index in new[:MOST_EXAMPLES]],
        changed_examples=[_example(matcher, update) for update in updates[:MOST_EXAMPLES]],
    )


def _example(matcher: Matcher, update: Update) -> ChangedRecord:
    def text(name: str, value: Any) -> str:
        if name in matcher.targets:
            value = matcher.context.names(matcher.targets[name]).spellings.get(value)
        return shorten(shown(value), 200)

    changes: list[ChangedValue] = [
        {"column": matcher.fields[name].name, "before": text(name, update.before[name]), "after": text(name, value)}
        for name, value in update.values.items()
        if name in matcher.fields
    ]
    earlier_notes = update.before.get("source_change", "")
    flagged = update.values.get("source_change", "").removeprefix(earlier_notes)
    return {"record": matcher.label(update.row), "changes": changes, "flagged": flagged.strip()}
