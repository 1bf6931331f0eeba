"""What happened in a span, by area. Something that belongs to several areas counts in each, and once in the total."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import NamedTuple, TypedDict

from django.utils import timezone

from sis_assessment.calculation import Facts
from sis_assessment.calculation.experience import GroupHistory, group_history
from sis_assessment.calculation.proven_time import days_within
from sis_changes.models import Proposal, ProposedInterval, SignedRecord
from sis_core.models import natural_key
from sis_events.models import Demand
from sis_events.permits import hours_over
from sis_events.spells import hours_down
from sis_exchange.reports.span.days import Span
from sis_exchange.reports.span.punctuality import tests_on_time
from sis_register.areas import NO_AREA
from sis_register.models import Sif
from sis_register.selectors import TagFacts
from sis_reliability.followup import HOURS_PER_DAY

WHOLE = ""  # the key of the whole facility


class Score(TypedDict):
    """None stands for what the records cannot tell."""

    tests_on_time: int | None
    tests_late: int | None  # due dates that passed without the test, deferred ones too
    share_on_time: float | None
    failed_tests: int
    du_failures: float
    expected_failures: float  # at the design rates
    demands: int | None
    spurious_trips: int | None
    bypass_hours: float
    overruns: int
    deferrals: int
    signed_changes: int


class AreaScores(TypedDict):
    area: str
    key: str  # as `?area=` takes it
    scores: Score
    year_before: Score


class SpanFigures(TypedDict):
    first: str
    last: str
    year_before_first: str
    year_before_last: str
    total: AreaScores
    areas: list[AreaScores]  # empty if no area is named


class _Entry(NamedTuple):
    areas: Iterable[str]
    name: str
    amount: float = 1


class _Places:
    """The areas of the tags and SIFs on the day assessed, as keys."""

    def __init__(self, facts: Facts) -> None:
        self.names: dict[str, str] = {}
        register = facts.register
        stated = Sif.objects.filter(facility=facts.facility).values_list("pk", "area")  # retired ones had demands too
        of_sifs = {pk: register.past.value("sif", pk, "area", facts.day, area) for pk, area in stated}
        around: dict[int, list[str]] = defaultdict(list)
        for sif_id, tag_ids in facts.tags_by_sif.items():
            for pk in tag_ids:
                around[pk].append(of_sifs[sif_id])
        self.of_tag = {pk: self._keys([tag.area], around[pk]) for pk, tag in register.tags.items()}
        self.of_sif = {
            pk: self._keys([area], [register.tags[tag_id].area for tag_id in facts.tags_by_sif.get(pk, ())])
            for pk, area in of_sifs.items()
            if pk in facts.tags_by_sif or pk in facts.timeline.demands
        }

    def _keys(self, own: list[str], inherited: list[str]) -> set[str]:
        named = [name for name in own if name not in ("", NO_AREA)] or [n for n in inherited if n not in ("", NO_AREA)]
        for name in named:
            key = natural_key(name)
            self.names[key] = min(name, self.names.get(key, name))
        return set(map(natural_key, named)) or {NO_AREA}


def span_figures(facts: Facts, span: Span) -> SpanFigures:
    """Builds the scorecard from the facts as of the span's last day."""
    places = _Places(facts)
    histories = [group_history(facts, group) for group in facts.register.groups.values()]
    before = span.year_before()
    now_counts, earlier_counts = (_counts(facts, histories, places, each) for each in (span, before))

    def row(key: str, name: str) -> AreaScores:
        scores = _score(facts, now_counts[key], span)
        return {"area": name, "key": key, "scores": scores, "year_before": _score(facts, earlier_counts[key], before)}

    areas = [row(key, name) for key, name in sorted(places.names.items())]
    if areas and any(NO_AREA in own for own in (*places.of_tag.values(), *places.of_sif.values())):
        areas.append(row(NO_AREA, "No area"))
    return {
        "first": span.first.isoformat(),
        "last": span.last.isoformat(),
        "year_before_first": before.first.isoformat(),
        "year_before_last": before.last.isoformat(),
        "total": row(WHOLE, "Whole facility"),
        "areas": areas,
    }


def _counts(facts: Facts, histories: list[GroupHistory], places: _Places, span: Span) -> dict[str, dict[str, float]]:
    counts: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    entries = [
        *(entry for tag in facts.register.tags.values() for entry in _of_tag(facts, tag, places, span)),
        *(entry for history in histories for entry in _of_group(history, places, span)),
        *_failed_tests(facts, places, span),
        *_demands(facts, places, span),
        *_signed_changes(facts, places, span),
    ]
    for areas, name, amount in entries:
        for key in (WHOLE, *areas):
            counts[key][name] += amount
    return counts


def _score(facts: Facts, counts: dict[str, float], span: Span) -> Score:
    has_tests = not facts.facility.all_tags_tested
    # A facility that had recorded no demand at all by then has not shown that it had none.
    has_demands = any(own[0][0] <= span.last for own in facts.timeline.demands.values())
    due = counts["on time"] + counts["late"]
    return {
        "tests_on_time": int(counts["on time"]) if has_tests else None,
        "tests_late": int(counts["late"]) if has_tests else None,
        "share_on_time": counts["on time"] / due if has_tests and due else None,
        "failed_tests": int(counts["failed"]),
        "du_failures": counts["du"],
        "expected_failures": counts["expected"],
        "demands": int(counts[Demand.Kind.REAL]) if has_demands else None,
        "spurious_trips": int(counts[Demand.Kind.SPURIOUS]) if has_demands else None,
        "bypass_hours": counts["bypassed"],
        "overruns": int(counts["overrun"]),
        "deferrals": int(counts["deferred"]),
        "signed_changes": int(counts["signed"]),
    }


def _of_tag(facts: Facts, tag: TagFacts, places: _Places, span: Span) -> Iterator[_Entry]:
    areas = places.of_tag[tag.id]
    events = facts.timeline.of(tag.id)
    if not facts.facility.all_tags_tested:
        for is_on_time, count in Counter(tests_on_time(facts, tag, span)).items():
            yield _Entry(areas, "on time" if is_on_time else "late", count)
    if bypasses := [down for down in events.downs if down.kind == "bypass" and down.start <= span.last]:
        yield _Entry(areas, "bypassed", hours_down(bypasses, span.first, span.last))
        before = span.first - timedelta(1)
        overrun = [down for down in bypasses if hours_over(down, span.last) > hours_over(down, before)]
        yield _Entry(areas, "overrun", len(overrun))
    for deferral in events.deferrals:
        if span.holds(deferral.signed_on):
            yield _Entry(areas, "deferred")


def _of_group(history: GroupHistory, places: _Places, span: Span) -> Iterator[_Entry]:
    for failure in history.failures:
        if span.holds(failure.note.date):
            yield _Entry(places.of_tag[failure.note.tag_id], "du", failure.weight)
    for period in history.periods:
        first = max(span.first, period.first)
        stop = min(span.last, period.last) + timedelta(1)
        for tag, _, proven in period.counted if first < stop else ():
            exposure = HOURS_PER_DAY * days_within(proven, first, stop) * tag.coverage
            yield _Entry(places.of_tag[tag.id], "expected", history.group.design_rate * exposure)


def _failed_tests(facts: Facts, places: _Places, span: Span) -> Iterator[_Entry]:
    for pk, areas in places.of_tag.items():
        if failed := facts.timeline.of(pk).failed:
            yield _Entry(areas, "failed", sum(span.holds(test.date) for test in failed))


def _demands(facts: Facts, places: _Places, span: Span) -> Iterator[_Entry]:
    for sif_id, demands in facts.timeline.demands.items():
        yield from (_Entry(places.of_sif[sif_id], kind) for day, kind in demands if span.holds(day))


def _signed_changes(facts: Facts, places: _Places, span: Span) -> Iterator[_Entry]:
    """Yields each proposal that was approved in the span, with the areas of the tags that it is about."""
    approved = SignedRecord.objects.filter(facility=facts.facility, act=Proposal.State.APPROVED)
    for record in approved.iterator(20):
        if span.holds(timezone.localdate(record.at)):
            areas = set()
            for group, tag in ProposedInterval.objects.filter(proposal=record.proposal_id).values_list("group", "tag"):
                for pk in [tag] if tag else [each.id for each in facts.tags_by_group.get(group, ())]:
                    areas |= places.of_tag.get(pk, set())
            yield _Entry(areas, "signed")
