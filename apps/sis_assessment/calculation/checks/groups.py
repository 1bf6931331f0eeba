"""The concerns about a group as a whole."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from sis_assessment.calculation.checks.tags import age_in_years, note_link
from sis_assessment.calculation.checks.unsigned import unsigned_concerns
from sis_assessment.calculation.experience import Failure, GroupHistory
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.proven_time import days_within, service_spans
from sis_assessment.calculation.wording import indicator_warnings
from sis_assessment.concerns.kinds import concern, link
from sis_assessment.results import Concern, GroupFigures, Link, RecentRate
from sis_core.formatting import counted, listed, number, percent, rate
from sis_register.models import Group
from sis_reliability.followup import HOURS_PER_DAY, USEFUL_LIFE_YEARS, binomial_tail, poisson_tail

RECENT_DAYS = 3 * 365
UNLIKELY = 0.01
FEWEST_FAILURES = 5  # fewer, in a short time, give no rate to set against the updated one
MOST_RECORDS = 10


class _Contrary(NamedTuple):
    """Failures that speak against the updated rate: the concern that says so, and the rate that they point to."""

    concern: Concern
    rate: float


def group_concerns(
    facts: Facts, history: GroupHistory, figures: GroupFigures
) -> tuple[list[Concern], RecentRate | None]:
    """Gives the group's concerns, and the rate of its latest failures where those speak against the updated rate."""
    group = history.group
    found = [*_of_the_rate(facts, history, figures), *unsigned_concerns(facts, "group", group.pk)]
    recent_rate: RecentRate | None = None
    contrary = _rising(facts, history) or _outweighed(history, figures) or _left_out(facts, history, figures)
    if contrary:
        found.append(contrary.concern)
        recent_rate = {"code": contrary.concern["code"], "rate": contrary.rate}
    found += _warnings(group, figures)
    found += _gaps(facts, history)
    for each in found:
        each["group_id"] = group.pk
        if each["level"] == "note":
            continue
        # One that gives its SIFs a status also stands against the other groups in them.
        each["against"] = sorted(facts.groups_around_group[group.pk]) if each["status"] else [group.pk]
    return found, recent_rate


def group_link(group: Group) -> Link:
    return link(group.name, "group", group.pk)


def _of_the_rate(facts: Facts, history: GroupHistory, figures: GroupFigures) -> Iterator[Concern]:
    """Yields the concerns about what the group's updated rate rests on."""
    group = history.group
    records = [group_link(group)]
    if not history.calculated:
        text = (
            f"The rate of {group} cannot be calculated from its overridden rates. "
            "Until they are corrected, each period starts from the design rate."
        )
        yield concern("not-calculated", text, records, link("Correct its periods", "group", group.pk))
    if facts.facility.all_tags_tested and facts.facility.records_from is None:
        text = (
            f"All tags are declared tested, but nothing says from when the failure records of {group} are complete. "
            "Years without records would pass for years without failures."
        )
        yield concern("records-from", text, records, link("Enter that day", "facility_settings"))
    if not figures["sufficient"]:
        when = f" It will have enough on {figures['sufficient_on']}." if figures["sufficient_on"] else ""
        text = (
            f"{group} has too little experience in this period: {number(figures['experience'])} failures were to be "
            f"expected, and it takes more than 1.{when}"
        )
        yield concern("insufficient", text, records, link("See its periods", "group", group.pk))
    if actors := figures["bad_actors"]:
        served = [stays[0].tag for stays in facts.stays.by_tag(group.pk)]
        tags = [link(tag.name, "tag", tag.id) for tag in served if tag.name in actors]
        text = f"{listed(actors)} failed twice within one test interval, unlike the rest of {group}."
        yield concern("bad-actor", text, records + tags[:MOST_RECORDS], link("Follow it up", "outliers"))


def _rising(facts: Facts, history: GroupHistory) -> _Contrary | None:
    """Finds failures of the last three years that are too many for those years' share of the period's exposure."""
    now = history.periods[-1]
    since = facts.day - timedelta(RECENT_DAYS - 1)
    recent = [failure for failure in now.failures if failure.weight and failure.note.date >= since]
    if not recent or now.first >= since:
        return None
    exposure = now.exposure_since(since)
    if not exposure:
        return None
    count = sum(failure.weight for failure in recent)
    total = history.updates[-1].observation.failures
    share = min(exposure / now.exposure, 1)
    if binomial_tail(count, total, share) >= UNLIKELY:
        return None
    text = (
        f"{number(count)} of the {number(total)} DU failures of {history.group} fell in the last three years, which "
        f"hold {percent(share)} of the exposure. Their rate is {rate(count / exposure)}."
    )
    return _Contrary(_about_failures("rising", text, history.group, recent), count / exposure)


def _outweighed(history: GroupHistory, figures: GroupFigures) -> _Contrary | None:
    """Finds failures that the prior outweighs: after a long past, an override or a low design rate."""
    count = figures["du_failures"]
    exposure = figures["exposure_hours"]
    expected = figures["rate"] * exposure
    if not _too_many(count, figures["rate"], exposure):
        return None
    text = (
        f"{history.group} has {counted(count, 'DU failure')} in this period, where its updated rate would give "
        f"{number(expected)}. Their own rate is {rate(count / exposure)}."
    )
    found = _about_failures("outweighed", text, history.group, history.periods[-1].failures)
    return _Contrary(found, count / exposure)


def _left_out(facts: Facts, history: GroupHistory, figures: GroupFigures) -> _Contrary | None:
    """Finds failures that speak against the rate, but that a late first period or `records_from` drops."""
    dropped = [each for each in history.failures if each.weight and each.note.date < history.counts_from]
    if not dropped:
        return None
    group = history.group
    count = sum(each.weight for each in dropped)
    stop = min(history.counts_from, facts.day + timedelta(1))
    exposure = HOURS_PER_DAY * sum(
        days_within(service_spans(tag, facts.timeline.of(tag.id)), date.min, stop) * tag.coverage
        for tag, _, _ in facts.stays.in_group(group.pk)
    )
    if not _too_many(count, figures["rate"], exposure):
        return None
    all_failures = count + sum(update.observation.failures for update in history.updates)
    all_exposure = exposure + sum(update.observation.hours for update in history.updates)
    text = (
        f"{counted(count, 'DU failure')} of {group} do not count, since they were found before {history.counts_from}. "
        f"Its updated rate would give {number(figures['rate'] * exposure)} in that time."
    )
    records = [group_link(group), *(note_link(each.note) for each in dropped[-MOST_RECORDS:])]
    found = concern("left-out", text, records, link("Let them count in a period", "group", group.pk))
    return _Contrary(found, all_failures / all_exposure)


def _too_many(count: float, updated_rate: float, exposure: float) -> bool:
    """Says whether so many failures are unlikely at the updated rate."""
    return count >= FEWEST_FAILURES and exposure >= 1 and poisson_tail(count, updated_rate * exposure) < UNLIKELY


def _about_failures(code: str, text: str, group: Group, failures: list[Failure]) -> Concern:
    records = [group_link(group), *(note_link(failure.note) for failure in failures[-MOST_RECORDS:])]
    return concern(code, text, records, link("Look for the cause", "action_new", group=group.pk))


def _warnings(group: Group, figures: GroupFigures) -> Iterator[Concern]:
    """Yields a warning for each indicator outside its limit, and for overrides that are not used as entered."""
    records = [group_link(group)]
    settle = link("See the group", "group", group.pk)
    for text in indicator_warnings(figures):
        yield concern("indicator", text, records, settle)
    if any(period["override_ignored"] for period in figures["periods"]):
        text = "An overridden cautious estimate is not above its input rate, so the default is used instead."
        yield concern("override", text, records, settle)
    if any(period["override_capped"] for period in figures["periods"]):
        text = "An overridden cautious estimate is above three times its input rate, so three times is used instead."
        yield concern("override", text, records, settle)


def _gaps(facts: Facts, history: GroupHistory) -> Iterator[Concern]:
    """Yields the findings on a group in use: failures that do not count, and old tags with no useful life stated."""
    group = history.group
    if not facts.is_in_use(group.pk):
        return
    for failure in history.failures:
        note = failure.note
        if note.date >= history.counts_from:
            break
        if note.date < history.periods[0].first:
            before = f"the first observation period of {group}"
            settle = link("See the periods", "group", group.pk)
        else:
            before = "the failure records are said to be complete"
            settle = link("See the settings", "facility_settings")
        text = f"Found {note.date}, before {before}, so it does not count."
        yield concern("uncounted", text, [note_link(note)], settle)

    in_service = [tag for tag in facts.tags_by_group[group.pk] if tag.in_service_on(facts.day)]
    if not in_service or group.useful_life_years is not None:
        return
    oldest = min(in_service, key=lambda tag: tag.new_since)
    age = age_in_years(oldest, facts.day)
    if age > USEFUL_LIFE_YEARS:
        text = f"Its oldest tag is {number(age, 1)} years old, and no useful life is stated to judge that by."
        yield concern("group-data", text, [group_link(group)], link("State it", "group_edit", group.pk))
