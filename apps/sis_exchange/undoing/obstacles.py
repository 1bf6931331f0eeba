"""Why an import cannot be undone, in words."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from sis_changes.models import Proposal
from sis_core.models import ChangeSet
from sis_exchange.models import Upload
from sis_exchange.undoing.decisions import deferrals_resting, proposals_resting
from sis_exchange.undoing.footprint import Footprint
from sis_exchange.undoing.later_work import Reliance, reliances
from sis_exchange.undoing.results import Remark
from sis_register.models import Group, Sif, Tag, UnsignedChange
from sis_register.ties import tie_problem

MOST_OBSTACLES = 20
_PROPOSAL_STATES = {
    Proposal.State.SUBMITTED: "awaits sign-off on the strength of what this import brought",
    Proposal.State.APPROVED: "was signed off on the strength of what this import brought",
    Proposal.State.IMPLEMENTED: "was signed and implemented on the strength of what this import brought",
}


def obstacles_of(footprint: Footprint) -> list[Remark]:
    """Gives the first reasons against the undo: signatures, then later work, the latest first."""
    if not footprint.is_exact:
        text = "An earlier version of sisfollow made this import, and did not keep all that it overwrote."
        return [Remark(text=text, url="")]
    found = list(islice(chain(_signatures(footprint), _later_work(footprint)), MOST_OBSTACLES))
    return found or [Remark(text=text, url="") for text in islice(_unsound(footprint), MOST_OBSTACLES)]


def unsigned_going(footprint: Footprint) -> Any:
    """Gives the unsigned changes of the groups, tags and SIFs that the undo would remove."""
    about = Q(group__in=footprint.created(Group)) | Q(tag__in=footprint.created(Tag))
    return UnsignedChange.objects.filter(about | Q(sif__in=footprint.created(Sif)), facility=footprint.facility)


def _signatures(footprint: Footprint) -> Iterator[Remark]:
    for proposal in proposals_resting(footprint):
        how = _PROPOSAL_STATES.get(Proposal.State(proposal.state), "holds an assessment of what this import created")
        yield Remark(text=f"The proposal {proposal.reference} {how}.", url=proposal.get_absolute_url())
    for deferral in deferrals_resting(footprint):
        text = f"The deferral of {deferral} was signed on the strength of what this import brought."
        yield Remark(text=text, url=deferral.get_absolute_url())
    for change in (footprint.created(UnsignedChange) | unsigned_going(footprint)).exclude(confirmed_by=None):
        text = f"{change.in_words()}, and {change.confirmed_by} confirmed that on {change.settled_on}."
        yield Remark(text=text, url=change.get_absolute_url())


def _later_work(footprint: Footprint) -> Iterator[Remark]:
    by_act: dict[int, dict[str, list[Reliance]]] = defaultdict(lambda: defaultdict(list))
    for each in reliances(footprint):
        by_act[each.act][each.how].append(each)
    for pk in sorted(by_act, reverse=True):
        act = ChangeSet.objects.get(pk=pk)
        deeds = "; and ".join(how.format(_some(alike)) for how, alike in by_act[pk].items())
        when = f"{timezone.localtime(act.at):%Y-%m-%d %H:%M}"
        if upload := Upload.objects.filter(facility=footprint.facility, change_set=act).only("title").first():
            text = f"The import of {upload} ({when}) {deeds}. Undo that one first."
            yield Remark(text=text, url=reverse("upload", args=[footprint.facility.code, upload.pk]))
        else:
            url = reverse("change_set", args=[footprint.facility.code, pk])
            yield Remark(text=f"On {when}, {act.actor} {deeds}.", url=url)


def _some(alike: list[Reliance]) -> str:
    others = sum(each.records for each in alike) - 1
    return f"{alike[0].example} and {others:,} more" if others else alike[0].example


def _unsound(footprint: Footprint) -> Iterator[str]:
    """Yields what would be wrong with the records after the undo, given what else has changed since."""
    for model, reversals in footprint.changed.items():
        for field in (field for field in model._meta.fields if field.is_relation):
            wanted = {each.before.get(field.attname) for each in reversals.values()} - {None}
            if len(field.related_model.objects.in_bulk(wanted)) < len(wanted):
                yield f"The {field.verbose_name} that some {model._meta.verbose_name_plural} had before is gone."
                return
        for each in reversals.values():
            for name, problem in each.restored().problems().items():
                yield f"{each.record} cannot go back. {_label(model, name)}: {problem}"
    if {Group, Tag} & {*footprint.counts, *footprint.changed}:
        yield from _unsound_register(footprint)


def _unsound_register(footprint: Footprint) -> Iterator[str]:
    groups: dict[int, Group] = _after(footprint, Group)
    keys = {group.key for group in groups.values()}
    for group in groups.values():
        if group.tested_with and (problem := tie_problem(group, keys)):
            yield f"{group} is tested with a group that this import created. {problem}"
    if any(group.retired_on for group in groups.values()):
        for tag in _after(footprint, Tag).values():
            retired = groups[tag.group_id].retired_on
            if retired and (tag.out_of_service is None or tag.out_of_service > retired):
                yield f"{tag} would be in service in {groups[tag.group_id]}, which is retired on {retired}."


def _after(footprint: Footprint, model: Any) -> dict[int, Any]:
    """Gives the model's records as the undo would leave them, by id."""
    staying = model.objects.filter(facility=footprint.facility).exclude(created_in=footprint.act)
    return dict(staying.in_bulk()) | {each.record.pk: each.restored() for each in footprint.reversals(model)}


def _label(model: Any, name: str) -> str:
    return str(model._meta.get_field(name).verbose_name).capitalize()
