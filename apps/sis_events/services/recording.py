"""Entering what has happened."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from sis_core.errors import Refusal
from sis_core.models import natural_key
from sis_core.services.writing import Writer
from sis_events.models import Notification, TestRecord
from sis_events.vocabulary import Detection
from sis_register.models import Tag

OWN_NUMBER = "SF-{:05}"


def save_notification(
    writer: Writer, notification: Notification, values: dict[str, Any], version: int | None = None
) -> Notification:
    """A new one waits for its review. Without a number from the maintenance system it gets one of ours."""
    if notification.pk is not None:
        return writer.update(notification, values, version=version)
    return writer.create(Notification(**values | {"name": values.get("name") or _free_number(writer)}))


def record_campaign(
    writer: Writer, day: date, kind: str, results: Mapping[Tag, str], *, notify_failures: bool = True
) -> tuple[int, list[Notification]]:
    """Many tests of one day. Returns how many were new, and the notifications opened for those that failed."""
    same_day = TestRecord.objects.filter(facility=writer.facility, date=day, kind=kind)
    stored = dict(same_day.values_list("tag", "result"))
    for tag, result in results.items():
        if tag.facility_id != writer.facility.pk or result not in TestRecord.Result.values:
            raise Refusal(f"{tag}: expected a tag of this facility, and the result pass or fail.")
        if stored.get(tag.pk, result) != result:
            raise Refusal(f"{tag} has another result for its {kind} test on {day}. Correct that under Tests.")
    new = [
        TestRecord(tag=tag, date=day, kind=kind, result=result)
        for tag, result in results.items()
        if tag.pk not in stored
    ]
    writer.create_many(TestRecord, new)
    opened = [
        save_notification(
            writer,
            Notification(),
            {"tag": test.tag, "date": day, "text": f"Failed its {kind} test.", "detection": Detection.TEST.value},
        )
        for test in new
        if notify_failures and test.result == TestRecord.Result.FAIL
    ]
    return len(new), opened


def _free_number(writer: Writer) -> str:
    own = Notification.objects.filter(facility=writer.facility, key__startswith="sf-")
    taken = set(own.values_list("key", flat=True))
    number = len(taken) + 1
    while natural_key(OWN_NUMBER.format(number)) in taken:
        number += 1
    return OWN_NUMBER.format(number)
