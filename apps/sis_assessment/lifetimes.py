"""A group's own records as censored lifetimes, and whether they bear out a constant failure rate."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import Q

from sis_assessment.calculation.experience import Failure, failure_events, weigh_events
from sis_assessment.models import Period
from sis_core.database import consistent_read
from sis_core.models import natural_key
from sis_events.failures import du_failures
from sis_events.timeline import TagEvents, interval_days, load_timeline
from sis_register.models import Group, Modification
from sis_register.selectors import TagFacts, load_register
from sis_register.stays import Stays
from sis_reliability.fitting import Observation, judge_constant_rate
from sis_reliability.followup import HOURS_PER_DAY

FAILURES_TO_REJECT = 3
FAILURES_TO_CONFIRM = 5

#: How records become lifetimes, as pages show it.
RULES = (
    "Age is the time since the tag entered service, or was last replaced or overhauled, less its standby spells. As "
    "in the calculation of PFD, a repair does not make it younger: it is followed again, at the same age, from its "
    "repair date, or else from the day the failure was found.",
    "A DU failure, reviewed or presumed, happened between the last passed proof test, or the last repair, and the day "
    "it was found. Partial tests and activations prove only part of the function and do not narrow that span.",
    "A failure counts as its correction factor, and a failure event once, as in the rate update. The part that does "
    "not count is taken as a device that went on working.",
    "Time after a tag's last passed proof test is left out, since a failure in it would still be hidden. If all tags "
    "are declared tested, a test is assumed one interval before each failure and half an interval before the end.",
    "Time before the first observation period, or before the failure records are complete, is left out. So is time "
    "more than one test interval before the group's first recorded test or failure.",
)


@dataclass(frozen=True)
class TagLife:
    """The records of one device in a tag's place, from `first` to `last`, the days on which it was followed."""

    tag: TagFacts
    events: TagEvents
    failures: list[Failure]
    first: date
    last: date
    interval: timedelta
    new_on: date

    def age(self, day: date) -> float:
        """Gives the tag's age on a day, in hours and without its standby spells."""
        days = (day - self.new_on).days
        for out, back in self.events.standbys:
            in_standby = min(day, back) - max(self.new_on, out)
            days -= max(in_standby.days, 0)
        return float(max(days, 0) * HOURS_PER_DAY)

    def last_passed(self, before: date) -> date:
        """Gives the day of the last proof test passed before a day, or `date.min`.

        It is strictly earlier: within one day, nothing says that the test came before the failure.
        """
        passed = self.events.passed("proof")
        index = bisect_left(passed, before)
        return passed[index - 1] if index else date.min


class Spell(NamedTuple):
    """A stretch of one tag's life, with ages in hours. `notification` names the failure that ended it."""

    tag: str
    notification: str
    observation: Observation


@dataclass(frozen=True)
class ConstantRateCheck:
    """Whether the records bear out a constant rate.

    `holds` is None where they cannot tell. `verdict` is that of the likelihood-ratio test.
    """

    holds: bool | None
    text: str
    failures: float = 0
    verdict: str = "untestable"
    p_value: float | None = None


def tag_lives(group: Group, day: date) -> list[TagLife]:
    """Reads the records of the group's tags that have entered service by the day: a life for each device."""
    with consistent_read():
        former = Modification.objects.filter(group=group, column="group").values("tag")
        register = load_register(group.facility, day, tags=Q(group=group) | Q(pk__in=former))
        timeline = load_timeline(group.facility, list(register.tags))
        first_period = Period.objects.filter(group=group).order_by("start").values_list("start", flat=True).first()
    stays = [stay for stay in Stays(register).in_group(group.pk) if stay.tag.in_service <= day]
    stays.sort(key=lambda stay: natural_key(stay.tag.name))
    notes = []
    for stay in stays:
        notes += [note for note in du_failures(stay.tag.id, timeline.of(stay.tag.id), day) if stay.holds(note.date)]
    failures = weigh_events(failure_events(notes, lambda note: register.tags[note.tag_id].months))
    by_tag = defaultdict(list)
    for failure in failures:
        by_tag[failure.note.tag_id].append(failure)
    recorded = [events.proof[0] for events in timeline.tags.values() if events.proof]
    if failures:
        recorded.append(failures[0].note.date)
    first_record = min(recorded, default=day)
    lives = []
    for stay in stays:
        tag = stay.tag
        interval = timedelta(interval_days(tag.months))
        # Years without any record would pass for years without a failure, and so for ageing.
        records_begin = date.min if group.facility.all_tags_tested else first_record - interval
        first = max(tag.in_service, first_period or date.min, group.facility.records_from or date.min, records_begin)
        last = min(day, tag.out_of_service or day)
        entered = register.tags[tag.id].in_service
        renewals = [done for done in tag.renewed if entered < done <= last]
        waiting = [each for each in by_tag[tag.id] if each.note.date >= first and stay.holds(each.note.date)]
        for new_on, ended in zip([entered, *renewals], [*renewals, date.max], strict=True):
            # A failure that is found on the day of a replacement is the old device's.
            own = [failure for failure in waiting if failure.note.date <= ended]
            waiting = waiting[len(own) :]
            if ended >= first:
                lives.append(
                    TagLife(tag, timeline.of(tag.id), own, max(first, new_on), min(last, ended), interval, new_on)
                )
    return lives


def group_spells(group: Group, day: date) -> list[Spell]:
    """Gives the spells of the group's tags by the RULES, as far as they are known on the day."""
    assume_tests = group.facility.all_tags_tested
    return [spell for life in tag_lives(group, day) for spell in _spells(life, assume_tests)]


def constant_rate_check(group: Group, day: date) -> ConstantRateCheck:
    """Tests a constant rate against a Weibull one, at the 5 % level."""
    return check_observations([spell.observation for spell in group_spells(group, day)])


def check_observations(observations: list[Observation]) -> ConstantRateCheck:
    """Tests whether these lifetimes bear out a constant rate, and says so in words."""
    failures = sum(each.count for each in observations if each.found_failed is not None)
    if not failures:
        return ConstantRateCheck(None, "No DU failure counts, so the records cannot show whether the rate is constant.")
    counted = f"{failures:g} DU failure{'' if failures == 1 else 's'}"
    too_few = f"With {counted} the records cannot show whether the rate is constant."
    if failures < FAILURES_TO_REJECT:
        return ConstantRateCheck(None, too_few, failures)
    test = judge_constant_rate(observations)
    summary = f"{test.summary} This rests on {counted}."
    outcomes = {
        "untestable": (None, test.summary),
        "not-rejected": (True, summary) if failures >= FAILURES_TO_CONFIRM else (None, too_few),
        "increasing": (False, f"{summary} A rate averaged over past years understates the years ahead."),
        "decreasing": (False, f"{summary} Early failures weigh on the average, which overstates the years ahead."),
    }
    holds, text = outcomes[test.verdict]
    return ConstantRateCheck(holds, text, failures, test.verdict, test.p_value)


def _spells(life: TagLife, assume_tests: bool) -> Iterator[Spell]:
    """Yields a spell for each of the tag's failures, and one for the time after the last in which it proved sound."""
    name = life.tag.name
    since = life.first
    next_days = [failure.note.date for failure in life.failures[1:]] + [date.max]
    for failure, next_day in zip(life.failures, next_days, strict=False):
        note = failure.note
        last_ok = max(since, life.last_passed(note.date))
        if assume_tests:
            last_ok = max(last_ok, note.date - life.interval)
        entry = life.age(since)
        # A failure found on the first day in service still took some time.
        found = life.age(note.date) or HOURS_PER_DAY / 2
        if failure.weight:
            yield Spell(name, note.name, Observation(life.age(last_ok), found, failure.weight, entry))
        if failure.weight < 1 and found > entry:
            yield Spell(name, "", Observation(found, None, 1 - failure.weight, entry))
        since = note.repaired if note.repaired and note.repaired < next_day else note.date

    proved = life.last_passed(life.last + timedelta(1))
    if assume_tests:
        proved = max(proved, life.last - life.interval / 2)
    if proved > since and life.age(proved) > life.age(since):
        yield Spell(name, "", Observation(life.age(proved), None, 1.0, life.age(since)))
