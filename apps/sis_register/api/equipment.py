from typing import Any

from django.db.models import Q

from sis_core.api import filters
from sis_core.api.fields import RecordSerializer
from sis_core.api.resources import Editable, Resource
from sis_register import services
from sis_register.models import Group, IntervalChange, Sif, Tag


def retired() -> filters.Where:
    return filters.flag("Whether it has a date of retirement.", Q(retired_on__isnull=False))


def in_service_on(day: Any) -> Q:
    return Q(in_service__lte=day) & (Q(out_of_service=None) | Q(out_of_service__gt=day))


class GroupSerializer(RecordSerializer):
    renamed = {"name": "group"}

    class Meta:
        model = Group


class Groups(Editable):
    address, model, serializer = "groups", Group, GroupSerializer
    filter_by = ["name", "equipment_type"]
    more_filters = {"retired": retired()}
    search_in = ["key", "equipment_type", "description"]
    save = staticmethod(services.save_group)  # type: ignore[assignment]


class TagSerializer(RecordSerializer):
    renamed = {"name": "tag"}

    class Meta:
        model = Tag


class Tags(Editable):
    address, model, serializer, related = "tags", Tag, TagSerializer, ["group"]
    filter_by = ["name", "group", "in_service", "out_of_service"]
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

    address, model, serializer, related = "interval-changes", IntervalChange, IntervalChangeSerializer, ["group", "tag"]
    topic = "Groups"
    filter_by = ["group", "tag", "effective"]
    search_in = ["reference"]
