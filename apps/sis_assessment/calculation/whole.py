"""The parts of an assessment, put together."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from sis_assessment.calculation.advising import add_advice, keep_ties
from sis_assessment.calculation.checks.sifs import sif_concerns
from sis_assessment.calculation.checks.tags import TagState, tag_state
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.groups import period_records
from sis_assessment.calculation.lists import gather_lists, sort_lists, take_over
from sis_assessment.calculation.outlook import AssessedGroup, assess_group
from sis_assessment.calculation.sifs import Outlooks, chance_of_meeting, evaluate_sifs, sif_figures
from sis_assessment.concerns import KINDS, STATUSES, reading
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
    """A calculated assessment that is not yet stored. Its dicts are by the id of a group or a SIF."""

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
        """Gives each group's updated rate, per hour."""
        return {pk: outlook["rate"] for pk, outlook in self.outlooks.items()}

    @property
    def decision_rates(self) -> dict[int, float]:
        """Gives the rate, per hour, that each group's interval is chosen by."""
        return {pk: outlook["decision_rate"] for pk, outlook in self.outlooks.items()}

    def report(self) -> Report:
        """Builds the report of `sisfollow report` and the API.

        It holds no database ids, so equal data gives an equal report.
        """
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
    """Calculates a full assessment.

    The chances of meeting the requirements take long and decide nothing, so they can be left out.
    """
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
    sifs: dict[int, SifFigures] = {}
    reasons: dict[int, list[Concern]] = {}
    of_sifs: list[Concern] = []
    verdicts = dict(earlier.verdicts)
    for case in cases:
        pk = case.sif.pk
        own, unordered = sif_concerns(facts, case, outlooks, states)
        of_sifs += own
        status, reasons[pk] = reading.worst_first(unordered)
        down = case.absent | {tag_id for tag_id in facts.tags_by_sif[pk] if states[tag_id].down}
        without_links = [reading.as_reason(each) for each in reasons[pk]]
        sifs[pk] = sif_figures(facts, case, status, without_links, down)
        if with_chances:
            sifs[pk]["probability_of_meeting"] = chance_of_meeting(case, alphas)
        verdicts[pk] = Verdict(status, sifs[pk]["meets_requirement"])

    groups = dict(earlier.groups)
    records = dict(earlier.group_records)
    for pk, group in assessed.items():
        if facts.is_in_use(pk):
            groups[pk] = group.figures
            records[pk] = GroupRecords(periods=period_records(facts, group.history), concerns=[], outlook=group.outlook)

    decision_rates = {pk: outlook["decision_rate"] for pk, outlook in outlooks.items()}
    lists = gather_lists(facts, assessed, cases, sifs, of_sifs, decision_rates)
    if earlier.lists:
        take_over(lists, earlier.lists, group_ids=set(assessed), sif_ids=set(sifs))
    sort_lists(lists)

    _add_sif_indicator(facts, groups, verdicts)
    add_advice(groups, records, lists)
    keep_ties(facts, groups, records)
    return Outcome(
        facts=facts,
        summary=_summary(facts, groups, verdicts, lists),
        outlooks=outlooks,
        groups=groups,
        group_records=records,
        sifs=sifs,
        reasons=reasons,
        stages={case.sif.pk: case.stages for case in cases},
        lists=lists,
    )


def status_counts(facts: Facts) -> dict[str, int]:
    """Counts the SIFs by the status that `calculate` would give them, skipping the rest of the assessment.

    SIFs with no tag in service yet are left out.
    """
    register = facts.register
    assessed = [assess_group(facts, pk, facts.day) for pk in register.groups]
    outlooks = {each.history.group.pk: each.outlook for each in assessed}
    states = _tag_states(facts, facts.day, assessed, [], outlooks)

    sifs = [sif for sif in register.sifs if facts.has_begun(sif.pk) or not register.stages[sif.pk]]
    statuses = []
    for case in evaluate_sifs(facts, sifs, outlooks, status_only=True):
        _, reasons = sif_concerns(facts, case, outlooks, states)
        status, _ = reading.worst_first(reasons)
        statuses.append(status)
    return _by_status(statuses)


def _tag_states(
    facts: Facts, today: date, assessed: Iterable[AssessedGroup], sifs: Iterable[Sif], outlooks: Outlooks
) -> dict[int, TagState]:
    """Gives the states of these groups' tags and of these SIFs' tags, by tag id."""
    states = {pk: state for group in assessed for pk, state in group.states.items()}
    in_sifs = {pk for sif in sifs for pk in facts.tags_by_sif[sif.pk]}
    for pk in in_sifs - states.keys():
        tag = facts.register.tags[pk]
        states[pk] = tag_state(facts, tag, today, outlooks[tag.group_id]["budget_hours"])
    return states


def _by_status(statuses: Sequence[str]) -> dict[str, int]:
    return {status: statuses.count(status) for status in STATUSES}


def _add_sif_indicator(facts: Facts, groups: dict[int, GroupFigures], sifs: dict[int, Verdict]) -> None:
    """Adds to each group the indicator of whether the SIFs that it serves meet their requirements."""
    verdicts: dict[int, list[bool | None]] = {pk: [] for pk in facts.register.groups}
    for sif_id, group_ids in facts.groups_by_sif.items():
        for pk in group_ids:
            verdicts[pk].append(sifs[sif_id].meets_requirement)
    for pk, figures in groups.items():
        own = verdicts[pk]
        figures["indicators"]["sifs"] = {"value": own.count(True), "limit": len(own), "holds": _all_hold(own)}


def _all_hold(verdicts: list[bool | None]) -> bool | None:
    """Says whether every verdict is good. With none, or with an unknown one and no bad one, that is not known."""
    if False in verdicts:
        return False
    if None in verdicts or not verdicts:
        return None
    return True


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
        "deferred_tests": sum(row["state"] == "deferred" for row in lists["due"]),
        "unreviewed": facts.unreviewed,
        "bad_actors": sum(row["current"] for row in lists["bad_actors"]),
        "may_be_longer": advice["lengthen"],
        "should_be_shorter": advice["shorten"],
        "findings": {kind: findings[kind] for kind in reading.FINDINGS},
        "concerns": {code: concerns[code] for code in KINDS if concerns[code]},
    }
