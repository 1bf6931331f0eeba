"""What keeps a failed test from becoming a passed one, and makes a slow one fail."""

import re
from collections.abc import Mapping
from copy import copy

from django.core.exceptions import ValidationError
from django.db.models import F, Q
from django.urls import reverse

from sis_core.formatting import counted
from sis_core.services.writing import Notice, Writer
from sis_events.models import TestRecord
from sis_events.vocabulary import says_passed
from sis_register.past import Past

Result = TestRecord.Result
_TYPING_ERROR = re.compile(r"\b(typos?|typing (error|mistake)|mistyped)\b", re.IGNORECASE)
_DENIAL = re.compile(r"\b(no|not|never)\b|n['’]t\b", re.IGNORECASE)
FAILURE_STAYS = (
    "A failure stays on record. If the tag has passed since, enter that as a new test. "
    "If it never failed, say that the failure was a typing error."
)


def hides_failure(writer: Writer, stored: TestRecord, values: Mapping[str, object]) -> bool:
    """Says whether the values turn a failure into a pass, though neither they nor the reason call it a typing error."""
    if (stored.result, values.get("result")) != (Result.FAIL, Result.PASS):
        return False
    in_the_reason = _TYPING_ERROR.search(writer.reason) and not _DENIAL.search(writer.reason)
    return not (values.get("typing_error") or in_the_reason)


def checked_change(writer: Writer, stored: TestRecord, values: Mapping[str, object]) -> dict[str, object]:
    """Gives the values that change a stored test, with the result that its measurements give. Keeps its failure."""
    if hides_failure(writer, stored, values):
        raise ValidationError({"result": FAILURE_STAYS})
    after = copy(stored)
    for name, value in values.items():
        setattr(after, name, value)
    is_correction = (stored.result, after.result) == (Result.FAIL, Result.PASS)
    after.derive()
    if is_correction and after.result == Result.FAIL:
        raise ValidationError({"result": "Its travel time, or how it was found or left, says that it failed."})
    return {**values, "result": after.result, "typing_error": is_correction or after.typing_error}


def as_left_passed(writer: Writer, stored: TestRecord, values: Mapping[str, object]) -> dict[str, object]:
    """Gives the values with a pass taken as how the failed test was left, for programs that know of no retests."""
    as_left = str(values.get("as_left", stored.as_left))
    if stored.exceeded_seconds or (as_left and not says_passed(as_left)):
        raise ValidationError({"result": FAILURE_STAYS})
    text = "The failure is kept, and the pass is stored as as_left. For a typing error, send typing_error: true."
    writer.notices.append(Notice(text, stored.get_absolute_url()))
    return {**values, "result": Result.FAIL, "as_left": as_left or Result.PASS.value}


class SlowTests:
    """The closing step of an act that writes tags. It fails the passed tests that are above their tag's limit."""

    turn = 3

    def __init__(self, writer: Writer) -> None:
        self.writer = writer

    def finish(self) -> None:
        facility = self.writer.facility
        measured = TestRecord.objects.filter(facility=facility, travel_seconds__isnull=False)
        past = Past.of_columns(facility, "max_travel_seconds")
        may_be_slow = Q(travel_seconds__gt=F("tag__max_travel_seconds")) | Q(tag__in=past.modified("tag"))
        rows = measured.filter(may_be_slow).exclude(result=Result.FAIL)
        changes = {}
        for pk, tag_id, day, seconds, latest in rows.values_list(
            "pk", "tag", "date", "travel_seconds", "tag__max_travel_seconds"
        ):
            limit = past.value("tag", tag_id, "max_travel_seconds", day, latest)
            if limit is not None and seconds is not None and seconds > limit:
                changes[pk] = {"result": Result.FAIL.value, "typing_error": False, "exceeded_seconds": limit}
        if changes:
            self.writer.update_many(TestRecord, changes)
            text = f"Now counted as failed, for a travel time above the limit: {counted(len(changes), 'test')}."
            self.writer.notices.append(Notice(text, reverse("tests", args=[facility.code]) + "?result=fail"))


def watch_limits(writer: Writer, **_: object) -> None:
    writer.closing_step(SlowTests)
