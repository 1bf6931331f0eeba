"""All that is found about a proposal, and what stands in the way of signing it."""

from collections.abc import Mapping
from typing import NamedTuple, cast

from sis_assessment.results import Concern
from sis_changes.contents import AnsweredPoint, DossierContent, MainFigures
from sis_changes.effects import Effect
from sis_changes.models import Justification, Proposal
from sis_changes.review import checklist, grounds, hindrances, raising
from sis_changes.review.case import ANY, LONGER, Case
from sis_changes.review.hindrances import Hindrance, JustifiedObjection

GROUP_FIGURES = tuple(MainFigures.__annotations__)
RESUBMIT = "Its author can take it back to draft and submit it again."


class Standing(NamedTuple):
    """A submitted proposal against today's records."""

    effects: list[Effect]
    also_met: int  # SIFs that are left out of the effects, since they stay well within their limits
    counted: list[str]
    obstacles: list[str]  # every reason to refuse it, in words
    stops: list[Hindrance]
    objections: list[JustifiedObjection]
    settled: list[str]  # the titles of the stops and objections that have gone since it was submitted
    checklist: list[AnsweredPoint]


def dossier_of(case: Case) -> DossierContent:
    """Gives all that is found about the case. It holds names and no database ids, since it comes to be signed."""
    assessment = case.assessment
    effects = case.effects()
    counted = case.counted()
    points, concerns = examine(case)
    stops = hindrances.stops_among(concerns + raising.requirement_stops(effects))
    return {
        "assessment": {
            "as_of": assessment.as_of.isoformat(),
            "calculated_at": assessment.created_at.isoformat(timespec="seconds"),
            "software_version": assessment.software_version,
        },
        "changes": case.changes(),
        "groups": [_main_figures(figures) for figures in case.groups_going(ANY).values()],
        "effects": effects,
        "counted": counted,
        "stops": stops,
        "objections": hindrances.objections_among(concerns),
        "obstacles": case.overlaps() + hindrances.refusals(stops, [], counted),
        "checklist": points,
        "grounds": grounds.grounds_of(case),
    }


def _main_figures(figures: Mapping[str, object]) -> MainFigures:
    return cast(MainFigures, {key: figures[key] for key in GROUP_FIGURES})


def examine(case: Case) -> tuple[list[checklist.Point], list[Concern]]:
    """Gives the checklist as the records answer it, and every stop and objection but the SIFs' requirements."""
    met = raising.concerns_met(case)
    points, objections = checklist.points_for(case, met)
    return points, met + objections


def checklist_of(proposal: Proposal) -> list[AnsweredPoint]:
    """Gives the dossier's checklist with the author's answers."""
    texts = dict(proposal.justifications.values_list("code", "text"))
    return checklist.answered(proposal.dossier.content["checklist"], proposal.answers.all(), texts)


def objections_of(proposal: Proposal) -> list[JustifiedObjection]:
    """Gives the dossier's objections with their justifications. A dossier made by 0.2.0 or earlier has none."""
    return hindrances.justified(proposal.dossier.content.get("objections", []), _justifications(proposal))


def standing_of(proposal: Proposal, case: Case, *, shown: int | None = None) -> Standing:
    """Judges a submitted proposal against `case`, which lays it against today's records.

    For a page, `shown` is how many SIFs it shows. Others are evaluated only if a bound does not clear them.
    """
    submitted = proposal.dossier.content
    answered = checklist_of(proposal)
    effects, also_met = case.worst_effects(shown) if shown else (case.effects(), 0)
    counted = case.counted()
    points, concerns = examine(case) if case.groups_going(LONGER) else ([], [])
    stops = hindrances.stops_among(concerns + raising.requirement_stops(effects))
    objections = hindrances.justified(hindrances.objections_among(concerns), _justifications(proposal))

    obstacles = checklist.gaps(answered)
    if changed := grounds.differences(submitted["grounds"], grounds.grounds_of(case)):
        obstacles.append(f"The evidence changed since it was submitted. {grounds.in_words(changed)} {RESUBMIT}")
    if arisen := hindrances.arisen_since(submitted.get("objections", []), concerns):
        uncovered = "No justification covers what has come up since it was submitted."
        obstacles.append(" ".join([uncovered, *arisen, RESUBMIT]))
    obstacles += case.overlaps() + hindrances.refusals(stops, objections, counted)

    codes = {each["code"] for each in [*stops, *objections]}
    then = [*submitted.get("stops", []), *submitted.get("objections", [])]
    settled = [each["title"] for each in then if each["code"] not in codes]
    return Standing(
        effects=effects,
        also_met=also_met,
        counted=counted,
        obstacles=obstacles,
        stops=stops,
        objections=objections,
        settled=settled,
        checklist=checklist.as_of_now(answered, points),
    )


def _justifications(proposal: Proposal) -> dict[str, Justification]:
    rows = proposal.justifications.select_related("evidence").defer("evidence__content")
    return {each.code: each for each in rows}
