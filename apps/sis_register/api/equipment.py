from typing import Any, TypedDict

from django.db.models import Q
from rest_framework import serializers

from sis_core.api import filters
from sis_core.api.fields import Name, RecordSerializer, Strict
from sis_core.api.operations import operation
from sis_core.api.resources import Deletable, Editable, Resource
from sis_core.models import natural_key
from sis_core.services.writing import Writer
from sis_register import betas, services
from sis_register.dating.modifying import make_correction
from sis_register.models import Group, IntervalChange, Modification, Replacement, Sif, Tag

MOST_REASSESSED = 5000


def retired() -> filters.Where:
    return filters.flag("Whether it has a date of retirement.", Q(retired_on__isnull=False))


def in_service_on(day: Any) -> Q:
    return Q(in_service__lte=day) & (Q(out_of_service=None) | Q(out_of_service__gt=day))


class GroupSerializer(RecordSerializer):
    renamed = {"name": "group"}

    class Meta:
        model = Group


class SubsystemOfSif(Strict):
    sif = Name(Sif)
    subsystem = serializers.CharField(max_length=100)


class BetaReassessment(Strict):
    subsystems = serializers.ListField(child=SubsystemOfSif(), min_length=1, max_length=MOST_REASSESSED)
    beta = serializers.FloatField(validators=[betas.above_zero], help_text="Above 0. It may be the same as before.")
    beta_reassessment = serializers.CharField(max_length=5000, help_text="What the reassessment found.")


class _SubsystemName(TypedDict):
    sif: Sif
    subsystem: str


class BetaReassessmentValues(TypedDict):
    subsystems: list[_SubsystemName]
    beta: float
    beta_reassessment: str


class Reassessed(serializers.Serializer[Any]):
    reassessed = serializers.IntegerField()


class Groups(Editable):
    address = "groups"
    model = Group
    serializer = GroupSerializer
    filter_by = ["name", "equipment_type"]
    more_filters = {"retired": retired()}
    search_in = ["key", "equipment_type", "description"]
    save = staticmethod(services.save_group)  # type: ignore[assignment]

    @operation("post", "reassess-beta/", body=BetaReassessment, returns=Reassessed)
    def reassess_beta(self, group: Group, given: BetaReassessmentValues) -> dict[str, int]:
        """Reassess the beta of redundant subsystems with tags of this group

        It accounts for the common cause failures up to today.
        """
        with self.writing(given["beta_reassessment"]) as writer:
            offered = {(each.sif_id, each.key): each for each in betas.redundant_subsystems(group)}
            keys = [(each["sif"].pk, natural_key(each["subsystem"])) for each in given["subsystems"]]
            if others := [f"subsystems[{index}]" for index, key in enumerate(keys) if key not in offered]:
                expected = f"Expected a redundant subsystem with a tag of {group}, in a SIF that is not retired."
                raise serializers.ValidationError(dict.fromkeys(others, expected))
            chosen = [offered[key] for key in dict.fromkeys(keys)]
            services.reassess_beta(writer, chosen, given["beta"], given["beta_reassessment"])
        return {"reassessed": len(chosen)}


class TagSerializer(RecordSerializer):
    renamed = {"name": "tag"}

    class Meta:
        model = Tag


class Tags(Editable):
    address = "tags"
    model = Tag
    serializer = TagSerializer
    related = ["group"]
    filter_by = ["name", "group", "in_service", "out_of_service", "area", "manufacturer", "model", "serial"]
    more_filters = {
        "sif": filters.Named(Sif, "elements__subsystem__sif", through=(Tag, "pk")),
        "in_service_on": filters.day("In service on this day.", in_service_on),
    }
    search_in = ["key", "description"]
    save = staticmethod(services.save_tag)  # type: ignore[assignment]


class IntervalChangeSerializer(RecordSerializer):
    class Meta:
        model = IntervalChange


class IntervalChanges(Resource):
    """Only a proposal makes one."""

    address = "interval-changes"
    model = IntervalChange
    serializer = IntervalChangeSerializer
    related = ["group", "tag"]
    topic = "Groups"
    filter_by = ["group", "tag", "effective"]
    search_in = ["reference"]


class ReplacementSerializer(RecordSerializer):
    class Meta:
        model = Replacement


class Replacements(Editable, Deletable):
    address = "replacements"
    model = Replacement
    serializer = ReplacementSerializer
    related = ["tag", "group"]
    topic = "Tags"
    filter_by = ["tag", "date", "kind"]
    search_in = ["tag__key", "note"]


class ModificationSerializer(RecordSerializer):
    class Meta:
        model = Modification


class Modifications(Deletable):
    """A change with `effective` makes them. Deleting one makes that day's changes to its record a correction."""

    address = "modifications"
    model = Modification
    serializer = ModificationSerializer
    related = ["group", "tag", "sif"]
    filter_by = ["group", "tag", "sif", "modified_from", "column"]

    def remove(self, writer: Writer, record: Modification, version: int) -> None:
        make_correction(writer, record, version)
