"""A group's failures and exposure by manufacturer and model."""

from dataclasses import dataclass

from sis_assessment.calculation.experience import GroupHistory
from sis_assessment.calculation.facts import Facts
from sis_assessment.results import ModelFigures
from sis_core.models import natural_key
from sis_register.selectors import TagFacts
from sis_reliability.followup import HOURS_PER_DAY, binomial_tail, operational_only

UNLIKELY = 0.01  # for all of a group's models together


@dataclass
class _Tally:
    manufacturer: str
    model: str
    tags: int = 0
    exposure: float = 0
    failures: float = 0


def rates_by_model(facts: Facts, history: GroupHistory) -> list[ModelFigures]:
    """Gives each model's own rate, without a prior. A failure counts for the device that was in place."""
    stays = facts.stays.in_group(history.group.pk)
    makes = sorted({stay.tag.make for stay in stays})
    if not any(manufacturer or model for manufacturer, model in makes):
        return []
    by_key: dict[tuple[str, ...], _Tally] = {}
    by_make = {make: by_key.setdefault(tuple(map(natural_key, make)), _Tally(*make)) for make in makes}

    def tally_of(tag: TagFacts) -> _Tally:
        return by_make[tag.make]

    for stay in stays:
        tally_of(stay.tag).tags += stay.tag.in_service_on(facts.day)
    for period in history.periods:
        for each in period.counted:
            tally_of(each.tag).exposure += HOURS_PER_DAY * each.days * each.tag.coverage
        for failure in period.failures:
            tally_of(facts.stays.tag_on(failure.note.tag_id, failure.note.date)).failures += failure.weight
    tallies = [each for _, each in sorted(by_key.items()) if each.tags or each.exposure or each.failures]
    return [_figures(each, tallies) for each in tallies]


def _figures(own: _Tally, tallies: list[_Tally]) -> ModelFigures:
    estimate = operational_only(own.failures, own.exposure) if own.exposure >= 1 else None
    stands_out = False
    if estimate and own.failures:
        share = own.exposure / sum(each.exposure for each in tallies)
        chance = binomial_tail(own.failures, sum(each.failures for each in tallies), min(share, 1))
        stands_out = chance < UNLIKELY / len(tallies)
    return {
        "manufacturer": own.manufacturer,
        "model": own.model,
        "tags_in_service": own.tags,
        "exposure_hours": own.exposure,
        "du_failures": own.failures,
        "rate": estimate.rate if estimate else None,
        "rate_05": estimate.low if estimate else None,
        "rate_95": estimate.high if estimate else None,
        "stands_out": stands_out,
    }
