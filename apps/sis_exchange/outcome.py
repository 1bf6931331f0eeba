"""What an import did, or would do."""

from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import Any

from django.utils.text import capfirst

from sis_core.errors import Refusal
from sis_core.models import ChangeSet, Facility, natural_key
from sis_core.tables.base import shorten
from sis_exchange.checking import Plan
from sis_exchange.checking.matching import Matcher, Update
from sis_exchange.findings import Findings
from sis_exchange.reading import Reading
from sis_exchange.reading.cells import shown
from sis_register.models import Tag

MOST_EXAMPLES, MOST_FINDINGS, MOST_UNKNOWN_TAGS = 50, 200, 500
MOST_SEARCHES = 2000


@dataclass
class Tally:
    kind: str
    records: str  # such as "equipment groups"
    new: int
    changed: int
    unchanged: int
    skipped: int
    repeated: int  # rows that were merged into an earlier one
    flagged: int  # reviewed notifications whose source changed
    new_examples: list[str]
    changed_examples: list[dict[str, Any]]

    def __str__(self) -> str:
        counts = [f"{getattr(self, name):,} {name}" for name in ("new", "changed", "unchanged")]
        counts += [f"{count:,} {name}" for name in ("skipped", "repeated", "flagged") if (count := getattr(self, name))]
        return f"{capfirst(self.records)}: {', '.join(counts)}"


@dataclass
class Outcome:
    facility: Facility | None  # none if the import would create it, but has not
    readings: list[Reading]
    tallies: list[Tally]
    errors: Findings
    warnings: Findings
    unknown_tags: list[dict[str, Any]] = field(default_factory=list)  # tag, rows, near
    unknown_tag_count: int = 0
    change_set: ChangeSet | None = None  # none: nothing was written

    def as_json(self) -> dict[str, Any]:
        """Long lists are cut; the counts are complete."""
        return {
            "written": self.change_set is not None,
            "change_set": self.change_set and self.change_set.pk,
            "files": [asdict(reading) | {"manner": reading.manner} for reading in self.readings],
            "tallies": [asdict(tally) for tally in self.tallies],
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
        self.outcome, count = outcome, len(outcome.errors)
        lines = outcome.errors.lines(most_alike=100)
        super().__init__("\n".join([f"Nothing was imported: {count:,} error{'s' * (count > 1)}.", *lines]))


def outcome_of(plan: Plan) -> Outcome:
    context = plan.context
    unknown = [
        {"tag": shorten(tag, 400), "rows": rows, "near": context.names(Tag).near(natural_key(tag), n < MOST_SEARCHES)}
        for n, (tag, rows) in enumerate(context.unknown_tags.most_common())
    ]
    unknown = sorted(unknown, key=lambda each: not each["near"])[:MOST_UNKNOWN_TAGS]
    tallies = [_tally(matcher) for matcher in plan.matchers.values()]
    return Outcome(
        context.facility, plan.readings, tallies, context.errors, context.warnings, unknown, len(context.unknown_tags)
    )


def _tally(matcher: Matcher) -> Tally:
    kind = matcher.rows.kind
    new = [index for index in matcher.new.values() if index not in matcher.refused]
    updates = [update for update in matcher.updates if update.row not in matcher.refused]
    return Tally(
        kind.name if matcher.model is kind.model else "subsystems",
        "settings" if matcher.model is Facility else str(matcher.model._meta.verbose_name_plural),
        len(new),
        len(updates),
        matcher.unchanged,
        len(matcher.skipped),
        matcher.repeated,
        sum("source_change" in update.values for update in updates),
        [matcher.label(index) for index in new[:MOST_EXAMPLES]],
        [_example(matcher, update) for update in updates[:MOST_EXAMPLES]],
    )


def _example(matcher: Matcher, update: Update) -> dict[str, Any]:
    def text(name: str, value: Any) -> str:
        if name in matcher.targets:
            value = matcher.context.names(matcher.targets[name]).spellings.get(value)
        return shorten(shown(value), 200)

    changes = [
        {"column": matcher.fields[name].name, "before": text(name, update.before[name]), "after": text(name, value)}
        for name, value in update.values.items()
        if name in matcher.fields
    ]
    flagged = update.values.get("source_change", "").removeprefix(update.before.get("source_change", ""))
    return {"record": matcher.label(update.row), "changes": changes, "flagged": flagged.strip()}
