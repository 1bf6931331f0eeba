"""The proposals, deferrals and stored assessments that rest on what an import wrote."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Q, QuerySet

from sis_assessment.models import Assessment, GroupResult, SifResult
from sis_changes.models import Proposal
from sis_core.models import Facility
from sis_events.models import Deferral, ModeRule
from sis_exchange.undoing.footprint import Footprint
from sis_exchange.undoing.later_work import sifs_restructured
from sis_register.models import Element, Group, Modification, Sif, Tag

State = Proposal.State
SUBJECTS = {"group": Group, "tag": Tag, "sif": Sif}
_NO_BEARING = {"name", "description", "allow_self_approval"}  # settings that change no figure


class Reach(NamedTuple):
    """The ids of the groups and SIFs that something bears on."""

    groups: set[int]
    sifs: set[int]

    def meets(self, other: "Reach") -> bool:
        return bool(self.groups & other.groups or self.sifs & other.sifs)


def assessments_going(footprint: Footprint) -> QuerySet[Assessment]:
    """Gives the stored assessments with results for a group or a SIF that the undo would remove."""
    groups = GroupResult.objects.filter(group__in=footprint.created(Group)).values("assessment")
    sifs = SifResult.objects.filter(sif__in=footprint.created(Sif)).values("assessment")
    return Assessment.objects.filter(Q(pk__in=groups) | Q(pk__in=sifs), facility=footprint.facility)


def proposals_resting(footprint: Footprint) -> Iterator[Proposal]:
    """Yields the proposals that were submitted, signed or implemented with the import's records among their grounds.

    Any proposal holds on to its assessment, and so to each group and SIF in that.
    """
    proposals = Proposal.objects.filter(facility=footprint.facility).order_by("number")
    holding = proposals.filter(assessment__in=assessments_going(footprint))
    yield from holding
    acted_on = footprint.later_changes(Proposal).filter(values__has_key="state").values("record_id")
    standing = proposals.filter(pk__in=acted_on, state__in=(State.SUBMITTED, State.APPROVED, State.IMPLEMENTED))
    standing = standing.exclude(pk__in=holding.values("pk"))
    if not standing:
        return
    reach = _reach_of_import(footprint)
    for proposal in standing:
        if reach is None or reach.meets(_grounds_of(proposal)):
            yield proposal


def deferrals_resting(footprint: Footprint) -> Iterator[Deferral]:
    """Yields the deferrals that were signed with the import's records behind their due date or their effects."""
    decided = footprint.later_changes(Deferral).filter(values__has_key="state").values("record_id")
    signed = Deferral.objects.filter(pk__in=decided, state=Deferral.State.SIGNED).select_related("tag")
    if not signed:
        return
    reach = _reach_of_import(footprint)
    for deferral in signed:
        grounds = _around(Element.objects.filter(tag=deferral.tag), {deferral.tag.group_id})
        if reach is None or reach.meets(grounds):
            yield deferral


def _around(elements: QuerySet[Element], groups: set[int]) -> Reach:
    """Gives the SIFs of these elements, and their groups beside those given."""
    places = Element.objects.filter(subsystem__sif__in=elements.values("subsystem__sif"))
    pairs = set(places.values_list("tag__group", "subsystem__sif"))
    return Reach(groups=groups | {group for group, _ in pairs}, sifs={sif for _, sif in pairs})


def _grounds_of(proposal: Proposal) -> Reach:
    """Gives its groups, their SIFs and the other groups in those: as they are now, and as its dossier names them."""
    own = set(proposal.intervals.values_list("group", flat=True))
    reach = _around(Element.objects.filter(tag__group__in=own), own)
    named = proposal.dossier.content["grounds"]
    for model, word, ids in ((Group, "Group", reach.groups), (Sif, "SIF", reach.sifs)):
        stored = model.objects.filter(facility=proposal.facility_id).values_list("pk", "name")
        ids.update(pk for pk, name in stored if f"{word} {name}" in named)
    return reach


def _reach_of_import(footprint: Footprint) -> Reach | None:
    """Gives the groups and SIFs whose records it wrote, or None if it bears on all."""
    settings = {name for each in footprint.reversals(Facility) for name in each.before}
    if settings - _NO_BEARING or ModeRule in footprint.counts or ModeRule in footprint.changed:
        return None
    ids = _subjects(footprint)
    tags = Tag.objects.filter(facility=footprint.facility).values_list("pk", "group")
    former = Modification.objects.filter(facility=footprint.facility, column="group").values_list("tag", "group")
    groups = {group for tag, group in [*tags, *former] if tag in ids["tag"]}
    return Reach(groups=(ids["group"] | groups) - {None}, sifs=ids["sif"] | sifs_restructured(footprint))


def _subjects(footprint: Footprint) -> dict[str, set[int]]:
    """Gives the ids of the groups, tags and SIFs that it wrote, or whose records it wrote."""
    ids: dict[str, set[int]] = defaultdict(set)
    for kind, subject in SUBJECTS.items():
        for model in {*footprint.counts, *footprint.changed} - {Element}:  # a tag's place bears on its SIF alone
            attribute = "id" if model is subject else f"{kind}_id"
            if not hasattr(model, attribute):
                continue
            ids[kind].update(footprint.created(model).values_list(attribute, flat=True).distinct())
            for record, before in footprint.reversals(model):
                ids[kind].update({getattr(record, attribute), before.get(attribute, 0)})
    return ids
