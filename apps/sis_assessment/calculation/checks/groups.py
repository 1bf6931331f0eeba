"""The concerns about a group as a whole."""

from collections.abc import Iterator
from datetime import date, timedelta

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


def group_concerns(
    facts: Facts, history: GroupHistory, figures: GroupFigures
) -> tuple[list[Concern], RecentRate | None]:
    """Its concerns, and the rate of its latest failures where those speak against the updated rate."""
    group = history.group
    found = [*_of_the_rate(facts, history, figures), *unsigned_concerns(facts, "group", group.pk)]
    recent_rate: RecentRate | None = None
    if contrary := _rising(facts, history) or _outweighed(history, figures) or _left_out(facts, history, figures):
        found.append(contrary[0])
        recent_rate = {"code": contrary[0]["code"], "rate": contrary[1]}
    found += [*_warnings(group, figures), *_gaps(facts, history)]
    for each in found:
        each["group_id"] = group.pk
        if each["level"] != "note":
            each["against"] = sorted(facts.groups_around_group[group.pk]) if each["status"] else [group.pk]
    return found, recent_rate


def group_link(group: Group) -> Link:
    return link(group.name, "group", group.pk)


def _of_the_rate(facts: Facts, history: GroupHistory, figures: GroupFigures) -> Iterator[Concern]:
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
        tags = [link(tag.name, "tag", tag.id) for tag in facts.tags_by_group[group.pk] if tag.name in actors]
        text = f"{listed(actors)} failed twice within one test interval, unlike the rest of {group}."
        yield concern("bad-actor", text, records + tags[:MOST_RECORDS], link("Follow it up", "outliers"))


def _rising(facts: Facts, history: GroupHistory) -> tuple[Concern, float] | None:
    now, since = history.periods[-1], facts.day - timedelta(RECENT_DAYS - 1)
    recent = [failure for failure in now.failures if failure.weight and failure.note.date >= since]
    if not recent or now.first >= since or not (exposure := now.exposure_since(since)):
        return None
    count, total = sum(failure.weight for failure in recent), history.updates[-1].observation.failures
    share = min(exposure / now.exposure, 1)
    if binomial_tail(count, total, share) >= UNLIKELY:
        return None
    text = (
        f"{number(count)} of the {number(total)} DU failures of {history.group} fell in the last three years, which "
        f"hold {percent(share)} of the exposure. Their rate is {rate(count / exposure)}."
    )
    return _contrary("rising", text, history.group, recent), count / exposure


def _outweighed(history: GroupHistory, figures: GroupFigures) -> tuple[Concern, float] | None:
    """Finds failures that the prior outweighs: after a long past, an override or a low design rate."""
    count, exposure = figures["du_failures"], figures["exposure_hours"]
    expected = figures["rate"] * exposure
    if not _too_many(count, figures["rate"], exposure):
        return None
    text = (
        f"{history.group} has {counted(count, 'DU failure')} in this period, where its updated rate would give "
        f"{number(expected)}. Their own rate is {rate(count / exposure)}."
    )
    return _contrary("outweighed", text, history.group, history.periods[-1].failures), count / exposure


def _left_out(facts: Facts, history: GroupHistory, figures: GroupFigures) -> tuple[Concern, float] | None:
    """Finds failures that speak against the rate, but that a late first period or `records_from` drops."""
    dropped = [each for each in history.failures if each.weight and each.note.date < history.counts_from]
    if not dropped:
        return None
    group, count = history.group, sum(each.weight for each in dropped)
    stop = min(history.counts_from, facts.day + timedelta(1))
    exposure = HOURS_PER_DAY * sum(
        days_within(service_spans(tag, facts.timeline.of(tag.id)), date.min, stop) * tag.coverage
        for tag in facts.tags_by_group[group.pk]
    )
    if not _too_many(count, figures["rate"], exposure):
        return None
    overall = count + sum(update.observation.failures for update in history.updates)
    overall /= exposure + sum(update.observation.hours for update in history.updates)
    text = (
        f"{counted(count, 'DU failure')} of {group} do not count, since they were found before {history.counts_from}. "
        f"Its updated rate would give {number(figures['rate'] * exposure)} in that time."
    )
    records = [group_link(group), *(note_link(each.note) for each in dropped[-MOST_RECORDS:])]
    return concern("left-out", text, records, link("Let them count in a period", "group", group.pk)), overall


def _too_many(count: float, updated_rate: float, exposure: float) -> bool:
    return count >= FEWEST_FAILURES and exposure >= 1 and poisson_tail(count, updated_rate * exposure) < UNLIKELY


def _contrary(code: str, text: str, group: Group, failures: list[Failure]) -> Concern:
    records = [group_link(group), *(note_link(failure.note) for failure in failures[-MOST_RECORDS:])]
    return concern(code, text, records, link("Look for the cause", "action_new", group=group.pk))


def _warnings(group: Group, figures: GroupFigures) -> Iterator[Concern]:
    records, settle = [group_link(group)], link("See the group", "group", group.pk)
    for text in indicator_warnings(figures):
        yield concern("indicator", text, records, settle)
    if any(period["override_ignored"] for period in figures["periods"]):
        text = "An overridden cautious estimate is not above its input rate, so the default is used instead."
        yield concern("override", text, records, settle)
    if any(period["override_capped"] for period in figures["periods"]):
        text = "An overridden cautious estimate is above three times its input rate, so three times is used instead."
        yield concern("override", text, records, settle)


def _gaps(facts: Facts, history: GroupHistory) -> Iterator[Concern]:
    group = history.group
    if not facts.is_in_use(group.pk):
        return
    for failure in history.failures:
        if (note := failure.note).date >= history.counts_from:
            break
        if note.date < history.periods[0].first:
            before, settle = f"the first observation period of {group}", link("See the periods", "group", group.pk)
        else:
            before, settle = (
                "the failure records are said to be complete",
                link("See the settings", "facility_settings"),
            )
        yield concern(
            "uncounted", f"Found {note.date}, before {before}, so it does not count.", [note_link(note)], settle
        )

    in_service = [tag for tag in facts.tags_by_group[group.pk] if tag.in_service_on(facts.day)]
    oldest = min(in_service, key=lambda tag: tag.in_service, default=None)
    if oldest and group.useful_life_years is None and (age := age_in_years(oldest, facts.day)) > USEFUL_LIFE_YEARS:
        text = f"Its oldest tag is {number(age, 1)} years old, and no useful life is stated to judge that by."
        yield concern("group-data", text, [group_link(group)], link("State it", "group_edit", group.pk))
