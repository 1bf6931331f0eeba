"""What a tag's failed tests and notifications amount to, as far as that is known on a day."""

from collections.abc import Iterator
from datetime import date, timedelta

from sis_core import clock
from sis_core.models import natural_key
from sis_events.spells import Down, Moment
from sis_events.timeline import FailedTest, Note, TagEvents
from sis_events.vocabulary import DANGEROUS, Classification, Detection

FAILED_TEST = "failed test"  # a kind of `Down`
# A dangerous failure that is reported this near a failed test is taken to be the one that the test found.
BEFORE_TEST, AFTER_TEST = timedelta(7), timedelta(30)


def explanations(events: TagEvents, day: date) -> Iterator[tuple[FailedTest, Note | None]]:
    """Yields each failed test up to the day, with the reviewed notification that explains it, if one does."""
    if not events.failed:
        return
    reviewed = [note for note in events.notes if note.classification and note.date <= day]
    for test in events.failed:
        if test.date <= day:
            yield test, _linked(events, test, reviewed) or _nearby(test, reviewed)


def downs_of(events: TagEvents, day: date) -> list[Down]:
    """Gives every spell in which the tag could not act: bypasses, dangerous failures and failed tests."""
    if not events.failed:
        return events.downs
    downs = list(events.downs)
    earlier: dict[int, list[FailedTest]] = {}  # by the id of the notification that explains them
    for test, note in explanations(events, day):
        if note and note.classification not in DANGEROUS:
            continue
        ends = [events.retest(test, {"proof", test.kind})]
        if note:
            ends.append(_repair_after(test, note, earlier.setdefault(note.id, [])))
            earlier[note.id].append(test)
        end, end_time = min(filter(None, ends), key=Moment.latest, default=(None, None))
        name = note.name if note else ""
        downs.append(Down(FAILED_TEST, test.id, name, test.date, end, note is None, test.time, end_time))
    return downs


def _repair_after(test: FailedTest, note: Note, earlier: list[FailedTest]) -> Moment | None:
    """Gives the notification's repair, if it came after this failed test. It explains the `earlier` ones too."""
    if note.repaired is None or note.repaired < test.date:
        return None
    if note.repaired > test.date:
        is_after = True
    elif test.time is not None and note.repaired_time is not None:
        is_after = clock.is_before(test.date, test.time, note.repaired_time)
    else:
        # A second failed test on the day of the repair is its retest, and shows that the repair did not help.
        is_after = not any(other.date < test.date or other.kind == test.kind for other in earlier)
    return Moment(note.repaired, note.repaired_time) if is_after else None


def down_on(events: TagEvents, day: date) -> list[Down]:
    """Gives the spells that keep the tag down on the day, without a failed test whose notification says the same."""
    covering = [down for down in downs_of(events, day) if down.covers(day)]
    if len(covering) < 2:
        return covering
    reported = {down.name for down in covering if down.kind in DANGEROUS}
    return [down for down in covering if down.kind != FAILED_TEST or down.name not in reported]


def du_failures(tag_id: int, events: TagEvents, day: date) -> list[Note]:
    """Gives the tag's DU failures up to the day, reviewed or presumed.

    A failed test that nothing explains is one, unless the tag has another with no passed proof test between them.
    """
    failures = [note for note in events.notes if note.taken_as == Classification.DU and note.date <= day]
    for test, note in explanations(events, day):
        if note is not None:
            continue
        unparted = [other for other in failures if not passed_between(events, test.date, other.date)]
        if not unparted or (events.follows_pass(test) and all(other.date <= test.date for other in unparted)):
            failures.append(_as_failure(tag_id, test))
    return failures


def passed_between(events: TagEvents, one: date, other: date) -> bool:
    """Says whether a proof test passed between two failures. One on the day of the earlier is taken for its retest."""
    earlier, later = sorted((one, other))
    return any(earlier <= day < later for day in events.passed("proof"))


def is_nearer(failed_on: date, other_failed_on: date, found_on: date) -> bool:
    """Says whether a notification's date makes it belong to the first of two failed tests and not to the other."""
    distance = abs(found_on - failed_on)
    return distance <= AFTER_TEST and distance < abs(found_on - other_failed_on)


def _linked(events: TagEvents, test: FailedTest, reviewed: list[Note]) -> Note | None:
    """Gives the reviewed notification that a person linked to the test, unless it belongs to another failure."""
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
    """Gives the nearest dangerous notification that can be about the test, else a harmless one of the same day."""

    def reports_it(note: Note) -> bool:
        repaired_before = note.repaired is not None and note.repaired < test.date
        return test.date - BEFORE_TEST <= note.date <= test.date + AFTER_TEST and not repaired_before

    dangerous = [note for note in reviewed if note.classification in DANGEROUS and reports_it(note)]
    if dangerous:
        return min(dangerous, key=lambda note: abs(note.date - test.date))
    return next((note for note in reviewed if note.date == test.date), None)


def _as_failure(tag_id: int, test: FailedTest) -> Note:
    """Builds the presumed DU failure that stands for a failed test that nothing explains."""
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
