"""An assessment's lists, gathered from its groups and SIFs and put in order."""

from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import TypeVar

from sis_assessment.calculation import worklists
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.headroom import headroom_of
from sis_assessment.calculation.outlook import AssessedGroup
from sis_assessment.calculation.sifs import EvaluatedSif
from sis_assessment.concerns import reading
from sis_assessment.results import BadActorRow, Concern, Lists, RoomRow, SifFigures

AnyRow = TypeVar("AnyRow", bound=Mapping[str, object])


def gather_lists(
    facts: Facts,
    assessed: dict[int, AssessedGroup],
    cases: list[EvaluatedSif],
    sifs: dict[int, SifFigures],
    of_sifs: list[Concern],
    decision_rates: Mapping[int, float],
) -> Lists:
    """Builds the lists of these groups and SIFs, not yet sorted. `of_sifs` holds the SIFs' own concerns."""
    states = [state for group in assessed.values() for state in group.states.values()]
    of_groups = [each for group in assessed.values() for each in group.concerns]
    return {
        "impairments": worklists.impairments(facts, states),
        "due": worklists.due_tests(facts, states),
        "bad_actors": _bad_actors(facts, assessed),
        "findings": reading.findings(of_sifs + of_groups),
        "srs": [worklists.srs_row(pk, figures) for pk, figures in sifs.items()],
        "concerns": _stops_and_objections(facts, assessed.values(), of_sifs),
        "room": _room(cases),
        "slowing": worklists.slowing_valves(facts, states),
        "headroom": [headroom_of(case.sif, case.stages, decision_rates) for case in cases],
        "ageing": [
            {"sif_id": pk, "sif": figures["sif"], "misses_limit_on": day}
            for pk, figures in sifs.items()
            if (day := figures["misses_limit_on"])
        ],
    }


def take_over(lists: Lists, earlier: Lists, group_ids: set[int], sif_ids: set[int]) -> None:
    """Adds the earlier rows of every group and SIF but these, which are calculated afresh."""

    def of_others(rows: list[AnyRow]) -> list[AnyRow]:
        return [row for row in rows if row.get("group_id") not in group_ids and row.get("sif_id") not in sif_ids]

    lists["impairments"] += of_others(earlier["impairments"])
    lists["due"] += of_others(earlier["due"])
    lists["bad_actors"] += of_others(earlier["bad_actors"])
    lists["findings"] += of_others(earlier["findings"])
    lists["srs"] += of_others(earlier["srs"])
    lists["concerns"] += of_others(earlier["concerns"])
    lists["room"] += of_others(earlier["room"])
    lists["ageing"] += of_others(earlier.get("ageing", []))
    lists["headroom"] += of_others(earlier.get("headroom", []))
    lists["slowing"] += of_others(earlier.get("slowing", []))


def sort_lists(lists: Lists) -> None:
    """Puts each list in the order in which it is stored and shown."""
    lists["impairments"].sort(key=worklists.impairment_order)
    lists["due"].sort(key=worklists.due_order)
    lists["bad_actors"].sort(key=worklists.bad_actor_order)
    lists["findings"].sort(key=reading.finding_order)
    lists["srs"].sort(key=itemgetter("sif_id"))
    lists["concerns"].sort(key=reading.concern_order)
    lists["room"].sort(key=itemgetter("sif", "for_group"))
    lists["ageing"].sort(key=itemgetter("misses_limit_on", "sif"))
    lists["headroom"].sort(key=itemgetter("sif_id"))
    lists["slowing"].sort(key=itemgetter("passes_on", "tag"))


def _bad_actors(facts: Facts, assessed: dict[int, AssessedGroup]) -> list[BadActorRow]:
    rows = []
    for pk, group in assessed.items():
        if facts.is_in_use(pk):
            rows += worklists.bad_actor_rows(facts, pk, group.actors, current=group.figures["bad_actors"])
    return rows


def _stops_and_objections(facts: Facts, groups: Iterable[AssessedGroup], of_sifs: list[Concern]) -> list[Concern]:
    """Gives the concerns against a longer interval. One against a group is also against those tested with it."""
    standing = [each for each in of_sifs if each["level"] != "note"]
    for group in groups:
        standing += reading.stops_and_objections(group.history.group, group.concerns)
    if not facts.tested_together:
        return standing
    return [{**each, "against": facts.with_partners(each["against"])} for each in standing]


def _room(cases: list[EvaluatedSif]) -> list[RoomRow]:
    return [
        {"sif_id": case.sif.pk, "sif": case.sif.name, "for_group": group_id, "months": months}
        for case in cases
        for group_id, months in case.room.items()
    ]
