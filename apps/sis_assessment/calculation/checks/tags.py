"""The concerns about one tag and its events."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from sis_assessment.calculation.checks.unsigned import unsigned_concerns
from sis_assessment.calculation.facts import Facts
from sis_assessment.concerns.kinds import concern, link
from sis_assessment.results import Concern, Link, Status
from sis_core.formatting import counted, hours, listed, months, number
from sis_events.failures import AFTER_TEST, FAILED_TEST, down_on, explanations
from sis_events.permits import hours_over
from sis_events.timeline import Down, Due, FailedTest, Note, TagEvents, interval_days, tests_due
from sis_events.travel import DAYS_PER_YEAR, Slowing, slowing
from sis_events.vocabulary import Classification, Detection
from sis_register.selectors import OVERHAUL_GRACE, TagFacts
from sis_reliability.followup import HOURS_PER_MONTH, HOURS_PER_YEAR, USEFUL_LIFE_YEARS


class TagState(NamedTuple):
    """A tag on one day: the concerns about it, and when its next tests are due."""

    tag: TagFacts
    concerns: list[Concern]  # those that keep it from acting have the status "failed"
    due: list[Due]  # empty where no test falls due
    slowing: Slowing | None = None

    @property
    def down(self) -> list[Concern]:
        """Gives the concerns that keep the tag from acting."""
        return [each for each in self.concerns if each["status"] == "failed"]

    @property
    def status(self) -> Status:
        statuses = {each["status"] for each in self.concerns}
        if "failed" in statuses:
            return "failed"
        return "attention" if "attention" in statuses else "ok"


def tag_state(facts: Facts, tag: TagFacts, today: date, budget_hours: float | None = None) -> TagState:
    """Judges a tag on the day of the facts. `budget_hours` is the longest interval that its group's budget allows."""
    events = facts.timeline.of(tag.id)
    in_service = tag.in_service_on(facts.day)
    is_running = in_service and not (events.standbys and events.in_standby(facts.day))
    falls_due = is_running and not facts.facility.all_tags_tested
    due = list(tests_due(tag, events, facts.day)) if falls_due else []
    downs = down_on(events, facts.day)

    presumed = [*_failed_tests(facts, tag, events, downs), *_unreviewed(facts, tag, events, downs)]
    found = [
        *_known_downs(tag, downs),
        *_overruns(facts, tag, downs),
        *_overdue(facts, tag, events, due),
        *_gaps(facts, tag, events, today),
    ]
    if in_service:
        found += [*_past_life(facts, tag), *_own_interval(facts, tag, budget_hours)]
        found += unsigned_concerns(facts, "tag", tag.id)
    trend = slowing(tag, events.travel, tag.travel_limit, facts.day) if in_service and events.travel else None
    if trend:
        found.append(_slowing(facts, tag, trend))
    for each in found:
        if each["level"] != "note":
            each["against"] = _groups_around(facts, tag)
    concerns = presumed + found
    for each in concerns:
        each["group_id"] = tag.group_id
    return TagState(tag, concerns, due, trend)


def age_in_years(tag: TagFacts, day: date) -> float:
    return tag.age_hours(day) / HOURS_PER_YEAR


def tag_link(tag: TagFacts) -> Link:
    return link(tag.name, "tag", tag.id)


def note_link(note: Note) -> Link:
    return link(note.name, note.page, note.id)


def _groups_around(facts: Facts, tag: TagFacts) -> list[int]:
    """Gives the ids of the groups in the tag's SIFs, or that of its own group if it is in no SIF."""
    return sorted(facts.groups_around_tag.get(tag.id) or [tag.group_id])


def _scoped(facts: Facts, tag: TagFacts, found: Concern, day: date, *, is_down: bool, moves_rate: bool) -> Concern:
    """Sets how far the concern about an unexplained test or an unreviewed notification reaches, and gives it back.

    It stops a longer interval while it is recent or keeps a tag down. A presumed failure moves its group's rate, and
    so stands against every group that shares a SIF with that one.
    """
    if is_down:
        found["status"] = "failed"
    group_ids = {tag.group_id, facts.stays.tag_on(tag.id, day).group_id}
    is_recent = any(day >= facts.recent_since[pk] for pk in group_ids)
    keeps_down = is_down and tag.in_service_on(facts.day)
    if not (is_recent or keeps_down):
        found["level"] = "note"
    elif moves_rate:
        found["against"] = sorted({each for pk in group_ids for each in facts.groups_around_group[pk]})
    else:
        found["against"] = sorted({*_groups_around(facts, tag), *group_ids})
    return found


def _failed_tests(facts: Facts, tag: TagFacts, events: TagEvents, downs: list[Down]) -> Iterator[Concern]:
    """Yields a concern for each failed test that nothing explains, or that is set aside on a weak ground."""
    for test, note in explanations(events, facts.day):
        failed = f"{tag.name} failed its {test.kind} test on {test.date}"
        records = [tag_link(tag), link(f"Test of {test.date}", "test", test.id)]
        subject = f"{tag.name}, {test.kind} test of {test.date}"
        if note is None:
            waits = f"{test.explained_by} does not explain it yet" if test.explained_by else "nothing explains it"
            text = f"{failed} and {waits}, so a DU failure is presumed."
            settle = link("Link or write its notification", "test_settle", test.id)
            is_down = any(down.kind == FAILED_TEST and down.record_id == test.id for down in downs)
            found = concern("failed-test", text, records, settle, subject=subject)
            yield _scoped(facts, tag, found, test.date, is_down=is_down, moves_rate=True)
        elif doubt := _doubt_about(test, note):
            settle = link("Confirm the link, or write another notification", "test_settle", test.id)
            yield concern("set-aside", f"{failed}. {doubt}", [*records, note_link(note)], settle, subject=subject)


def _doubt_about(test: FailedTest, note: Note) -> str:
    """Says why the notification is a weak ground for counting no DU failure, if it is."""
    if note.classification == Classification.DU or note.detection == Detection.TEST:
        return ""
    if test.explained_by:
        if abs(note.date - test.date) <= AFTER_TEST:
            return ""
        return f"That counts as no DU failure only because it is linked to {note.name}, of {note.date}."
    if note.classification == Classification.DD:
        return f"That counts as a DD failure only because of {note.name}, which is near it in date."
    return f"That counts as harmless only because of {note.name}, which is of the same day."


def _unreviewed(facts: Facts, tag: TagFacts, events: TagEvents, downs: list[Down]) -> Iterator[Concern]:
    """Yields a concern for each unreviewed notification that is presumed dangerous, and one for all the others."""
    waiting = [note for note in events.notes if not note.classification and note.date <= facts.day]
    for note in waiting:
        if note.presumed:
            is_down = any(down.kind == note.presumed and down.record_id == note.id for down in downs)
            text = f"{tag.name} has a presumed {note.presumed} failure: {note.name} of {note.date} is not reviewed."
            found = concern("unreviewed", text, [note_link(note), tag_link(tag)], link("Review it", "review", note.id))
            yield _scoped(facts, tag, found, note.date, is_down=is_down, moves_rate=note.presumed == Classification.DU)
    if others := [note for note in waiting if not note.presumed]:
        noun = "an unreviewed notification" if len(others) == 1 else "unreviewed notifications"
        text = f"{tag.name} has {noun} ({listed([note.name for note in others])})."
        records = [tag_link(tag), *map(note_link, others[:4])]
        found = concern("unreviewed", text, records, link("Review it", "review", others[0].id))
        yield _scoped(facts, tag, found, others[-1].date, is_down=False, moves_rate=False)


def _known_downs(tag: TagFacts, downs: list[Down]) -> Iterator[Concern]:
    """Yields a concern for each bypass and each reviewed failure that keeps the tag down."""
    for down in downs:
        if down.presumed:
            continue
        if down.kind == "bypass":
            code = "bypassed"
            text = f"{tag.name} is bypassed since {down.since}."
            record = link("The bypass", "bypass", down.record_id)
            settle = link("Record its removal", "bypass_edit", down.record_id)
        elif down.kind == FAILED_TEST:
            code = "failure"
            text = f"{tag.name} failed its test on {down.since}, and is not repaired ({down.name})."
            record = link(f"Test of {down.start}", "test", down.record_id)
            settle = link("Enter a passed test", "test_new", tag=tag.name)
        else:
            code = "failure"
            text = f"{tag.name} has a dangerous failure, found {down.since} and not repaired ({down.name})."
            record = link(down.name, "notification", down.record_id)
            settle = link("Record the repair", "notification_edit", down.record_id)
        found = concern(code, text, [tag_link(tag), record], settle)
        found["status"] = "failed"
        yield found


def _overruns(facts: Facts, tag: TagFacts, downs: list[Down]) -> Iterator[Concern]:
    for down in downs:
        if hours_over(down, facts.day):
            since = down.since if down.start_time else f"the start of {down.start}"
            text = f"The bypass of {tag.name} has passed the {hours(down.allowed_hours)} allowed from {since}."
            records = [tag_link(tag), link("The bypass", "bypass", down.record_id)]
            yield concern(
                "overrun", text, records, link("Remove it, or renew its permit", "bypass_edit", down.record_id)
            )


def _overdue(facts: Facts, tag: TagFacts, events: TagEvents, due: list[Due]) -> Iterator[Concern]:
    """Yields a concern for each test that is past its due date: overdue, or deferred."""
    for test in due:
        late = (facts.day - test.due).days
        if late <= 0:
            continue
        settle = link("Enter the test", "test_new", tag=tag.name, kind=test.kind)
        if deferral := events.deferral_of(test, facts.day):
            text = f"The {test.kind} test of {tag.name} was due on {test.due}, and is deferred to {deferral.until}."
            yield concern("deferred", text, [tag_link(tag), link("The deferral", "deferral", deferral.id)], settle)
        elif late > facts.facility.test_grace_days:
            never = "" if test.last else ", and none is on record"
            text = f"The {test.kind} test of {tag.name} is {counted(late, 'day')} overdue{never}."
            yield concern("overdue", text, [tag_link(tag)], settle)


def _slowing(facts: Facts, tag: TagFacts, trend: Slowing) -> Concern:
    """Builds the concern about a slowing valve. It gives a status within a year or one interval of its date."""
    days_left = (trend.passes_on - facts.day).days
    passes = "will pass" if days_left > 0 else "has passed"
    text = (
        f"{tag.name} is slowing by {number(trend.seconds_per_year, 1)} s a year. At that pace it {passes} "
        f"its limit of {tag.travel_limit:g} s around {trend.passes_on}."
    )
    settle = link("Record its overhaul or replacement", "replacement_new", tag=tag.name)
    found = concern("slowing", text, [tag_link(tag)], settle)
    if days_left > max(DAYS_PER_YEAR, interval_days(tag.months)):
        found["level"] = "note"
        found["status"] = None
    return found


def _past_life(facts: Facts, tag: TagFacts) -> Iterator[Concern]:
    group = facts.register.groups[tag.group_id]
    age = age_in_years(tag, facts.day)
    if group.overhaul_years and age > group.overhaul_years * (1 + OVERHAUL_GRACE):
        text = (
            f"{tag.name} has gone {number(age, 1)} years without an overhaul, and is to have one every "
            f"{counted(group.overhaul_years, 'year')}. Until it has, its overhauls earn no credit."
        )
        yield concern("past-life", text, [tag_link(tag)], link("Record its overhaul", "replacement_new", tag=tag.name))
        return
    life = group.useful_life_years
    if life is None and group.pfd_budget and tag.coverage < 1:
        life = USEFUL_LIFE_YEARS  # the group's PFD rests on it
    if life and age > life:
        text = f"{tag.name} is {number(age, 1)} years old, past its useful life of {counted(life, 'year')}."
        settle = link("Replace it, or justify a longer useful life", "group_edit", group.pk)
        yield concern("past-life", text, [tag_link(tag)], settle)


def _own_interval(facts: Facts, tag: TagFacts, budget_hours: float | None) -> Iterator[Concern]:
    """Yields a concern if the tag's own interval passes its group's maximum or PFD budget."""
    if not tag.own_interval:
        return
    longest = facts.register.groups[tag.group_id].max_interval_months
    # One that is tested more often than its group is no way round the budget.
    is_longer = tag.months > facts.register.group_months[tag.group_id]
    if longest and tag.months > longest:
        limit = f"maximum of {months(longest)}"
    elif budget_hours is not None and is_longer and tag.months * HOURS_PER_MONTH > budget_hours * (1 + 1e-12):
        limit = f"PFD budget, which allows {number(budget_hours / HOURS_PER_MONTH, 1)} months"
    else:
        return
    text = f"{tag.name} has its own interval of {months(tag.months)}, past its group's {limit}."
    yield concern("own-interval", text, [tag_link(tag)], link("Propose a shorter one", "proposal_new", tags=tag.name))


def _gaps(facts: Facts, tag: TagFacts, events: TagEvents, today: date) -> Iterator[Concern]:
    """Yields the concerns that make the tag's figures less to be trusted, without changing a status."""
    is_tested = events.proof and events.proof[0] <= facts.day
    if not is_tested and not facts.facility.all_tags_tested and tag.in_service_on(facts.day):
        text = f"In service since {tag.in_service}, with no proof test on record."
        yield concern("untested", text, [tag_link(tag)], link("Enter a test", "test_new", tag=tag.name))

    for noun, days in (
        ("proof test", events.proof),
        ("partial test", events.partial),
        ("notification", [note.date for note in events.notes]),
        ("bypass", [down.start for down in events.downs if down.kind == "bypass"]),
    ):
        if days and not (tag.in_service_on(days[0]) and tag.in_service_on(days[-1])):
            outside = [str(day) for day in days if not tag.in_service_on(day) and day <= facts.day]
            life = f"from {tag.in_service}"
            if tag.out_of_service:
                life += f" until {tag.out_of_service}"
            if outside:
                text = f"In service {life}, but has a {noun} on {listed(outside)}."
                yield concern("outside", text, [tag_link(tag)], link("Correct the dates", "tag", tag.id))
        if days and days[-1] > today:
            text = f"It has a {noun} dated {days[-1]}, which does not count until then."
            yield concern("future", text, [tag_link(tag)], link("Correct the date", "tag", tag.id))

    for note in events.notes:
        if note.classification != "DU" or note.date > facts.day:
            continue
        if not note.documented:
            text = (
                f"Its factor {note.correction_factor:g} counts as 1 until the cause is systematic, and the cause, "
                "the measure's effect, its implementation and its follow-up are written down."
            )
            yield concern("factor", text, [note_link(note)], link("Document it", "review", note.id))
        if not note.detection:
            text = "Without it, the failure fraction cannot tell whether a test found this failure."
            yield concern("detection", text, [note_link(note)], link("Say how it was found", "review", note.id))
