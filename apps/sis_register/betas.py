"""The beta of redundant subsystems, and its reassessment after common cause failures."""

from collections.abc import Mapping
from datetime import date
from typing import Any, TypedDict

from django.core.exceptions import ValidationError

from sis_core.dates import today
from sis_core.models import Facility
from sis_register.models import Element, Group, Sif, Subsystem, parse_voting
from sis_register.selectors import not_retired


class Reassessment(TypedDict, total=False):
    """The fields in which a subsystem keeps its reassessment. Without them, the stored one stays."""

    beta_reassessed_on: date | None
    beta_reassessment: str


NOT_REASSESSED: Reassessment = {"beta_reassessed_on": None, "beta_reassessment": ""}


def is_redundant(voting: str) -> bool:
    needed, count = parse_voting(voting)
    return needed < count


def redundant_subsystems(group: Group) -> list[Subsystem]:
    """Gives the redundant subsystems that hold tags of the group, in SIFs that are not retired."""
    found = Subsystem.objects.filter(
        pk__in=Element.objects.filter(tag__group=group).values("subsystem"),
        sif__in=Sif.objects.filter(not_retired(today()), facility=group.facility_id),
    )
    found = found.select_related("sif").prefetch_related("elements__tag__group").order_by("sif__key", "position")
    return [subsystem for subsystem in found if is_redundant(subsystem.voting)]


def beta_in_use(subsystem: Subsystem, facility: Facility) -> float:
    """Gives the subsystem's own beta, else the highest that its groups state, else the facility's default."""
    if subsystem.beta is not None:
        return subsystem.beta
    of_groups = [element.tag.group.beta for element in subsystem.elements.all()]
    return max((beta for beta in of_groups if beta is not None), default=facility.default_beta)


def above_zero(beta: float) -> None:
    if not 0 < beta <= 1:
        raise ValidationError("Expected a fraction above 0 and at most 1, such as 0.1 for 10 %.")


def is_lowered(stored: float | None, new: float | None) -> bool:
    """Says whether a stated beta is lowered or emptied, so that its reassessment no longer holds."""
    return stored is not None and (new is None or new < stored)


def reassessed(finding: str) -> Reassessment:
    return {"beta_reassessed_on": today(), "beta_reassessment": finding}


def reassessment_by_edit(stored: Subsystem, values: Mapping[str, Any], facility: Facility, reason: str) -> Reassessment:
    """Gives what an edit of its beta does to a subsystem's reassessment: raising it is one, lowering it ends one."""
    beta = values["beta"]
    if beta is not None and is_redundant(stored.voting) and beta > beta_in_use(stored, facility):
        return reassessed(reason or "Beta was raised.")
    return NOT_REASSESSED if is_lowered(stored.beta, beta) else {}
