"""The parts of an assessment, put together."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from operator import itemgetter
from typing import Any, NamedTuple

from sis_assessment.calculation import quality, worklists
from sis_assessment.calculation.barriers import STATUSES, TagState, tag_state
from sis_assessment.calculation.experience import GroupHistory, bad_actors, group_history
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.groups import group_figures, group_records
from sis_assessment.calculation.sifs import evaluate_sifs, sif_figures, sif_status
from sis_register.modelling import in_operation
from sis_register.models import Sif
from sis_reliability.followup import Gamma
from sis_reliability.version import __version__

Figures = dict[str, Any]

_ORDERS: dict[str, Callable[[Figures], Any]] = {
    "impairments": worklists.impairment_order,
    "due": worklists.due_order,
    "bad_actors": worklists.bad_actor_order,
    "findings": quality.finding_order,
    "srs": itemgetter("sif_id"),
}


class Verdict(NamedTuple):
    """What the figures of groups and of the facility need to know of a SIF."""

    status: str
    meets_requirement: bool | None


@dataclass
class Earlier:
    """The results of an assessment of the same day and the same register, by id."""

    groups: dict[int, Figures] = field(default_factory=dict)
    group_records: dict[int, Figures] = field(default_factory=dict)
    verdicts: dict[int, Verdict] = field(default_factory=dict)
    lists: dict[str, worklists.Rows] = field(default_factory=dict)

    @property
    def posteriors(self) -> dict[int, Gamma]:
        return {pk: Gamma(**figures["posterior"]) for pk, figures in self.groups.items()}


@dataclass
class Outcome:
    facts: Facts
    summary: Figures
    rates: dict[int, float]  # the updated rate by group id, retired groups too
    groups: dict[int, Figures]  # by id
    group_records: dict[int, Figures]
    sifs: dict[int, Figures]
    lists: dict[str, worklists.Rows]
    rates_70: dict[int, float]  # as `rates`: the 70 % values, which decisions on intervals use

    def report(self) -> Figures:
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


def calculate(facts: Facts, today: date) -> Outcome:
    return calculate_part(facts, today, _histories(facts), facts.register.sifs, Earlier())


def calculate_part(
    facts: Facts, today: date, histories: dict[int, GroupHistory], some: Sequence[Sif], earlier: Earlier
) -> Outcome:
    """Calculates the groups with a history, and some SIFs. For the others `earlier` must still hold.

    The outcome is whole, except that its `sifs` are only those calculated.
    """
    register = facts.register
    posteriors = earlier.posteriors | {pk: history.updates[-1].posterior for pk, history in histories.items()}
    rates = {pk: posterior.mean for pk, posterior in posteriors.items()}
    alphas = {register.groups[pk].name: posterior.alpha for pk, posterior in posteriors.items()}
    sifs = sif_figures(facts, in_operation(rates), alphas, _tag_states(facts, some), some)
    verdicts = earlier.verdicts | {pk: Verdict(each["status"], each["meets_requirement"]) for pk, each in sifs.items()}

    in_use = {pk: each for pk, each in histories.items() if (each.group.retired_on or date.max) > facts.day}
    actors = {pk: bad_actors(facts, history) for pk, history in in_use.items()}
    groups = earlier.groups | {pk: group_figures(facts, history, actors[pk]) for pk, history in in_use.items()}
    records = earlier.group_records | {pk: group_records(facts, history) for pk, history in in_use.items()}
    _add_sif_indicator(facts, groups, verdicts)

    tags = [tag for pk in histories for tag in facts.tags_by_group[pk]]
    current_actors = {name for figures in groups.values() for name in figures["bad_actors"]}
    lists = {
        "impairments": worklists.impairments(facts, tags),
        "due": worklists.due_tests(facts, tags),
        "bad_actors": worklists.bad_actor_rows(facts, [each for pk in in_use for each in actors[pk]], current_actors),
        "findings": quality.findings(facts, in_use.values(), today, tags, some),
        "srs": worklists.srs_rows(sifs),
    }
    for name, rows in earlier.lists.items():
        kept = [row for row in rows if row.get("group_id") not in histories and row.get("sif_id") not in sifs]
        lists[name] = sorted(kept + lists[name], key=_ORDERS[name])
    rates_70 = {pk: posterior.quantile(0.7) for pk, posterior in posteriors.items()}
    return Outcome(facts, _summary(facts, groups, verdicts, lists), rates, groups, records, sifs, lists, rates_70)


def status_counts(facts: Facts) -> dict[str, int]:
    """The statuses that `calculate` would give, without the rest. SIFs with no tag in service yet are left out."""
    register = facts.register
    states = _tag_states(facts, register.sifs)
    [operated] = evaluate_sifs(register.sifs, register.stages, in_operation(_rates(_histories(facts))))
    begun = {
        name for pk, names in facts.sifs_by_tag.items() if register.tags[pk].in_service <= facts.day for name in names
    }
    sifs = [sif for sif in register.sifs if sif.name in begun or not register.stages[sif.pk]]
    return _by_status([sif_status(facts, sif, operated[sif.pk], states)[0] for sif in sifs])


def _histories(facts: Facts) -> dict[int, GroupHistory]:
    return {pk: group_history(facts, group) for pk, group in facts.register.groups.items()}


def _rates(histories: dict[int, GroupHistory]) -> dict[int, float]:
    return {pk: history.updates[-1].posterior.mean for pk, history in histories.items()}


def _tag_states(facts: Facts, sifs: Iterable[Sif]) -> dict[int, TagState]:
    tags, ids = facts.register.tags, {pk for sif in sifs for pk in facts.tags_by_sif[sif.pk]}
    return {pk: tag_state(facts.facility, tags[pk], facts.timeline.of(pk), facts.day) for pk in ids}


def _by_status(statuses: list[str]) -> dict[str, int]:
    return {status: statuses.count(status) for status in STATUSES}


def _add_sif_indicator(facts: Facts, groups: dict[int, Figures], sifs: dict[int, Verdict]) -> None:
    """The fifth indicator of a group: whether the SIFs that it serves meet their requirements."""
    verdicts: dict[int, list[bool | None]] = {pk: [] for pk in facts.register.groups}
    for sif_id, group_ids in facts.groups_by_sif.items():
        for pk in group_ids:
            verdicts[pk].append(sifs[sif_id].meets_requirement)
    for pk, figures in groups.items():
        own = verdicts[pk]
        holds = False if False in own else None if None in own or not own else True
        figures["indicators"]["sifs"] = {"value": own.count(True), "limit": len(own), "holds": holds}


def _summary(facts: Facts, groups: dict[int, Figures], sifs: dict[int, Verdict], lists: dict[str, Any]) -> Figures:
    open_now = Counter(row["kind"] == "bypass" for row in lists["impairments"])
    findings = Counter(row["kind"] for row in lists["findings"])
    return {
        "sifs": len(sifs),
        "groups": len(groups),
        "tags_in_service": sum(figures["tags_in_service"] for figures in groups.values()),
        "all_tags_tested": facts.facility.all_tags_tested,
        "status": _by_status([verdict.status for verdict in sifs.values()]),
        "missing_requirement": sum(verdict.meets_requirement is False for verdict in sifs.values()),
        "open_bypasses": open_now[True],
        "open_failures": open_now[False],
        "overdue_tests": sum(row["state"] == "overdue" for row in lists["due"]),
        "unreviewed": facts.unreviewed,
        "bad_actors": sum(row["current"] for row in lists["bad_actors"]),
        "may_be_longer": sum(each["recommended_months"] > each["interval_months"] for each in groups.values()),
        "should_be_shorter": sum(each["recommended_months"] < each["interval_months"] for each in groups.values()),
        "findings": {kind: findings[kind] for kind in quality.KINDS},
    }
