"""A SIF's demands, trips and repairs against what its safety requirement specification (SRS) assumes."""

from datetime import date, timedelta

from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.indicators import indicator, repair_time
from sis_assessment.results import Indicator, SifFigures, SrsFigures
from sis_events.models import Demand
from sis_events.timeline import interval_days
from sis_register.models import Sif
from sis_register.selectors import TagFacts
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_YEAR


def against_srs(facts: Facts, sif: Sif) -> tuple[SrsFigures, float]:
    """Gives a SIF's figures against its SRS, and the years that its demands are counted over.

    Those years are its life so far, as far as there are records of it.
    """
    tags = [facts.register.tags[tag_id] for tag_id in facts.tags_by_sif[sif.pk]]
    demands = [(day, kind) for day, kind in facts.timeline.demands.get(sif.pk, ()) if day <= facts.day]
    beginnings = [tag.in_service for tag in tags]
    if demands:
        first_demand, _ = demands[0]
        beginnings.append(first_demand)
    begun = min(beginnings, default=date.max)
    since = max(begun, facts.facility.records_from or _records_begin(facts, tags))
    years = _years(since, facts.day)

    def per_year(kind: str, limit: float | None) -> Indicator:
        count = sum(found == kind and day >= since for day, found in demands)
        # A facility that records no demands at all has not shown that it has none.
        is_known = years and facts.timeline.demands
        measured = indicator(count / years if is_known else None, limit)
        measured["count"] = count
        return measured

    notes = (note for tag in tags for note in facts.timeline.of(tag.id).notes)
    figures: SrsFigures = {
        "years_in_service": _years(begun, facts.day),
        "demands_per_year": per_year(Demand.Kind.REAL, sif.demands_per_year),
        "spurious_trips_per_year": per_year(Demand.Kind.SPURIOUS, sif.spurious_trips_per_year),
        "repair_hours": repair_time(notes, facts.day, sif.repair_hours),
    }
    return figures, years


def calculated_trips(figures: SifFigures) -> Indicator:
    """Gives the spurious trips a year that a SIF's safe failure rates lead to, against what its SRS allows."""
    rate = figures["spurious_trip_rate"]
    return indicator(None if rate is None else rate * HOURS_PER_YEAR, figures["spurious_trips_per_year"]["limit"])


def _records_begin(facts: Facts, tags: list[TagFacts]) -> date:
    """Gives the day one interval before the first test or demand of any of the tags.

    Years before that would dilute the demands.
    """
    if facts.facility.all_tags_tested:
        return date.min
    beginnings = []
    for tag in tags:
        firsts = facts.timeline.of(tag.id).proof[:1] + facts.activations.get(tag.id, [])[:1]
        if firsts:
            beginnings.append(min(firsts) - timedelta(interval_days(tag.months)))
    return min((day for day in beginnings if day <= facts.day), default=date.min)


def _years(first: date, last: date) -> float:
    """Gives the years from the start of `first` to the end of `last`."""
    return max((last - first).days + 1, 0) * HOURS_PER_DAY / HOURS_PER_YEAR
