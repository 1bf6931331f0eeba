"""The beta of redundant subsystems, and its reassessment after common cause failures."""

from collections.abc import Mapping
from datetime import date
from typing import Any, TypedDict

from django.core.exceptions import ValidationError

from sis_core.dates import today
from sis_core.models import Facility, natural_key
from sis_register.models import Group, Sif, Subsystem
from sis_register.selectors import inherited_beta, not_retired
from sis_register.stages import is_redundant


class Reassessment(TypedDict, total=False):
    """The fields in which a subsystem keeps its reassessment. Without them, the stored one stays."""

    beta_reassessed_on: date | None
    beta_reassessment: str


NOT_REASSESSED: Reassessment = {"beta_reassessed_on": None, "beta_reassessment": ""}


def redundant_subsystems(group: Group) -> list[Subsystem]:
    """Gives the redundant subsystems that hold tags of the group, nested ones too, in SIFs that are not retired."""
    sifs = Sif.objects.filter(not_retired(today()), pk__in=group.tags.values("elements__subsystem__sif"))
    found = Subsystem.objects.filter(sif__in=sifs).select_related("sif").prefetch_related("elements__tag__group")
    redundant = [each for each in found.order_by("sif__key", "position") if is_redundant(each.voting)]
    return [subsystem for subsystem in redundant if group in _groups_in(subsystem)]


def beta_in_use(subsystem: Subsystem, facility: Facility) -> float:
    """Gives the subsystem's own beta, else the highest that its groups state, else the facility's default."""
    if subsystem.beta is not None:
        return subsystem.beta
    return inherited_beta(_groups_in(subsystem), facility.default_beta)[0]


def _groups_in(subsystem: Subsystem) -> set[Group]:
    groups = set()
    waiting = [subsystem]
    seen = {subsystem.key}
    while waiting:
        elements = waiting.pop().elements.all()
        groups |= {element.tag.group for element in elements if element.tag}
        if nested := {natural_key(element.nested) for element in elements if element.nested} - seen:
            seen |= nested
            waiting += Subsystem.objects.filter(sif=subsystem.sif_id, key__in=nested)
    return groups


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
