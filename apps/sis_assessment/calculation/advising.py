"""Each group's advice, which can be given only once all groups and SIFs are assessed."""

from collections import defaultdict

from sis_assessment.calculation.facts import Facts
from sis_assessment.concerns import reading
from sis_assessment.concerns.advice import advise, tie_concern
from sis_assessment.results import Concern, GroupFigures, GroupRecords, Lists

SHOWN_OF_A_CODE = 3  # on a group's page


def add_advice(groups: dict[int, GroupFigures], records: dict[int, GroupRecords], lists: Lists) -> None:
    """Adds its advice to each group's figures, and the first concerns behind that to its records."""
    concerns_against: dict[int, list[Concern]] = defaultdict(list)
    for each in lists["concerns"]:
        for pk in each["against"]:
            concerns_against[pk].append(each)
    for pk, figures in groups.items():
        against: list[Concern] = []
        shown: list[Concern] = []
        for alike in reading.by_code(concerns_against[pk]).values():
            alike.sort(key=lambda each: each["group_id"] != pk)  # its own first
            against += alike
            shown += alike[:SHOWN_OF_A_CODE]
        room = {row["sif"]: row["months"] for row in lists["room"] if row["for_group"] == pk}
        groups[pk] = {**figures, **advise(figures, against, room)}
        records[pk]["concerns"] = shown


def keep_ties(facts: Facts, groups: dict[int, GroupFigures], records: dict[int, GroupRecords]) -> None:
    """Changes the advice so that no group is advised a longer interval than one that it is tested with."""
    alone = dict(groups)
    for pk, together in facts.tested_together.items():
        figures = alone[pk]
        partner_id = min(sorted(together), key=lambda each: alone[each]["advised_months"])
        partner = alone[partner_id]
        most = partner["advised_months"]
        if figures["advice"] != "lengthen" or figures["advised_months"] <= most:
            continue
        if most > figures["interval_months"]:
            advice = advise(figures, against=[], room={partner["group"]: most})
        else:
            tie = tie_concern(pk, figures, partner_id, partner)
            records[pk]["concerns"] = [tie]
            advice = advise(figures, against=[tie], room={})
        groups[pk] = {**figures, **advice}
