"""The concern about a group, a tag or a SIF whose interval or limit was loosened outside a proposal."""

from sis_assessment.calculation.facts import Facts
from sis_assessment.concerns.kinds import concern, link
from sis_assessment.results import Concern


def unsigned_concerns(facts: Facts, page: str, pk: int) -> list[Concern]:
    """Gives a concern for each unsigned change that stands on the record with this page and id."""
    return [
        concern(
            "unsigned-interval",
            f"{change.in_words()} on {change.made_on} outside a proposal. No second SIS responsible has confirmed it.",
            [link(change.subject.name, page, pk)],
            link("Confirm it", "unsigned_change", change.pk),
        )
        for change in facts.unsigned_by_subject.get((page, pk), ())
    ]
