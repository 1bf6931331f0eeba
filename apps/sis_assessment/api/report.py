from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from sis_assessment.services.assessing import outcome_of
from sis_core.api.base import FacilityApiView
from sis_core.validators import plausible_date


class ReportQuery(serializers.Serializer[None]):
    as_of = serializers.DateField(required=False, validators=[plausible_date], help_text="Default: today.")


class ReportView(FacilityApiView):
    @extend_schema(parameters=[ReportQuery, OpenApiParameter("code", str, "path")], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, code: str) -> Response:
        """The assessment of the present data as of a day, as `sisfollow report --format json` gives it."""
        query = ReportQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        return Response(outcome_of(self.facility, query.validated_data.get("as_of")).report())
