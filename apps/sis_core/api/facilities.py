from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from sis_core import access
from sis_core.api.fields import NoValues, RecordSerializer, body_of, shaped
from sis_core.api.operations import operation
from sis_core.api.resources import DEFAULT_REASON, InFacility, Listed
from sis_core.models import Facility, Role
from sis_core.models.facility import interval_list
from sis_core.services.facilities import create_facility, update_facility

_MONTHS = {"type": "array", "items": {"type": "number", "minimum": 0.2, "maximum": 600}, "minItems": 1, "maxItems": 30}


class FacilitySerializer(RecordSerializer):
    renamed = {"name": "facility_name", "description": "facility_description"}

    allowed_intervals = shaped(_MONTHS, required=False, validators=[interval_list], help_text="In months.")
    made_up = serializers.BooleanField(read_only=True)
    revision = serializers.IntegerField(read_only=True, help_text="Counts the changes that assessments depend on.")
    your_role = serializers.SerializerMethodField()

    class Meta:
        model = Facility

    def get_your_role(self, facility: Facility) -> str:
        return str(access.role_in(self.context["view"].user, facility))


class Facilities(Listed):
    address = "facilities"
    model = Facility
    serializer = FacilitySerializer
    filter_by = ["code", "retired"]
    search_in = ["key", "name", "description"]

    def rows(self) -> QuerySet[Facility]:
        return Facility.objects.visible_to(self.user).order_by("key")

    @operation("post", on_record=False, body=body_of(FacilitySerializer, False), status=201)
    def create(self, given: dict[str, Any]) -> Facility:
        """Add a facility

        For an administrator of all facilities.
        """
        reason = given.pop("why") or DEFAULT_REASON
        return create_facility(self.user, reason=reason, **given)


class OneFacility(InFacility):
    topic = "Facilities"
    record_path = ""
    serializer = FacilitySerializer

    def find(self) -> Facility:
        return self.facility

    @operation("get")
    def read(self, facility: Facility, given: NoValues) -> Facility:
        """Read a facility and its settings"""
        return facility

    @operation("patch", body=body_of(FacilitySerializer, True), versioned=True, role=Role.RESPONSIBLE)
    def change(self, facility: Facility, given: dict[str, object]) -> Facility:
        """Change a facility's settings

        `allow_self_approval` and `retired` take an administrator.
        """
        reason = str(given.pop("why"))
        update_facility(self.user, facility, given, reason, self.version)
        return Facility.objects.get(pk=facility.pk)
