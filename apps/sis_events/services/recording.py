"""Entering what has happened."""

import datetime
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import TypedDict

from django.core.exceptions import ValidationError

from sis_core.errors import Refusal
from sis_core.formatting import listed
from sis_core.models import natural_key
from sis_core.services.writing import Writer
from sis_events.models import Demand, Notification, TestRecord
from sis_events.services.explaining import keep_links
from sis_events.services.numbering import check_times, save_event
from sis_events.vocabulary import Detection
from sis_register.models import Element, Replacement, Tag
from sis_register.selectors import tags_of

OWN_NUMBER = "SF-{:05}"


class FailureReport(TypedDict):
    """The values of the notification that reports a failed test."""

    tag: Tag
    date: date
    time: datetime.time | None
    text: str
    detection: str


def save_notification(
    writer: Writer, notification: Notification, values: Mapping[str, object], version: int | None = None
) -> Notification:
    """Creates or changes a notification.

    A new one waits for its review, and without a number from the maintenance system it gets one of ours.
    """
    if notification.pk is not None:
        before = writer.current(notification, version)
        check_times(before, values)
        saved = writer.update(notification, values, version=version)
        keep_links(writer, before, saved)
        return saved
    check_times(notification, values)
    numbered = {**values, "name": values.get("name") or _free_number(writer)}
    return writer.create(Notification(**numbered))


def replace_for(writer: Writer, notification: Notification, values: Mapping[str, object]) -> Replacement:
    """Records a replacement or an overhaul, and its day as that of the notification's repair."""
    stored = writer.current(notification)
    replacement = writer.create(Replacement(**values))
    if replacement.tag_id != stored.tag_id:
        raise ValidationError({"tag": f"Expected {stored.tag}, which {stored} is about."})
    if replacement.date < stored.date:
        raise ValidationError({"date": f"Expected the day of {stored}, {stored.date}, or a later one."})
    if stored.repaired is None:
        save_notification(writer, stored, {"repaired": replacement.date})
    return replacement


def record_campaign(
    writer: Writer, day: date, kind: str, results: Mapping[Tag, str], *, notify_failures: bool = True
) -> tuple[int, list[Notification]]:
    """Stores many tests of one day. Gives how many were new, and the notifications opened for those that failed.

    A tag that has the other result on that day gets this one as its next test.
    """
    same_day = TestRecord.objects.filter(facility=writer.facility, date=day, kind=kind)
    stored: dict[int, dict[str, int]] = defaultdict(dict)  # by tag id and result: the last number
    for tag_id, result, number in same_day.values_list("tag", "result", "number_in_day"):
        stored[tag_id][result] = max(number or 1, stored[tag_id].get(result, 1))
    new = []
    for tag, result in results.items():
        if tag.facility_id != writer.facility.pk or result not in TestRecord.Result.values:
            raise Refusal(f"{tag}: expected a tag of this facility, and the result pass or fail.")
        numbers = stored[tag.pk]
        if result not in numbers:
            number = max(numbers.values()) + 1 if numbers else None
            new.append(TestRecord(tag=tag, date=day, kind=kind, result=result, number_in_day=number))
        elif result == TestRecord.Result.FAIL and numbers[result] < max(numbers.values()):
            raise Refusal(f"{tag} failed and then passed on {day}. If it failed again, enter that as one test.")
    writer.create_many(TestRecord, new)
    # A second notification of the same failure would be counted as a second failure.
    reported = set(Notification.objects.filter(facility=writer.facility, date=day).values_list("tag", flat=True))
    opened = []
    for test in new:
        if notify_failures and test.result == TestRecord.Result.FAIL and test.tag_id not in reported:
            opened.append(save_notification(writer, Notification(), notification_of(test)))
    return len(new), opened


def notification_of(failed: TestRecord) -> FailureReport:
    """Gives the values of the notification that reports a failed test."""
    text = f"Failed its {failed.kind} test. {failed.note}".strip()
    return {
        "tag": failed.tag,
        "date": failed.date,
        "time": failed.time,
        "text": text,
        "detection": Detection.TEST.value,
    }


def save_demand(writer: Writer, demand: Demand, values: Mapping[str, object], version: int | None = None) -> Demand:
    if demand.pk is None:
        return save_event(writer, demand, values)
    before = writer.current(demand, version)
    saved = save_event(writer, demand, values, version)
    _keep_credits_founded(before)
    return saved


def delete_demand(writer: Writer, demand: Demand, version: int | None = None) -> None:
    before = writer.current(demand, version)
    writer.delete(demand, version=version)
    _keep_credits_founded(before)


def _keep_credits_founded(gone: Demand) -> None:
    """Refuses to take away a demand that tests are credited to.

    A test that rests on an activation which never was would put off the real test.
    """
    exercised = Element.objects.filter(subsystem__sif__demands__date=gone.date, facility=gone.facility_id)
    exercised = exercised.exclude(tag=None)
    credited = TestRecord.objects.filter(tag__in=tags_of(gone.sif), date=gone.date, credited=True)
    unfounded = credited.exclude(tag__in=exercised.values("tag"))
    if names := sorted(unfounded.values_list("tag__name", flat=True)):
        raise Refusal(f"It is credited as the proof test of {listed(names)} on {gone.date}. Delete those tests first.")


def _free_number(writer: Writer) -> str:
    own = Notification.objects.filter(facility=writer.facility, key__startswith="sf-")
    taken = set(own.values_list("key", flat=True))
    number = len(taken) + 1
    while natural_key(OWN_NUMBER.format(number)) in taken:
        number += 1
    return OWN_NUMBER.format(number)
