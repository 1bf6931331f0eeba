"""What a fit is made from: a group's records, or a table."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

from django.core.exceptions import ValidationError

from sis_assessment.lifetimes import RULES, TagLife, group_spells, tag_lives
from sis_core import formatting
from sis_core.errors import Refusal
from sis_core.tables.base import shorten
from sis_core.tables.lifetimes import read_lifetimes
from sis_events.models import Demand
from sis_register.models import Element, Group
from sis_reliability.fitting.four_state import RepairedTo
from sis_reliability.followup import HOURS_PER_MONTH
from sis_studies.calculations import FourStateFit, LifetimeFit
from sis_studies.calculations.inputs import UnitHistory
from sis_studies.history_table import read_histories
from sis_studies.quantities import HOURS_IN

MOST_RECORDS = 100_000
MOST_FILE_BYTES = 10_000_000
#: The unit of a table whose ages are no time, such as cycles.
OTHER_UNIT = "other"


def lifetimes_of_group(group: Group, day: date) -> LifetimeFit:
    """Prepares a lifetime fit to a group's records as of that day. Raises Refusal if it has none."""
    records = [[tag, notification, *observation] for tag, notification, observation in group_spells(group, day)]
    if not records:
        raise Refusal(f"{group} has no passed proof test and no DU failure yet, so there is nothing to fit.")
    interval = (group.interval_months or group.design_interval_months) * HOURS_PER_MONTH
    return LifetimeFit(
        {
            "records": records,
            "unit": "hours",
            "hours": 1,
            "interval": interval,
            "source": f"{group} as of {day}",
            "notes": RULES,
            "warnings": [],
        }
    )


def lifetimes_of_table(name: str, content: bytes, unit: str = "", decimal: str = "") -> LifetimeFit:
    """Prepares a lifetime fit to an uploaded table.

    `unit` is one of HOURS_IN or OTHER_UNIT; it is needed unless the headings name one.
    """
    table = read_lifetimes(name, _within_limit(content), decimal=decimal)
    if len(table.count) > MOST_RECORDS:
        raise Refusal(
            f"The table has more than the limit of {MOST_RECORDS:,} rows. Use the column count for equal ones."
        )
    unit = _unit(table.unit, unit)
    rows = zip(table.last_ok, table.found_failed, table.count, table.entry, strict=True)
    records = [["", "", *row] for row in rows]
    return LifetimeFit(
        {
            "records": records,
            "unit": unit,
            "hours": HOURS_IN.get(unit),
            "source": shorten(name, 100),
            "notes": [],
            "warnings": table.warnings,
        }
    )


def histories_of_group(group: Group, day: date, repaired_to: RepairedTo, fixed: Mapping[str, float]) -> FourStateFit:
    """Prepares a four-state fit to those of a group's tags whose tests go back to when they were new."""
    lives = tag_lives(group, day)
    demands = _demand_days(group)
    # A tag's state depends on its repairs, so one that may have had some before its records cannot be taken in.
    whole = [life for life in lives if life.first <= life.new_on + life.interval]
    histories = [_history(life, demands[life.tag.id]) for life in whole]
    histories = [history for history in histories if history["tests"]]
    histories = [history for history in histories if history["tests"][-1][0] > history.get("entry", 0)]
    if not histories or group.facility.all_tags_tested:
        raise Refusal(f"No tag of {group} has test records that go back to when it was new, which this model needs.")
    warnings = []
    if late := len(lives) - len(whole):
        warnings.append(f"Left out: {formatting.counted(late, 'tag')} whose records begin after a first test was due.")
    notes = [
        "A passed proof test is a pass, and a reviewed DU notification a fail on the day it was found, whatever its "
        "correction factor or failure event. Every activation of a tag's SIFs is a demand. Standby spells add no age."
    ]
    return _four_state(histories, f"{group} as of {day}", repaired_to, fixed, warnings, notes)


def histories_of_table(
    name: str, content: bytes, repaired_to: RepairedTo, fixed: Mapping[str, float], unit: str = "", decimal: str = ""
) -> FourStateFit:
    """Prepares a four-state fit to an uploaded table, with its times turned into hours."""
    histories, named, warnings = read_histories(name, _within_limit(content), decimal)
    hours = HOURS_IN.get(_unit(named, unit))
    if not hours:
        raise ValidationError({"unit": f"This model needs times in {', '.join(HOURS_IN)}."})
    for each in histories:
        each["tests"] = [(time * hours, outcome) for time, outcome in each["tests"]]
        each["demands"] = [time * hours for time in each["demands"]]
        if "entry" in each:
            each["entry"] *= hours
    return _four_state(histories, shorten(name, 100), repaired_to, fixed, warnings, [])


def _four_state(
    histories: list[UnitHistory],
    source: str,
    repaired_to: RepairedTo,
    fixed: Mapping[str, float],
    warnings: list[str],
    notes: list[str],
) -> FourStateFit:
    return FourStateFit(
        {
            "histories": histories,
            "repaired_to": repaired_to,
            "fixed": dict(fixed),
            "source": source,
            "warnings": warnings,
            "notes": notes,
        }
    )


def _within_limit(content: bytes) -> bytes:
    if len(content) > MOST_FILE_BYTES:
        raise Refusal(f"The file is larger than the limit of {MOST_FILE_BYTES // 10**6} MB.")
    return content


def _unit(named: str, chosen: str) -> str:
    """Gives the unit of a table's times, from the one that its headings name and the one that the user chose."""
    if not named and not chosen:
        raise ValidationError({"unit": "The headings name no unit, so choose it here."})
    if chosen == OTHER_UNIT and named not in HOURS_IN:
        return named or "units"
    if named in HOURS_IN and chosen not in ("", named):
        raise ValidationError({"unit": f"The headings say {named}."})
    return chosen or named


def _demand_days(group: Group) -> dict[int, set[date]]:
    """Gives the days of the demands on each tag's SIFs, by the tag's id."""
    by_sif: dict[int, set[date]] = defaultdict(set)
    by_tag: dict[int, set[date]] = defaultdict(set)
    for sif, day in Demand.objects.filter(facility=group.facility_id).values_list("sif", "date"):
        by_sif[sif].add(day)
    for sif, tag in Element.objects.filter(tag__group=group).values_list("subsystem__sif", "tag"):
        by_tag[tag] |= by_sif[sif]
    return by_tag


def _history(life: TagLife, demands: set[date]) -> UnitHistory:
    passed = life.events.passed("proof")
    tests = {life.age(day): "pass" for day in passed if life.new_on < day <= life.last}
    tests |= {life.age(failure.note.date): "fail" for failure in life.failures}
    ages = sorted(life.age(day) for day in demands if life.new_on < day <= life.last)
    history: UnitHistory = {
        "unit": life.tag.name,
        "tests": sorted((age, outcome) for age, outcome in tests.items() if age),
        "demands": ages,
        "count": 1,
    }
    # Failures before the records begin are not counted, so neither is the time. One found on that day had all of it.
    entry = life.age(life.first)
    if entry and tests.get(entry) != "fail":
        history["entry"] = entry
    return history
