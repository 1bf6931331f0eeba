"""The parts of an assessment, put together."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from operator import itemgetter
from typing import Any, NamedTuple, cast

from sis_assessment.calculation import worklists
from sis_assessment.calculation.checks.sifs import sif_concerns
from sis_assessment.calculation.checks.tags import TagState, tag_state
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.groups import period_records
from sis_assessment.calculation.outlook import AssessedGroup, assess_group
from sis_assessment.calculation.sifs import EvaluatedSif, Outlooks, chance_of_meeting, evaluate_sifs, sif_figures
from sis_assessment.concerns import KINDS, STATUSES, reading
from sis_assessment.concerns.advice import advise, tie_concern
from sis_assessment.results import (
    Concern,
    GroupFigures,
    GroupOutlook,
    GroupRecords,
    Lists,
    Report,
    SifFigures,
    Summary,
)
from sis_register.models import Sif
from sis_register.selectors import Stage
from sis_reliability.version import __version__

SHOWN_OF_A_CODE = 3  # on a group's page

_ORDERS: dict[str, Any] = {
    "impairments": worklists.impairment_order,
    "due": worklists.due_order,
    "bad_actors": worklists.bad_actor_order,
    "findings": reading.finding_order,
    "srs": itemgetter("sif_id"),
    "concerns": reading.concern_order,
    "room": itemgetter("sif", "for_group"),
}


class Verdict(NamedTuple):
    """What the figures of groups and of the facility need to know of a SIF."""

    status: str
    meets_requirement: bool | None


@dataclass
class Earlier:
    """The results of an assessment of the same day and the same register, by id."""

    groups: dict[int, GroupFigures] = field(default_factory=dict)
    group_records: dict[int, GroupRecords] = field(default_factory=dict)
    verdicts: dict[int, Verdict] = field(default_factory=dict)
    lists: Lists | None = None

    @property
    def outlooks(self) -> dict[int, GroupOutlook]:
        return {pk: records["outlook"] for pk, records in self.group_records.items()}


@dataclass
class Outcome:
    """Everything is by id."""

    facts: Facts
    summary: Summary
    outlooks: dict[int, GroupOutlook]  # of retired groups too
    groups: dict[int, GroupFigures]
    group_records: dict[int, GroupRecords]
    sifs: dict[int, SifFigures]
    reasons: dict[int, list[Concern]]  # those in each SIF's figures, with their links
    stages: dict[int, Sequence[Stage]]  # each SIF's, as they operate
    lists: Lists

    @property
    def rates(self) -> dict[int, float]:
        return {pk: outlook["rate"] for pk, outlook in self.outlooks.items()}

    @property
    def decision_rates(self) -> dict[int, float]:
        return {pk: outlook["decision_rate"] for pk, outlook in self.outlooks.items()}

    def report(self) -> Report:
        """What `sisfollow report` and the API give. It holds no database ids, so equal data gives an equal report."""
        return {
            "facility": self.facts.facility.code,
            "as_of": self.facts.day.isoformat(),
            "software_version": __version__,
            "all_tags_tested": self.facts.facility.all_tags_tested,
            "summary": self.summary,
            "groups": list(self.groups.values()),
            "sifs": list(self.sifs.values()),
        }


def calculate(facts: Facts, today: date, *, with_chances: bool = True) -> Outcome:
    """A full assessment. The chances of meeting the requirements take long, and decide nothing."""
    assessed = {pk: assess_group(facts, pk, today) for pk in facts.register.groups}
    return calculate_part(facts, today, assessed, facts.register.sifs, Earlier(), with_chances=with_chances)


def calculate_part(
    facts: Facts,
    today: date,
    assessed: dict[int, AssessedGroup],
    some: Sequence[Sif],
    earlier: Earlier,
    *,
    with_chances: bool = True,
) -> Outcome:
    """Adds some SIFs to the groups that are assessed. For the other groups and SIFs `earlier` must still hold.

    The outcome is whole, except that its SIFs are only those calculated.
    """
    outlooks = earlier.outlooks | {pk: each.outlook for pk, each in assessed.items()}
    states = _tag_states(facts, today, assessed.values(), some, outlooks)
    alphas = {facts.register.groups[pk].name: outlook["alpha"] for pk, outlook in outlooks.items()}
    cases = evaluate_sifs(facts, some, outlooks)
    sifs, reasons, of_sifs = {}, {}, []
    for case in cases:
        pk = case.sif.pk
        own, unordered = sif_concerns(facts, case, outlooks, states)
        of_sifs += own
        status, reasons[pk] = reading.worst_first(unordered)
        down = case.absent | {tag_id for tag_id in facts.tags_by_sif[pk] if states[tag_id].down}
        sifs[pk] = sif_figures(facts, case, status, [reading.as_reason(each) for each in reasons[pk]], down)
        if with_chances:
            sifs[pk]["probability_of_meeting"] = chance_of_meeting(case, alphas)
    verdicts = earlier.verdicts | {pk: Verdict(each["status"], each["meets_requirement"]) for pk, each in sifs.items()}

    in_use = {pk: each for pk, each in assessed.items() if facts.is_in_use(pk)}
    groups = earlier.groups | {pk: each.figures for pk, each in in_use.items()}
    records = earlier.group_records | {
        pk: GroupRecords(periods=period_records(facts, each.history), concerns=[], outlook=each.outlook)
        for pk, each in in_use.items()
    }
    lists = _lists(facts, assessed, cases, sifs, of_sifs)
    _take_over_and_sort(lists, earlier.lists, set(assessed), set(sifs))
    _add_sif_indicator(facts, groups, verdicts)
    _add_advice(groups, records, lists)
    _keep_ties(facts, groups, records)
    summary = _summary(facts, groups, verdicts, lists)
    stages = {case.sif.pk: case.stages for case in cases}
    return Outcome(facts, summary, outlooks, groups, records, sifs, reasons, stages, lists)


def status_counts(facts: Facts) -> dict[str, int]:
    """The statuses that `calculate` would give, without the rest. SIFs with no tag in service yet are left out."""
    register = facts.register
    assessed = [assess_group(facts, pk, facts.day) for pk in register.groups]
    outlooks = {each.history.group.pk: each.outlook for each in assessed}
    states = _tag_states(facts, facts.day, assessed, [], outlooks)

    def has_begun(sif: Sif) -> bool:
        return any(register.tags[pk].in_service <= facts.day for pk in facts.tags_by_sif[sif.pk])

    sifs = [sif for sif in register.sifs if has_begun(sif) or not register.stages[sif.pk]]
    cases = evaluate_sifs(facts, sifs, outlooks, status_only=True)
    reasons = (sif_concerns(facts, case, outlooks, states)[1] for case in cases)
    return _by_status([reading.worst_first(each)[0] for each in reasons])


def _tag_states(
    facts: Facts, today: date, assessed: Iterable[AssessedGroup], sifs: Iterable[Sif], outlooks: Outlooks
) -> dict[int, TagState]:
    """The states of these groups' tags and of these SIFs' tags."""
    states = {pk: state for group in assessed for pk, state in group.states.items()}
    for pk in {pk for sif in sifs for pk in facts.tags_by_sif[sif.pk]} - states.keys():
        tag = facts.register.tags[pk]
        states[pk] = tag_state(facts, tag, today, outlooks[tag.group_id]["budget_hours"])
    return states


def _lists(
    facts: Facts,
    assessed: dict[int, AssessedGroup],
    cases: list[EvaluatedSif],
    sifs: dict[int, SifFigures],
    of_sifs: list[Concern],
) -> Lists:
    states = [state for group in assessed.values() for state in group.states.values()]
    standing = [each for each in of_sifs if each["level"] != "note"]
    for group in assessed.values():
        standing += reading.stops_and_objections(group.history.group, group.concerns)
    if facts.tested_together:
        standing = [each | {"against": facts.with_partners(each["against"])} for each in standing]
    in_use = [group for pk, group in assessed.items() if facts.is_in_use(pk)]
    return {
        "impairments": worklists.impairments(facts, states),
        "due": worklists.due_tests(facts, states),
        "bad_actors": [
            row for each in in_use for row in worklists.bad_actor_rows(facts, each.actors, each.figures["bad_actors"])
        ],
        "findings": reading.findings([*of_sifs, *(each for group in assessed.values() for each in group.concerns)]),
        "srs": [worklists.srs_row(pk, figures) for pk, figures in sifs.items()],
        "concerns": standing,
        "room": [
            {"sif_id": case.sif.pk, "sif": case.sif.name, "for_group": pk, "months": months}
            for case in cases
            for pk, months in case.room.items()
        ],
    }


def _take_over_and_sort(lists: Lists, earlier: Lists | None, group_ids: set[int], sif_ids: set[int]) -> None:
    """Adds the earlier rows of every group and SIF but these, which are calculated afresh."""
    for name, order in _ORDERS.items():
        rows, earlier_rows = cast(Any, lists)[name], cast(Any, earlier)[name] if earlier else []
        rows += [
            row for row in earlier_rows if row.get("group_id") not in group_ids and row.get("sif_id") not in sif_ids
        ]
        rows.sort(key=order)


def _by_status(statuses: Sequence[str]) -> dict[str, int]:
    return {status: statuses.count(status) for status in STATUSES}


def _add_sif_indicator(facts: Facts, groups: dict[int, GroupFigures], sifs: dict[int, Verdict]) -> None:
    """The fifth indicator of a group: whether the SIFs that it serves meet their requirements."""
    verdicts: dict[int, list[bool | None]] = {pk: [] for pk in facts.register.groups}
    for sif_id, group_ids in facts.groups_by_sif.items():
        for pk in group_ids:
            verdicts[pk].append(sifs[sif_id].meets_requirement)
    for pk, figures in groups.items():
        own = verdicts[pk]
        holds = False if False in own else None if None in own or not own else True
        figures["indicators"]["sifs"] = {"value": own.count(True), "limit": len(own), "holds": holds}


def _add_advice(groups: dict[int, GroupFigures], records: dict[int, GroupRecords], lists: Lists) -> None:
    met: dict[int, list[Concern]] = defaultdict(list)
    for each in lists["concerns"]:
        for pk in each["against"]:
            met[pk].append(each)
    for pk, figures in groups.items():
        by_code = reading.by_code(met[pk])
        for alike in by_code.values():
            alike.sort(key=lambda each: each["group_id"] != pk)  # its own first
        room = {row["sif"]: row["months"] for row in lists["room"] if row["for_group"] == pk}
        advice = advise(figures, [each for alike in by_code.values() for each in alike], room)
        groups[pk] = {**figures, **advice}
        records[pk]["concerns"] = [each for alike in by_code.values() for each in alike[:SHOWN_OF_A_CODE]]


def _keep_ties(facts: Facts, groups: dict[int, GroupFigures], records: dict[int, GroupRecords]) -> None:
    """Advises no group a longer interval than one that it is tested with."""
    alone = dict(groups)
    for pk, together in facts.tested_together.items():
        figures = alone[pk]
        partner = min(sorted(together), key=lambda each: alone[each]["advised_months"])
        most = alone[partner]["advised_months"]
        if figures["advice"] != "lengthen" or figures["advised_months"] <= most:
            continue
        if most > figures["interval_months"]:
            groups[pk] = {**figures, **advise(figures, [], {alone[partner]["group"]: most})}
        else:
            records[pk]["concerns"] = [tie_concern(pk, figures, partner, alone[partner])]
            groups[pk] = {**figures, **advise(figures, records[pk]["concerns"], {})}


def _summary(facts: Facts, groups: dict[int, GroupFigures], sifs: dict[int, Verdict], lists: Lists) -> Summary:
    open_bypasses = sum(row["kind"] == "bypass" for row in lists["impairments"])
    findings = Counter(row["kind"] for row in lists["findings"])
    concerns = Counter(each["code"] for each in lists["concerns"])
    advice = Counter(figures["advice"] for figures in groups.values())
    return {
        "sifs": len(sifs),
        "groups": len(groups),
        "tags_in_service": sum(figures["tags_in_service"] for figures in groups.values()),
        "all_tags_tested": facts.facility.all_tags_tested,
        "status": _by_status([verdict.status for verdict in sifs.values()]),
        "missing_requirement": sum(verdict.meets_requirement is False for verdict in sifs.values()),
        "open_bypasses": open_bypasses,
        "open_failures": len(lists["impairments"]) - open_bypasses,
        "overdue_tests": sum(row["state"] == "overdue" for row in lists["due"]),
        "unreviewed": facts.unreviewed,
        "bad_actors": sum(row["current"] for row in lists["bad_actors"]),
        "may_be_longer": advice["lengthen"],
        "should_be_shorter": advice["shorten"],
        "findings": {kind: findings[kind] for kind in reading.FINDINGS},
        "concerns": {code: concerns[code] for code in KINDS if concerns[code]},
    }
