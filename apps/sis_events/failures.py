"""What a tag's failed tests and notifications amount to, as far as that is known on a day."""

from collections.abc import Iterator
from datetime import date, timedelta

from sis_core.models import natural_key
from sis_events.timeline import Down, FailedTest, Note, TagEvents
from sis_events.vocabulary import DANGEROUS, Classification, Detection

FAILED_TEST = "failed test"  # a kind of `Down`
# A dangerous failure that is reported this near a failed test is taken to be the one that the test found.
BEFORE_TEST, AFTER_TEST = timedelta(7), timedelta(30)


def explanations(events: TagEvents, day: date) -> Iterator[tuple[FailedTest, Note | None]]:
    """Each failed test up to the day, with the reviewed notification that explains it, if one does."""
    if not events.failed:
        return
    reviewed = [note for note in events.notes if note.classification and note.date <= day]
    for test in events.failed:
        if test.date <= day:
            yield test, _linked(events, test, reviewed) or _nearby(test, reviewed)


def downs_of(events: TagEvents, day: date) -> list[Down]:
    """Every spell in which the tag could not act: bypasses, dangerous failures and failed tests."""
    if not events.failed:
        return events.downs
    downs = list(events.downs)
    first_failed_on: dict[int, date] = {}  # by the id of the notification that explains it
    for test, note in explanations(events, day):
        if note and note.classification not in DANGEROUS:
            continue
        ends = [events.next_passed_proof(test.date), events.next_passed(test.kind, test.date)]
        if note and note.repaired:
            # A second failed test on the day of the repair is its retest, and shows that the repair did not help.
            is_first = first_failed_on.setdefault(note.id, test.date) == test.date
            if note.repaired > test.date or (note.repaired == test.date and is_first):
                ends.append(note.repaired)
        end = min(filter(None, ends), default=None)
        downs.append(Down(FAILED_TEST, test.id, note.name if note else "", test.date, end, presumed=note is None))
    return downs


def down_on(events: TagEvents, day: date) -> list[Down]:
    """Why the tag cannot act on the day. A failed test is left out where its notification says the same."""
    covering = [down for down in downs_of(events, day) if down.covers(day)]
    if len(covering) < 2:
        return covering
    reported = {down.name for down in covering if down.kind in DANGEROUS}
    return [down for down in covering if down.kind != FAILED_TEST or down.name not in reported]


def du_failures(tag_id: int, events: TagEvents, day: date) -> list[Note]:
    """The tag's DU failures up to the day, reviewed or presumed.

    A failed test that nothing explains is one, unless the tag has another with no passed proof test between them.
    """
    failures = [note for note in events.notes if note.taken_as == Classification.DU and note.date <= day]
    for test, note in explanations(events, day):
        if note is None and all(passed_between(events, test.date, other.date) for other in failures):
            failures.append(_as_failure(tag_id, test))
    return failures


def passed_between(events: TagEvents, one: date, other: date) -> bool:
    """Whether a proof test passed between two failures. One on the day of the earlier is taken for its retest."""
    earlier, later = sorted((one, other))
    return any(earlier <= day < later for day in events.passed("proof"))


def is_nearer(failed_on: date, other_failed_on: date, found_on: date) -> bool:
    """Whether a notification's date makes it belong to the first of two failed tests rather than to the other."""
    distance = abs(found_on - failed_on)
    return distance <= AFTER_TEST and distance < abs(found_on - other_failed_on)


def _linked(events: TagEvents, test: FailedTest, reviewed: list[Note]) -> Note | None:
    if not test.explained_by:
        return None
    number = natural_key(test.explained_by)
    note = next((note for note in reviewed if natural_key(note.name) == number), None)
    if note is None or note.date == test.date:
        return note
    # One notification is one failure, so it cannot reach across a passed test to another.
    claims = [note.date] if note.date < test.date else []
    for other in events.failed:
        is_linked_earlier = other.date < test.date and natural_key(other.explained_by) == number
        if is_linked_earlier or is_nearer(other.date, test.date, note.date):
            claims.append(other.date)
    return None if any(passed_between(events, test.date, claimed) for claimed in claims) else note


def _nearby(test: FailedTest, reviewed: list[Note]) -> Note | None:
    """The nearest dangerous notification that can be about the test, else a harmless one of the same day."""

    def reports_it(note: Note) -> bool:
        repaired_before = note.repaired is not None and note.repaired < test.date
        return test.date - BEFORE_TEST <= note.date <= test.date + AFTER_TEST and not repaired_before

    if dangerous := [note for note in reviewed if note.classification in DANGEROUS and reports_it(note)]:
        return min(dangerous, key=lambda note: abs(note.date - test.date))
    return next((note for note in reviewed if note.date == test.date), None)


def _as_failure(tag_id: int, test: FailedTest) -> Note:
    return Note(
        id=test.id,
        name=f"Failed {test.kind} test",
        tag_id=tag_id,
        date=test.date,
        classification="",
        detection=Detection.TEST.value,
        failure_event="",
        correction_factor=1.0,
        repaired=None,
        presumed=Classification.DU.value,
        page="test",
    )
