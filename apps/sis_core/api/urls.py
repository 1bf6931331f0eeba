from django.urls import path

from sis_core.api.audit import AuditLog, Changes
from sis_core.api.calc import Calc
from sis_core.api.facilities import Facilities, OneFacility
from sis_core.api.jobs import Jobs
from sis_core.api.reference import SchemaView
from sis_core.api.resources import urls_of

urlpatterns = [
    path("schema/", SchemaView.as_view(), name="api_schema"),
    *urls_of(Facilities, OneFacility, AuditLog, Changes, Jobs, Calc),
]
