"""Who may confirm an unsigned change, and confirming it."""

from collections.abc import Collection

from django.core.exceptions import ValidationError
from django.db.models import Case, CharField, Q, QuerySet, Value, When
from django.db.models.functions import Concat

from sis_core.dates import today
from sis_core.errors import Conflict, Refusal
from sis_core.models import User
from sis_core.services.writing import Writer
from sis_register.models import UnsignedChange

# Equal for the changes of one value. A SIF's requirement is one value, whichever its measure.
_VALUE = Concat(
    Case(When(sif=None, then="what"), default=Value("")),
    Value("/"),
    "group",
    Value("/"),
    "tag",
    Value("/"),
    "sif",
    output_field=CharField(),
)


def unsettled() -> Q:
    """Gives the condition for changes that still stand.

    One that a scheduled shortening will undo stands until that day.
    """
    return Q(settled_on=None) | Q(settled_on__gt=today())


def standing() -> QuerySet[UnsignedChange]:
    return UnsignedChange.objects.filter(unsettled())


def confirmable_by(user: User) -> QuerySet[UnsignedChange]:
    """Gives the standing changes of values that the user has not loosened too. The caller checks facility and role."""
    own = standing().filter(made_by=user, facility__allow_self_approval=False).values_list(_VALUE)
    return standing().alias(value=_VALUE).exclude(value__in=own)


def standing_with(change: UnsignedChange) -> QuerySet[UnsignedChange]:
    """Gives the other standing changes of the same value, oldest first."""
    others = standing().filter(group=change.group_id, tag=change.tag_id, sif=change.sif_id).exclude(pk=change.pk)
    if not change.sif_id:
        others = others.filter(what=change.what)
    return others.order_by("pk")


def confirm(writer: Writer, ids: Collection[int], comment: str) -> None:
    """Confirms all of these changes as the writer's user, or none."""
    if writer.user is None:
        raise Refusal("Only a signed-in SIS responsible can confirm a change.")
    writer.require(UnsignedChange)
    if not comment.strip():
        raise ValidationError({"comment": "Say why the change is right."})
    allowed = confirmable_by(writer.user).filter(facility=writer.facility).values_list("pk", flat=True)
    if refused := set(ids) - set(allowed):
        raise _refusal(writer, min(refused))
    values = {"confirmed_by": writer.user, "comment": comment.strip(), "settled_on": today()}
    writer.update_many(UnsignedChange, dict.fromkeys(ids, values))


def _refusal(writer: Writer, pk: int) -> Refusal:
    change = UnsignedChange.objects.filter(facility=writer.facility, pk=pk).first()
    if change is None:
        return Refusal(f"This facility has no unsigned change with the id {pk}.")
    if not change.stands_on(today()):
        return Conflict(f"The change to the {change} was {change.state} already, on {change.settled_on}.")
    return Refusal(f"You loosened the {change} yourself, so another SIS responsible must confirm it.")
