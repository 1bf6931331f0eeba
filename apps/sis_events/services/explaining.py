"""Linking a failed test to the notification that explains it."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple, cast

from django.core.exceptions import ValidationError

from sis_core.models import natural_key
from sis_core.services.writing import Writer
from sis_events.failures import is_nearer
from sis_events.models import Notification, TestRecord
from sis_events.services.correcting import checked_change
from sis_events.services.numbering import save_event

Result = TestRecord.Result
ONLY_FAILED = "Only a failed test is explained by a notification."


class TestFacts(NamedTuple):
    date: date
    kind: str
    result: str
    explained_by: str


def facts_of_tests(tag_id: int) -> list[TestFacts]:
    return [TestFacts(**row) for row in TestRecord.objects.filter(tag=tag_id).values(*TestFacts._fields)]


def merging_problem(failed_on: date, number: str, found_on: date | None, tests: Sequence[TestFacts]) -> str | None:
    """Says why a link to this notification would make two failures of the tag count as one, if it would."""
    passed = [test.date for test in tests if (test.kind, test.result) == (TestRecord.Kind.PROOF, Result.PASS)]
    for other in tests:
        is_linked = natural_key(other.explained_by) == natural_key(number)
        belongs = is_linked or (found_on is not None and is_nearer(other.date, failed_on, found_on))
        if other.result != Result.FAIL or not belongs:
            continue
        first, last = sorted((failed_on, other.date))
        if between := [day for day in passed if first <= day < last]:
            return (
                f"“{number}” belongs to the failed test of {other.date}. The tag passed a proof test between the two, "
                f"on {min(between)}, so this is another failure and needs a notification of its own."
            )
    if found_on and (between := [day for day in passed if found_on <= day < failed_on]):
        return (
            f"“{number}” is of {found_on}, and the tag passed a proof test since, on {max(between)}. "
            "So this is another failure and needs a notification of its own."
        )
    return None


def save_test(writer: Writer, test: TestRecord, values: Mapping[str, object], version: int | None = None) -> TestRecord:
    """Saves a test, and checks its link to a notification if that is new or the test has moved."""
    stored = writer.current(test, version) if test.pk else TestRecord()
    if test.pk:
        values = checked_change(writer, stored, values)
    else:
        new = TestRecord(**values)
        new.derive()
        values = {**values, "result": new.result, "typing_error": False}
    number = cast(str, values.get("explained_by", stored.explained_by))
    is_new_link = number != stored.explained_by
    if number and values.get("result", stored.result) != Result.FAIL:
        if is_new_link:
            raise ValidationError({"explained_by": ONLY_FAILED})
        number = ""  # the result is being corrected
    note = Notification.objects.filter(facility=writer.facility, key=natural_key(number)).first() if number else None
    link = note.name if note and is_new_link else number
    saved = save_event(writer, test, {**values, "explained_by": link}, version)
    has_moved = (saved.tag_id, saved.date) != (stored.tag_id, stored.date)
    if number and (is_new_link or has_moved) and (problem := _link_problem(saved, note)):
        raise ValidationError({"explained_by": problem})
    return saved


def _link_problem(test: TestRecord, note: Notification | None) -> str | None:
    if note is None:
        return f"The facility has no notification “{test.explained_by}”."
    if note.tag_id != test.tag_id:
        return f"Expected a notification on {test.tag}, but {note} is on {note.tag}."
    return merging_problem(test.date, note.name, note.date, facts_of_tests(test.tag_id))


def _linked_tests(note: Notification) -> list[TestRecord]:
    tests = TestRecord.objects.filter(tag=note.tag_id).exclude(explained_by="")
    return [test for test in tests if natural_key(test.explained_by) == note.key]


def keep_links(writer: Writer, before: Notification, after: Notification) -> None:
    """Makes the tests' links follow a notification's new number. They end when it moves to another tag."""
    if (before.name, before.tag_id) != (after.name, after.tag_id):
        for test in _linked_tests(before):
            writer.update(test, {"explained_by": after.name if after.tag_id == test.tag_id else ""})
